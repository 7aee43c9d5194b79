"""Scripts against published values, the types that they restate, and the manual."""

import math
import re

import pytest

import udfs
from benchmarks.script_forms import FORMS, SEVERAL, sheets
from benchmarks.scripts import SNOWBALL
from tests.support import ROOT

FLAT = udfs.BS_MODEL(100, 0.03, 0.01, 0.25)
HESTON = udfs.HESTON_MODEL(100, 0.05, 0, 0.04, 2.5, 0.04, 0.66, -0.8)
PAIR = udfs.BASKET_MODEL(0.5, FLAT, udfs.BS_MODEL(100, 0.03, 0, 0.3))
PHOENIX = [
    ["type", "script"],
    ["expiry", 28 * 26 / 365],
    ["notional", 100],
    ["fixings", *(28 * n / 365 for n in range(1, 27))],
    ["on fixings", "if perf >= 80% then pay 0.8%"],
    ["on fixings", "if perf >= 1 then pay 1, stop"],
    ["on expiry", "pay IF(perf < 70%, perf, 1)"],
]
ACCUMULATOR = "type=script; expiry=1; on daily: if level >= 105 then stop; on daily: pay level - 95"


def price(rules, options=None, model=FLAT):
    return udfs.TRADE_PRICE(model, f"type=script; expiry=1Y; {rules}", options)


@pytest.mark.parametrize(
    ("sheet", "right", "tolerance"),
    [
        (SNOWBALL, (96.963016, 0.534830, -0.034065), 5e-4),
        ([[x, 1 if x == "hit" else value] for x, value in SNOWBALL], (95.969802,), 5e-4),
        (PHOENIX, (99.0367918, 0.2617624, -0.0314423), 5e-4),
        (ACCUMULATOR, (-503.0922, 105.7587, -7.3240), 0.1),
    ],
    ids=["snowball", "knocked in", "phoenix", "accumulator"],
)
def test_notes_meet_their_values_by_quadrature(sheet, right, tolerance):
    found = [udfs.TRADE_PRICE(FLAT, sheet, f"output={x}") for x in ("price", "delta", "gamma")]
    assert found[0] == pytest.approx(right[0], abs=tolerance)
    assert found[1 : len(right)] == pytest.approx(right[1:], rel=1e-3)
    assert udfs.TRADE_PRICE(FLAT, sheet, "output=engine") == "pde"


def test_simulated_greeks_have_smoothed_conditions():
    found = dict(udfs.TRADE_PRICE(FLAT, PHOENIX, "engine=monte_carlo; output=all"))
    assert found["delta_stderr"] < 0.003
    assert found["delta"] == pytest.approx(0.2617624, abs=4 * found["delta_stderr"])
    assert found["gamma_stderr"] < 0.0025
    assert found["gamma"] == pytest.approx(-0.0314423, rel=0.1)


def test_smoothed_conditions_leave_little_bias():
    """With four dates the noise is a tenth of that with 26, and a bias of 1% shows."""
    changed = {"expiry": [2], "fixings": [0.5, 1, 1.5, 2]}
    sheet = [[label, *changed.get(label, cells)] for label, *cells in PHOENIX]
    right, found = (
        dict(udfs.TRADE_PRICE(FLAT, sheet, f"engine={x}; output=all")) for x in ("pde", "mc")
    )
    for greek, limit in (("delta", 0.01), ("vega", 0.01), ("gamma", 0.025)):
        assert found[f"{greek}_stderr"] < limit * abs(right[greek]) / 4, greek
        assert found[greek] == pytest.approx(right[greek], rel=limit), greek


@pytest.mark.parametrize(
    ("coupons", "right"),
    [
        (
            "owed=0; on quarterly: owed = owed + 2%; "
            "on quarterly: if perf >= 70% then pay owed, owed = 0",
            92.570,
        ),
        ("on quarterly: if perf >= 1 then pay 2% * n", 86.279),
    ],
)
def test_the_worst_of_three(coupons, right):
    assets = (udfs.BS_MODEL(100, 0.03, n / 100, 0.15 + n / 20) for n in (1, 2, 3))
    model = udfs.BASKET_MODEL(0.5, *assets)
    sheet = (
        f"type=script; expiry=3Y; notional=100; {coupons}; "
        "on quarterly: if perf >= 1 then pay 1, stop; on expiry: pay IF(perf < 60%, perf, 1)"
    )
    found, error = (udfs.TRADE_PRICE(model, sheet, f"output={x}") for x in ("price", "stderr"))
    assert abs(found - right) < 2 * error < 0.08


@pytest.mark.parametrize("kind", FORMS)
def test_a_released_type_agrees_with_its_script(kind):
    model = PAIR if kind in SEVERAL else FLAT
    typed, script = (
        {x: udfs.TRADE_PRICE(model, sheet, f"paths=16384; output={x}") for x in ("price", "stderr")}
        for sheet in sheets(kind)
    )
    error = 4 * math.hypot(typed["stderr"], script["stderr"]) + 2e-5 * abs(typed["price"])
    assert script["price"] == pytest.approx(typed["price"], abs=error)


