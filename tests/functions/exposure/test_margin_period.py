"""Exposure around payments, against a daily simulation that shares no code with the product."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import udfs

RATE, VOL, HAZARD, DAY = 0.03, 0.25, 0.05, 1 / 365.25
FLAT = udfs.BS_MODEL(100, RATE, 0, VOL)
FIRST, LAST = 180, 360
NOTE = (
    f"type=phoenix; expiry={LAST * DAY}; observations=2; coupon=4%; coupon_level=100%; "
    "barrier=100%; notional=100"
)


def cva(model, trades, options=""):
    return udfs.XVA_ADJUSTMENTS(model, trades, f"hazard_rate={HAZARD}; output=cva; {options}")


def redemption(levels, years):
    """Return the value of 104 at or above 100, and of the level under it."""
    d2 = (np.log(levels / 100) + (RATE - VOL**2 / 2) * years) / (VOL * years**0.5)
    return 104 * np.exp(-RATE * years) * ndtr(d2) + levels * ndtr(-d2 - VOL * years**0.5)


@pytest.fixture(scope="module")
def daily():
    """Return the note's discounted value at noon of each day on each path, and what it fixes."""
    noons = (np.arange(LAST) + 0.5) * DAY
    times = np.sort([*noons, FIRST * DAY, LAST * DAY])
    steps = np.diff(times, prepend=0.0)[:, None]
    normals = np.random.default_rng(1).standard_normal((times.size, 10_000))
    moves = (RATE - VOL**2 / 2) * steps + VOL * steps**0.5 * np.hstack([normals, -normals])
    levels = 100 * np.exp(np.cumsum(moves, axis=0))
    is_called, final = levels[FIRST] >= 100, levels[-1]
    levels, values = np.delete(levels, [FIRST, -1], axis=0), np.zeros((LAST + 60, final.size))
    nodes, gap = 100 * np.exp(np.linspace(-1.2, 1.2, 601)), (LAST - FIRST) * DAY
    draws = ndtri((np.arange(200) + 0.5) / 200)
    for day, now in enumerate(noons):
        if day >= FIRST:
            values[day] = ~is_called * redemption(levels[day], LAST * DAY - now)
            continue
        left = FIRST * DAY - now
        centre, width = np.log(nodes / 100) + (RATE - VOL**2 / 2) * left, VOL * left**0.5
        under = ndtr(-centre / width)
        below = ndtri(np.maximum(under[:, None] * ndtr(draws), 1e-300))
        going_on = redemption(100 * np.exp(centre[:, None] + width * below), gap).mean(axis=1)
        worth = np.exp(-RATE * left) * (104 * (1 - under) + under * going_on)
        values[day] = np.interp(levels[day], nodes, worth)
    values[:LAST] *= np.exp(-RATE * noons)[:, None]
    fixed = {FIRST: 104.0 * is_called, LAST: ~is_called * np.where(final >= 100, 104, final)}
    return values, fixed


def daily_cva(values, days, late=0, threshold=0.0, least=0.0):
    held, balances = 0 * values[0], []
    for day, value in enumerate(values):
        discount = np.exp(-RATE * day * DAY)
        due = np.sign(value) * np.maximum(np.abs(value) - threshold * discount, 0)
        held = np.where(np.abs(due - held) >= least * discount, due, held)
        balances.append(held)
    owed = [np.maximum(values[day] - balances[max(day - late, 0)], 0).mean() for day in range(days)]
    return 0.6 * -np.diff(np.exp(-HAZARD * DAY * np.arange(days + 1))) @ owed


@pytest.mark.parametrize(
    ("side", "options", "days", "terms"),
    [
        (-1, "margin_period=14", LAST, (14,)),
        (-1, "margin_period=14; periods=3", LAST, (14,)),
        (-1, "margin_period=14; final_return=true", LAST + 14, (14,)),
        (-1, "margin_period=5; threshold=20", LAST, (5, 20)),
        (1, "margin_period=10", LAST, (10,)),
        (1, "margin_period=2; minimum_transfer=3", LAST, (2, 0, 3)),
        (1, "periods=7", LAST, (0, 1e9)),
    ],
)
def test_a_note_against_a_daily_simulation(daily, side, options, days, terms):
    expected = daily_cva(side * daily[0], days, *terms)
    assert cva(FLAT, f"{NOTE}; quantity={side}", options) == pytest.approx(expected, rel=0.015)


def test_an_amount_is_exposed_until_it_is_paid():
    model = udfs.BS_MODEL(100, RATE, 0, VOL, None, "valuation_date=2025-03-03")
    call = "type=call; strike=100; expiry=2025-04-03; payment_dates=2025-07-03"
    lost = 0.6 * -np.expm1(-HAZARD * 122 * DAY)
    assert cva(model, call) == pytest.approx(lost * udfs.TRADE_PRICE(model, call), rel=0.005)


