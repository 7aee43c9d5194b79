"""Calendars, stubs, day counts, payment lags, funding spreads and strike dates."""

import math
import random
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql

import udfs
from quant.dates.calendars import Calendar
from quant.dates.day_counts import DayCount
from tests.support import records

TODAY = date(2025, 2, 26)
MODEL = udfs.BS_MODEL(100, 0.03, 0.01, 0.25, None, f"valuation_date={TODAY}")
BOND = "type=capital_protected; participation=0; notional=100"
ATHENA = "type=athena; frequency=3M; coupon=0.02; notional=100"
CALENDARS = {
    "XPAR": ql.France(ql.France.Exchange),
    "XNYS": ql.UnitedStates(ql.UnitedStates.NYSE),
    "TARGET": ql.TARGET(),
}
ROLLS = {
    "following": ql.Following,
    "modified_following": ql.ModifiedFollowing,
    "preceding": ql.Preceding,
    "modified_preceding": ql.ModifiedPreceding,
    "none": ql.Unadjusted,
}


def years(day):
    return (day - TODAY).days / 365.25


def schedule(trade, model=MODEL):
    return records(udfs.TRADE_SCHEDULE(model, trade, "paths=512"))


@pytest.mark.parametrize("code", CALENDARS)
def test_holidays_are_quantlibs_but_for_the_half_days_of_paris(code):
    first, last = date(2019, 1, 1), date(2060, 12, 31)
    ours = set(Calendar((code,)).open_days(first, last).tolist())
    days = (first + timedelta(n) for n in range((last - first).days + 1))
    theirs = {day for day in days if CALENDARS[code].isBusinessDay(ql.Date.from_date(day))}
    # Euronext trades until 14:05 on these days, and publishes a close. QuantLib counts them shut.
    assert {(day.month, day.day) for day in ours ^ theirs} == (
        {(12, 24), (12, 31)} if code == "XPAR" else set()
    )


@pytest.mark.parametrize("seed", range(90))
def test_a_schedule_is_quantlibs(seed):
    draw = random.Random(seed)
    code, roll, months = (
        draw.choice(list(CALENDARS)),
        draw.choice(list(ROLLS)),
        draw.choice([1, 3, 6, 12]),
    )
    stub, lag = (
        draw.choice(["short_first", "long_first", "short_last", "long_last"]),
        draw.randrange(1, 8),
    )
    start = TODAY + timedelta(draw.randrange(7, 300))
    end = start + timedelta(draw.randrange(800, 2000))
    calendar, tenor = CALENDARS[code], ql.Period(months, ql.Months)
    rule = ql.DateGeneration.Backward if "first" in stub else ql.DateGeneration.Forward
    ends = map(ql.Date.from_date, (start, end))
    plain = list(ql.Schedule(*ends, tenor, ql.NullCalendar(), *[ql.Unadjusted] * 2, rule, False))
    is_odd = plain[0] != plain[-1] - ql.Period(months * (len(plain) - 1), ql.Months)
    if "long" in stub and is_odd:
        del plain[1 if "first" in stub else -2]
    theirs = sorted({calendar.adjust(day, ROLLS[roll]).to_date() for day in plain})
    halves = " | ".join(f"{y}-12-{d}" for y in range(2025, 2032) for d in (24, 31)) * (
        code == "XPAR"
    )
    rows = schedule(
        f"{BOND}; coupon=1%; start={start}; expiry={end}; frequency={months}M; calendar={code}; "
        f"roll={roll}; stub={stub}; payment_lag={lag}; holidays={halves}"
    )
    assert [row["date"].date() for row in rows] == theirs
    assert [row["payment_date"].date() for row in rows[1:]] == [
        calendar.advance(ql.Date.from_date(day), lag, ql.Days).to_date() for day in theirs[1:]
    ]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("ACT/360", ql.Actual360()),
        ("ACT/365", ql.Actual365Fixed()),
        ("ACT/ACT", ql.ActualActual(ql.ActualActual.ISDA)),
        ("30/360", ql.Thirty360(ql.Thirty360.BondBasis)),
        ("30E/360", ql.Thirty360(ql.Thirty360.European)),
    ],
)
def test_day_counts_are_quantlibs_and_give_the_coupons(ours, theirs):
    def right(first, last):
        return theirs.yearFraction(ql.Date.from_date(first), ql.Date.from_date(last))

    draw = random.Random(1)
    for _ in range(500):
        first = TODAY + timedelta(draw.randrange(2000))
        last = first + timedelta(draw.randrange(1, 800))
        assert DayCount(ours).years(first, last) == pytest.approx(right(first, last))
    rows = schedule(
        f"{BOND}; coupon=8% p.a.; day_count={ours}; expiry=2026-05-31; frequency=6M; calendar=XNYS"
    )
    days = [TODAY, *(row["date"].date() for row in rows)]
    coupons = [8 * right(*span) for span in pairwise(days)]
    assert [row["amount"] for row in rows] == pytest.approx([*coupons[:-1], coupons[-1] + 100])