def test_the_manuals_term_sheets_have_their_prices():
    page = (ROOT / "docs" / "scripts.md").read_text("utf-8")
    found = re.findall(r"\| Term \| Value \|\n.*\n((?:\|.*\n)+)\nIt is worth (\S+)\. ", page)
    assert len(found) == 3
    for table, worth in found:
        rows = [re.findall("`(.*?)`", row.replace("\\|", "|")) for row in table.splitlines()]
        digits = len(worth.partition(".")[2])
        assert f"{udfs.TRADE_PRICE(FLAT, rows):,.{digits}f}" == worth


@pytest.mark.parametrize(
    ("formula", "right"),
    [
        ("-2^2", 4),
        ("2^3^2", 64),
        ("2^-1 + 1e1 - .5", 10),
        ("1 - 2 - 3 * 4 / 8 / 3", -1.5),
        ("1+1+1+1-1+1+1+1-2*1+1", 5),
        ("50 % * (1 < 2) + (1 <> 1) + TRUE", 1.5),
        ("If(0, 1) + iF(-3, 2, 1/0) + NOT(2) + AND(1, 2) + or(0, 0)", 3),
        ("(0.1 + 0.2 = 0.3) + (3 * (1/12) >= 0.25)", 2),
        ("ABS(-2) × SQRT(4) − LN(EXP(1)) + MAX(1, 2, 3) + MIN(4, 5)", 10),
        ("t + n + dt + expiry + initial", 104),
    ],
)
def test_formulas_mean_what_they_do_in_excel(formula, right):
    assert price(f"on expiry: pay {formula}") == pytest.approx(right * math.exp(-0.03))


@pytest.mark.parametrize(
    ("when", "times"),
    [
        ("semiannual", [0.5, 1]),
        ("Every 4M", [1 / 3, 2 / 3, 1]),
        ("0.3", [0.3]),
        ("6M only", [0.5]),
        ("9M", [0.75]),
        ("start", [0]),
        ("my dates", [0.25, 0.4]),
    ],
)
def test_a_rule_runs_on_its_dates(when, times):
    terms = "My dates=3M | 0.4; " * (when == "my dates")
    right = sum(n * math.exp(-0.03 * time) for n, time in enumerate(times, start=1))
    assert price(f"{terms}on {when}: pay n") == pytest.approx(right)


def test_dates_a_rounding_apart_are_one_and_run_from_the_top():
    rules = "x=0; on 0.5000000001: x = 1; on 0.5: pay x, x = 5; on 0.4999999999: pay x"
    assert price(rules) == pytest.approx(6 * math.exp(-0.015))


def test_a_term_is_what_the_rules_mean_by_it_and_no_synonym():
    rules = (
        "k=90; Price=2; state=3; nominal=4; on expiry: pay (level - k) * price + state + nominal"
    )
    assert price(rules) == pytest.approx(200 * math.exp(-0.01) - 173 * math.exp(-0.03))


@pytest.mark.parametrize(
    ("rules", "engine"),
    [
        ("on expiry: pay IF(perf > 1, MIN(perf, 1.2), 0.5)", "formula"),
        ("on expiry: pay perf ^ 2", "pde"),
        ("a=0; d=0; on daily: d = d + 1, a = a + (perf > 1); on expiry: pay a / d", "pde"),
        ("c=0; on monthly: c = c + (perf > 1); on expiry: pay MAX(c - 6, 0)", "pde"),
        ("x=0; on monthly: x = perf ^ 2, pay MAX(x - 1, 0)", "pde"),
        ("x=0; on monthly: x = x + perf; on expiry: pay MAX(x - 12, 0)", "monte_carlo"),
        ("x=0; on monthly: x = MAX(x, perf), holder may take x - perf", "longstaff_schwartz"),
    ],
)
def test_the_best_engine_is_chosen(rules, engine):
    assert price(rules, "output=engine") == engine


def test_a_comparison_that_is_kept_and_tested_is_still_smoothed():
    rules = "up=0; on semiannual: up = OR(perf > 1.1, perf < 0.8); on semiannual: if up then pay 1"
    digitals = (
        udfs.TRADE_PRICE(FLAT, f"type=digital; expiry={time}; strike={side}")
        for time in (0.5, 1)
        for side in ("110", "80; call_put=put")
    )
    assert price(rules) == pytest.approx(sum(digitals), abs=1e-5)


def test_either_side_chooses_by_pde_and_by_regression():
    note = "notional=100; on quarterly: pay 2%; on quarterly: {}; on expiry: pay MIN(perf, 1)"
    never = price(note.format("pay 0"))
    for side, choice in (
        (1, "holder may take 0.9 * (t < 1)"),
        (-1, "if t < 1 then issuer may pay 1"),
    ):
        exact, learnt = (price(note.format(choice), x) for x in (None, "engine=monte_carlo"))
        assert side * (exact - never) > 0.3
        assert learnt == pytest.approx(exact, abs=0.04)
    put = "on continuous: holder may take 100 - level; on expiry: pay MAX(100 - level, 0)"
    assert price(put, model=HESTON) == pytest.approx(5.6753, abs=0.05)