@pytest.mark.parametrize(
    "trade",
    [
        "type=phoenix; frequency=3M; coupon=2%; coupon_level=70%; barrier=60%; notional=100",
        "type=barrier; strike=100; barrier=90; barrier_type=down_out; rebate=20",
    ],
)
def test_a_lag_keeps_every_amount_exposed_for_that_much_longer(trade):
    model = udfs.BS_MODEL(100, 0, 0, VOL, None, "valuation_date=2025-03-03")
    trade, hazard = f"{trade}; expiry=2026-03-03", "hazard_rate=0.0001; output=cva"
    prompt, late = (
        udfs.XVA_ADJUSTMENTS(model, f"{trade}; payment_lag={days}", hazard) for days in (0, 30)
    )
    added = 0.6 * 0.0001 * 42 * DAY * udfs.TRADE_PRICE(model, trade)
    assert late - prompt == pytest.approx(added, rel=0.05)


def test_an_amount_that_was_fixed_before_today_is_exposed():
    model = udfs.BS_MODEL(100, RATE, 0, VOL, None, "valuation_date=2025-03-03")
    call = "type=call; strike=100; expiry=2025-02-28; payment_dates=2025-04-02"
    closes = [["date", "close"], ["2025-02-28", 110.0]]
    found = udfs.XVA_ADJUSTMENTS(model, call, f"hazard_rate={HAZARD}; output=cva", closes)
    assert found == pytest.approx(0.6 * -np.expm1(-HAZARD * 30 * DAY) * 10, rel=0.005)


@pytest.mark.parametrize("count", [5, 150])
def test_each_of_many_payments_is_exposed_for_one_margin_period(count):
    """Sold forwards on an asset with no volatility are fixed payments."""
    times = np.append(np.random.default_rng(count).uniform(0.1, 2.5, count), 3.0)
    book = [[f"type=forward; strike=50; expiry={time}; quantity=-1"] for time in times]
    lost = 0.6 * np.exp(-HAZARD * times[:-1]) * -np.expm1(-HAZARD * 14 * DAY)
    found = cva(udfs.BS_MODEL(100, 0, 0, 0), book, "margin_period=14; paths=512")
    assert found == pytest.approx(50 * lost.sum(), rel=0.003)


def test_a_short_trade_in_a_book_of_many_expiries():
    times = np.random.default_rng(2).uniform(1, 10, 60)
    book = [[f"type=forward; strike=50; expiry={time}"] for time in times]
    book.append(["type=forward; strike=50; expiry=0.03; quantity=100000"])
    lost = 0.6 * -np.expm1(-HAZARD * np.append(times, 0.03)) @ [*[1] * 60, 100_000]
    found = cva(udfs.BS_MODEL(100, 0, 0, 0), book, "paths=512")
    assert found == pytest.approx(50 * lost, rel=0.003)


def test_netting_sets_add_up_whatever_their_expiries():
    short, long = (f"type=call; strike=90; expiry={n}; quantity=-1; counterparty={n}" for n in "12")
    apart = sum(cva(FLAT, trade, "margin_period=14") for trade in (short, long))
    assert cva(FLAT, [[short], [long]], "margin_period=14") == pytest.approx(apart, rel=0.01)


@pytest.mark.parametrize("periods", [40, 47, 90])
def test_an_american_call_is_exercised_just_before_a_dividend(periods):
    model = udfs.BS_MODEL(100, 0.01, 0, 0.02, [[0.53, 10]], "dividend_model=spot")
    call = "type=american; strike=70; expiry=2"
    sold = cva(model, f"{call}; quantity=-1", f"margin_period=14; threshold=2; periods={periods}")
    lost = 0.6 * np.exp(-HAZARD * 0.53) * -np.expm1(-HAZARD * 14 * DAY)
    assert sold == pytest.approx((100 - 72 * np.exp(-0.01 * 0.53)) * lost, rel=0.01)


@pytest.mark.parametrize("days", [2, 14])
def test_regression_adds_no_noise_to_a_margin_period(days):
    still = udfs.HESTON_MODEL(100, RATE, 0, VOL**2, 1, VOL**2, 0, 0)
    note = "type=phoenix; expiry=3; frequency=1Y; coupon=6%; coupon_level=70%; barrier=60%"
    grid, regressed = (cva(model, note, f"margin_period={days}") for model in (FLAT, still))
    assert regressed == pytest.approx(grid, rel=0.02)


@pytest.mark.parametrize("periods", [12, 39, 40, 41, 100])
def test_the_sold_phoenix_on_cac(cac_file, periods):
    note = (
        "type=phoenix; expiry=3Y; frequency=1Y; coupon=6%; coupon_level=70%; barrier=60%; "
        "memory=true; notional=10000000; quantity=-1"
    )
    terms = "dividend_yield=0.0285; cds_spread=0.03; threshold=0; margin_period=14; output=cva"
    found = udfs.XVA_ADJUSTMENTS(str(cac_file), note, f"{terms}; periods={periods}")
    assert found == pytest.approx(11_100, rel=0.02)
