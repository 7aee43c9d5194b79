"""Each type of note, composed of clauses, against the same term sheet written as a script."""

import math
from dataclasses import replace

import numpy as np
import pytest

from quant.engines.engine import Settings
from quant.market.curves import Market
from quant.market.fixings import Fixings
from quant.models.basket import Basket
from quant.models.black_scholes import BlackScholes
from quant.payoffs.scripts.rules import DatedRule
from quant.products.clauses.barriers import KnockInPut, KnockOut, Monitoring
from quant.products.clauses.calls import Autocall, IssuerCall
from quant.products.clauses.coupons import Coupons, RangeCoupons, SnowballCoupon
from quant.products.clauses.participation import Participation, TwinWin
from quant.products.clauses.performance import Performance
from quant.products.life import lived
from quant.products.script import Script
from quant.products.structured_note import StructuredNote
from quant.risk.outcomes import expected_life, expected_loss
from quant.risk.valuation import value

ONE = BlackScholes(Market.from_rates(100.0, 0.04, 0.01), 0.25)
PAIR = Basket([ONE, BlackScholes(Market.from_rates(50.0, 0.04, 0.0), 0.3)], [[1, 0.5], [0.5, 1]])
DATES, END = (0.25, 0.5, 0.75, 1.0), (1.0,)
DAYS = tuple(n / 24 for n in range(1, 25))
FEW = Settings(paths=2**12)

KNOCK_IN = (DAYS, "if perf < 0.8 then hit = 1")
PUT = [(END, "loss = hit * MAX(1 - perf, 0)"), (END, "pay 1 - loss")]
CALL = (DATES, "if perf >= 1.05 then pay 1, stop")


def memory(level):
    return [
        (DATES, f"if perf >= {level} then pay 0.02 + owed, owed = 0"),
        (DATES, f"if perf < {level} then owed = owed + 0.02"),
    ]


TYPES = {
    "autocall": (
        [Coupons(0.02, 0.9), Autocall(1.05, Participation(0.5)), KnockInPut(0.8)],
        [
            (END, "if perf < 0.8 then hit = 1"),
            (DATES, "if perf >= 0.9 then pay 0.02"),
            (DATES, "if perf >= 1.05 then pay 1 + 0.5 * MAX(perf - 1, 0), stop"),
            *PUT,
        ],
    ),
    "athena": (
        [Coupons(0.02, 1.05, remembers=True), Autocall(1.05), KnockInPut(0.8, DAYS)],
        [KNOCK_IN, (DATES, "if perf >= 1.05 then pay 1 + 0.02 * n, stop"), *PUT],
    ),
    "phoenix": (
        [Coupons(0.02, 0.9, remembers=True), Autocall(1.05), KnockInPut(0.8, DAYS)],
        [KNOCK_IN, *memory(0.9), CALL, *PUT],
    ),
    "reverse_convertible": (
        [Coupons(0.02), KnockInPut(0.8, Monitoring.CONTINUOUS)],
        [(None, KNOCK_IN[1]), (DATES, "pay 0.02"), *PUT],
    ),
    "capital_protected": (
        [Coupons(0.005), KnockInPut(protection=0.9), Participation(0.8, cap=1.3)],
        [
            (DATES, "pay 0.005"),
            (END, "loss = MIN(MAX(1 - perf, 0), 0.1)"),
            (END, "pay 1 - loss + 0.8 * MAX(MIN(perf, 1.3) - 1, 0)"),
        ],
    ),
    "snowball": (
        [SnowballCoupon(0.15, DATES), Autocall(1.05), KnockInPut(0.8, DAYS, is_inclusive=True)],
        [
            (DAYS, "if perf <= 0.8 then hit = 1"),
            (DATES, "if perf >= 1.05 then pay 1 + 0.15 * t, stop"),
            PUT[0],
            (END, "pay IF(hit, 1 - loss, 1 + 0.15 * t)"),
        ],
    ),
    "fixed_coupon_note": (
        [Coupons(0.02), Autocall((math.inf, 1.05, 1.05, 1.05)), KnockInPut(0.8, DAYS)],
        [KNOCK_IN, (DATES, "pay 0.02"), (DATES[1:], CALL[1]), *PUT],
    ),
    "callable_note": (
        [Coupons(0.02, 0.9, remembers=True), IssuerCall(0.5), KnockInPut(0.8, DAYS)],
        [KNOCK_IN, *memory(0.9), (DATES[1:3], "issuer may pay 1"), *PUT],
    ),
    "range_accrual": (
        [RangeCoupons(0.02, DAYS, 0.85, 1.1)],
        [
            (DAYS, "days = days + 1"),
            (DAYS, "inside = inside + AND(perf >= 0.85, perf <= 1.1)"),
            (DATES, "pay 0.02 * inside / days, inside = 0, days = 0"),
            (END, "pay 1"),
        ],
    ),
    "shark_fin": (
        [Participation(0.9), KnockOut(1.25, DAYS, rebate=0.02)],
        [
            (DAYS, "if perf >= 1.25 then hit = 1"),
            (END, "pay 1 + IF(hit, 0.02, 0.9 * MAX(perf - 1, 0))"),
        ],
    ),
    "twin_win": (
        [Participation(1.2, cap=1.4), TwinWin(), KnockInPut(0.8, DAYS)],
        [
            KNOCK_IN,
            PUT[0],
            (END, "pay 1.2 * MAX(MIN(perf, 1.4) - 1, 0)"),
            (END, "pay IF(hit, 1 - loss, 1 + MAX(1 - perf, 0))"),
        ],
    ),
}


