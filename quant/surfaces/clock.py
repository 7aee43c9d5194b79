"""A surface whose variance builds up unevenly between its expiries: faster on the day of an event,
and slower while the market is shut. At each expiry it is as it was fitted."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from quant.black.formulas import DAYS_PER_YEAR
from quant.errors import InputError
from quant.market.curves import Market
from quant.numerics.arrays import (
    SAME_TIME,
    Flags,
    Floats,
    distinct_times,
    floats,
    frozen,
    require_increasing,
)
from quant.surfaces.surface import Surface, Variance

WEIGHED_DAYS = 366
"""Later, a weekend is too small a share of any option's life to be worth two more time steps."""

_DAY = 1 / DAYS_PER_YEAR
_MOST_PARTS = 40
_LEAST_LEFT = 0.02  # of an interval's variance, for the days that have no event


class RetimedSurface(Surface):
    """A surface on another clock: at each of `times` it is `base` at that one of `clock`. After the
    last, both run evenly."""

    def __init__(self, base: Surface, times: ArrayLike, clock: ArrayLike) -> None:
        self.base = base
        self.times = frozen(times)
        self.clock = frozen(clock)
        require_increasing(self.times, "The clock's years")
        require_increasing(self.clock, "The clock")
        self.arbitrage_free = base.arbitrage_free
        self._knots, self._readings = (
            np.array([0.0, *x, x[-1] + 200]) for x in (self.times, self.clock)
        )
        self._paces = np.diff(self._readings) / np.diff(self._knots)
        # An event's day holds the variance of many, so engines take many steps in it.
        counts = np.clip(self._paces[:-1] // 2, 1, _MOST_PARTS).tolist()
        parts = [
            end - (end - start) * (1 - (np.arange(1, count + 1) / count) ** 1.5)
            for (start, end), count in zip(pairwise(self._knots.tolist()), counts, strict=False)
        ]
        self.marks = np.concatenate(parts)

    @property
    def market(self) -> Market:
        return self.base.market

    @property
    def pillars(self) -> Floats:
        return self.base.pillars

    @property
    def turns(self) -> Floats:
        return self.times

    @property
    def fitted(self) -> Surface:
        return self.base.fitted

    def _reading(self, time: ArrayLike) -> Floats:
        return np.interp(floats(time), self._knots, self._readings)

    def _pace(self, time: ArrayLike) -> Floats:
        return self._paces[np.searchsorted(self.times, floats(time) - SAME_TIME)]

    def variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Variance:
        variance = self.base.variance(log_moneyness, self._reading(time))
        return variance._replace(dt=variance.dt * self._pace(time))

    def local_variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Floats:
        return self.base.local_variance(log_moneyness, self._reading(time)) * self._pace(time)

    def local_variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        return (
            self.base.local_variance_table(self._reading(times), log_moneyness)
            * self._pace(times)[:, None]
        )

    def is_limited(self, log_moneyness: Floats, time: Floats) -> Flags:
        return self.base.is_limited(log_moneyness, self._reading(time))


def retimed(base: Surface, events: Sequence[tuple[float, float]], weights: Floats) -> Surface:
    """Return `base` on a clock that allows for events, and for the weight of each day.

    `events` are times, each with the variance at the money that the day up to it has beyond an
    ordinary day's. `weights` are those of the days from today on, and later days are even.
    """
    last = float(base.pillars[-1])
    changes = _DAY * (1 + np.flatnonzero(np.diff(weights, append=np.nan) != 0))
    days = [x for time, _ in events for x in (max(time - _DAY, 0.0), time)]
    # A pillar is kept exactly, where a day's end is a rounding away from it.
    others = [x for x in (*changes.tolist(), *days) if np.abs(base.pillars - x).min() > 1e-7]
    knots = distinct_times([0.0, *base.pillars, *others])
    middles = 0.5 * (knots[1:] + knots[:-1])
    lengths = np.diff(knots)
    shares = np.append(weights / weights.mean() if weights.size else weights, 1.0)
    ordinary = lengths * shares[np.minimum(middles // _DAY, weights.size).astype(np.intp)]
    extra = 0 * lengths
    for time, variance in events:
        inside = lengths * ((middles > time - _DAY) & (middles < time))
        extra += variance * inside / inside.sum()
    clock = []
    for start, end in pairwise([0.0, *base.pillars.tolist()]):
        between = (middles > start) & (middles < end)
        clock += _readings(base, start, end, ordinary[between], extra[between])
    if (later := middles > last).any():
        rate = float(base.variance(0.0, last + _DAY).dt)
        clock += (last + np.cumsum((ordinary + extra / max(rate, 1e-6))[later])).tolist()
    return RetimedSurface(base, knots[1:], clock)


def _readings(
    base: Surface, start: float, end: float, ordinary: Floats, extra: Floats
) -> list[float]:
    """Return the times at which `base` has the variance that each knot between two expiries
    should."""
    times = np.linspace(start, end, 33)
    variances = base.total_variance(0.0, np.maximum(times, SAME_TIME))
    whole = float(variances[-1] - variances[0])
    if extra.any() and extra.sum() > (1 - _LEAST_LEFT) * whole:
        raise InputError(
            f"The events up to {base.market.name_time(end)} add a move of "
            f"{math.sqrt(extra.sum()):.2%}, "
            f"and the quotes hold only {math.sqrt(max(whole, 0)):.2%} since the expiry before. "
            "Lower it, or check the date."
        )
    if not extra.any():
        return [*(start + (end - start) * np.cumsum(ordinary)[:-1] / ordinary.sum()).tolist(), end]
    parts = extra + ordinary * ((whole - extra.sum()) / ordinary.sum())
    return [*np.interp(variances[0] + np.cumsum(parts)[:-1], variances, times).tolist(), end]