def test_barriers_on_one_side_are_hit_in_order():
    ladder = (
        "rung=0; on continuous: if perf >= 110% then rung = 1; "
        "on continuous: if perf >= 111% then pay 2, stop; on expiry: pay rung"
    )
    near, far = (
        udfs.TRADE_PRICE(FLAT, f"type=one_touch; expiry=1Y; barrier={x}; paid_at=expiry")
        for x in (110, 111)
    )
    at_once = udfs.TRADE_PRICE(FLAT, "type=one_touch; expiry=1Y; barrier=111")
    assert price(ladder) == pytest.approx(near - far + 2 * at_once, abs=1.5e-3)


def test_a_script_that_starts_later_watches_nothing_before():
    rules = "on continuous: if perf >= 120% then stop; on expiry: pay 1"
    now = udfs.TRADE_PRICE(FLAT, f"type=script; expiry=6M; {rules}")
    assert price(f"start=6M; {rules}") == pytest.approx(now * math.exp(-0.015), abs=3e-3)


def test_any_term_is_solved_for():
    rows = [*SNOWBALL[:-1], ["Bonus", "15%"], ["on expiry", "pay IF(hit, MIN(perf, 1), 1 + bonus)"]]
    for name, label in (("coupon", "coupon"), ("call level", "call_level"), ("bonus", "Bonus")):
        found = udfs.TRADE_SOLVE(FLAT, rows, name, 97.2)
        solved = [[x, found if x == label else value] for x, value in rows]
        assert udfs.TRADE_PRICE(FLAT, solved) == pytest.approx(97.2, abs=1e-5)
    assert "no rule reads" in udfs.TRADE_SOLVE(FLAT, rows, "strike", 97)


def test_a_script_has_exposure_like_its_type():
    typed, script = (udfs.EXPOSURE_PROFILE(FLAT, sheet, "paths=2048") for sheet in sheets("athena"))
    assert [x for row in script[1:] for x in row[1:4]] == pytest.approx(
        [x for row in typed[1:] for x in row[1:4]], rel=1e-3
    )


@pytest.mark.parametrize(
    ("tied", "plain"),
    [
        ("on monthly: if MAX(perf - 1, 0) > 0 then pay 1", "on monthly: if perf > 1 then pay 1"),
        ("on monthly: pay MIN(MAX(perf, 0.9), 1.1) >= 1.1", "on monthly: pay perf >= 1.1"),
        (
            "hi=1; on monthly: hi = MAX(hi, perf); on monthly: if perf >= hi then pay 1",
            "hi=1; on monthly: if perf >= hi then pay 1; on monthly: hi = MAX(hi, perf)",
        ),
    ],
)
@pytest.mark.parametrize("options", ["", "engine=monte_carlo; paths=8192; "])
def test_a_comparison_that_often_ties_has_the_greeks_of_one_that_does_not(tied, plain, options):
    first, second = (price(rules, f"{options}output=all")[:4] for rules in (tied, plain))
    assert [x for _, x in first] == pytest.approx([x for _, x in second], rel=1e-4, abs=1e-7)


@pytest.mark.parametrize("start", [0, 0.01])
def test_the_nearer_barrier_is_met_first_whatever_the_order_of_the_rules(start):
    rule = "on continuous: if perf >= {} then pay {}, stop"
    rules = f"{rule.format(1.05, 2)}; {rule.format(1.03, 1)}"
    right = udfs.TRADE_PRICE(FLAT, f"type=one_touch; expiry={1 - start}; barrier=103")
    assert price(f"start={start}; {rules}") == pytest.approx(right, abs=4e-3)


def test_a_race_between_close_barriers_is_simulated_fairly():
    rules = (
        "on continuous: if perf <= 0.97 then stop; on continuous: if perf >= 1.03 then pay 1, stop"
    )
    assert price(rules, "engine=monte_carlo; paths=32768") == pytest.approx(price(rules), abs=2e-3)


def test_a_ladder_keeps_its_highest_rung():
    rung = "on continuous: if perf >= {0} then lock = MAX(lock, {0} - 1)"
    rules = f"lock=0; {rung.format(1.2)}; {rung.format(1.1)}; on expiry: pay lock"
    touches = (f"type=one_touch; expiry=1; barrier={x}; paid_at=expiry" for x in (110, 120))
    right = 0.1 * sum(udfs.TRADE_PRICE(FLAT, sheet) for sheet in touches)
    assert price(rules) == pytest.approx(right, abs=2e-4)
    assert "MAX(lock" in price(rules.replace("MAX(lock, ", "("))
