"""The scripted types and the terms of notes, against QuantLib, digitals and plain paths."""

import math
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

import udfs
from pricer_xl.trades.catalogue import SCRIPTS
from tests.flat_quantlib import flat_process

FLAT = udfs.BS_MODEL(100, 0.03, 0.01, 0.25)
PAIR = udfs.BASKET_MODEL(0, FLAT, FLAT)
MONTHS = np.arange(1, 13) / 12
DISCOUNTS = np.exp(-0.03 * MONTHS)
EXAMPLES = {
    "snowball": "frequency=3M; call_level=103%; coupon=15%; barrier=80%",
    "fixed_coupon_note": "frequency=3M; coupon=2%; barrier=70%",
    "callable_note": "frequency=3M; coupon=2%; coupon_level=70%; barrier=70%",
    "accumulator": "strike=95; barrier=105",
    "decumulator": "strike=105; barrier=95",
    "range_accrual": "frequency=3M; coupon=2%; lower=80%; upper=120%",
    "shark_fin": "barrier=130%; rebate=2%",
    "twin_win": "barrier=60%; cap=150%",
    "double_barrier": "strike=100; lower=80; upper=130",
    "one_touch": "barrier=120",
    "no_touch": "barrier=120",
    "volatility_swap": "strike=0.2; cap=2.5; vega_notional=1",
}


def price(terms, options=None, model=FLAT):
    return udfs.TRADE_PRICE(model, f"type={terms}; expiry=1Y", options)


@pytest.mark.parametrize("kind", SCRIPTS)
def test_the_printed_script_is_the_type(kind):
    # A twin win's script writes its kinks another way, so it shares paths but not a grid.
    options = "paths=4096; engine=monte_carlo" if kind == "twin_win" else "paths=4096"
    printed = udfs.TRADE_PRICE(FLAT, udfs.PRICER_HELP(kind), options)
    assert printed == pytest.approx(price(f"{kind}; {EXAMPLES[kind]}", options), rel=1e-9)


def test_the_snowball_and_the_accumulator_meet_their_values_by_quadrature():
    snowball = (
        "snowball; frequency=1M; first_call=3M; call_level=103%; coupon=15% p.a.; barrier=80%"
    )
    assert price(snowball) == pytest.approx(0.96963016, abs=5e-6)
    assert price(f"{snowball}; barrier_hit=true") == pytest.approx(0.95969802, abs=5e-6)
    assert price("accumulator; strike=95%; barrier=105%") == pytest.approx(-503.0922, rel=2e-4)


def by_quantlib(option, engine):
    today = ql.Settings.instance().evaluationDate
    found = []
    for spot in (99.9, 100, 100.1):
        own = option(today, today + 365)
        own.setPricingEngine(engine(flat_process(spot, 0.03, 0.01, 0.25)))
        found.append(own.NPV())
    return found[1], (found[2] - found[0]) / 0.2


@pytest.mark.parametrize("engine", ["pde", "tree", "monte_carlo"])
@pytest.mark.parametrize("effect", ["out", "in"])
def test_double_barriers_are_quantlibs(effect, engine):
    kind = ql.DoubleBarrier.KnockIn if effect == "in" else ql.DoubleBarrier.KnockOut
    put = ql.PlainVanillaPayoff(ql.Option.Put, 105)
    right = by_quantlib(
        lambda _, end: ql.DoubleBarrierOption(kind, 75, 125, 0, put, ql.EuropeanExercise(end)),
        ql.AnalyticDoubleBarrierEngine,
    )
    terms = f"double_barrier; call_put=put; strike=105; lower=75; upper=125; barrier_type={effect}"
    found = [price(terms, f"engine={engine}; output={x}") for x in ("price", "delta")]
    assert found[0] == pytest.approx(right[0], abs={"pde": 2e-4, "tree": 3e-3}.get(engine, 0.03))
    assert found[1] == pytest.approx(right[1], abs=2e-4 if engine == "pde" else 3e-3)


@pytest.mark.parametrize(("barrier", "side"), [(120, ql.Option.Call), (85, ql.Option.Put)])
def test_touches_and_deferred_rebates_are_quantlibs(barrier, side):
    cash = ql.CashOrNothingPayoff(side, barrier, 1)
    at_hit, at_expiry = (
        by_quantlib(
            lambda today, end, late=late: ql.VanillaOption(
                cash, ql.AmericanExercise(today, end, late)
            ),
            ql.AnalyticDigitalAmericanEngine,
        )[0]
        for late in (False, True)
    )
    assert price(f"one_touch; barrier={barrier}") == pytest.approx(at_hit, abs=2e-5)
    assert price(f"one_touch; barrier={barrier}; paid_at=expiry") == pytest.approx(
        at_expiry, abs=2e-5
    )
    assert price(f"no_touch; barrier={barrier}") == pytest.approx(
        DISCOUNTS[-1] - at_expiry, abs=2e-5
    )
    way = "up" if barrier > 100 else "down"
    out = f"barrier; strike=100; barrier={barrier}; barrier_type={way}_out"
    assert price(f"{out}; rebate=5; paid_at=expiry") == pytest.approx(
        price(out) + 5 * at_expiry, abs=3e-4
    )
    assert price(f"{out}; rebate=5; paid_at=expiry; barrier_hit=true") == pytest.approx(
        5 * DISCOUNTS[-1]
    )


