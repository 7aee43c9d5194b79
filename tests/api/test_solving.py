"""What Python solves for gives the target back, and is the number of the cell."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import pricer_xl as px
import udfs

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
