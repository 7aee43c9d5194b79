"""The surface of a local volatility that is smooth in strike and constant between expiries.

The local volatility is the parameter, so it is known exactly and is as smooth as it was made.
Prices are those of a chain that follows it (`quant.numerics.pde.chain`), used as the coefficients
of a B-spline that is cubic in strike and quadratic in time. The chain's prices are convex and grow
with time, and a B-spline keeps both, so there is no arbitrage anywhere, whatever the parameters.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from quant.errors import InputError
from quant.market.curves import Market
from quant.numerics.arrays import (
    SAME_TIME,
    Flags,
    Floats,
    Indices,
    floats,
    frozen,
    require,
    require_increasing,
    require_positive,
)
from quant.numerics.compiling.kernels import kernel
from quant.numerics.compiling.vector_math import vector_exp, vector_log
from quant.numerics.pde.chain import march
from quant.numerics.pde.finite_differences import stencil
from quant.numerics.splines import de_boor, even_basis, even_spline
from quant.numerics.tables import rank
from quant.surfaces.from_prices import Prices, PriceSurface
from quant.surfaces.surface import Extrapolation, Variance

# A saved table's prices depend on these: changing one needs a new format version.
_SPACING = 0.015  # of the distance from the forward
_GROWTH = 0.04  # of the time, in one step
_LEAST_STEPS, _FIRST_STEPS = 8, 75
_EARLY = 1 / 16  # of the first expiry; before it the smile holds, which adds no arbitrage
_HORIZON = 101.0
_WIDEST = 30.0
_LATER = np.linspace(0.5, 1.0, 6)  # of the last expiry: the smiles that the extrapolation averages
_AHEAD = 2.0  # of the last expiry: the time to which those smiles are widened


@dataclass(frozen=True)
class Span:
    """Where one expiry's nodes lie: from `low` to `high` in k, evenly in asinh(k/scale)."""

    low: float
    high: float
    scale: float

    def __post_init__(self) -> None:
        require(1e-6 < self.scale < 100, self.scale, "scale must lie between 1e-6 and 100")
        require(-100 < self.low < self.high - 1e-9 < 100, self.low, "low must lie below high")

    def positions(self, k: Floats, count: int) -> Floats:
        first, last = math.asinh(self.low / self.scale), math.asinh(self.high / self.scale)
        return (np.arcsinh(k / self.scale) - first) * ((count - 1) / (last - first))

    def nodes(self, count: int) -> Floats:
        first, last = math.asinh(self.low / self.scale), math.asinh(self.high / self.scale)
        return self.scale * np.sinh(np.linspace(first, last, count))

    def basis(self, k: Floats, count: int) -> Floats:
        return even_basis(self.positions(k, count), count)


def vol_limits(span: Span, time: float) -> tuple[float, float]:
    """Return a fit's floor and usual cap on local volatility, which only arbitrage reaches."""
    at_money = span.scale / math.sqrt(time)
    return 0.1 * at_money, min(max(2.0, 8 * at_money), 99.0)


class Lattice:
    """The chain's nodes, which crowd at the forward, and the spline's knots."""

    def __init__(self, spans: list[Span]) -> None:
        near = 0.7 * spans[0].scale
        far = 4 * max(span.scale for span in spans)
        self.knots, self.origin = _knots(near, far)
        self.y = np.convolve(np.pad(self.knots, 1, "edge"), [1 / 3] * 3, "valid")
        self.knots, self.y = self.knots / self.y[self.origin], self.y / self.y[self.origin]
        self.k, self.weights = np.log(self.y), stencil(self.y)

    @property
    def start(self) -> Floats:
        return (np.arange(self.y.size) == self.origin).astype(float)

    def prices(self, otm: Floats, rates: Floats, k: Floats) -> Floats:
        """Return the rows of `Prices` from the chain's prices at the nodes and their rates of
        growth."""
        return spline_prices(self.knots, self.y, otm, rates, k)


def control_times(start: float, end: float) -> tuple[Floats, Floats]:
    """Return the knots in time, and the times of the coefficients: both ends and the middles
    between."""
    if start == 0:
        knots = end * np.linspace(0.0, 1.0, _FIRST_STEPS + 1) ** 3
    else:
        knots = np.geomspace(
            start, end, max(math.ceil(math.log(end / start) / _GROWTH), _LEAST_STEPS) + 1
        )
    return knots, np.concatenate([[start], 0.5 * (knots[1:] + knots[:-1]), [end]])


