"""What Python solves for gives the target back, and is the number of the cell."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import pricer_xl as px
import udfs
from pricer_xl.trades.terms import TERMS

FLAT = px.model("black_scholes", spot=100, rate=0.05, dividend_yield=0.02, vol=0.25)
CALL = px.European(strike=105, expiry=1)


@pytest.mark.parametrize(
    ("trade", "unknown", "target", "price"),
    [
        (px.European(strike=..., expiry=1), "strike", 7.5, 7.5),
        (px.CallSpread(lower=100, upper=..., expiry=2, quantity=2), "upper", "6%", 12),
        (px.ReverseConvertible(coupon=..., expiry=1, notional=1000), "coupon", "99%", 990),
        (px.Script(expiry=1, rules="on expiry: pay MAX(level - k, 0)", k=...), "k", 7.5, 7.5),
    ],
)
def test_the_solution_has_the_target_price(trade, unknown, target, price):
    solved = replace(trade, **{unknown: px.solve(trade, FLAT, unknown, target)})
    assert px.price(solved, FLAT).price == pytest.approx(price, rel=1e-7)


def test_an_open_term_is_one_that_the_cell_leaves_out():
    text = "type=european; expiry=1"
    cell = udfs.TRADE_SOLVE(FLAT.to_table(), text, "strike", 7.5)
    assert px.solve(px.European(strike=..., expiry=1), FLAT, "strike", 7.5) == cell
    assert px.solve(text, FLAT, "strike", np.float64(7.5)) == cell


def test_the_vol_and_the_yield_are_those_of_black_scholes():
    at_other_vol = udfs.BS_PRICE(0.31, 100, 105, 1, 0.05, 0.02)
    at_other_yield = udfs.BS_PRICE(0.25, 100, 105, 1, 0.05, 0.04)
    assert px.solve(CALL, FLAT, "vol", at_other_vol) == pytest.approx(0.31, rel=1e-7)
    assert px.solve(CALL, FLAT, "dividend_yield", at_other_yield) == pytest.approx(0.04, rel=1e-7)


@pytest.mark.parametrize(
    ("trade", "unknown", "target", "code", "words"),
    [
        (CALL, "strike", 500, "#NUM!", "No value from"),
        (CALL, "strik", 5, "#VALUE!", "unknown: "),
        (CALL, "strike", float("nan"), "#VALUE!", "target: "),
        (CALL, "strike", [5, 6], "#VALUE!", "target: "),
        (px.CallSpread(lower=..., upper=..., expiry=1), "upper", 5, "#N/A", "lower is left open"),
    ],
)
def test_a_failure_raises(trade, unknown, target, code, words):
    with pytest.raises(px.PricerError, match=words) as raised:
        px.solve(trade, FLAT, unknown, target)
    assert raised.value.code == code


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_implied_vols_broadcast_and_give_the_vol_back(exercise):
    strikes, expiry = [90, "100%", 115], date(2026, 2, 26)
    options = f"exercise={exercise}; valuation_date=2025-02-26"
    (prices,) = udfs.BS_PRICE(0.3, 100, [strikes], expiry, 0.05, 0.02, "put", options)
    terms = (100, strikes, expiry, 0.05, 0.02, "put")
    vols = px.implied_vol(prices, *terms, exercise=exercise, valuation_date=date(2025, 2, 26))
    assert vols == pytest.approx([0.3] * 3, rel=1e-6)
    assert [vols.tolist()] == udfs.IMPLVOL([prices], 100, [strikes], *terms[2:], options)


@pytest.mark.parametrize(
    "arguments", [(150.0, 100, 100, 1, 0.05), (5.0, 5000, 0.95, 1, 0.05), (5.0, 100, 100, 0, 0.05)]
)
def test_an_implied_vol_fails_as_its_cell_does(arguments):
    with pytest.raises(px.PricerError) as raised:
        px.implied_vol(*arguments)
    assert f"{raised.value.code} {raised.value}" == udfs.IMPLVOL(*arguments)


NOTE = px.Phoenix(
    expiry=1, frequency="6M", coupon="8% p.a.", coupon_level="70%", barrier=0.6, notional=100
)
ON_NOTIONAL = {"expiry": 1, "notional": 1000}
KNOCK_OUT = {"strike": "100%", "barrier": "80%", "barrier_type": "down_out", "rebate": "2%"}
ACCRUAL = "on quarterly: pay c * dt"
WRITTEN = [
    NOTE,
    replace(NOTE, coupon="600bp", call_level="105%", strike="90%", gearing=1, initial=95),
    px.European(strike="95%", expiry=1),
    px.European(strike="95%", **ON_NOTIONAL),
    px.European(strike="95%", initial=90, **ON_NOTIONAL),
    px.CallSpread(lower=95, upper="120%", initial=90, **ON_NOTIONAL),
    px.Digital(strike="105%", payout="10%", **ON_NOTIONAL),
    px.Barrier(**KNOCK_OUT, **ON_NOTIONAL),
    px.Barrier(**KNOCK_OUT, initial=90, **ON_NOTIONAL),
    px.VarianceSwap(strike="20%", expiry=1, vega_notional=100),
    px.CapitalProtected(protection="90%", participation="80%", cap="130%", **ON_NOTIONAL),
    px.Cliquet(frequency="6M", local_cap="400bp", local_floor="-2%", floor="1%", **ON_NOTIONAL),
    px.Script(expiry=1, rules=ACCRUAL, c="8% p.a."),
    px.Script(expiry=1, rules="on expiry: pay MAX(perf - k, 0) + c", k="95%", c="50bp"),
]


@pytest.mark.parametrize("unit", [None, "spot"])
@pytest.mark.parametrize("trade", WRITTEN, ids=lambda trade: trade.kind)
def test_every_answer_goes_back_into_its_term_however_that_was_written(trade, unit):
    if unit and trade.kind == "call_spread":
        trade = replace(trade, lower=0.95)
    options = {"strike_unit": unit, "paths": 1024}
    target = 0.999 * px.price(trade, FLAT, **options).price
    unknowns = [x for x in trade.cells if x not in TERMS or TERMS[x].guess is not None]
    assert unknowns
    for unknown in unknowns:
        solved = replace(trade, **{unknown: px.solve(trade, FLAT, unknown, target, **options)})
        assert px.price(solved, FLAT, **options).price == pytest.approx(target, rel=2e-5), unknown


def test_a_yearly_rate_keeps_its_unit_when_it_is_rounded_or_has_a_margin():
    bond = px.Script(expiry=1, rules="on expiry: pay c * dt", c="1% p.a.")
    rate = px.solve(bond, FLAT, "c", 0.08 * np.exp(-0.05))
    assert float(rate) == pytest.approx(0.08)
    assert replace(NOTE, coupon=round(rate, 4)).coupon == "0.08 p.a."
    assert round(np.float64(0.02) + rate - 0.01, 4) == "0.09 p.a."
    assert round(2 * rate, 4) == "0.16 p.a."
    frame = pd.DataFrame({"type": ["reverse_convertible"], "expiry": 1, "frequency": "3M"})
    prices = [px.risk(frame.assign(coupon=[x]), FLAT, output="price") for x in (rate, "8% p.a.")]
    assert prices[0] == pytest.approx(prices[1])
