"""What a small move of the implied volatilities does to the local volatility."""

import math
from collections.abc import Callable

import numpy as np

from quant.models.abilities import HasOperator, surface_of
from quant.models.dupire.forward_equation import total_variances
from quant.models.walks import place, table_nodes
from quant.numerics.arrays import Floats, Indices, distinct_times
from quant.numerics.compiling.kernels import kernel
from quant.numerics.lazy import lazy
from quant.numerics.memory import remembered
from quant.numerics.pde.grids import path_grid
from quant.surfaces.shifts import TENORS, Shape, raised, shortened
from quant.surfaces.surface import Variance, density_factors

_TINY = 1e-8
_BUCKET_STEP = 1e-6  # Buckets sum many cells of both signs, in which rounding would show.


def covering(model: HasOperator, expiry: float) -> float:
    """Return the horizon of the response that serves trades up to `expiry`. Many share each."""
    surface = surface_of(model)
    last = float((surface.pillars if surface else model.breaks).max(initial=0.0))
    return last if expiry <= last else min(2.0 ** math.ceil(math.log2(expiry)), 100.0)


class Response:
    """The relative change in local variance per unit of a move, on cells of time and level.

    It is linear, so it holds for small moves, and those of the buckets add up.
    """

    def __init__(self, model: HasOperator, horizon: float) -> None:
        marks = distinct_times(
            [*model.breaks, *model.marks[model.marks < horizon], *TENORS[horizon > TENORS], horizon]
        )
        self._market = model.market
        self.edges = path_grid(marks, 80)
        self.width = 0.5 * model.deviation(horizon)
        self._k = table_nodes(self.width, 384)
        self._times = 0.5 * (self.edges[1:] + self.edges[:-1])[:, None]
        surface = surface_of(model)
        self._base = (
            surface.variance(self._k, self._times)
            if surface
            else total_variances(model, self._k, self._times[:, 0])
        )

    def _relative(self, moved: Variance, k: Floats, step: float = _TINY) -> Floats:
        with np.errstate(all="ignore"):
            before = density_factors(self._k, *self._base[:3])
            after = density_factors(k, *moved[:3])
            change = (moved.dt / self._base.dt - after / before) / step
        return np.where((before > 0) & (self._base.dt > 0) & np.isfinite(change), change, 0.0)

    @lazy
    def _to_shape(self) -> Floats:
        """The responses to a move of the vols and to each of that move's derivatives, in which the
        local variance is linear."""
        moved = (
            raised(self._base, self._times, _BUCKET_STEP, Variance(*unit)) for unit in np.eye(4)
        )
        return np.array([self._relative(variance, self._k, _BUCKET_STEP) for variance in moved])

    def to_bucket(self, bucket: Shape) -> Floats:
        rows = bucket.reaches(self._times[:, 0])
        change = np.zeros(self._to_shape.shape[1:])
        shape = bucket.shape(self._market, self._k, self._times[rows])
        change[rows] = sum(
            part * response for part, response in zip(shape, self._to_shape[:, rows], strict=True)
        )
        return change

    @lazy
    def to_vol(self) -> Floats:
        return self._relative(raised(self._base, self._times, _TINY, None), self._k)

    @lazy
    def _to_curves(self) -> tuple[Floats, Floats]:
        """The responses to ln(forward), and to its slope in time."""
        tilted = self._base._replace(dt=self._base.dt + _TINY * self._base.dk)
        return self._relative(self._base, self._k - _TINY), self._relative(tilted, self._k)

    def to_growth(self, growth: Floats) -> Floats:
        """Return the response when ln(forward) gains `growth` at each edge of the cells, with the
        levels and the vols per strike fixed."""
        by_level, by_slope = self._to_curves
        slopes = np.diff(growth) / np.diff(self.edges)
        return 0.5 * (growth[1:] + growth[:-1])[:, None] * by_level + slopes[:, None] * by_slope

    @lazy
    def to_time(self) -> Floats:
        """The response per year that passes, with each option's vol fixed."""
        return self._relative(shortened(self._base, self._times, _TINY), self._k)

    def to_forward(self, shift: float) -> Floats:
        """Return the whole relative change when ln(forward) moves by `shift`, with the vols per
        strike fixed.

        It is not linear in the shift, as gamma needs the second order.
        """
        with np.errstate(all="ignore"):
            before, after = (density_factors(self._k - x, *self._base[:3]) for x in (0.0, shift))
            change = before / after - 1
        return np.where((before > 0) & (after > 0) & np.isfinite(change), change, 0.0)

    def to_variance(self, added: Callable[[Floats, Floats], Floats], shift: float) -> Floats:
        """Return the whole relative change when total variance gains `added`, by k and time, and k
        = 0 moves to `shift`. The gain need not be smooth in time, as each cell takes its own
        difference."""
        k = self._k
        edges = np.maximum(self.edges, 1e-3 * self.edges[1])
        gains = added(k, edges[:, None])
        middle = 0.5 * (gains[1:] + gains[:-1])
        slope = np.gradient(middle, k, axis=1)
        w, dk, dkk, dt = self._base
        bend, chords = 0 * middle, np.diff(middle) / np.diff(k)
        bend[:, 1:-1] = 2 * np.diff(chords) / (k[2:] - k[:-2])
        with np.errstate(all="ignore"):
            before = density_factors(k, w, dk, dkk)
            after = density_factors(k - shift, w + middle, dk + slope, dkk + bend)
            change = (
                1 + np.diff(gains, axis=0) / np.diff(edges)[:, None] / dt
            ) * before / after - 1
        return np.where((before > 0) & (after > 0) & (dt > 0) & np.isfinite(change), change, 0.0)

    @lazy
    def _most(self) -> Floats:
        """For each time, the most that local variance may gain, as a share. A day on which the
        market is shut has next to none, and may gain as much as another day."""
        paces = np.nan_to_num(self._base.dt[:, self._k.size // 2])
        ratios = np.mean(paces) / np.maximum(paces, 1e-12)
        return 0.5 * np.where((ratios > 10) & (paces > 0), ratios, 1.0)

    def apply(self, change: Floats, times: Floats, k: Floats, variance: Floats) -> Floats:
        """Return `variance`, which is by time and k, times one plus the `change` in each cell."""
        return _scaled(change, self._rows(times), self._most, self.width, k, variance)

    def gather(self, times: Floats, k: Floats, slopes: Floats) -> Floats:
        """Turn derivatives in relative changes at `times` and `k` into derivatives in the cells.
        This is the transpose of `apply`."""
        cells = np.zeros((self._times.size, self._k.size))
        _gather(cells, self._rows(times), self.width, k, slopes)
        return cells

    def _rows(self, times: Floats) -> Indices:
        return np.clip(np.searchsorted(self.edges, times) - 1, 0, self._times.size - 1)


def response_of(model: HasOperator, expiry: float) -> Response:
    """Return the response that serves trades up to `expiry`."""
    return _response(model, covering(model, expiry))


@remembered(16)
def _response(model: HasOperator, horizon: float) -> Response:
    return Response(model, horizon)


@kernel
def _scaled(
    change: Floats, rows: Indices, most: Floats, width: float, k: Floats, variance: Floats
) -> Floats:
    places = np.array([place(each, width, change.shape[1] - 1) for each in k])
    cells, scaled, factors = places.astype(np.uint32), np.empty(variance.shape), np.empty(k.size)
    for n in range(rows.size):
        row = change[rows[n]]
        for i in range(k.size if n == 0 or rows[n] != rows[n - 1] else 0):
            low, high = row[cells[i]], row[cells[i] + np.uint32(1)]
            factors[i] = 1.0 + min(
                max(low + (places[i] - cells[i]) * (high - low), -0.5), most[rows[n]]
            )
        for i in range(k.size):
            scaled[n, i] = variance[n, i] * factors[i]
    return scaled


@kernel
def _gather(cells: Floats, rows: Indices, width: float, k: Floats, slopes: Floats) -> None:
    places = np.array([place(each, width, cells.shape[1] - 1) for each in k])
    for n in range(rows.size):
        row = cells[rows[n]]
        for i in range(k.size):
            cell = np.uint32(places[i])
            upper = (places[i] - cell) * slopes[n, i]
            row[cell] += slopes[n, i] - upper
            row[cell + np.uint32(1)] += upper