class DiffusionSurface(PriceSurface):
    """Row i of `vols` holds the local volatility at the nodes of `spans[i]`, up to `pillars[i]`."""

    def __init__(
        self,
        market: Market,
        pillars: ArrayLike,
        spans: list[Span],
        vols: ArrayLike,
        extrapolation: Extrapolation = Extrapolation.LOCAL_VOL,
    ) -> None:
        self._extrapolation = Extrapolation(extrapolation)
        self._market = market
        self._pillars = frozen(pillars)
        self.spans = spans
        self.vols = frozen(vols)
        require_increasing(self._pillars, "The expiries")
        if (
            self.vols.ndim != 2
            or not self._pillars.size == len(spans) == len(self.vols)
            or self.vols.shape[1] < 2
        ):
            raise InputError(
                "The surface needs a row of two or more local volatilities for each expiry."
            )
        require_positive(self.vols, "A local volatility")
        require(self.vols <= 100, self.vols, "A local volatility must be a decimal of at most 100")
        self._pieces: list[tuple[Floats, Floats, Floats]] = []
        self._last: tuple[float, tuple[Floats, Floats]] | None = None

    @property
    def market(self) -> Market:
        return self._market

    @property
    def pillars(self) -> Floats:
        return self._pillars

    @property
    def extrapolation(self) -> Extrapolation:
        return self._extrapolation

    @cached_property
    def _vols_beyond(self) -> Floats:
        """The local volatility after the last expiry, at that expiry's nodes.

        The last row is a difference of two smiles, so it magnifies their noise. A mean of rows
        does so less, and an implied smile not at all, though that has only half the skew.
        """
        if self.extrapolation == Extrapolation.LOCAL_VOL:
            return floats(self.vols[-1])
        nodes = self.spans[-1].nodes(self.vols.shape[1])
        if self.extrapolation == Extrapolation.FORWARD:
            ends = np.maximum(np.append(0.0, self.pillars) / self.pillars[-1], _LATER[0])
            rows = [
                self._local_variance(row, nodes * math.sqrt(middle))
                for row, middle in enumerate(0.5 * (ends[:-1] + ends[1:]))
            ]
            return np.sqrt(np.average(rows, axis=0, weights=np.diff(ends)))
        k = nodes * np.sqrt(_LATER / _AHEAD)[:, None]
        times = self.pillars[-1] * _LATER[:, None]
        return np.sqrt(np.mean(self.total_variance(k, times) / times, axis=0))

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(self.spans)

    def _row(self, time: ArrayLike) -> np.ndarray:
        return self.pillars.searchsorted(floats(time) - SAME_TIME)

    def _local_variance(self, row: int, k: Floats) -> Floats:
        vols = self.vols[row] if row < len(self.spans) else self._vols_beyond
        positions = self.spans[min(row, len(self.spans) - 1)].positions(k, vols.size)
        return np.exp(even_spline(positions, 2 * np.log(vols)))

    def local_variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Floats:
        k, rows = np.broadcast_arrays(floats(log_moneyness), self._row(time))
        variance = np.empty(k.shape)
        for row in np.unique(rows).tolist():
            variance[rows == row] = self._local_variance(row, k[rows == row])
        return variance

    @cached_property
    def _rows(self) -> Floats:
        """Each span's scale, first position and nodes per unit, then its log variances."""
        ends = np.array(
            [
                [s.scale, math.asinh(s.low / s.scale), math.asinh(s.high / s.scale)]
                for s in self.spans
            ]
        )
        ends[:, 2] = (self.vols.shape[1] - 1) / (ends[:, 2] - ends[:, 1])
        return np.hstack([ends, 2 * np.log(self.vols)])

    def local_variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        rows, chosen = self._rows, self._row(times)
        if (chosen == len(rows)).any():
            rows = np.vstack([rows, [*rows[-1, :3], *2 * np.log(self._vols_beyond)]])
        return _variance_table(rows, chosen, np.array(log_moneyness))

    def is_limited(self, log_moneyness: Floats, time: Floats) -> Flags:
        limits = np.array(
            [vol_limits(*pair) for pair in zip(self.spans, self.pillars, strict=True)]
        )
        floor, cap = limits[np.minimum(self._row(time), len(limits) - 1)].T
        vols = np.sqrt(self.local_variance(log_moneyness, time))
        return (vols < 1.05 * floor) | (vols > 0.95 * cap)

    def _piece(self, row: int) -> tuple[Floats, Floats, Floats]:
        """Return a row's knots in time, coefficients and last masses, which are worked out on first
        use."""
        if row < len(solved := self._pieces):
            return solved[row]
        pieces, lattice = list(solved), self._lattice
        edges = [0.0, *self.pillars.tolist(), max(_HORIZON, 2 * self.pillars[-1])]
        while (index := len(pieces)) <= row:
            otm, masses = (
                (pieces[-1][1][-1], pieces[-1][2]) if pieces else (0 * lattice.y, lattice.start)
            )
            knots, times = control_times(edges[index], edges[index + 1])
            variance = self._local_variance(index, lattice.k)
            masses, gains = march(masses, lattice.y, lattice.weights, variance, np.diff(times))
            pieces.append((knots, np.cumsum(np.vstack([otm, gains]), axis=0), masses))
            self._pieces = pieces
        return pieces[row]

    def _coefficients(self, time: float) -> tuple[Floats, Floats]:
        if (last := self._last) is None or last[0] != time:
            knots, otm, _ = self._piece(int(self._row(time)))
            last = self._last = time, _at_time(knots, otm, min(max(time, knots[0]), knots[-1]))
        return last[1]

    def prices(self, log_moneyness: Floats, time: float) -> Prices:
        return Prices(*self._lattice.prices(*self._coefficients(time), log_moneyness))

    def resolved(self, time: float, smallest: float) -> tuple[float, float]:
        lattice = self._lattice
        return _reach(lattice.knots, lattice.y, self._coefficients(time)[0], smallest)

    def _held(self, time: ArrayLike) -> Floats:
        """Return the time whose smile holds at `time`."""
        require(floats(time) <= _HORIZON, time, "The surface ends at 100 years")
        return np.maximum(time, _EARLY * self.pillars[0])

    def total_variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Floats:
        held = self._held(time)
        return floats(time) / held * super().total_variance(log_moneyness, held)

    def variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Variance:
        held = self._held(time)
        w, dk, dkk, dt = super().variance(log_moneyness, held)
        share = floats(time) / held
        return Variance(share * w, share * dk, share * dkk, np.where(share < 1, w / held, dt))