@pytest.mark.parametrize(
    ("terms", "coupons"),
    [
        ("expiry=2026-02-27", [8]),
        ("expiry=2026-05-26", [8 * (1 + 89 / 365)]),
        ("expiry=2026-11-26", [8 * 273 / 365, 8]),
        ("expiry=2026-05-26; stub=short_first", [8 * 89 / 365, 8]),
        ("expiry=2026-05-26; stub=short_last", [8, 8 * 89 / 365]),
        ("expiry=2026-05-26; initial=90", [8, 8]),  # It is live, so today lies within a period.
    ],
)
def test_an_odd_period_earns_its_share_of_a_coupon(terms, coupons):
    rows = schedule(f"{BOND}; coupon=8%; frequency=annual; {terms}")
    assert [row["amount"] for row in rows] == pytest.approx([*coupons[:-1], coupons[-1] + 100])


def test_a_day_or_a_week_more_does_not_move_a_note_on_the_cac(data):
    options = "forwards=quoted; wings=core"
    cac = udfs.SURFACE_FIT(str(data / "market" / "sd_cac40_2025-02-26.xlsx"), options)
    note = "type=reverse_convertible; frequency=annual; coupon=8%; barrier=60%; expiry="
    for expiry in ("2026-02-26", "2026-02-27"):
        assert udfs.TRADE_PRICE(cac, note + expiry) == pytest.approx(1.047, abs=5e-4)
    athena = "type=athena; frequency=annual; barrier=60%; expiry=2030-03-05"
    assert udfs.TRADE_SOLVE(cac, athena, "coupon", 1) == pytest.approx(0.0593, abs=5e-5)


def test_a_first_call_counts_from_the_start_and_a_live_athena_must_give_that():
    model = udfs.BS_MODEL(95, 0.03, 0.01, 0.25, None, "valuation_date=2025-09-10")
    note = f"{ATHENA}; expiry=2026-02-26; barrier=60%; initial=100"
    found = udfs.TRADE_PRICE(model, f"{note}; start=2024-11-26; first_call=6M")
    assert found == pytest.approx(102.703, abs=1e-3)
    for rest in ("", "; first_call=6M"):
        assert "Add start" in udfs.TRADE_PRICE(model, note + rest)


@pytest.mark.parametrize("monitoring", ["expiry", "continuous"])
def test_a_note_that_starts_later_is_struck_then(monitoring):
    model = udfs.BS_MODEL(100, 0.02, 0.04, 0.16)
    note = f"{ATHENA}; barrier=70%; monitoring={monitoring}"
    right = math.exp(-0.02 / 4) * udfs.TRADE_PRICE(model, f"{note}; expiry=1Y")
    found = dict(udfs.TRADE_PRICE(model, f"{note}; start=3M; expiry=15M", "output=all"))
    assert found["price"] == pytest.approx(right, abs=3 * found["stderr"])
    assert found["stderr"] < 0.01
    assert found["delta"] == pytest.approx(0, abs=1e-9)
    assert monitoring != "expiry" or right == pytest.approx(99.674, abs=5e-4)


HESTON = udfs.HESTON_MODEL(100, 0.03, 0.01, 0.04, 1.5, 0.04, 0.5, -0.7)


@pytest.mark.parametrize(
    ("model", "trade", "engine"),
    [
        *(
            (MODEL, "european", x)
            for x in ("formula", "pde", "tree", "mc", "forward_pde", "deformation")
        ),
        (HESTON, "european", "fourier"),
        (MODEL, "barrier; barrier=80; barrier_type=down_out", "formula"),
        (MODEL, "barrier; barrier=80; barrier_type=down_in; rebate=2", "pde"),
        (MODEL, "asian; observations=4", "mc"),
    ],
)
def test_a_lag_and_a_spread_discount_what_is_paid_at_expiry(model, trade, engine):
    trade = f"type={trade}; strike=100; expiry=2026-02-26"
    options = f"engine={engine}; paths=4096; valuation_date={TODAY}; output=all"
    plain, late = (
        dict(udfs.TRADE_PRICE(model, trade + terms, options))
        for terms in ("", "; payment_lag=10; funding_spread=1Y:50bp | 3Y:150bp")
    )
    lag, paid = 14 / 365.25, years(date(2026, 3, 12))
    factor = math.exp(-0.03 * lag - (0.005 + 0.005 * (paid - 1)) * paid)
    for name in ("price", "delta", "vega"):
        assert late[name] == pytest.approx(factor * plain[name], rel=1e-5)
    assert late["rho"] == pytest.approx(
        factor * plain["rho"] - 0.01 * lag * late["price"], rel=1e-4
    )


