"""Curves of discount factors and of rates."""

import math

import pandas as pd
import pytest

import udfs
from tests.readers import markets

TIMES = [0, 0.25, 0.5, 1, 2]
DISCOUNTS = [[time, math.exp(-0.04 * time)] for time in TIMES]
DIGITALS = [f"type=digital; strike=100%; expiry=1; call_put={side}" for side in ("call", "put")]


@pytest.mark.parametrize(
    "curve",
    [
        [["T", "DF"], *DISCOUNTS],
        DISCOUNTS,
        [["Laufzeit", "Diskontfaktor"], *DISCOUNTS[1:]],
        [["Tenor", "Rate %"], ["6M", 4], ["2Y", 4]],
        pd.DataFrame(DISCOUNTS, columns=["T", "DF"]),
        pd.Series(dict(DISCOUNTS), name="DF"),
    ],
)
def test_a_curve_may_hold_discount_factors(curve):
    grid = markets.grid()
    quotes = udfs.MARKET_QUOTES(grid, curve, 0, f"spot=4000; valuation_date={markets.TODAY}")
    for model in (udfs.BS_MODEL(100, curve, 0, 0.2), quotes):
        assert sum(udfs.TRADE_PRICE(model, trade) for trade in DIGITALS) == pytest.approx(
            math.exp(-0.04)
        )


@pytest.mark.parametrize(
    ("curve", "cause"),
    [
        ([["T", "Rate"], *DISCOUNTS], "would be a rate of 100%"),
        ([["T", "Rate"], [None, 0.04], [None, 0.041]], "column of expiries is empty"),
        ([["T", "Rate"]], "header and no rows"),
    ],
)
def test_a_curve_that_cannot_be_meant_is_refused(curve, cause):
    assert cause in udfs.BS_MODEL(100, curve, 0, 0.2)


def test_low_rates_in_percent_do_not_pass_silently_for_decimals():
    def model(heading, *rates):
        return udfs.BS_MODEL(100, [["T", heading], *zip((1, 2), rates, strict=True)], 0, 0.2)

    assert "would be a rate of -50%" in model("Rate", -0.5, -0.4)
    assert "would be a rate of 40%" in model("Rate", 0.3, 0.4)
    assert "warning" not in [row[0] for row in model("Rate decimal", 0.3, 0.4)]
    discount = udfs.SURFACE_FORWARD(model("Rate %", -0.5, -0.4), 1, "output=discount")
    assert discount == pytest.approx(math.exp(0.005))


def test_a_paying_curve_takes_the_order_of_its_dates():
    own = udfs.BS_MODEL(100, 0.03, 0, 0.2, None, "valuation_date=2025-01-02")
    curve = [["02/01/2026", 0.02], ["02/01/2027", 0.03]]
    assert "date_order" in udfs.QUANTO_MODEL(own, curve, 0.1, 0)
    model = udfs.QUANTO_MODEL(own, curve, 0.1, 0, "date_order=dmy")
    paid = udfs.TRADE_PRICE(model, "type=script; expiry=2026-01-02; on expiry: pay 1")
    assert paid == pytest.approx(math.exp(-0.02 * 365 / 365.25))