def test_a_volatility_swap_has_the_mean_of_a_chi_distribution():
    mean = 0.25 * math.sqrt(2 / 12) * math.exp(math.lgamma(6.5) - math.lgamma(6))
    still = udfs.BS_MODEL(100, 0.25**2 / 2, 0, 0.25)  # Its log returns have a mean of 0.
    found = price("volatility_swap; strike=0.2; frequency=monthly; vega_notional=1", model=still)
    assert found == pytest.approx(100 * (mean - 0.2) * math.exp(-(0.25**2) / 2), abs=0.02)


@cache
def paths(seed=0):
    """Performances, by month and path."""
    moves = np.random.default_rng(seed).standard_normal((12, 200_000)) * 0.25 / math.sqrt(12)
    return np.exp(np.cumsum(np.hstack([moves, -moves]) + (0.02 - 0.25**2 / 2) / 12, axis=0))


def autocall(perf, coupons, repaid, *, call=1.0, on_call=0.0):
    """Called quarterly. `coupons` is by quarter, and `repaid` is due if it never is."""
    cash, alive = 0.0, 1.0
    for quarter, month in enumerate((2, 5, 8, 11)):
        called = perf[month] >= call
        paid = coupons[quarter] + called * (1 + on_call * np.maximum(perf[month] - 1, 0))
        cash, alive = cash + alive * paid * DISCOUNTS[month], alive * ~called
    return cash + alive * repaid * DISCOUNTS[-1]


def plain_cash(name):
    perf = paths()
    perf = {
        "average": perf / perf[:2].mean(axis=0),
        "lowest": perf / perf[:2].min(axis=0),
        "weights": 0.7 * perf + 0.3 * paths(1),
    }.get(name, perf)
    end, low, quarters = perf[-1], perf.min(axis=0), perf[2::3]
    due, put = 0.02 * (quarters >= 0.85), np.where(end < 0.8, end, 1)
    steps = np.repeat([0.9, 0.85, 0.8, 0.7], 3)[:, None]
    repaid = {
        "monitoring": np.where(low < 0.8, np.minimum(end, 1), 1),
        "barriers": np.where((perf < steps).any(axis=0), np.minimum(end, 1), 1),
        "gearing": 1 - (end < 0.8) * (0.9 - end),
        "shift": np.where(end < 0.77, end, 1),
        "spread": 1 - np.clip((0.8 - end) / 0.05, 0, 1) * (1 - end),
        "upside": put + 0.5 * np.maximum(end - 1, 0),
    }.get(name, put)
    coupons = {
        "coupons": due * np.array([[0.5], [1], [2], [4]]),
        "spread": 0.02 * np.clip((quarters - 0.8) / 0.05, 0, 1),
        "fixed_coupon_note": [0.02] * 4,
    }.get(name, due)
    whole = {
        "shark_fin": 1 + np.where(low <= 0.8, 0.03, 2 * np.maximum(1 - end, 0)),
        "twin_win": np.where(low < 0.8, np.minimum(end, 1), 1 + np.maximum(1 - end, 0))
        + np.clip(end - 1, 0, 0.3),
        "range_accrual": 1 + 0.1 * ((perf >= 0.9) & (perf <= 1.1)).mean(axis=0),
    }
    if name == "decumulator":
        alive = np.cumprod(perf > 0.9, axis=0)
        return DISCOUNTS @ (alive * np.where(perf > 1.05, 2, 1) * (105 - 100 * perf))
    if name in whole:
        return whole[name] * DISCOUNTS[-1]
    call, on_call = (1.2, 0.8) if name == "upside" else (1.0, 0.0)
    return autocall(perf, coupons, repaid, call=call, on_call=on_call)


NOTE = "phoenix; frequency=3M; coupon_level=85%"
USUAL = f"{NOTE}; coupon=2%; barrier=80%"
TERMS = {
    "monitoring": f"{USUAL}; monitoring=monthly",
    "barriers": f"{NOTE}; coupon=2%; barrier=90% | 85% | 80% | 70%; monitoring=monthly",
    "coupons": f"{NOTE}; coupon=1% | 2% | 4% | 8%; barrier=80%",
    "gearing": f"{USUAL}; strike=90%; gearing=100%",
    "upside": f"{USUAL}; call_level=120%; participation=50%; call_participation=80%",
    "average": f"{USUAL}; initial_dates=1M | 2M",
    "lowest": f"{USUAL}; initial_dates=1M | 2M; initial_type=lowest",
    "weights": f"{USUAL}; weights=70% | 30%",
    "shift": f"{USUAL}; barrier_shift=3%",
    "spread": f"{USUAL}; digital_spread=5%",
    "fixed_coupon_note": "fcn; frequency=3M; coupon=8% p.a.; barrier=80%",
    "shark_fin": "shark_fin; barrier=80%; rebate=3%; participation=2; monitoring=monthly",
    "twin_win": "twin_win; barrier=80%; cap=130%; frequency=monthly",
    "range_accrual": "range_accrual; coupon=10%; lower=90%; upper=110%; monitoring=monthly",
    "decumulator": "decumulator; strike=105; barrier=90; gearing=2; frequency=monthly",
}


