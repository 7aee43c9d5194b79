"""Borrow and decrements in the forward."""

import math

import pytest

import udfs
from tests.functions.markets.cash_dividends import (
    ESCROWED,
    GRID,
    SPOT,
    TWO,
    price,
)


def test_borrow_and_decrements_lower_the_forward():
    def forward(options, time=2.0):
        return udfs.SURFACE_FORWARD(udfs.BS_MODEL(1000, 0.03, 0.01, 0.2, None, options), time)

    assert forward("borrow=50bp") == pytest.approx(1000 * math.exp(0.03))
    assert forward("borrow=1Y:1% | 2Y:2%", 1.5) == pytest.approx(1000 * math.exp(0.03 - 0.025))
    assert forward("decrement=5%") == pytest.approx(1000 * math.exp(-0.06))
    assert forward("decrement_points=50") == pytest.approx(2500 - 1500 * math.exp(0.04))


def test_quotes_take_borrow_and_a_decrement():
    quotes = udfs.MARKET_QUOTES(GRID, 0.03, 0.01, "spot=100; borrow=1%")
    assert udfs.SURFACE_FORWARD(quotes, 1) == pytest.approx(100 * math.exp(0.01))
    assert "borrow already" in udfs.SURFACE_FORWARD(quotes, 1, "borrow=1%")
    index = udfs.SURFACE_FIT(GRID, "spot=100; rate=0; decrement_points=5")
    right = udfs.BS_PRICE(0.21, 90, 100, 2, 0, 0)
    assert price(index, "call; strike=100; expiry=2", "engine=pde") == pytest.approx(
        right, abs=5e-3
    )
    assert "last quoted expiry" in price(index, "call; strike=100; expiry=3")


@pytest.mark.parametrize(
    ("dividends", "options", "words"),
    [
        (TWO, f"{ESCROWED}; dividend_blend=2Y", "goes with dividend_model=spot"),
        (TWO, f"{SPOT}; dividend_blend=5Y | 2Y", "Swap"),
        (TWO, "decrement_points=5", "reinvests"),
        (None, "decrement_points=0.05", "out of scale"),
        (None, "decrement=50", "decrement_points"),
    ],
)
def test_terms_that_clash_are_refused(dividends, options, words):
    assert words in udfs.BS_MODEL(100, 0.03, 0, 0.25, dividends, options)
