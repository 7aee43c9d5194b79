"""Autocalls, reverse convertibles and capital-protected notes, per unit of notional."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from quant.errors import InputError
from quant.numerics.arrays import Floats, floats, require, require_positive
from quant.products.product import (
    Flows,
    Knock,
    Lattice,
    Nodes,
    Paths,
    Product,
    from_start,
    passed,
    require_dates,
)


class Monitoring(StrEnum):
    EXPIRY = "expiry"
    DATES = "dates"
    CONTINUOUS = "continuous"


@dataclass(frozen=True)
class Note(Product):
    """Levels are shares of `initial`, and with several assets it is the worst that counts.

    On each date it pays `coupon` from that date's coupon level up, and any missed ones if it
    `remembers`. From the call level up it repays 1 and ends. If it is never called it repays 1,
    less the shortfall on `strike` once the barrier is hit, and no less than `protection`; plus
    `participation` in the rise from `strike` to `cap`.
    """

    expiry: float
    dates: tuple[float, ...]
    initial: tuple[float, ...]
    call_levels: tuple[float, ...]
    coupon_levels: tuple[float, ...]
    coupon: float = 0.0
    remembers: bool = False
    missed: int = 0
    strike: float = 1.0
    barrier: float | None = None
    """None if the put is live already."""
    monitoring: Monitoring = Monitoring.EXPIRY
    protection: float = 0.0
    participation: float = 0.0
    cap: float = math.inf

    def __post_init__(self) -> None:
        require_dates(self.dates, self.expiry)
        if not self.dates or abs(self.dates[-1] - self.expiry) > 1e-9:
            raise InputError("A note's last date must be its expiry.")
        if not len(self.dates) == len(self.call_levels) == len(self.coupon_levels):
            raise InputError("A note needs a call level and a coupon level for each date.")
        require_positive([*self.initial, self.strike, self.barrier or 1.0], "A level")
        require(
            0 <= self.protection <= 2, self.protection, "protection must lie between 0 and 200%"
        )
        if self.cap <= self.strike:
            raise InputError("The cap must be above the strike. Give it as a level, such as 150%.")

    @property
    def assets(self) -> int:
        return len(self.initial)

    @property
    def times(self) -> Floats:
        return np.array(self.dates)

    @property
    def continuous(self) -> bool:
        return self.barrier is not None and self.monitoring == Monitoring.CONTINUOUS

    @property
    def edge(self) -> tuple[float, int] | None:
        watched = self.barrier and self.continuous and self.assets == 1
        return (self.initial[0] * (self.barrier or 0), 1) if watched else None

    def _worst(self, paths: Paths, times: Floats) -> Floats:
        return np.min(
            [paths.levels(times, n) / level for n, level in enumerate(self.initial)], axis=0
        )

    def _safe(self, paths: Paths, worst: Floats, times: Floats) -> Floats:
        """The probability that the barrier has not been hit by each of `times`."""
        if self.barrier is None:
            return np.zeros((times.size, worst.shape[1]))
        if self.continuous:
            each = [
                paths.survival(self.barrier * level, False, times, n)
                for n, level in enumerate(self.initial)
            ]
            return np.prod(each, axis=0)
        watched = slice(None if self.monitoring == Monitoring.DATES else -1, None)
        safe = paths.above(worst[watched], self.barrier).cumprod(axis=0)
        return from_start(1.0, safe)[passed(self.dates[watched], times)]

    def _run(self, paths: Paths, worst: Floats) -> tuple[Floats, Floats, Floats]:
        """Alive and coupons owed, today and after each date; and the coupons paid on each."""
        called, paid = (
            paths.above(worst, floats(levels)[:, None])
            for levels in (self.call_levels, self.coupon_levels)
        )
        alive = from_start(1.0, 1 - called).cumprod(axis=0)
        owed = np.zeros(alive.shape)
        if self.remembers:
            owed[0], carried = self.missed, 1 - np.maximum(paid, called)
            for n in range(len(self.dates)):
                owed[n + 1] = (owed[n] + alive[n]) * carried[n]
        return alive, owed, self.coupon * (owed + alive)[:-1] * paid

    def cash_flows(self, paths: Paths) -> Flows:
        worst = self._worst(paths, self.times)
        alive, _, coupons = self._run(paths, worst)
        amounts = coupons - np.diff(alive, axis=0)
        hit = 1 - self._safe(paths, worst, self.times[-1:])[0]
        loss = np.clip(1 - worst[-1] / self.strike, 0, max(1 - self.protection, 0))
        gain = self.participation * (np.clip(worst[-1], self.strike, self.cap) - self.strike)
        amounts[-1] += alive[-1] * (max(self.protection, 1) + gain - hit * loss)
        return Flows(self.times, amounts)

    def statistics(self, paths: Paths) -> dict[str, Floats]:
        alive = self._run(paths, self._worst(paths, self.times))[0]
        calls = {f"call_probability_{n + 1}": row for n, row in enumerate(-np.diff(alive, axis=0))}
        return {"expected_life": np.diff(self.dates, prepend=0.0) @ alive[:-1]} | calls

    def lattice(self) -> Lattice | None:
        """Layers: the barrier has been hit; it has not; and one missed coupon."""
        if self.assets > 1:
            return None
        (initial,), last = self.initial, len(self.dates) - 1
        strike, barrier = self.strike * initial, (self.barrier or 0.0) * initial

        def event(index: int, values: Floats, nodes: Nodes) -> None:
            if index == last:
                gain = nodes.option(strike, 1) - nodes.option(min(self.cap * initial, 1e100), 1)
                loss = nodes.option(strike, -1) - nodes.option(strike * min(self.protection, 1), -1)
                values[1] = nodes.discount * (
                    max(self.protection, 1) + self.participation * gain / initial
                )
                values[0] = values[1] - nodes.discount * loss / strike
            if not self.continuous and (index == last or self.monitoring == Monitoring.DATES):
                values[1] = values[0] + nodes.above(barrier) * (values[1] - values[0])
            called, paid = (
                nodes.above(levels[index] * initial)
                for levels in (self.call_levels, self.coupon_levels)
            )
            coupon = nodes.discount * self.coupon * paid
            if self.remembers:
                coupon = values[2] = coupon + (1 - np.maximum(paid, called)) * values[2]
            values[:2] += called * (nodes.discount - values[:2]) + coupon

        layers = 2 + self.remembers
        weights = (float(self.barrier is None), float(self.barrier is not None), self.missed)
        kinks = {self.strike, self.barrier or 0, *self.coupon_levels, *self.call_levels}
        knock = Knock(barrier, False, (0, 0, 2)[:layers]) if self.continuous else None
        return Lattice(weights[:layers], event, sorted(initial * level for level in kinks), knock)

    def holdings(self, paths: Paths, times: Floats) -> Sequence[Floats]:
        worst, done = self._worst(paths, self.times), passed(self.dates, times)
        (alive, owed, _), safe = self._run(paths, worst), self._safe(paths, worst, times)
        return (alive[done] * (1 - safe), alive[done] * safe, owed[done])[: 2 + self.remembers]

    def memory(self, paths: Paths, times: Floats) -> Sequence[Floats]:
        return (self._worst(paths, times),) if self.assets > 1 else ()
