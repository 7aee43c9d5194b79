"""A small move of the implied volatilities, and what it does to the local volatility."""

import math
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from quant.market.curves import Market
from quant.models.walks import place, table_nodes
from quant.numerics.arrays import Floats, Indices, distinct_times, floats
from quant.numerics.compiled import kernel
from quant.numerics.grids import path_grid
from quant.numerics.lazy import lazy
from quant.surfaces.surface import Surface, Variance, density_factors

TENORS = np.array([1 / 12, 0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0])
STRIKES = np.array([0.5, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.5])  # of spot
_TINY = 1e-8


class Bucket(NamedTuple):
    """Places among `TENORS` and `STRIKES`. Each fades to its neighbours, and all add up to 1."""

    tenor: int
    strike: int

    def shape(self, market: Market, k: Floats, time: Floats) -> Variance:
        """The share of a move that it gets, with derivatives as for total variance."""
        growth = np.log(market.growth(time))
        cell, u, gap = _cell(TENORS, time)
        way = 1.0 * (cell + 1 == self.tenor) - (cell == self.tenor)
        late = (cell == self.tenor) + way * u
        rate = way / gap * ((time > TENORS[0]) & (time <= TENORS[-1]))
        cell, u, gap = _cell(np.log(STRIKES), k + growth)
        way = 1.0 * (cell + 1 == self.strike) - (cell == self.strike)
        wide = (cell == self.strike) + way * u**3 * (10 - 15 * u + 6 * u * u)
        slope = way * 30 * (u * (1 - u)) ** 2 / gap
        bend = way * 60 * u * (1 - u) * (1 - 2 * u) / gap**2
        carry = (growth - np.log(market.growth(time * (1 - 1e-6)))) / (1e-6 * time)
        return Variance(late * wide, late * slope, late * bend, rate * wide + late * slope * carry)


def _cell(nodes: Floats, points: Floats) -> tuple[Indices, Floats, Floats]:
    cell = np.clip(np.searchsorted(nodes, points) - 1, 0, nodes.size - 2)
    gap = np.diff(nodes)[cell]
    return cell, np.clip((points - nodes[cell]) / gap, 0, 1), gap


def raised(base: Variance, time: Floats, size: float, shape: Variance | None) -> Variance:
    """With `size` times `shape` added to the volatility."""
    b, bk, bkk, bt = shape or (1.0, 0.0, 0.0, 0.0)
    s, root = np.sqrt(base.w), np.sqrt(time)
    sk = base.dk / (2 * s)
    skk = (0.5 * base.dkk - sk * sk) / s + size * root * bkk
    st = base.dt / (2 * s) + size * (root * bt + 0.5 * b / root)
    s, sk = s + size * root * b, sk + size * root * bk
    return Variance(s * s, 2 * s * sk, 2 * (sk * sk + s * skk), 2 * s * st)


@dataclass(frozen=True, eq=False)
class ShiftedSurface(Surface):
    """`base` per strike on other curves, with `size` added in `bucket`, or else everywhere."""

    base: Surface
    curves: Market
    size: float = 0.0
    bucket: Bucket | None = None

    @property
    def market(self) -> Market:
        return self.curves

    @property
    def pillars(self) -> Floats:
        return self.base.pillars

    def variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Variance:
        k, time = floats(log_moneyness), floats(time)
        if self.curves is not self.base.market:
            move = np.log(self.curves.forward(time) / self.base.market.forward(time))
            w, dk, dkk, dt = self.base.variance(k + move, time)
            found = Variance(w, dk, dkk, dt + dk * move / time)
        else:
            found = self.base.variance(k, time)
        shape = self.bucket and self.bucket.shape(self.curves, k, time)
        return raised(found, time, self.size, shape) if self.size else found


class Response:
    """The relative change in local variance per unit of a move, on cells of time and level.

    It is linear, so it holds for small moves, and those of the buckets add up.
    """

    def __init__(self, surface: Surface, horizon: float) -> None:
        marks = distinct_times([*surface.pillars, *TENORS[horizon > TENORS], horizon])
        self._market, self.edges = surface.market, path_grid(marks, 80)
        self.width = 0.5 * math.sqrt(surface.variance(0.0, horizon).w)
        self._k = table_nodes(self.width, 384)
        self._times = 0.5 * (self.edges[1:] + self.edges[:-1])[:, None]
        self._base = surface.variance(self._k, self._times)

    @staticmethod
    def of(surface: Surface, expiry: float) -> "Response":
        last = float(surface.pillars.max(initial=0.0))
        horizon = last if expiry <= last else min(2.0 ** math.ceil(math.log2(expiry)), 100.0)
        known = _RESPONSES.setdefault(surface, {})
        if horizon not in known:
            known[horizon] = Response(surface, horizon)
        return known[horizon]

    def _relative(self, moved: Variance, k: Floats) -> Floats:
        with np.errstate(all="ignore"):
            before = density_factors(self._k, *self._base[:3])
            after = density_factors(k, *moved[:3])
            change = (moved.dt / self._base.dt - after / before) / _TINY
        return np.where((before > 0) & (self._base.dt > 0) & np.isfinite(change), change, 0.0)

    def to_bucket(self, bucket: Bucket | None) -> Floats:
        shape = bucket and bucket.shape(self._market, self._k, self._times)
        return self._relative(raised(self._base, self._times, _TINY, shape), self._k)

    @lazy
    def to_vol(self) -> Floats:
        return self.to_bucket(None)

    @lazy
    def to_rate(self) -> Floats:
        """At a fixed level, with the vols per strike fixed."""
        moved = self._base._replace(dt=self._base.dt + _TINY * self._base.dk)
        return self._relative(moved, self._k - _TINY * self._times)

    def apply(self, change: Floats, times: Floats, k: Floats, variance: Floats) -> Floats:
        """`variance`, by time and k, times one plus `change`."""
        rows = np.clip(np.searchsorted(self.edges, times) - 1, 0, len(change) - 1)
        return _scaled(change, rows, self.width, k, variance)


_RESPONSES: WeakKeyDictionary[Surface, dict[float, Response]] = WeakKeyDictionary()


@kernel
def _scaled(change: Floats, rows: Indices, width: float, k: Floats, variance: Floats) -> Floats:
    places = np.array([place(each, width, change.shape[1] - 1) for each in k])
    cells, scaled, factors = places.astype(np.uint32), np.empty(variance.shape), np.empty(k.size)
    for n in range(rows.size):
        row = change[rows[n]]
        for i in range(k.size if n == 0 or rows[n] != rows[n - 1] else 0):
            low, high = row[cells[i]], row[cells[i] + np.uint32(1)]
            factors[i] = 1.0 + min(max(low + (places[i] - cells[i]) * (high - low), -0.5), 0.5)
        for i in range(k.size):
            scaled[n, i] = variance[n, i] * factors[i]
    return scaled
