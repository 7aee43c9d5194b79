"""The vol ladder follows vega, whatever the surface."""

from datetime import date, timedelta

import numpy as np
import pytest

import udfs
from tests.support import CAC_TRADE

TODAY = date(2026, 1, 5)  # a Monday
FLAT = [["expiry", 80, 100, 120], *([TODAY + timedelta(n), 0.3, 0.3, 0.3] for n in (28, 91, 182))]
MARKET = f"spot=100; rate=0; dividend_yield=0; valuation_date={TODAY}"


def assert_the_vol_ladder_follows_vega(model, trade):
    down, up = udfs.BOOK_RISK(model, trade, "output=vol_ladder; moves=-0.01|0.01")[-1][1:]
    vega = udfs.TRADE_PRICE(model, trade, "output=vega")
    assert 0.5 * (up - down) == pytest.approx(vega, rel=0.02)
    return up + down


def test_a_wide_wing_does_not_spoil_the_vol_ladder(cac_file):
    model, trade = udfs.SURFACE_FIT(str(cac_file), "forwards=quoted"), CAC_TRADE
    terms = f"type=call_spread; lower={trade.lower}; upper={trade.upper}; expiry={trade.expiry}"
    bend = assert_the_vol_ladder_follows_vega(model, terms)

    def by_black(move):
        prices = [
            udfs.BS_PRICE(udfs.SURFACE_VOL(model, k, time) + move, forward, k, time, 0)
            for k in (trade.lower, trade.upper)
        ]
        return discount * (prices[0] - prices[1])

    time = trade.expiry
    forward, discount = (
        udfs.SURFACE_FORWARD(model, time, f"output={x}") for x in ("forward", "discount")
    )
    assert bend == pytest.approx(by_black(0.01) + by_black(-0.01) - 2 * by_black(0), abs=0.3)


def test_the_vol_ladder_keeps_every_one_of_many_expiries():
    days = [TODAY + timedelta(n) for n in (2, 4, *range(7, 250, 7))]
    vols = [0.9, 0.65, 0.5, *np.linspace(0.4, 0.3, len(days) - 3).tolist()]
    quotes = [FLAT[0], *([day, vol, vol, vol] for day, vol in zip(days, vols, strict=True))]
    model = udfs.SURFACE_FIT(quotes, MARKET)
    assert_the_vol_ladder_follows_vega(model, f"type=call; strike=110; expiry={days[0]}")


@pytest.mark.parametrize("clock", ["event_moves=2026-01-08:6%", "closed_day_weight=0"])
def test_the_vol_ladder_keeps_events_and_closed_days(clock):
    model = udfs.SURFACE_FIT(FLAT, f"{MARKET}; {clock}")
    assert_the_vol_ladder_follows_vega(model, "type=call; strike=106; expiry=2026-01-08")