@kernel
def _variance_table(rows: Floats, chosen: Indices, k: Floats) -> Floats:
    table, positions = np.empty((chosen.size, k.size)), np.empty(k.size)
    for n in range(chosen.size):
        if n and chosen[n] == chosen[n - 1]:
            for i in range(k.size):
                table[n, i] = table[n - 1, i]
            continue
        row = rows[chosen[n]]
        for i in range(k.size):
            z = abs(k[i]) / row[0]
            stretched = math.copysign(vector_log(z + math.sqrt(1.0 + z * z)), k[i])
            positions[i] = (stretched - row[1]) * row[2]
        logs = even_spline(positions, row[3:])
        for i in range(k.size):
            table[n, i] = vector_exp(logs[i])
    return table


def _knots(near: float, far: float) -> tuple[Floats, int]:
    side, k = [0.0], 0.0
    while k < _WIDEST:
        k += min(_SPACING * math.hypot(near, k) * math.hypot(1.0, k / far), 0.5)
        side.append(k)
    half = np.array(side)
    return np.exp(np.concatenate((-half[:0:-1], half))), half.size - 1


@kernel
def _at_time(knots: Floats, rows: Floats, time: float) -> tuple[Floats, Floats]:
    last = knots.size - 1
    cell = min(max(rank(knots, time) - 1, 0), last - 1)
    before = knots[max(cell - 1, 0)]
    start = knots[cell]
    end = knots[cell + 1]
    after = knots[min(cell + 2, last)]
    first, second = (time - before) / (end - before), (time - start) / (after - start)
    share, values, rates = (time - start) / (end - start), rows[cell].copy(), rows[cell].copy()
    for i in range(values.size):
        early = rows[cell, i] + (rows[cell + 1, i] - rows[cell, i]) * first
        late = rows[cell + 1, i] + (rows[cell + 2, i] - rows[cell + 1, i]) * second
        values[i], rates[i] = early + (late - early) * share, (late - early) * (2.0 / (end - start))
    return values, rates


@kernel
def _price(
    knots: Floats, y: Floats, otm: Floats, cell: int, strike: float
) -> tuple[float, float, float]:
    side = 1.0 if strike < 1.0 else -1.0
    return de_boor(
        knots,
        cell,
        strike,
        otm[cell - 1] + max(side * (y[cell - 1] - 1.0), 0.0),
        otm[cell] + max(side * (y[cell] - 1.0), 0.0),
        otm[cell + 1] + max(side * (y[cell + 1] - 1.0), 0.0),
        otm[cell + 2] + max(side * (y[cell + 2] - 1.0), 0.0),
    )


@kernel
def spline_prices(knots: Floats, y: Floats, otm: Floats, rates: Floats, k: Floats) -> Floats:
    rows = np.empty((4, k.size))
    for j in range(k.size):
        strike = math.exp(k[j]) if k[j] >= 0.0 else min(math.exp(k[j]), 1.0 - 1e-16)
        cell = min(max(rank(knots, strike) - 1, 2), knots.size - 4)
        value, slope, bend = _price(knots, y, otm, cell, strike)
        rows[0, j], rows[1, j], rows[2, j] = value, strike * slope, strike * strike * max(bend, 0.0)
        rows[3, j] = de_boor(
            knots, cell, strike, rates[cell - 1], rates[cell], rates[cell + 1], rates[cell + 2]
        )[0]
    return rows


@kernel
def _reach(knots: Floats, y: Floats, otm: Floats, smallest: float) -> tuple[float, float]:
    ends = np.zeros(2)
    for side in range(2):
        near, far = 0.0, math.log(knots[-5] if side else knots[4])
        for _ in range(55):
            middle = 0.5 * (near + far)
            cell = rank(knots, math.exp(middle)) - 1
            if _price(knots, y, otm, cell, math.exp(middle))[0] > smallest:
                near = middle
            else:
                far = middle
        ends[side] = near
    return ends[0], ends[1]
