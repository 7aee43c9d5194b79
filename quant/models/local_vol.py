"""Local volatility models: from a surface by Dupire's formula, or from a grid of values."""

import math
from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from quant.errors import ArbitrageError, InputError
from quant.market.curves import Market
from quant.models.model import Model
from quant.models.walks import Stepping, Walker, table_nodes, walk_euler
from quant.numerics import lamperti
from quant.numerics.arrays import (
    SAME_TIME,
    Floats,
    floats,
    frozen,
    require,
    require_increasing,
    require_positive,
)
from quant.numerics.compiled import kernel
from quant.numerics.tables import rank
from quant.surfaces.surface import FIRST_INSTANT, VARIANCE_LIMITS, Surface, coordinates

_PROBES = np.geomspace(0.5, 400.0, 48)  # in at-the-money deviations
_USUAL_EXPIRIES = np.array([0.02, 0.1, 1.0, 10.0])  # for a model that has none of its own
_WIDEST = 30.0  # in log-moneyness


class LocalVolModel(Model, ABC):
    """dS/S = carry(t)·dt + σ(S, t)·dW. Times are years and k = ln(S / forward(t))."""

    @abstractmethod
    def local_vol(self, level: ArrayLike, time: ArrayLike) -> Floats:
        """σ at absolute levels; arguments broadcast."""

    @abstractmethod
    def variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        """σ² with a row for each time and a column for each k; k must increase."""

    @abstractmethod
    def rough_total_variance(self, log_moneyness: Floats, time: float) -> Floats:
        """About the total implied variance at increasing k: good enough to size a grid."""

    def deviation(self, time: float) -> float:
        return float(np.sqrt(self.rough_total_variance(np.zeros(1), time)[0]))

    def usual_steps(self, horizon: float) -> int:
        return math.ceil(min(32 + 20 * horizon, 500))

    def _step_variances(self, times: Floats) -> tuple[float, Floats, Floats]:
        width = self.deviation(max(times[-1], 1e-4))
        nodes, middles = table_nodes(width), 0.5 * (times[1:] + times[:-1])
        return width, nodes, self.variance_table(np.maximum(middles, FIRST_INSTANT), nodes)

    def steps(self, times: Floats) -> lamperti.Steps:
        """The last few are kept, as the Greeks of a trade walk on them again."""
        return _steps(self, times.tobytes())

    def walker(self, times: Floats, stepping: Stepping) -> Walker:
        if stepping == Stepping.EULER:
            width, _, variance = self._step_variances(times)
            totals = variance * np.diff(times)[:, None]
            return lambda noise, walk, _: walk_euler(noise[0], totals, width, *walk[:2])
        steps = self.steps(times)
        return lambda noise, walk, _: lamperti.walk(*steps, noise[0], *walk[:2])

    def reach(self, time: float, deviations: float) -> tuple[float, float]:
        """The k on each side that lies this many of its own deviations from the forward."""
        distance = np.minimum(_PROBES * self.deviation(time), _WIDEST)
        k = np.concatenate([-distance[::-1], distance])
        score = np.abs(k) / np.sqrt(self.rough_total_variance(k, time))
        down, up = (
            float(np.interp(deviations, np.fmax.accumulate(side), distance))
            for side in (score[: distance.size][::-1], score[distance.size :])
        )
        return -down, up


@lru_cache(maxsize=3)
def _steps(model: LocalVolModel, packed: bytes) -> lamperti.Steps:
    times = np.frombuffer(packed).copy()
    return lamperti.Steps.of(times, *model._step_variances(times)[1:])


class LocalVol(LocalVolModel):
    """The local volatility that reprices `surface` (Dupire 1994).

    Only a surface that may have arbitrage gets a floor and a cap: see `Surface.is_limited`.
    """

    surface: Surface

    def __init__(self, surface: Surface) -> None:
        self.surface, self.market, self.breaks = surface, surface.market, surface.pillars

    def local_vol(self, level: ArrayLike, time: ArrayLike) -> Floats:
        k, time = coordinates(self.market, level, time)
        return np.sqrt(self._checked(self.surface.local_variance(k, time), k, time))

    def variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        table = self.surface.local_variance_table(times, log_moneyness)
        return self._checked(table, log_moneyness, times[:, None])

    def rough_total_variance(self, log_moneyness: Floats, time: float) -> Floats:
        return self.surface.variance(log_moneyness, time).w

    def _checked(self, variance: Floats, log_moneyness: Floats, time: Floats) -> Floats:
        if not self.surface.arbitrage_free:
            # No density is the limit of a large volatility, and no growth that of a small one.
            falling = ~(self.surface.variance(log_moneyness, time).dt > 0)
            stand_in = np.where(falling, *VARIANCE_LIMITS)
            return np.clip(np.where(np.isnan(variance), stand_in, variance), *VARIANCE_LIMITS)
        broken = ~np.isfinite(variance)
        if broken.any():
            k, t = (np.broadcast_to(a, broken.shape)[broken][0] for a in (log_moneyness, time))
            raise ArbitrageError(
                "The surface gives no local volatility at strike "
                f"{self.market.forward(t) * np.exp(k):.6g} and {t:.4g} years. Use another fit or "
                "less extreme parameters."
            )
        return variance


