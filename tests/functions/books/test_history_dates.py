"""Histories that are not daily, or whose dates are a day out."""

import numpy as np
import pandas as pd
import pytest

import pricer_xl as px
import udfs
from quant.dates.calendars import calendar_named

TERMS = {"spot": 100, "rate": 0.03, "dividend_yield": 0.01, "vol": 0.25}
MARKET = px.model("black_scholes", **TERMS, valuation_date="2026-01-05")
WALK = np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.01, 1500)))
DAILY = pd.Series(100 * WALK / WALK[-1], pd.bdate_range(end="2026-01-05", periods=1500))
WEEKLY = DAILY.resample("W-MON").last()
ASIAN = px.Asian(strike=100, start="2025-01-07", expiry="2027-01-07", frequency="3M")


def var(closes, market=MARKET, **options):
    shares = [px.Stock(quantity=1000)]
    return px.risk(shares, market, closes, output="var", **options)["var"].iloc[0]


def fifth_worst_loss(closes):
    return -1e5 * np.sort(closes.pct_change().dropna().to_numpy()[-500:])[4]


@pytest.mark.parametrize(
    "closes",
    [
        WEEKLY,
        DAILY.iloc[1::2],
        DAILY[DAILY.index.day_of_week % 2 == 0],
        pd.concat([DAILY[:"2025-06-30"], WEEKLY["2025-07-01":]]),
    ],
)
def test_closes_that_are_not_daily_give_no_value_at_risk(closes):
    with pytest.raises(px.PricerError, match=r"days apart\. Give daily closes"):
        var(closes)


def test_weekly_closes_that_are_filled_forward_are_not_daily():
    with pytest.raises(px.PricerError, match="fill none forward"):
        var(WEEKLY.reindex(DAILY.index).ffill().dropna())


def test_an_early_weekly_stretch_is_left_out():
    recent = DAILY["2024-01-08":]
    closes = pd.concat([WEEKLY[:"2024-01-07"], recent])
    assert var(closes, window=520) == var(recent, window=520)
    assert var(closes, window=900) == pytest.approx(var(recent, window=900))


@pytest.mark.parametrize("exchange", ["XJPX", "XLON", "XNYS"])
def test_holidays_leave_a_history_daily(exchange):
    days = calendar_named(exchange).open_days(DAILY.index[0].date(), DAILY.index[-1].date())
    closes = DAILY[pd.DatetimeIndex(days)]
    assert var(closes) == pytest.approx(fifth_worst_loss(closes))


@pytest.mark.parametrize(
    "closes",
    [
        DAILY.tz_localize("Europe/Paris").tz_convert("UTC"),
        DAILY.tz_localize("Europe/London").tz_convert("UTC"),
        DAILY.shift(1, freq="D"),
        DAILY.resample("D").ffill().tz_localize("Europe/Paris").tz_convert("UTC"),
    ],
)
def test_closes_that_are_a_day_out_are_refused(closes, tmp_path):
    file = tmp_path / "closes.csv"
    pd.DataFrame({"date": closes.index.date, "close": closes.to_numpy()}).to_csv(file, index=False)
    for history in (closes, file):
        with pytest.raises(px.PricerError, match="own time zone"):
            px.price(ASIAN, MARKET, history)
        with pytest.raises(px.PricerError, match="own time zone"):
            var(history)


def test_an_underlying_may_trade_on_sundays():
    closes = DAILY.shift(-1, freq="D")
    assert var(closes, accept="shifted_closes") == pytest.approx(fifth_worst_loss(DAILY))
    every_day = pd.Series(DAILY.to_numpy(), pd.date_range(end="2026-01-05", periods=1500))
    assert var(every_day) == pytest.approx(fifth_worst_loss(DAILY))


@pytest.mark.parametrize("days", [-1, 1])
def test_a_week_of_five_days_has_the_same_vol_wherever_it_starts(days):
    def vol(closes):
        return udfs.HISTORY_VOL([[day.date(), close] for day, close in closes.items()])

    assert vol(DAILY.shift(days, freq="D")) == pytest.approx(vol(DAILY))
