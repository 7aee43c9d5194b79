"""A walk of daily closes, and the markets and trades along it."""

from datetime import date, timedelta
from functools import cache

import numpy as np

import udfs
from quant.dates.calendars import Calendar
from tests.every_type import SEVERAL, WALKED_TERMS

START, END = date(2025, 4, 7), date(2025, 5, 12)
DAYS = Calendar(("XPAR",)).open_days(START, END + timedelta(4)).tolist()
WEEKLY = Calendar(("XPAR",)).rolled([START + timedelta(7 * n) for n in range(1, 6)]).tolist()
ON_CLOSES = "accept=closes_only"  # These walks have no move within a day.
OPTIONS = f"paths=2048; {ON_CLOSES}"


@cache
def path(seed):
    """For each day: two closes, a volatility, a rate, a dividend yield and an FX rate."""
    moves = np.random.default_rng(seed).standard_normal((len(DAYS), 6))
    moves[0] = 0
    walks = (moves * [0.015, 0.015, 0.002, 1e-4, 5e-5, 0.004]).cumsum(axis=0)
    rows = np.hstack([np.exp(walks[:, :2]) * [100, 50], walks[:, 2:] + [0.25, 0.03, 0.01, 0.9]])
    return dict(zip(DAYS, rows.tolist(), strict=True))


@cache
def desk(seed, day):
    first, second, vol, rate, payout, fx = path(seed)[day]
    models = (
        udfs.BS_MODEL(x, rate, payout, vol, None, f"valuation_date={day}") for x in (first, second)
    )
    return udfs.DESK_MARKET(
        [["A", "USD"], ["B", "USD"]], [["EUR", 1, None, 0.02], ["USD", fx]], 0.5, *models
    )


def history(seed, last=DAYS[-1]):
    return [
        ["Date", "A", "B"],
        *([day, *row[:2]] for day, row in path(seed).items() if day <= last),
    ]


def sheet(name, lag=2):
    return (
        f"type={name.split()[0]}; underlying={'A|B' if name in SEVERAL else 'A'}; start={START}; "
        f"expiry={END}; calendar=XPAR; payment_lag={lag}; {WALKED_TERMS[name]}"
    )


def flat(day, spot=100, vol=0.25, rate=0.03, payout=0.01):
    return udfs.BS_MODEL(spot, rate, payout, vol, None, f"valuation_date={day}")


CLOSES = [["Date", "Close"], *([day, row[0]] for day, row in path(3).items())]
ASIAN = f"type=asian; strike=100; start={START}; expiry={END}; frequency=1W; calendar=XPAR"


APRIL = date(2025, 4, 29)
RC = "type=reverse_convertible; barrier=60%; notional=100"