class GridLocalVol(LocalVolModel):
    """`vols[i, j]` at `times[i]` and absolute `levels[j]`: bilinear between, flat outside."""

    def __init__(
        self, market: Market, times: ArrayLike, levels: ArrayLike, vols: ArrayLike
    ) -> None:
        self.market = market
        self.times, self.levels, self.vols = frozen(times), frozen(levels), frozen(vols)
        require_increasing(self.times, "The grid's times")
        require_increasing(self.levels, "The grid's levels")
        if self.vols.shape != (self.times.size, self.levels.size):
            raise InputError("The grid needs one local volatility for each time and level.")
        require_positive(self.vols, "A local volatility")
        self.breaks = self.times

    def local_vol(self, level: ArrayLike, time: ArrayLike) -> Floats:
        coordinates(self.market, level, time)
        level, time = np.broadcast_arrays(floats(level), floats(time))
        row, next_row, later = _bracket(self.times, time)
        left, right, higher = _bracket(self.levels, level)
        early, late = (
            (1 - higher) * self.vols[r, left] + higher * self.vols[r, right]
            for r in (row, next_row)
        )
        return (1 - later) * early + later * late

    def variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        grid = (self.times, self.levels, self.vols)
        return _bilinear_squares(*grid, times, self.market.forward(times), np.exp(log_moneyness))

    def rough_total_variance(self, log_moneyness: Floats, time: float) -> Floats:
        times = time * np.arange(0.5, 8) / 8
        return self.variance_table(times, log_moneyness).sum(axis=0) * (time / 8)


def _bracket(nodes: Floats, points: Floats) -> tuple[np.ndarray, np.ndarray, Floats]:
    position = np.interp(points, nodes, np.arange(nodes.size))
    below = position.astype(np.intp)
    return below, np.minimum(below + 1, nodes.size - 1), position - below


@kernel
def _bilinear_squares(
    times: Floats, levels: Floats, vols: Floats, at: Floats, forwards: Floats, moneyness: Floats
) -> Floats:
    squares = np.empty((at.size, moneyness.size))
    last = levels.size - 1
    row, slope = np.empty(last + 1), np.zeros(last + 1)
    for n in range(at.size):
        early = max(rank(times, at[n]) - 1, 0)
        late = min(early + 1, times.size - 1)
        share = max(at[n] - times[early], 0.0) / (times[late] - times[early]) if late > early else 0
        for j in range(last + 1):
            row[j] = vols[early, j] + share * (vols[late, j] - vols[early, j])
        for j in range(last):
            slope[j] = (row[j + 1] - row[j]) / (levels[j + 1] - levels[j])
        j = 0
        for i in range(moneyness.size):
            level = forwards[n] * moneyness[i]
            while j < last and levels[j + 1] <= level:
                j += 1
            squares[n, i] = (row[j] + slope[j] * max(level - levels[j], 0.0)) ** 2
    return squares


def tabulate(model: LocalVolModel, *, level_steps: int = 200, time_steps: int = 60) -> GridLocalVol:
    """Sample `model` up to its last break, finely enough to price from the samples.

    Each break gets a row, and another just after it, since local volatility jumps there. Longer
    gaps are split so that none is more than 1/`time_steps` of the whole in √time.
    """
    require(level_steps >= 4, level_steps, "The grid needs at least 4 steps in level")
    require(time_steps >= 1, time_steps, "The grid needs at least 1 step in time")
    breaks = model.breaks if model.breaks.size else _USUAL_EXPIRIES
    horizon, times = float(breaks[-1]), []
    for start, end in zip(np.append(0.0, breaks[:-1]), breaks, strict=True):
        count = int(np.ceil(time_steps * (end**0.5 - start**0.5) / horizon**0.5 - SAME_TIME))
        inner = np.linspace(start**0.5, end**0.5, max(count, 1) + 1)[1:-1] ** 2
        times += [start + 0.005 * (np.append(inner, end)[0] - start), *inner, end]
    down, up = model.reach(horizon, 4.0)
    drift = float(model.market.carry(horizon)) * horizon
    width = np.cbrt(model.deviation(horizon) * model.deviation(float(breaks[0])) ** 2)
    low, high = np.arcsinh(np.array([down + min(drift, 0.0), up + max(drift, 0.0)]) / width)
    step = (high - low) / level_steps
    levels = model.market.spot * np.exp(
        width * np.sinh(step * (np.arange(level_steps + 1) + round(low / step)))
    )
    vols = model.local_vol(levels, np.array(times)[:, None])
    return GridLocalVol(model.market, times, levels, vols)