@pytest.mark.parametrize("name", TERMS)
def test_a_term_pays_what_plain_paths_do(name):
    cash, model = plain_cash(name), PAIR if name == "weights" else FLAT
    error = math.hypot(
        cash.std() / math.sqrt(cash.size), price(TERMS[name], "output=stderr", model)
    )
    assert price(TERMS[name], model=model) == pytest.approx(cash.mean(), abs=3.5 * error)


@pytest.mark.parametrize("terms", [USUAL, TERMS["shift"], TERMS["fixed_coupon_note"]])
def test_a_note_reports_its_loss_on_the_agreed_terms(terms):
    perf = paths()
    loss = (perf[2::3] < 1).all(axis=0) * (perf[-1] < 0.8) * (1 - perf[-1])
    found = dict(price(f"{terms}; notional=100", "output=all"))
    assert found["loss_probability"] == pytest.approx((loss > 0).mean(), abs=2e-3)
    assert found["expected_loss"] == pytest.approx(loss.mean(), abs=6e-4)
    assert "Only a note" in price("call; strike=100", "output=expected_loss")


def test_calls_are_listed_on_call_dates_alone():
    daily, plain = (
        price(terms, "output=calls")[1:] for terms in (f"{USUAL}; monitoring=daily", USUAL)
    )
    assert [row[1] for row in daily] == [0.25, 0.5, 0.75, 1]
    assert [row[2] for row in daily] == pytest.approx([row[2] for row in plain], abs=4e-3)


def test_an_issuer_calls_when_coupons_are_dear():
    note = "callable_note; frequency=3M; protection=100%; coupon="
    assert price(f"{note}5%; first_call=6M") == pytest.approx(
        0.05 * DISCOUNTS[2] + 1.05 * DISCOUNTS[5]
    )
    assert price(f"{note}0.1%") == pytest.approx(0.001 * DISCOUNTS[2::3].sum() + DISCOUNTS[-1])


def test_a_replay_uses_the_agreed_barrier_and_the_averaged_level():
    closes = [["Date", "Close"], ["2026-01-05", 90], ["2026-01-06", 110], ["2026-04-07", 59]]
    model = udfs.BS_MODEL(80, 0.03, 0.01, 0.25, None, "valuation_date=2026-05-04")
    note = (
        "type=reverse_convertible; start=2026-01-05; expiry=2027-01-05; coupon=2%; barrier=60%; "
        "dates=2026-04-07 | 2027-01-05; monitoring=dates; barrier_shift=3%"
    )
    found = udfs.TRADE_PRICE(model, f"{note}; initial_dates=2026-01-05 | 2026-01-06", None, closes)
    assert found == pytest.approx(udfs.TRADE_PRICE(model, f"{note}; initial=100; barrier_hit=true"))


@pytest.mark.parametrize(
    "more",
    [
        "barrier=90% | 85% | 80% | 70%; monitoring=monthly",
        "barrier=80%; barrier_shift=3%",
        "barrier=80%; weights=70% | 30%",
    ],
)
def test_a_scripted_note_takes_the_terms_of_an_autocall(more):
    model, terms = PAIR if "weights" in more else FLAT, f"frequency=3M; coupon=2%; {more}"
    for output in ("price", "expected_loss"):
        right = price(f"autocall; coupon_level=0; {terms}", f"output={output}", model)
        assert price(f"fcn; {terms}", f"output={output}", model) == pytest.approx(right, abs=1e-5)


def test_a_snowball_has_coupons_by_date_a_day_count_and_a_payment_for_each_date():
    model = udfs.BS_MODEL(100, 0, 0, 0, None, "valuation_date=2025-01-15")
    note = (
        "type=snowball; expiry=2026-01-15; frequency=6M; coupon=15% | 12%; barrier=70%; "
        "first_call=1Y; day_count=ACT/360; payment_dates=2025-07-18 | 2026-01-20"
    )
    assert udfs.TRADE_PRICE(model, note) == pytest.approx(1 + 0.12 * 365 / 360)


def test_a_schedule_shows_only_levels_that_the_trade_has():
    for terms in ("callable_note; frequency=3M; coupon=2%", "accumulator; strike=90; frequency=3M"):
        assert "tested" not in str(udfs.TRADE_SCHEDULE(FLAT, f"type={terms}; expiry=1Y"))
    assert "Pick one with asset" in price("one_touch; barrier=120", model=PAIR)