def both_ways(kind, initial):
    clauses, rules = TYPES[kind]
    terms = tuple((name, (0.0,)) for name in ("hit", "loss", "owed", "days", "inside"))
    script = Script(1.0, tuple(DatedRule(*rule) for rule in rules), terms, initial)
    return StructuredNote.of(DATES, Performance(initial), *clauses), script


def after_some_closes(product, lowest):
    """Return what is left after a fall to `lowest` and a recovery, part-way through a period."""
    shape = np.array([0.98, 0.95, lowest, 0.86, 0.84, 0.88, 0.93, 1.12])
    closes = np.outer(shape, (100.0, 50.0)[: product.assets])
    return lived(product, 0.35, Fixings(np.array(DAYS[:8]), closes))


@pytest.mark.filterwarnings("ignore:.*learnt_exercise")
@pytest.mark.parametrize("lowest", [None, 0.83, 0.75], ids=["new", "live", "knocked in"])
@pytest.mark.parametrize(
    ("model", "engine"), [(ONE, "pde"), (ONE, "monte_carlo"), (PAIR, "monte_carlo")]
)
@pytest.mark.parametrize("kind", TYPES)
def test_a_composed_note_has_the_figures_of_its_script(kind, model, engine, lowest):
    note, script = both_ways(kind, (100.0,) if model is ONE else (100.0, 50.0))
    if lowest:
        lives = after_some_closes(note, lowest), after_some_closes(script, lowest)
        assert np.ravel(lives[0].paid) == pytest.approx(np.ravel(lives[1].paid), abs=1e-14)
        note, script = (life.product for life in lives)
        assert isinstance(note, StructuredNote)
        if dict(script.terms)["hit"] == (1.0,):
            # The note watches no more, and the script must not either if they are to share paths.
            rules = tuple(rule for rule in script.rules if "hit" not in rule.statement.assigns)
            script = replace(script, rules=rules)
    if engine == "monte_carlo" and kind == "callable_note":
        engine = "longstaff_schwartz"
    names = ("price", "delta", "gamma", "vega", "theta") if model is ONE else ("price", "vega")
    found, expected = (value(x, model, names, engine=engine, settings=FEW) for x in (note, script))
    # The same payoff, written otherwise, may get a slightly different grid.
    for name in names:
        assert found[name] == pytest.approx(expected[name], rel=1e-5, abs=2e-7), name


@pytest.mark.parametrize("kind", TYPES)
def test_a_composed_note_has_the_calls_losses_and_layers_of_its_script(kind):
    note, script = both_ways(kind, (100.0,))
    assert note.per_notional
    assert note.may_be_called == script.may_be_called
    assert note.call_times.tolist() == script.call_times.tolist()
    assert len(note.payoff.layers.all) <= len(script.payoff.layers.all)
    assert note.payoff.layers.linear
    life, calls = expected_life(script, ONE, FEW)
    assert expected_life(note, ONE, FEW) == (pytest.approx(life), pytest.approx(calls))
    assert (note.loss is None) == (script.loss is None)
    if note.loss is not None:
        expected = expected_loss(script, ONE, FEW)
        assert expected_loss(note, ONE, FEW) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("kind", TYPES)
def test_an_aged_note_keeps_its_clauses_and_its_payoff(kind):
    note, _ = both_ways(kind, (100.0,))
    aged = note.aged(0.02)
    written_again = replace(aged).payoff
    assert written_again.times == pytest.approx(note.times - 0.02)
    assert [step for _, step in written_again.events] == [step for _, step in note.payoff.events]


def test_a_note_that_looks_only_at_its_expiry_is_a_sum_of_vanillas():
    note = StructuredNote.of(END, Performance((100.0,)), *TYPES["twin_win"][0][:2], KnockInPut(0.8))
    expected = value(note, ONE, engine="pde")["price"]
    assert value(note.vanillas, ONE)["price"] == pytest.approx(expected, abs=1e-5)
