"""Markets and trades for the tests of blotters, and short ways to price them."""

from datetime import date

import pytest

import udfs


def model_at(spot):
    return udfs.BS_MODEL(spot, 0.04, 0.01, 0.2, [["valuation_date", date(2025, 3, 3)]])


MODEL, INDEX, FX = model_at(100), model_at(8000), model_at(1.1)
CALL = "type=european; strike=100; expiry=1Y"


def price(trade, model=MODEL, options=None):
    return udfs.TRADE_PRICE(model, trade, options)


def same(found, expected):
    assert isinstance(expected, float), expected
    return found == pytest.approx(expected, rel=1e-12)
