import inspect

import pytest

import udfs
from pricer_xl.functions import FUNCTIONS

CONTRACT = [
    "IMPLVOL(price, spot, strike, expiry, rate, [dividend_yield], [call_put], [options])",
    "BS_PRICE(vol, spot, strike, expiry, rate, [dividend_yield], [call_put], [options])",
    "MARKET_QUOTES(quotes, [rates], [dividends], [options])",
    "SSVI_FIT(quotes, [options])",
    "SSVI_VOL(surface, strike, expiry, [options])",
    "SURFACE_FORWARD(surface, expiry, [options])",
    "DUPIRE_LV(surface, level, expiry, [options])",
    "DUPIRE_GRID(surface, [options])",
    "PDE_CALLSPREAD(surface, lower, upper, expiry, [options])",
    "FIT_REPORT(model, quotes, [options])",
    "HESTON_MODEL(spot, rate, dividend_yield, v0, kappa, theta, xi, rho)",
    "HESTON_FIT(quotes, [options])",
    "HESTON_FFT(model, strike, expiry, [call_put], [options])",
    "HESTON_ANALYTICS(model, expiry, [strike], [options])",
    "JUMP_MODEL(model, options)",
    "SURFACE_FIT(quotes, [options])",
    "SURFACE_VOL(surface, strike, expiry, [options])",
    "SURFACE_QUANTILE(surface, probability, expiry, [options])",
    "ARBITRAGE_REPORT(quotes, [options])",
    "BS_MODEL(spot, rate, dividend_yield, vol, [dividends], [options])",
    "CEV_MODEL(spot, rate, dividend_yield, vol, beta, [dividends], [options])",
    "BASKET_MODEL(correlation, model1, model2, [model3], [model4], [model5], [options])",
    "TRADE_PRICE(model, trade, [options], [history])",
    "SLV_FIT(surface, [model], [options])",
    "CLV_FIT(surface, [options])",
    "MODEL_COMPARE(surface, trade, [options])",
    "VARSWAP_STRIKE(model, expiry, [options])",
    "VIX_INDEX(near, far, near_minutes, far_minutes, near_rate, far_rate)",
    "VARIANCE_BOUNDS(surface, strike, expiry, [call_put], [options])",
    "STATIC_REPLICATION(surface, payoff, expiry, [options])",
    "HISTORY_VOL(history, [options])",
    "HEDGE_TEST(model, trade, [history], [options])",
    "VOL_STRUCTURE(surface, expiry, [options])",
    "OPTION_MARGIN(position, price, spot, strike, [options])",
    "BOOK_RISK(model, trades, [options], [history], [stresses])",
    "BOOK_EXPLAIN(before, after, trades, [options], [history])",
    "TRADE_SOLVE(model, trade, unknown, price, [options], [history])",
    "EXPOSURE_PROFILE(model, trades, [options], [history])",
    "XVA_ADJUSTMENTS(model, trades, [options], [history])",
    "TABLE_CURRENT(table, quotes, [options])",
    "PRICER_WHY(cell)",
    "PRICER_HELP([name])",
]


def test_the_signatures_that_workbooks_depend_on():
    assert set(CONTRACT) <= {row[2] for row in udfs.PRICER_HELP()}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_is_a_udf_with_help_that_fits_a_cell(name):
    names = [argument.name for argument in FUNCTIONS[name].arguments]
    assert list(inspect.signature(getattr(udfs, name)).parameters) == names
    help = udfs.PRICER_HELP(name.lower())
    assert set(names) <= {row[0] for row in help}
    assert max(len(cell) for row in help for cell in row) < 255


def test_an_unknown_name_gets_a_suggestion():
    assert udfs.PRICER_HELP("SSVI_VOLS").endswith("Did you mean SSVI_VOL?")
