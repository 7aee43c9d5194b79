"""Cash dividends drop the spot unless the user says otherwise, and no model refuses for that."""

import math

import numpy as np
import pytest
import QuantLib as ql

import udfs
from tests.flat_quantlib import flat_process
from tests.support import through_excel

PAID = [[n + 0.5, 4] for n in range(5)]
FLAT = udfs.BS_MODEL(100, 0.03, 0, 0.25, PAID)
STRIKES = [60, 70, 80, 90, 100, 110, 125, 150]
GRID = [["expiry", *STRIKES]] + [
    [f"{years}Y", *(0.25 - 0.0005 * (strike - 100) for strike in STRIKES)] for years in (1, 2, 3)
]
CALL, AMERICAN = "type=call; strike=100; expiry=2", "type=american; strike=100; expiry=1.6"


def quotes(options="", paid=PAID):
    return udfs.MARKET_QUOTES(GRID, 0.03, paid, f"spot=100; quote_strikes=absolute; {options}")


@pytest.fixture(scope="module")
def fitted():
    return through_excel(udfs.SURFACE_FIT(through_excel(quotes())))


def american_in_quantlib(expiry):
    """Price on a clock of 100 days a year, so that every date is whole."""
    today, speed = ql.Settings.instance().evaluationDate, 3.6
    process = flat_process(100, 0.03 * speed, 0, 0.25 * speed**0.5, ql.Actual360())
    days = [today + round(100 * time) for time, _ in PAID if time < expiry]
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Call, 100),
        ql.AmericanExercise(today, today + round(100 * expiry)),
    )
    dividends = ql.DividendVector(days, [4] * len(days))
    option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, dividends, 900, 400))
    return option.NPV()


@pytest.mark.parametrize(
    ("expiry", "right", "escrowed"), [(4.49, 18.37, 16.93), (4.51, 18.39, 16.23)]
)
def test_american_calls_on_each_side_of_a_dividend(expiry, right, escrowed):
    trade = f"type=american; strike=100; expiry={expiry}"
    for model in (FLAT, udfs.CEV_MODEL(100, 0.03, 0, 0.25, 1, PAID)):
        found = udfs.TRADE_PRICE(through_excel(model), trade)
        assert [right, american_in_quantlib(expiry)] == pytest.approx([found] * 2, abs=0.01)
    old = udfs.BS_MODEL(100, 0.03, 0, 0.25, PAID, "dividend_model=escrowed")
    assert udfs.TRADE_PRICE(old, trade) == pytest.approx(escrowed, abs=0.01)


def test_quotes_drop_the_spot_too(fitted):
    spot, proportional = (
        udfs.TRADE_PRICE(quotes(f"dividend_model={name}"), AMERICAN)
        for name in ("spot", "proportional")
    )
    assert udfs.TRADE_PRICE(fitted, AMERICAN) == pytest.approx(spot, abs=1e-6)
    assert proportional > spot + 0.2
    again = udfs.TRADE_PRICE(quotes(), AMERICAN, "dividend_model=proportional")
    assert again == pytest.approx(proportional)


def test_a_long_list_of_dividends_still_fits():
    table = quotes(paid=[[n + 0.5, 4] for n in range(30)])
    assert udfs.SURFACE_VOL(table, 80, 2) == pytest.approx(0.26, abs=2e-4)
    three = quotes(paid=PAID[:3])
    assert udfs.TRADE_PRICE(table, AMERICAN) == pytest.approx(udfs.TRADE_PRICE(three, AMERICAN))


@pytest.mark.parametrize("expiry", [0.3, 0.49, 0.51, 2, 4.51])
def test_the_smile_of_a_given_vol_is_that_of_its_prices(expiry):
    forward = udfs.SURFACE_FORWARD(FLAT, expiry)
    for strike in (80, 100, 125):
        price = udfs.TRADE_PRICE(FLAT, f"type=call; strike={strike}; expiry={expiry}")
        implied = udfs.IMPLVOL(price, forward, strike, expiry, 0.03, 0.03)
        assert udfs.SURFACE_VOL(FLAT, strike, expiry) == pytest.approx(implied, abs=1e-4)
    median = udfs.SURFACE_QUANTILE(FLAT, 0.5, expiry)
    digital = udfs.TRADE_PRICE(FLAT, f"type=digital; strike={median}; expiry={expiry}")
    assert digital == pytest.approx(0.5 * math.exp(-0.03 * expiry), abs=1e-3)


def test_models_that_cannot_drop_the_spot_keep_the_forwards_and_the_smile(fitted):
    right = udfs.TRADE_PRICE(fitted, CALL)
    heston = udfs.HESTON_FIT(through_excel(quotes()))
    composite = udfs.QUANTO_MODEL(fitted, 0.03, 0, 0, "composite=true; fx_spot=1")
    for model in (heston, udfs.CLV_FIT(fitted), composite):
        assert udfs.TRADE_PRICE(through_excel(model), CALL) == pytest.approx(right, abs=0.1)
    assert "[cash_not_dropped]" in str(heston)


@pytest.mark.parametrize("name", ["flat", "fitted"])
def test_what_cannot_drop_the_spot_still_answers(fitted, name):
    model = FLAT if name == "flat" else fitted
    for found in (
        udfs.HEDGE_TEST(model, CALL, None, "paths=512"),
        udfs.VARIANCE_BOUNDS(model, 0.25, 1),
        udfs.CLV_FIT(model),
        udfs.SLV_FIT(model, None, "until=1; particles=4096; xi=0.3"),
        udfs.MODEL_COMPARE(model, CALL, "paths=512; particles=512"),
    ):
        assert not any(str(cell).startswith("#") for cell in np.ravel(np.array(found, object))), (
            found
        )
