"""The part of a price that is due to the fit's misses."""

import pytest

import udfs
from pricer_xl.pages.sample import market as sample_market
from quant import notices
from quant.errors import NumericalError
from quant.surfaces import diffusion_fit
from tests.support import CAC_TERMS, field

QUOTES = sample_market.surface_rows()
PHOENIX = (
    "type=phoenix; expiry=3; frequency=3M; coupon=2%; coupon_level=80%; barrier=70%; notional=100"
)


def test_the_default_fit_converges_or_says_so(cac, monkeypatch):
    with notices.collected() as warnings:
        diffusion_fit.fit_diffusion(cac)
    assert not warnings
    monkeypatch.setattr(diffusion_fit, "_MOST_STEPS", 3)
    with pytest.raises(NumericalError, match="did not converge"):
        diffusion_fit.fit_diffusion(cac)
    with notices.accepting(["unsettled_fit"]), notices.collected() as warnings:
        diffusion_fit.fit_diffusion(cac)
    assert diffusion_fit.UNSETTLED_FIT.is_among(warnings)


@pytest.mark.parametrize("fit", ["smooth", "ssvi", "svi", "sabr"])
def test_the_call_spreads_fit_error_is_its_gap_to_the_quotes(cac_file, fit):
    price, error = (
        udfs.PDE_CALLSPREAD(str(cac_file), *CAC_TERMS, f"fit={fit}; output={x}")
        for x in ("price", "fit_error")
    )
    assert price - error == pytest.approx(1164.76, abs=0.01)
    terms = "type=call_spread; lower={}; upper={}; expiry={}".format(*CAC_TERMS)
    found = udfs.TRADE_PRICE(str(cac_file), terms, f"fit={fit}; output=fit_error")
    assert found == pytest.approx(error, abs=0.05)


def test_fit_error_explains_most_of_the_gap_between_two_fits_of_real_quotes(cac_file):
    """The rest comes from how each fit interpolates between expiries, which fit_error ignores."""
    raw = udfs.MARKET_QUOTES(str(cac_file), options="forwards=quoted")
    gap = udfs.TRADE_PRICE(raw, PHOENIX, "fit=ssvi") - udfs.TRADE_PRICE(raw, PHOENIX)
    rough, close = (
        udfs.TRADE_PRICE(raw, PHOENIX, f"fit={x}; output=fit_error") for x in ("ssvi", "smooth")
    )
    assert abs(gap) > 0.1
    assert rough - close == pytest.approx(gap, rel=0.15)


@pytest.mark.parametrize("engine", ["pde", "monte_carlo"])
def test_on_quoted_expiries_a_notes_fit_error_is_its_gap_to_an_exact_fit(engine):
    """The default fit meets these quotes, and SABR misses them widely and smoothly."""
    note = (
        "type=phoenix; dates=2026-09-18|2026-12-18|2027-06-18|2027-12-17; expiry=2027-12-17; "
        "coupon=8%; coupon_level=80%; barrier=70%; notional=100"
    )
    gap = udfs.TRADE_PRICE(QUOTES, note, "fit=sabr") - udfs.TRADE_PRICE(QUOTES, note)
    found = udfs.TRADE_PRICE(QUOTES, note, f"fit=sabr; engine={engine}; output=fit_error")
    assert abs(udfs.TRADE_PRICE(QUOTES, note, "output=fit_error")) < 0.002 * gap
    assert found == pytest.approx(gap, rel=0.05)


def test_the_first_order_error_of_a_european_is_near_its_exact_one():
    expiry = udfs.MARKET_QUOTES(QUOTES)[-1][1]
    exact, linear = (
        udfs.TRADE_PRICE(QUOTES, f"type={x}; expiry={expiry}", "form=global; output=fit_error")
        for x in (
            "put; strike=80%",
            "barrier; call_put=put; strike=80%; barrier=9000%; barrier_type=up_out",
        )
    )
    assert abs(exact) > 0.1
    assert linear == pytest.approx(exact, rel=0.01)


def test_all_shows_the_fit_error_and_the_price_with_the_stated_dividend(cac_file):
    rows = udfs.TRADE_PRICE(str(cac_file), PHOENIX, "fit=ssvi; forwards=quoted; output=all")
    paying = "fit=ssvi; dividend_points=950.6374; dividend_until=2030-11-12"
    assert field(rows, "price_with_dividend") == pytest.approx(
        udfs.TRADE_PRICE(str(cac_file), PHOENIX, paying)
    )
    assert f"{field(rows, 'fit_error'):+.4g}" in rows[-1][1]


def test_a_table_has_no_quotes_to_miss():
    table = udfs.SURFACE_FIT(QUOTES)
    assert "needs the quotes" in udfs.TRADE_PRICE(table, PHOENIX, "output=fit_error")
    assert "needs the quotes" in udfs.PDE_CALLSPREAD(table, "90%", "110%", 1, "output=fit_error")


def test_models_are_compared_over_fits_too():
    put = "type=digital; call_put=put; strike=70%; expiry=1"
    *rows, spread = udfs.MODEL_COMPARE(QUOTES, put, "paths=512; particles=512")[6:]
    prices = [row[1] for row in rows]
    assert prices[2] == udfs.TRADE_PRICE(QUOTES, put, "fit=ssvi")
    assert spread[:2] == ["Range over fits", max(prices) - min(prices)]
