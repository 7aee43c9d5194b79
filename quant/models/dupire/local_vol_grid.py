"""Local volatility as a grid of values, which a sheet can hold."""

import numpy as np
from numpy.typing import ArrayLike

from quant.errors import InputError
from quant.market.curves import Market
from quant.models.local_vol import LocalVolModel
from quant.numerics.arrays import (
    SAME_TIME,
    Floats,
    distinct_times,
    floats,
    frozen,
    require,
    require_increasing,
    require_positive,
)
from quant.numerics.compiling.kernels import kernel
from quant.numerics.tables import rank
from quant.surfaces.surface import Extrapolation, coordinates

_USUAL_EXPIRIES = np.array([0.02, 0.1, 1.0, 10.0])  # for a model that has none of its own
_INSTANT = 1e-4  # years


class GridLocalVol(LocalVolModel):
    """`vols[i, j]` at `times[i]` and absolute `levels[j]`: bilinear between, flat outside."""

    def __init__(
        self, market: Market, times: ArrayLike, levels: ArrayLike, vols: ArrayLike
    ) -> None:
        market.require_no_drops("A bare grid")
        self.market = market
        self.times, self.levels, self.vols = frozen(times), frozen(levels), frozen(vols)
        require_increasing(self.times, "The grid's times")
        require_increasing(self.levels, "The grid's levels")
        if self.vols.shape != (self.times.size, self.levels.size):
            raise InputError("The grid needs one local volatility for each time and level.")
        require_positive(self.vols, "A local volatility")
        # Volatility is flat up to the first row. A step to one that is only minutes away would
        # leave too little room for the move in time that gives a simulated theta.
        is_instant = self.times.size > 1 and self.times[0] < _INSTANT
        self.breaks = self.times[1:] if is_instant else self.times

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
    row, slope, widths = np.empty(last + 1), np.zeros(last + 1), np.empty(last)
    for j in range(last):
        widths[j] = 1.0 / (levels[j + 1] - levels[j])
    # A node's cell changes little from one time to the next, so its search starts where it was.
    cells = np.empty(moneyness.size, np.uint32)
    for i in range(cells.size if at.size else 0):
        cells[i] = max(rank(levels, forwards[0] * moneyness[i]) - 1, 0)
    for n in range(at.size):
        early = max(rank(times, at[n]) - 1, 0)
        late = min(early + 1, times.size - 1)
        share = max(at[n] - times[early], 0.0) / (times[late] - times[early]) if late > early else 0
        before, after, squared, forward = vols[early], vols[late], squares[n], forwards[n]
        for j in range(last + 1):
            row[j] = before[j] + share * (after[j] - before[j])
        for j in range(last):
            slope[j] = (row[j + 1] - row[j]) * widths[j]
        for i in range(moneyness.size):
            level, cell = forward * moneyness[i], np.uint64(cells[i])
            while cell < last and levels[cell + np.uint64(1)] <= level:
                cell += np.uint64(1)
            while cell > 0 and levels[cell] > level:
                cell -= np.uint64(1)
            gap = level - levels[cell]
            cells[i], squared[i] = (
                cell,
                (row[cell] + slope[cell] * (gap if gap > 0.0 else 0.0)) ** 2,
            )
    return squares


def _jumps(model: LocalVolModel, horizon: float) -> list[float]:
    times = *model.marks.tolist(), *model.dividends.drop_times
    return [time for time in times if time < horizon]


def tabulate(model: LocalVolModel, *, level_steps: int = 200, time_steps: int = 60) -> GridLocalVol:
    """Sample `model` up to its last break, finely enough to price from the samples.

    Each break gets a row, and another just after it, since local volatility jumps there. Longer
    gaps are split so that none is more than 1/`time_steps` of the whole in √time.
    """
    require(level_steps >= 4, level_steps, "The grid needs at least 4 steps in level")
    require(time_steps >= 1, time_steps, "The grid needs at least 1 step in time")
    breaks = model.breaks if model.breaks.size else _USUAL_EXPIRIES
    breaks = distinct_times([*breaks, *_jumps(model, float(breaks[-1]))])
    horizon, times = float(breaks[-1]), []
    for start, end in zip(np.append(0.0, breaks[:-1]), breaks, strict=True):
        count = int(np.ceil(time_steps * (end**0.5 - start**0.5) / horizon**0.5 - SAME_TIME))
        inner = np.linspace(start**0.5, end**0.5, max(count, 1) + 1)[1:-1] ** 2
        times += [start + 0.005 * (np.append(inner, end)[0] - start), *inner, end]
    if model.surface and model.surface.extrapolation != Extrapolation.LOCAL_VOL:
        times.append(horizon + 0.005 * (horizon - times[-2]))
    down, up = model.reach(horizon, 4.0)
    drift = float(model.market.carry(horizon)) * horizon
    width = np.cbrt(model.deviation(horizon) * model.deviation(float(breaks[0])) ** 2)
    low, high = np.arcsinh(np.array([down + min(drift, 0.0), up + max(drift, 0.0)]) / width)
    step = (high - low) / level_steps
    levels = model.market.spot * np.exp(
        width * np.sinh(step * (np.arange(level_steps + 1) + round(low / step)))
    )
    vols = model.local_vol(levels, np.array(times)[:, None])
    return GridLocalVol(model.dividends.grid_market, times, levels, vols)
