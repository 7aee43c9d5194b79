"""Closes with a split in them, and trades that began before it."""

from datetime import date

import numpy as np

import udfs

NOTE = (
    "type=reverse_convertible; start=2020-07-01; expiry=2021-07-01; frequency=3M; coupon=2%; "
    "barrier=60%; monitoring=daily; notional=100; calendar=XNYS"
)
DAYS = np.arange("2024-01-02", "2024-12-01", dtype="datetime64[D]")
DAYS = DAYS[np.is_busday(DAYS)].tolist()
EX_DATE, SPLIT = date(2024, 6, 10), "splits=2024-06-10:4"
LEVELS = 100 * np.exp(
    np.append(0, np.random.default_rng(5).normal(0, 0.01, len(DAYS) - 1)).cumsum()
)
LIVE = "trade_date=2024-01-02; expiry=2025-06-20"
SWAP = "type=variance_swap; strike=20%; start=2024-01-02; frequency=daily; calendar=weekdays; "
SWAP += "expiry=2025-06-20; vega_notional=1000"


def flat(spot=LEVELS[-1], day=DAYS[-1], vol=0.25):
    return udfs.BS_MODEL(float(spot), 0.01, 0, vol, None, f"valuation_date={day}")


def closes(ratio=1.0, **typed):
    rows = {day: x * (ratio if day < EX_DATE else 1) for day, x in zip(DAYS, LEVELS, strict=True)}
    rows |= {date.fromisoformat(day[1:]): value for day, value in typed.items()}
    return [["Date", "Close"], *([day, float(x)] for day, x in rows.items())]


FIGURES = {
    "variance": lambda option, past: udfs.TRADE_PRICE(flat(), SWAP, option, past),
    "vol": lambda option, past: udfs.HISTORY_VOL(past, option),
    "hedge": lambda option, past: udfs.HEDGE_TEST(
        flat(), "type=call; strike=100; expiry=1M", past, f"output=deviation; {option}"
    ),
    "var": lambda option, past: (lambda table: table if isinstance(table, str) else table[-1][1])(
        udfs.BOOK_RISK(flat(), "type=call; strike=100; expiry=1", f"output=var; {option}", past)
    ),
}
