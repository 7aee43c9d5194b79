"""A delta-hedged option, a future and foreign cash, against Black-Scholes and arithmetic."""

import math
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import pricer_xl as px
import udfs

RATE, VOL, FX = 0.04, 0.2, 0.9
TODAY, EXPIRY = date(2025, 3, 3), date(2026, 3, 3)
YEARS, DAY = 365 / 365.25, 1 / 365.25
GROWTH = math.exp(RATE * YEARS)


def d1(spot, years):
    return (math.log(spot / 100) + (RATE + VOL**2 / 2) * years) / (VOL * math.sqrt(years))


def call(spot, years=YEARS):
    d2 = d1(spot, years) - VOL * math.sqrt(years)
    return spot * norm.cdf(d1(spot, years)) - 100 * math.exp(-RATE * years) * norm.cdf(d2)


def desk(day=TODAY, spot=100, fx=FX, dividends=None):
    names = [["name", "currency"], ["ABC", "USD"]]
    currencies = [["EUR", 1, None, 0.02], ["USD", fx, None, RATE]]
    model = udfs.BS_MODEL(spot, RATE, 0, VOL, dividends, f"valuation_date={day}")
    return udfs.DESK_MARKET(names, currencies, None, model)


HEDGE = -100 * norm.cdf(d1(100, YEARS))
BOOK = [
    px.European(id="call", underlying="ABC", strike=100, expiry=EXPIRY, quantity=100),
    px.Stock(id="hedge", underlying="ABC", quantity=HEDGE),
    px.Future(id="future", underlying="ABC", strike=101, expiry=EXPIRY, quantity=10),
    px.Cash(id="cash", currency="USD", quantity=5000),
]


def worths(spot, years=YEARS, fx=FX):
    future = spot * math.exp(RATE * years) - 101
    return fx * np.array([100 * call(spot, years), HEDGE * spot, 10 * future, 5000])


def test_prices_and_deltas():
    frame = px.risk(BOOK, desk())
    assert frame["price"].tolist() == pytest.approx(worths(100), rel=1e-9)
    deltas = FX * np.array([-HEDGE, HEDGE, 10 * GROWTH, 0])
    assert frame["delta"].tolist() == pytest.approx(deltas, rel=1e-5)
    in_cash = px.risk(BOOK, desk(), output="cash_greeks")["cash_delta"]
    assert in_cash.tolist() == pytest.approx(100 * deltas, rel=1e-5)


def test_ladders():
    ladder = px.risk(BOOK, desk(), output="spot_ladder", moves=[-0.1, 0.05])
    for move, gains in ladder.items():
        assert gains.tolist() == pytest.approx(worths(100 + 100 * move) - worths(100), abs=1e-6)
    assert (ladder.loc["call"] + ladder.loc["hedge"] > 0).all()
    by_vol = px.risk(BOOK[1:], desk(), output="vol_ladder")
    assert by_vol.abs().max().max() < 1e-8


def test_value_at_risk():
    returns = np.tile([0.0, 0.01, -0.02, 0.03, -0.015], 20)
    path = np.cumprod([1, *(1 + returns)])
    days = pd.bdate_range(end=TODAY, periods=101, name="date")
    closes = pd.DataFrame({"ABC": 100 * path / path[-1]}, days)
    frame = px.risk(BOOK, desk(), closes, output="var", var_vols="fixed")
    gains = np.array([worths(100 * (1 + x)) - worths(100) for x in returns])
    assert frame["var"].tolist() == pytest.approx(-gains.min(axis=0), abs=1e-6)
    assert frame.attrs["total"]["var"] == pytest.approx(-gains.sum(axis=1).min(), abs=1e-6)


def test_profit_across_a_dividend_and_a_move_of_the_currency():
    tomorrow, dividend = date(2025, 3, 4), 2.0
    before = desk(dividends=[[tomorrow, dividend]])
    frame = px.explain(BOOK, before, desk(tomorrow, spot=99, fx=0.92))
    # The options and the future are on the spot less the dividend, and the shares are on it all.
    opening = worths(100 - dividend * math.exp(-RATE * DAY))
    opening[1] = worths(100)[1]
    closing = worths(99, YEARS - DAY, fx=0.92)
    paid = 0.92 * np.array([0, HEDGE * dividend, 0, 0])
    assert frame["cash"].tolist() == pytest.approx(paid)
    assert frame["after"].tolist() == pytest.approx(closing, rel=1e-9)
    assert frame["profit"].tolist() == pytest.approx(closing + paid - opening, abs=0.1)
    assert frame["profit"].tolist()[1:] == pytest.approx((closing + paid - opening)[1:], abs=1e-6)
    assert frame["fx"].tolist() == pytest.approx((closing + paid) * (1 - FX / 0.92))
    causes = frame[["time", "delta", "gamma", "curves", "vol", "fx", "trading"]].sum(axis=1)
    assert causes.tolist() == pytest.approx(frame["profit"].tolist())


def test_only_the_option_is_exposed():
    market = px.read_market(desk())["ABC"]
    profile = px.exposure(BOOK, market)
    # A bought option's discounted value is a martingale.
    assert profile["discounted_ee"].tolist() == pytest.approx([100 * call(100)] * 40, rel=5e-3)
    cva = px.xva(BOOK, market, paths=4096, hazard_rate=0.03).cva
    assert cva == pytest.approx(0.6 * 100 * call(100) * -math.expm1(-0.03 * YEARS), rel=2e-3)


def test_a_book_with_no_claim_has_no_exposure():
    market = px.read_market(desk())["ABC"]
    profile = px.exposure(BOOK[1:], market)
    assert profile[["ee", "ene", "pfe", "discounted_ee", "stderr"]].shape == (40, 5)
    assert not profile.select_dtypes(float).to_numpy().any()
    result = px.xva(BOOK[1:], market, cds_spread=0.02, funding_spread=0.01)
    assert (result.cva, result.total, result.stderr) == (0, 0, 0)
    assert [notice.code for notice in result.notices] == ["no_claim"]


def test_a_failed_trade_is_not_taken_for_no_exposure():
    trades = [px.Stock(), px.European(strike="high", expiry="1Y")]
    with pytest.raises(px.PricerError, match="high"):
        px.exposure(trades, px.read_market(desk())["ABC"], errors="keep")
