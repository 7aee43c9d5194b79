"""Options on a series of fixings. `dates` are those to come, and `fixings` the levels so far."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quant.errors import InputError
from quant.numerics.arrays import Floats, require, require_positive
from quant.products.product import (
    Flows,
    Paths,
    Product,
    from_start,
    passed,
    require_dates,
    require_sign,
    with_expiry,
)
from quant.products.spreads import European


def _payoff(figure: Floats, final: Floats, strike: float | None, sign: int) -> Floats:
    """With no strike, the figure is the strike."""
    return np.maximum(sign * (final - figure if strike is None else figure - strike), 0)


@dataclass(frozen=True)
class Asian(Product):
    """On the equal average of all fixings; with no `strike`, struck at it."""

    strike: float | None
    expiry: float
    sign: int
    dates: tuple[float, ...]
    fixings: tuple[float, ...] = ()
    geometric: bool = False

    def __post_init__(self) -> None:
        require_positive(
            [*self.fixings, 1.0 if self.strike is None else self.strike], "A strike or fixing"
        )
        require_sign(self.sign)
        require_dates(self.dates, self.expiry)
        if not self.dates and not self.fixings:
            raise InputError("An Asian option needs dates to average over.")

    @property
    def times(self) -> Floats:
        return with_expiry(self.dates, self.expiry)

    @property
    def controls(self) -> Sequence[Product]:
        return () if self.geometric else (replace(self, geometric=True),)

    def _terms(self, paths: Paths) -> tuple[Floats, Floats]:
        levels, past = paths.levels(self.dates), np.array(self.fixings)
        return (np.log(levels), np.log(past)) if self.geometric else (levels, past)

    def _sums(self, paths: Paths) -> Floats:
        """The average's part that is known after each date, under that known today."""
        levels, past = self._terms(paths)
        return from_start(past.sum(), levels).cumsum(axis=0) / (len(levels) + past.size)

    def cash_flows(self, paths: Paths) -> Flows:
        levels, past = self._terms(paths)
        mean = (levels.sum(axis=0) + past.sum()) / (len(levels) + past.size)
        average = np.exp(mean) if self.geometric else mean
        return self._at_expiry(_payoff(average, paths.levels(self.expiry), self.strike, self.sign))

    def memory(self, paths: Paths, times: Floats) -> Sequence[Floats]:
        """The average, were the level to stay where it is."""
        done, levels = passed(self.dates, times), paths.levels(times)
        rest = (len(self.dates) - done[:, None]) / (len(self.dates) + len(self.fixings))
        return (self._sums(paths)[done] + rest * (np.log(levels) if self.geometric else levels),)


@dataclass(frozen=True)
class Lookback(Product):
    """On the best level for the holder, or with no `strike` struck at it; on `dates`, or always."""

    strike: float | None
    expiry: float
    sign: int
    extreme: float | None
    """The highest or lowest level so far."""
    dates: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        require_positive(
            [x for x in (self.strike, self.extreme) if x is not None], "A strike or extreme"
        )
        require_sign(self.sign)
        require_dates(self.dates or (), self.expiry)
        if self.extreme is None and not self.dates:
            raise InputError("This lookback needs its extreme so far.")

    @property
    def side(self) -> int:
        """+1 if it is the highest level that counts."""
        return -self.sign if self.strike is None else self.sign

    @property
    def times(self) -> Floats:
        return with_expiry(self.dates or (), self.expiry)

    @property
    def continuous(self) -> bool:
        return self.dates is None

    @property
    def edge(self) -> tuple[float, int] | None:
        return (self.extreme, -self.side) if self.continuous and self.extreme else None

    @property
    def controls(self) -> Sequence[Product]:
        strike = self.strike or self.extreme
        return (European(strike, self.expiry, self.sign),) if strike else ()

    def _best(self, paths: Paths, times: Floats) -> Floats:
        best = np.maximum if self.side > 0 else np.minimum
        known = self.extreme or -self.side * math.inf
        if self.dates is None:
            return best(known, paths.extremes(self.side, times))
        return best.accumulate(from_start(known, paths.levels(self.dates)))[
            passed(self.dates, times)
        ]

    def cash_flows(self, paths: Paths) -> Flows:
        best = self._best(paths, self.times[-1:])
        return self._at_expiry(_payoff(best, paths.levels(self.expiry), self.strike, self.sign))

    def memory(self, paths: Paths, times: Floats) -> Sequence[Floats]:
        return (np.nan_to_num(self._best(paths, times), posinf=0.0, neginf=0.0),)


@dataclass(frozen=True)
class ForwardStart(Product):
    """Struck at `moneyness` times the level at `start`. On the return, it is divided by that."""

    moneyness: float
    start: float
    expiry: float
    sign: int = 1
    on_return: bool = False

    def __post_init__(self) -> None:
        require_positive(self.moneyness, "The strike")
        require_sign(self.sign)
        if not 0 <= self.start < self.expiry:
            raise InputError("start must come before the expiry. Move one.")

    @property
    def times(self) -> Floats:
        return np.array([self.start, self.expiry])

    def cash_flows(self, paths: Paths) -> Flows:
        first, last = paths.levels(self.times)
        payoff = np.maximum(self.sign * (last / first - self.moneyness), 0)
        return self._at_expiry(payoff if self.on_return else payoff * first)

    def memory(self, paths: Paths, times: Floats) -> Sequence[Floats]:
        return (paths.levels(times) / paths.levels(np.minimum(times, self.start)),)


@dataclass(frozen=True)
class Cliquet(Product):
    """Pays the sum of the returns between fixings. Each, then the sum, has a floor and a cap."""

    expiry: float
    dates: tuple[float, ...]
    fixings: tuple[float, ...] = ()
    local_floor: float = -math.inf
    local_cap: float = math.inf
    floor: float = -math.inf
    cap: float = math.inf

    def __post_init__(self) -> None:
        require_positive(self.fixings, "A fixing")
        require_dates(self.dates, self.expiry)
        count = len(self.dates) + len(self.fixings)
        require(count > 1, count, "A cliquet needs two or more dates, its start included")
        if self.local_floor > self.local_cap or self.floor > self.cap:
            raise InputError("A floor is above its cap. Swap them.")

    @property
    def times(self) -> Floats:
        return with_expiry(self.dates, self.expiry)

    def _series(self, paths: Paths) -> tuple[Floats, Floats]:
        """Every fixing, and the sum up to it."""
        coming = paths.levels(self.dates)
        levels = np.vstack([np.outer(self.fixings, np.ones(coming.shape[1])), coming])
        returns = np.clip(levels[1:] / levels[:-1] - 1, self.local_floor, self.local_cap)
        return levels, from_start(0.0, returns).cumsum(axis=0)

    def cash_flows(self, paths: Paths) -> Flows:
        return self._at_expiry(np.clip(self._series(paths)[1][-1], self.floor, self.cap))

    def memory(self, paths: Paths, times: Floats) -> Sequence[Floats]:
        levels, sums = self._series(paths)
        last = len(self.fixings) + passed(self.dates, times) - 1
        started, last = last[:, None] >= 0, np.maximum(last, 0)
        return sums[last], started * (paths.levels(times) / levels[last] - 1)
