"""Rules that meet on one date: a barrier on an ex-date, a choice today, a floor after an event."""

import math
from dataclasses import replace

import numpy as np
import pytest

import udfs
from quant.engines.engine import Settings
from quant.errors import InputError
from quant.market.curves import Market
from quant.models.black_scholes import BlackScholes
from quant.payoffs.events import ISSUER, Exercise
from quant.payoffs.expressions import equals, level, maximum, state, touched
from quant.payoffs.payoff import ALWAYS, Assign, Pay, Payoff, Stop, on
from quant.products.product import Described
from quant.products.variance import VarianceSwap
from quant.risk.valuation import value

SPOT, COUNT, QUARTERS = level(), state("count"), (0.25, 0.5, 0.75, 1.0)
MODEL = BlackScholes(Market.from_rates(100.0, 0.05, 0.02), 0.25)
CELLS = udfs.BS_MODEL(100, 0.05, 0.02, 0.25)


def figures(*rules, greeks=("price",), engine=None, **terms):
    return value(Described(Payoff.of(1.0, *rules, **terms)), MODEL, greeks, engine=engine)


def _put_by_reflection(rate):
    """The spot less the dividend is lognormal, and its barrier is all but a line in the log."""
    escrow, variance = 4 * math.exp(-rate / 2), 0.25**2 / 2
    ends = np.linspace(math.log(80), math.log(100), 20001)
    moves = ends - math.log(100 - escrow) - rate / 2 + variance / 2
    density = np.exp(-0.5 * moves**2 / variance) / math.sqrt(2 * math.pi * variance)
    touch = np.exp(-2 * math.log((100 - escrow) / (80 - escrow)) * (ends - math.log(76)) / variance)
    return escrow / 4 * np.trapezoid((100 - np.exp(ends)) * density * (1 - touch), ends)


@pytest.mark.parametrize("engine", ["pde", "tree"])
def test_a_dividend_on_the_expiry_date_can_knock_a_put_out(engine):
    model = udfs.BS_MODEL(100, 0.03, 0, 0.25, [[0.5, 4]], "dividend_model=escrowed")
    trade = "type=barrier; strike=100; barrier=80; barrier_type=down_out; call_put=put; expiry=0.5"
    price, rho = (
        udfs.TRADE_PRICE(model, trade, f"engine={engine}; output={x}") for x in ("price", "rho")
    )
    assert price == pytest.approx(_put_by_reflection(0.03), abs=1e-3)
    slope = (_put_by_reflection(0.0301) - _put_by_reflection(0.0299)) / 0.02
    assert rho == pytest.approx(slope, abs=2e-3)


@pytest.mark.parametrize(
    ("rules", "right"),
    [
        ([on(ALWAYS, Exercise(SPOT - 100))], 11.124),  # Black and Scholes's call
        (
            [
                on(QUARTERS, Pay(3.0)),
                on([1.0], Pay(100.0)),
                on(ALWAYS, Exercise(100.0, ISSUER)),
            ],
            100 * math.exp(-0.0125),  # It is called just before the first coupon.
        ),
        ([on([0.0], Pay(-5.0)), on(ALWAYS, Exercise(150 - SPOT))], 50.0),
    ],
)
def test_a_standing_choice_holds_at_once_on_what_an_event_leaves(rules, right):
    assert figures(*rules, engine="pde")["price"] == pytest.approx(right, abs=2e-3)


def test_a_convertible_is_the_same_on_the_pde_and_the_tree():
    rules = (
        on(ALWAYS, Exercise(SPOT)),
        on(QUARTERS[:-1], Exercise(105.0, ISSUER)),
        on([1.0], Pay(maximum(SPOT, 100))),
    )
    on_tree = figures(*rules, engine="tree")["price"]
    assert figures(*rules, engine="pde")["price"] == pytest.approx(on_tree, abs=0.02)


@pytest.mark.parametrize("engine", ["pde", "tree"])
def test_an_american_knock_out_is_exercised_on_its_barrier(engine):
    hit, call = touched(120, True), on([1.0], Pay(maximum(SPOT - 100, 0)))
    rebated = figures(on(ALWAYS, Pay(20.0), Stop(), when=hit), call)["price"]
    rules = on(ALWAYS, Stop(), when=hit), on(ALWAYS, Exercise(SPOT - 100)), call
    assert figures(*rules, engine=engine)["price"] == pytest.approx(rebated, abs=3e-3)


