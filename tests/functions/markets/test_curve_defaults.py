"""Rates, yields and their curves are read rightly, or refused."""

import math

import numpy as np
import pytest

import udfs

TENORS, CALL = ("1Y", "2Y", "5Y"), "type=call; strike=100; expiry=5"
GRID = [["expiry", 90, 100, 110], ["1Y", 0.2, 0.2, 0.2], ["5Y", 0.2, 0.2, 0.2]]
MODELS = {
    "bs": lambda rate, paid, options: udfs.BS_MODEL(100, rate, 0, 0.2, paid, options),
    "cev": lambda rate, paid, options: udfs.CEV_MODEL(100, rate, 0, 0.2, 1, paid, options),
    "quotes": lambda rate, paid, options: udfs.MARKET_QUOTES(
        GRID, rate, paid or 0, f"spot=100; {options}"
    ),
}
YIELDS = [["Tenor", "Dividend yield"], ["1Y", 0.03], ["5Y", 0.025]]


@pytest.fixture(params=MODELS)
def make(request):
    return lambda rate, paid=None, options="": MODELS[request.param](rate, paid, options)


def curve(header, *values):
    return [["Tenor", header], *map(list, zip(TENORS, values, strict=True))]


def discount(model):
    return udfs.SURFACE_FORWARD(model, 5, "output=discount")


@pytest.mark.parametrize(
    ("header", "values", "cure", "right"),
    [
        ("Rate", (0.2, 0.3, 0.45), "Rate %", 18.63),
        ("Rate (%)", (0.03, 0.032, 0.035), "Rate decimal", 25.51),
        ("Rate", (-0.1, -0.08, -0.06), "Rate %", 17.57),
    ],
)
def test_a_curve_in_a_doubtful_unit_asks_for_its_header(make, header, values, cure, right):
    assert cure in make(curve(header, *values))
    assert udfs.TRADE_PRICE(make(curve(cure, *values)), CALL) == pytest.approx(right, abs=0.01)


def test_a_curve_that_is_too_steep_for_decimals_asks_for_its_header(make):
    assert "Rate %" in make(curve("Rate", 0.02, 0.06, 0.14))


def test_very_high_and_very_low_rates_can_be_given(make):
    for rates in (0.45, curve("Rate decimal", 0.5, 0.48, 0.45), curve("Rate", *["45%"] * 3)):
        assert discount(make(rates)) == pytest.approx(math.exp(-2.25))
    low = make(curve("Rate (%)", 0.03, 0.05, 0.1), options="accept=curve_unit")
    assert discount(low) == pytest.approx(math.exp(-0.005))


@pytest.mark.parametrize(
    ("header", "right"),
    [
        ("Zero rate (annual)", 1.05**-5),
        ("Zero rate, semi-annual compounding", 1.025**-10),
        ("Quarterly compounded rate", 1.0125**-20),
        ("Taux actuariel", 1.05**-5),
        ("Annual rate (continuous)", math.exp(-0.25)),
        ("Zero rate (cont. ACT/360)", math.exp(-0.25 * 365.25 / 360)),
        ("OIS zero rate", math.exp(-0.25)),
    ],
)
def test_a_header_gives_the_compounding(make, header, right):
    assert discount(make(curve(header, 0.03, 0.04, 0.05))) == pytest.approx(right)


def test_zero_rates_are_chosen_beside_par_rates(make):
    rates = [["Tenor", "Par rate", "Zero rate (annual, %)"], ["1Y", 3, 3], ["5Y", 4.9, 5]]
    assert discount(make(rates)) == pytest.approx(1.05**-5)


@pytest.mark.parametrize(
    "header", ["Par swap rate", "Swap rate", "Forward rate", "OIS", "Simple rate", "Rate ACT/360"]
)
def test_rates_that_need_conventions_are_refused(make, header):
    rates = curve(header, 0.03, 0.04, 0.05)
    assert "not continuously compounded zero rates" in make(rates)
    assert discount(make(rates, options="accept=not_zero_rates")) == pytest.approx(math.exp(-0.25))


@pytest.mark.parametrize("values", [(97, 94, 85), (0.97, 0.94, 0.85)])
def test_discount_factors_under_a_percent_sign(make, values):
    assert discount(make(curve("DF (%)", *values))) == pytest.approx(0.85)


def test_a_rate_of_minus_a_half_is_a_slip_wherever_it_is_given():
    found = {
        "rate": udfs.IMPLVOL(3, 100, 100, 0.15, -0.5),
        "dividend_yield": udfs.BS_PRICE(0.2, 100, 100, 1, 0.03, -0.5),
        "pay_rate": udfs.QUANTO_MODEL(udfs.BS_MODEL(100, 0.03, 0, 0.2), -0.5, 0.1, 0),
        "Option rate": udfs.MARKET_QUOTES(GRID, None, 0, "spot=100; rate=-0.5"),
    }
    for name, error in found.items():
        assert name.lower() in error.lower()
        assert "-0.005 for -0.5%" in error
    assert udfs.BS_PRICE(0, 100, 50, 1, "-10%") == pytest.approx(100 - 50 * math.exp(0.1))


@pytest.mark.parametrize(
    "yields",
    [
        YIELDS,
        [["Maturity", "Div yield (%)"], [1, 3], [5, 2.5]],
        [["Tenor", "Source", "Yield"], ["1Y", "desk", "3%"], ["5Y", "desk", "2.5%"]],
    ],
)
def test_yields_by_tenor_are_a_curve(make, yields):
    forwards = udfs.SURFACE_FORWARD(make(0.02, yields), [1, 3, 5, 8])
    carried = 0.02 * np.array([1, 3, 5, 8]) - [0.03, 0.0775, 0.125, 0.2]
    assert np.ravel(forwards) == pytest.approx(100 * np.exp(carried))


def test_yields_by_tenor_on_cac(cac_file):
    quotes = udfs.MARKET_QUOTES(str(cac_file), None, YIELDS)
    assert udfs.SURFACE_FORWARD(quotes, "5Y") == pytest.approx(7971, abs=1)


def test_dividends_that_may_be_cash_or_yields_ask_for_a_header(make):
    assert "cash or a yield" in make(0.02, YIELDS[1:])
    assert "beside an ex-date" in make(0.02, [["Ex-date", "Yield"], [0.5, 0.03]])
    cash = make(0.0, [["Tenor", "Amount", "Yield"], ["1Y", 0.03, 0.0003]])
    assert udfs.SURFACE_FORWARD(cash, 2) == pytest.approx(99.97)
    assert "both give yields" in udfs.BS_MODEL(100, 0.02, 0.01, 0.2, YIELDS)
