"""The same terms struck on each past date, and replayed on the closes that followed.

The closes are rescaled to start from the levels on which the trade is struck. So a strike in
points keeps its moneyness, and one payoff serves for every date.
"""

import math
from typing import NamedTuple

import numpy as np

from quant.black.formulas import DAYS_PER_YEAR
from quant.dates.calendars import Days
from quant.dates.periods import TRADING_DAYS
from quant.errors import InputError
from quant.history.ranges import are_sound
from quant.numerics.arrays import Floats, Indices, distinct_times
from quant.payoffs.given_paths import along, is_daily
from quant.products.product import Product

LONGEST_GAP = 11  # days; no exchange's holiday is longer, so closes are then missing
FEWEST_STARTS = 20
_LONG_WEEKEND = 5  # days
_BATCH = 256


class Backtest(NamedTuple):
    """The results of a back-test. The arrays have a number for each date on which the trade was
    struck."""

    starts: Days
    paid: Floats
    """The sum of all payments, not discounted."""
    life: Floats
    """How long the trade lived, in years."""
    loss: Floats | None
    """The share of notional that a note did not repay, or None for another trade."""
    skipped: int
    """How many more dates were left out, as the history has a gap within their life."""
    counts_closes: bool
    """Whether the trade's dates were laid on consecutive closes, and not on the calendar."""


def backtest(
    product: Product,
    struck: Floats,
    days: Days,
    closes: Floats,
    days_per_year: float = DAYS_PER_YEAR,
    ranges: tuple[Floats, Floats] | None = None,
) -> Backtest:
    """Strike a trade on each past date, and replay it on the closes that followed.

    `product` is as on its first day, when its assets stood at `struck`. `closes` has a row for each
    of `days` and a column for each asset, and a day counts only if every asset has a close.
    `ranges` are the days' lows and highs, laid out alike.

    A start is used only if the history covers its whole term. To add the later ones that were
    called early would leave out just those that went badly.
    """
    payoff, loss = product.as_agreed.payoff, product.as_agreed.loss
    if payoff.has_choice:
        raise InputError("Past closes do not show when the holder or the issuer would exercise.")
    has_closes = np.isfinite(closes).all(axis=1)
    days, closes = days[has_closes], closes[has_closes]
    lows, highs = (extremes[has_closes] for extremes in ranges) if ranges else (closes, closes)
    has_low, has_high = are_sound(closes, lows, highs)
    lows, highs = np.where(has_low, lows, closes), np.where(has_high, highs, closes)
    numbers = days.astype(np.intp)
    if days.size < 2 or np.median(np.diff(numbers)) > 1:
        raise InputError("It needs a history of daily closes for every underlying.")
    times = distinct_times([0.0, *payoff.times])
    if counts_closes := is_daily(payoff):
        times, offsets = _in_closes(times, days_per_year, every=payoff.continuous)
    else:
        watched = np.arange(0.0, payoff.expiry if payoff.continuous else 0.0, 1 / days_per_year)
        times = distinct_times([*times, *watched])
        offsets = np.rint(times * days_per_year).astype(np.intp)

    def rows(starts: Indices, offsets: Indices) -> Indices:
        if counts_closes:
            return offsets[:, None] + starts
        return np.searchsorted(numbers, offsets[:, None] + numbers[starts])

    (lasts,) = rows(np.arange(days.size), offsets[-1:])
    covered = np.flatnonzero(lasts < days.size)
    gaps = np.append(0, np.cumsum(np.diff(numbers) > LONGEST_GAP))
    starts = covered[gaps[lasts[covered]] == gaps[covered]]
    if starts.size < FEWEST_STARTS:
        raise InputError(
            f"The history, from {days[0]} to {days[-1]}, is too short or has gaps. It must cover "
            f"the trade's whole term from at least {FEWEST_STARTS} start dates."
        )
    parts = []
    for batch in np.array_split(starts, math.ceil(starts.size / _BATCH)):
        places = rows(batch, offsets)
        is_first = (places == batch)[..., None]  # A trade lives from the close of its first day.
        levels, low, high = (
            (np.where(is_first, 1.0, prices[places] / closes[batch]) * struck).transpose(2, 0, 1)
            for prices in (closes, np.minimum(lows, closes), np.maximum(highs, closes))
        )
        parts.append(along(payoff, times, levels, 0.0 if loss is None else loss, (low, high)))
    paid, life, lost = np.hstack(parts)
    skipped = covered.size - starts.size
    return Backtest(
        days[starts], paid, life, None if loss is None else lost, skipped, counts_closes
    )


def _in_closes(times: Floats, days_per_year: float, *, every: bool) -> tuple[Floats, Indices]:
    """Return each time with its count of closes from the start. On the calendar, a daily schedule
    that is moved to another weekday would see some closes twice and others never.

    With `every`, a time is added for each close that falls between two of them.
    """
    gaps = np.diff(np.rint(times * days_per_year))
    is_short = gaps <= _LONG_WEEKEND
    # A longer gap between two runs of daily dates is a holiday, such as China's Golden Week.
    is_holiday = (gaps <= LONGEST_GAP) & np.roll(is_short, 1) & np.roll(is_short, -1)
    closes = np.rint(gaps * TRADING_DAYS / days_per_year)
    steps = np.where(is_short | is_holiday, gaps > 0, closes)
    offsets = np.append(0, np.cumsum(steps)).astype(np.intp)
    if not every:
        return times, offsets
    between = np.setdiff1d(np.arange(offsets[-1]), offsets)
    joined = np.append(times, np.interp(between, offsets, times))
    order = np.argsort(joined)
    return joined[order], np.append(offsets, between)[order]