@pytest.mark.parametrize("strike", np.arange(125.0, 128.1, 0.25))
def test_a_bermudans_greeks_are_those_of_todays_choice(strike):
    trade = f"type=bermudan; strike={strike}; call_put=put; expiry=1; dates="
    found, held = (
        [udfs.TRADE_PRICE(CELLS, trade + dates, f"output={x}") for x in ("price", "delta", "gamma")]
        for dates in ("0|0.5|1", "0.5|1")
    )
    right = held if held[0] > strike - 100 else [strike - 100, -1, 0]
    assert found == pytest.approx(right, abs=1e-4)


def test_a_bermudan_that_is_exercised_today_has_no_exposure_by_regression():
    heston = udfs.HESTON_MODEL(100, 0.05, 0.02, 0.04, 1.5, 0.05, 0.6, -0.7)
    trade = "type=bermudan; strike=150; call_put=put; dates=0|0.5|1; expiry=1"
    header, *rows = udfs.EXPOSURE_PROFILE(heston, trade, "periods=4; paths=4096")
    assert [row[header.index("ee")] for row in rows] == pytest.approx([0.0] * 4, abs=1e-9)


def test_the_profit_keeps_a_fixing_of_the_first_day():
    later = udfs.BS_MODEL(90, 0.05, 0.02, 0.25)
    header, row, *_ = udfs.BOOK_EXPLAIN(
        CELLS, later, "type=asian; strike=100; dates=0|1; expiry=1", "days=1"
    )
    half_a_call = 0.5 * udfs.TRADE_PRICE(later, "type=european; strike=100; expiry=0.997262")
    assert row[header.index("after")] == pytest.approx(half_a_call, abs=3e-3)


def test_a_variance_swap_may_list_today_among_its_dates():
    swap = VarianceSwap(0.2, 1.0, 1.0, dates=(0.5, 1.0))
    with_today = replace(swap, dates=(0.0, 0.5, 1.0))
    assert value(with_today, MODEL)["price"] == pytest.approx(value(swap, MODEL)["price"])


def test_conditions_that_are_added_mean_either():
    either, plain = (
        figures(on([0.5], Stop(), when=condition), on([1.0], Pay(1.0)))["price"]
        for condition in ((SPOT > 110) + (SPOT > 90), SPOT > 90)
    )
    assert either == pytest.approx(plain, abs=1e-5)


def test_equals_compares_values():
    counting = on(QUARTERS, Assign(COUNT, COUNT + 1), when=SPOT > 100)
    chances = [
        figures(counting, on([1.0], Pay(1.0), when=equals(COUNT, n)), state={COUNT: 0})["price"]
        for n in range(5)
    ]
    assert min(chances) > 0.1
    assert sum(chances) == pytest.approx(math.exp(-0.05), abs=1e-6)


def test_a_test_that_its_amount_repeats_is_smoothed_once():
    once, twice = (
        figures(on([1.0], Pay(amount), when=SPOT >= 100), greeks=["vega"], engine="monte_carlo")
        for amount in (100.0, 100 * (SPOT >= 100))
    )
    assert twice["vega"] == pytest.approx(once["vega"])


@pytest.mark.parametrize(
    ("write", "cure"),
    [
        (lambda: on([1.0], Pay(1.0), when=COUNT == 2), "equals"),
        (lambda: on(ALWAYS, Pay(1.0), Stop(), when=SPOT >= 120), "touched"),
        (lambda: on(ALWAYS, Pay(1.0)), "every time step"),
        (lambda: on([1.0, 1.0], Pay(1.0)), "each date once"),
        (lambda: on([-0.5, 0.5], Pay(5.0)), "in the past"),
        (lambda: on([1.0], Pay(sum(maximum(SPOT - k, 0) for k in range(1, 400)))), "total"),
    ],
)
def test_a_rule_that_would_be_misread_is_refused(write, cure):
    with pytest.raises(InputError, match=cure):
        figures(write())


def test_the_deepest_formula_allowed_is_priced():
    calls = sum(maximum(SPOT - k, 0) for k in range(1, 135))
    simulated = value(
        Described(Payoff.of(1.0, on([1.0], Pay(calls)))),
        MODEL,
        engine="monte_carlo",
        settings=Settings(paths=2**14),
    )
    assert figures(on([1.0], Pay(calls)))["price"] == pytest.approx(simulated["price"], rel=2e-3)
