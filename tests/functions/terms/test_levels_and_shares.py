"""A cell in which 95% was typed holds 0.95, which must never be priced as a level."""

import numpy as np
import pytest

import udfs
from quant.market.levels import may_be_share, plain_levels

MODEL = udfs.BS_MODEL(25, 0.03, 0, 0.3)


def test_a_strike_that_may_be_a_share_is_refused_and_either_reading_can_be_had():
    call = [["type", "call"], ["strike", 0.95], ["expiry", "1Y"]]
    assert 'pass the text "95%"' in udfs.TRADE_PRICE(MODEL, call)
    assert udfs.TRADE_PRICE(MODEL, call, "strike_unit=spot") == pytest.approx(3.94, abs=0.005)
    level = udfs.TRADE_PRICE(MODEL, call, "strike_unit=absolute")
    assert level == pytest.approx(25 - 0.95 * np.exp(-0.03))


def test_black_scholes_refuses_only_the_cells_in_doubt():
    ((share, percent, level, text, free),) = udfs.BS_PRICE(
        0.2, 5000, [[0.95, 95, 4750, "95%", 0.01]], 1, 0.03
    )
    assert "may mean 95%" in share
    assert "may mean 95%" in percent
    assert level == text == pytest.approx(608.99, abs=0.005)
    assert free == pytest.approx(4999.99, abs=0.001)
    assert udfs.BS_PRICE(0.2, 5000, 0.95, 1, 0.03) == share
    assert udfs.BS_PRICE(0.2, 5000, 0.95, 1, 0.03, 0, "call", "output=all") == share
    assert udfs.IMPLVOL(608.99, 5000, 0.95, 1, 0.03) == share
    assert udfs.BS_PRICE(0.2, 5000, 0.95, 1, 0.03, 0, "call", "strike_unit=absolute") > 4999


@pytest.mark.parametrize(
    "terms",
    [
        "type=barrier; strike=25; barrier=0.8; barrier_type=down_out",
        "type=barrier; strike=25; barrier=1.2; barrier_type=up_in",
        "type=call_spread; lower=1; upper=30",
        "type=legs; strikes=25 | 1.1",
        "type=forward; strike=1",
        "type=one_touch; barrier=1.3",
        "type=double_barrier; strike=25; lower=0.7; upper=30",
        "type=accumulator; strike=0.9",
        "type=corridor_swap; strike=0.2; lower=0.7",
        "type=lookback; strike=floating; extreme=0.9",
        "type=reverse_convertible; coupon=5%; initial=1",
    ],
)
def test_every_level_is_guarded(terms):
    assert "strike_unit=absolute" in udfs.TRADE_PRICE(MODEL, f"{terms}; expiry=1Y")


def test_so_is_the_strike_of_a_basket():
    basket, trade = udfs.BASKET_MODEL(0.5, MODEL, MODEL), "type=basket; expiry=1Y; strike="
    assert "may mean 95%" in udfs.TRADE_PRICE(basket, f"{trade}0.95")
    share = udfs.TRADE_PRICE(basket, f"{trade}0.95", "strike_unit=spot")
    assert share == udfs.TRADE_PRICE(basket, f"{trade}23.75")


@pytest.mark.parametrize(("spot", "strike"), [(1.1, 1), (1.1, 0.5), (3, 2), (25, 5), (0.4, 0.5)])
def test_a_real_strike_on_a_small_spot_is_a_level(spot, strike):
    price = udfs.BS_PRICE(0.2, spot, strike, 1, 0.03, 0, "call", "strike_unit=absolute")
    assert udfs.BS_PRICE(0.2, spot, strike, 1, 0.03) == price
    trade = f"type=call; strike={strike}; expiry=1Y"
    assert udfs.TRADE_PRICE(udfs.BS_MODEL(spot, 0.03, 0, 0.2), trade) == pytest.approx(price)


def test_the_range_that_skips_the_check_holds_no_doubtful_level():
    random = np.random.default_rng(1)
    for spot in np.exp(random.uniform(-6, 12, 300)):
        levels, (low, high) = np.exp(random.uniform(-8, 14, 2000)), plain_levels(spot)
        assert not may_be_share(levels[(levels >= low) & (levels <= high)], spot).any()
        assert not may_be_share(spot * random.uniform(0.5, 2, 100), spot).any()


@pytest.mark.parametrize("terms", ["barrier=2.4", "strike=4", "call_level=4.2"])
def test_the_price_of_a_cheap_stock_is_no_share_in_a_note(terms):
    cheap, note = udfs.BS_MODEL(4, 0.03, 0, 0.3), "type=athena; coupon=5%; dates=1Y; expiry=1Y"
    assert "may be a price" in udfs.TRADE_PRICE(cheap, f"{note}; {terms}")


def test_a_script_and_a_margin_are_guarded_too():
    script = "type=script; expiry=1Y; strike=0.95; on expiry: pay MAX(level - strike, 0)"
    assert "strike_unit=absolute" in udfs.TRADE_PRICE(MODEL, script)
    assert "may mean 95%" in udfs.OPTION_MARGIN("short_put", 1, 25, 0.95)
    assert udfs.OPTION_MARGIN("short_put", 1, 25, "95%") == pytest.approx(1 + 0.15 * 25 - 1.25)