@pytest.mark.parametrize("engine", ["pde", "tree", "mc"])
def test_a_funding_spread_is_a_higher_rate_on_the_same_forwards(engine):
    dearer = udfs.BS_MODEL(100, 0.05, 0.03, 0.25)
    for trade in (
        "type=phoenix; expiry=2Y; frequency=6M; coupon=4%; coupon_level=70%; barrier=60%",
        "type=american; call_put=put; strike=110; expiry=1",
        "type=barrier; strike=100; barrier=90; barrier_type=down_out; rebate=5; expiry=1",
    ):
        options = f"engine={engine}; paths=8192; output=all"
        found = dict(udfs.TRADE_PRICE(MODEL, f"{trade}; funding_spread=2%", options))
        right = dict(udfs.TRADE_PRICE(dearer, trade, options))
        for name, within in (("price", 1e-6), ("rho", 1e-3), ("theta", 0.03)):
            assert found[name] == pytest.approx(right[name], rel=within, abs=2e-6), (trade, name)


def test_payment_dates_may_be_listed():
    trade = f"{BOND}; coupon=3%; dates=2025-08-26|2026-02-26; expiry=2026-02-26"
    paid = np.array([years(date(2025, 9, 30)), years(date(2026, 3, 31))])
    found = udfs.TRADE_PRICE(MODEL, f"{trade}; payment_dates=2025-09-30|2026-03-31")
    assert found == pytest.approx(np.exp(-0.03 * paid) @ [3, 103])


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ("calendar=PARIS", "no calendar PARIS"),
        ("roll=backwards", "roll"),
        ("day_count=ACT/360", "8% p.a."),
        ("payment_dates=2026-03-01", "pays on 2"),
        ("payment_dates=2025-08-01|2026-03-01", "before it is fixed"),
        ("payment_lag=2; payment_dates=2025-09-01|2026-03-01", "Keep one"),
        ("funding_spread=80", "80bp"),
        ("start=2024-08-24; initial=100; payment_lag=5; stub=short_last", "may still be owed"),
        ("start=2017-02-26; initial=100; calendar=XMIL", "known from 2019"),
    ],
)
def test_a_bad_term_is_named(terms, cause):
    assert cause in udfs.TRADE_PRICE(
        MODEL, f"{BOND}; coupon=3%; frequency=6M; expiry=2026-02-26; {terms}"
    )


def test_a_calendar_needs_a_valuation_date():
    for terms in ("calendar=XPAR", "payment_lag=2"):
        assert "valuation_date" in udfs.TRADE_PRICE(
            HESTON, f"type=call; strike=100; expiry=1; {terms}"
        )


@pytest.mark.parametrize(
    "dates",
    ["dates=2025-02-26|2025-08-26|2026-02-26", "frequency=daily", "frequency=daily; calendar=XPAR"],
)
def test_a_yearly_rate_pays_one_years_worth_in_a_year(dates):
    model = udfs.BS_MODEL(100, 0, 0, 0.25, None, f"valuation_date={TODAY}")
    found = udfs.TRADE_PRICE(model, f"{BOND}; coupon=8% p.a.; expiry=2026-02-26; {dates}")
    assert found == pytest.approx(108, abs=0.01)


def test_an_expiry_that_rolls_into_the_past_has_passed():
    model = udfs.BS_MODEL(100, 0.03, 0, 0.25, None, "valuation_date=2025-04-19")
    trade = "type=call; strike=90; expiry=2025-04-21; calendar=XPAR; roll=preceding"
    assert "2025-04-17" in udfs.TRADE_PRICE(model, trade)


def test_a_count_for_the_first_call_serves_where_its_readings_agree():
    note = "type=athena; expiry=3Y; frequency=1Y; coupon=7%; barrier=60%; initial=100; first_call=2"
    assert udfs.TRADE_PRICE(MODEL, note) == udfs.TRADE_PRICE(MODEL, f"{note}Y")
