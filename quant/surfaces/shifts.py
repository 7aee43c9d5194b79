"""A surface whose volatilities, curves or date have moved."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from quant.market.curves import Market
from quant.numerics.arrays import Flags, Floats, Indices, floats
from quant.surfaces.surface import Extrapolation, Surface, Variance

TENORS = np.array([1 / 12, 0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0])
STRIKES = np.array([0.5, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.5])  # of spot


class Shape(Protocol):
    """Where on the surface a move of the vols applies."""

    def shape(self, market: Market, k: Floats, time: Floats) -> Variance: ...

    def reaches(self, times: Floats) -> Flags:
        """Tell at which of `times` the shape may be other than 0."""


class Bucket(NamedTuple):
    """Places among `TENORS` and `STRIKES`. Each fades to its neighbours, and all add up to 1."""

    tenor: int
    strike: int

    def shape(self, market: Market, k: Floats, time: Floats) -> Variance:
        """Return the bucket's share of a move, with derivatives as for total variance."""
        growth = _log_forward(market, time)
        cell, u, gap = _cell(TENORS, time)
        way = 1.0 * (cell + 1 == self.tenor) - (cell == self.tenor)
        late = (cell == self.tenor) + way * u
        rate = way / gap * ((time > TENORS[0]) & (time <= TENORS[-1]))
        cell, u, gap = _cell(np.log(STRIKES), k + growth)
        way = 1.0 * (cell + 1 == self.strike) - (cell == self.strike)
        wide = (cell == self.strike) + way * u**3 * (10 - 15 * u + 6 * u * u)
        slope = way * 30 * (u * (1 - u)) ** 2 / gap
        bend = way * 60 * u * (1 - u) * (1 - 2 * u) / gap**2
        carry = (growth - _log_forward(market, time * (1 - 1e-6))) / (1e-6 * time)
        return Variance(late * wide, late * slope, late * bend, rate * wide + late * slope * carry)

    def reaches(self, times: Floats) -> Flags:
        return np.isin(_cell(TENORS, times)[0], (self.tenor - 1, self.tenor))


def _log_forward(market: Market, time: Floats) -> Floats:
    """Return ln(forward/spot). Cash dividends are spread between the tenors, as a bucket must not
    jump."""
    growth = np.log(market.growth(time))
    if not (market.dividends or market.decrement):
        return growth
    left = np.log(np.maximum(1 - market.paid(TENORS) / market.spot, 0.05))
    return growth + np.interp(time, np.append(0.0, TENORS), np.append(0.0, left))


def _cell(nodes: Floats, points: Floats) -> tuple[Indices, Floats, Floats]:
    cell = np.clip(np.searchsorted(nodes, points) - 1, 0, nodes.size - 2)
    gap = np.diff(nodes)[cell]
    return cell, np.clip((points - nodes[cell]) / gap, 0, 1), gap


def raised(base: Variance, time: Floats, size: float, shape: Variance | None) -> Variance:
    """Return `base` with `size` times `shape` added to the volatility."""
    b, bk, bkk, bt = shape or (1.0, 0.0, 0.0, 0.0)
    s, root = np.sqrt(base.w), np.sqrt(time)
    sk = base.dk / (2 * s)
    skk = (0.5 * base.dkk - sk * sk) / s + size * root * bkk
    st = base.dt / (2 * s) + size * (root * bt + 0.5 * b / root)
    s, sk = s + size * root * b, sk + size * root * bk
    return Variance(s * s, 2 * s * sk, 2 * (sk * sk + s * skk), 2 * s * st)


def shortened(base: Variance, time: Floats, elapsed: float) -> Variance:
    """Return `base` at the same volatility, with `elapsed` taken off `time`."""
    share = 1 - elapsed / time
    w, dk, dkk, dt = (share * part for part in base)
    return Variance(w, dk, dkk, dt + base.w * elapsed / time**2)


@dataclass(frozen=True, eq=False)
class ShiftedSurface(Surface):
    """`base` per strike on other curves, with `size` added in `bucket`, or else everywhere."""

    base: Surface
    curves: Market
    size: float = 0.0
    bucket: Shape | None = None
    elapsed: float = 0.0
    """Years that have passed. Each option keeps its volatility."""
    slide: float = 0.0
    """How far the smiles have moved along ln(strike)."""

    @property
    def market(self) -> Market:
        return self.curves

    @property
    def extrapolation(self) -> Extrapolation:
        return self.base.extrapolation

    @property
    def pillars(self) -> Floats:
        return self.base.pillars[self.base.pillars > self.elapsed] - self.elapsed

    def variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Variance:
        k, time = floats(log_moneyness), floats(time)
        if self.curves is not self.base.market:
            later = time + self.elapsed
            forward = self.base.market.forward
            offset = np.log(self.curves.forward(time) / forward(later))
            drift = (offset - np.log(self.curves.spot / forward(self.elapsed))) / time
            w, dk, dkk, dt = self.base.variance(k + offset - self.slide, later)
            variance = shortened(Variance(w, dk, dkk, dt + dk * drift), later, self.elapsed)
        else:
            variance = self.base.variance(k, time)
        shape = self.bucket.shape(self.curves, k, time) if self.bucket else None
        return raised(variance, time, self.size, shape) if self.size else variance
