"""The backward PDE in two dimensions: a level and its variance, or the levels of two assets."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from quant.engines.engine import Settings, spots_of
from quant.engines.grid.meshes import halved, level_mesh, marks_of, operator_of, time_mesh
from quant.engines.grid.rollback import PdeResult, Rollback, Visitor
from quant.errors import InputError
from quant.models.abilities import HasOperator, HasPlane, drift_of
from quant.models.basket import Basket
from quant.models.model import Model
from quant.models.planes import Operator, Plane
from quant.models.stochastic.jumps import Jumps
from quant.numerics.arrays import SAME_TIME, Floats, distinct_times
from quant.numerics.pde.adi import Diffusion, adi_steps
from quant.numerics.pde.finite_differences import Constraints
from quant.numerics.pde.jump_integral import jump_matrix
from quant.numerics.pde.time_schemes import Journal, PdeSettings, Scheme, Steps

_DIAGONAL_STEP = 0.12  # deviations to the first date
_LEVEL_STEPS, _PAIR_STEPS, _TIME_STEPS = 300, 300, 80
_LEVELS_PER_VARIANCE = 6
_DAMPED_SHARE, _DAMPED_STEPS = 0.4, 0.5  # of the time to the first date, and of the usual steps
_STEPS_PER_JUMP = 12  # that is expected, as the jump term is explicit
_WIDE = 4  # nodes on each side
_MOST_WORK = 2e10  # nodes times steps
_BLOCK_NODES = 400_000


def find_plane(model: Model) -> Plane | None:
    """Return the equation of a level and its variance, or of two assets that each have an
    operator. Any other model has none."""
    if isinstance(model, HasPlane):
        return model.plane
    if not (isinstance(model, Basket) and len(model.assets) == 2):
        return None
    first, second = model.assets
    if not (isinstance(first, HasOperator) and isinstance(second, HasOperator)):
        return None
    correlation = min(max(float(model.correlation[0, 1]), -1.0), 1.0)
    return Plane(first.operator, correlation)


def plane_of(model: Model) -> Plane:
    plane = find_plane(model)
    assert plane is not None
    return plane


def degeneracy(model: Model, expiry: float) -> float:
    """Rate from 0 to 1 how far a variance that lingers at 0, with a correlation near ±1, stops the
    diffusion from smoothing a payoff's kinks."""
    plane = find_plane(model)
    if plane is None or plane.factor is None:
        return 0.0
    return plane.correlation**4 * plane.factor.stillness(expiry)


class PlaneRollback(Rollback):
    _factors: Floats

    def _lay_out(self, settings: Settings) -> None:
        model = self._model
        lattice = self.lattice
        plane = plane_of(self._model)
        usual = _PAIR_STEPS
        fineness = 1 + 0.6 * plane.correlation**16
        if plane.factor:
            usual = _LEVEL_STEPS
            fineness = 1 + 2 * degeneracy(model, self.payoff.expiry)
        steps, time_steps = PdeSettings(
            Scheme.TWO_STAGE,
            settings.space_steps or round(usual * fineness),
            settings.time_steps or round(_TIME_STEPS * fineness),
        ).steps
        self.is_lowered = steps < round(usual * fineness) or time_steps < _TIME_STEPS
        least = _STEPS_PER_JUMP * expected_jumps(model, self.payoff.expiry)
        steps, time_steps = (
            math.ceil(settings.refinement * x) for x in (steps, max(time_steps, least))
        )
        graded = PdeSettings(Scheme.TWO_STAGE, time_steps=settings.time_steps)
        self._times = time_mesh(lattice, model, graded, settings.stops, time_steps)
        # A long step leaves ripples that are fine in both directions, which would spoil gamma.
        # Steps that shrink towards today damp one wavelength after another.
        first = self.payoff.times[self.payoff.times > SAME_TIME][0]
        late = self._times[self._times > _DAMPED_SHARE * first]
        apart = 1.0 if plane.factor else 1 - abs(plane.correlation)
        count = math.ceil(_DAMPED_STEPS * time_steps * max(0.1 / max(apart, 0.01), 1))
        early = late[0] * np.linspace(0, 1, count + 1) ** 2.5
        self._times = distinct_times([*early, *late, *marks_of(lattice, model, settings.stops)])
        if plane.factor:
            self._meshes = [level_mesh(lattice, model, plane.level, steps)]
        else:
            self._meshes = [
                level_mesh(lattice, asset, operator_of(asset), max(steps // 2, 20), n)
                for n, asset in enumerate(model.assets)
            ]
        self._coarse = coarse = copy(self)
        coarse._times = halved(self._times, lattice, model, settings.stops)
        if plane.factor:
            half = max(steps // (2 * _LEVELS_PER_VARIANCE), 6)
            z = plane.factor.nodes(self.payoff.expiry, 2 * half)
            self._factors, coarse._factors = _padded(z), _padded(z[::2])
        else:
            coarse._meshes = [
                (nodes[origin % 2 :: 2], origin // 2) for nodes, origin in self._meshes
            ]
        # Two assets that move as one smooth no kink along the diagonal, such as a worst-of's. A fit
        # across that kink would read it as gamma, but a move along it does not meet it.
        # The move shrinks with the cells, so that a second grid shows its bias too.
        spots = spots_of(model)
        step = _DIAGONAL_STEP * model.deviation(first) / settings.refinement
        is_clear = all(abs(x.level / spots[x.asset] - 1) > step for x in lattice.knocks)
        follows = moves_as_one(model) and plane.correlation > 0 and is_clear
        self.diagonal_step = coarse.diagonal_step = step if follows else 0.0
        if math.prod(self._shape) * self._times.size > _MOST_WORK:
            raise InputError("A grid on two factors would be too large. Lower space_steps.")

    @property
    def _shape(self) -> tuple[int, ...]:
        levels = super()._shape
        return levels if len(levels) > 1 else (*levels, self._factors.size)

    def solve(
        self,
        model: Model,
        elapsed: float = 0.0,
        visit: Visitor | None = None,
        journal: Journal | None = None,
    ) -> PdeResult:
        """Solve on the grid, and again on half of its nodes and times to take out most of their
        error (Richardson's extrapolation).

        Beside a variance the levels are fine enough, and both solves share them.
        """
        fine = super().solve(model, elapsed, visit)
        coarse = Rollback.solve(self._coarse, model, elapsed)
        correction = (fine.price - coarse.price) / 3
        if fine.taylor is None or coarse.taylor is None:
            values = fine.values + (fine.values - coarse.values) / 3
            return replace(fine, values=values, unextrapolated=fine)
        taylor = fine.taylor + (fine.taylor - coarse.taylor) / 3
        return replace(fine, values=fine.values + correction, taylor=taylor, unextrapolated=fine)

    @property
    def can_transpose(self) -> bool:
        return False

    def _stepper(self, model: Model, nodes: Sequence[Floats], elapsed: float) -> Steps:
        plane = plane_of(model)
        y = np.exp(nodes[0])
        times, constraints = self._watched(model, nodes, elapsed)
        drift = drift_of(model.assets[0])
        z = self._factors if plane.factor else np.exp(nodes[1])

        pull = -plane.jumps.drift if plane.jumps else 0.0

        def terms(middles: Floats) -> Diffusion:
            if plane.factor:
                beta, s, b = plane.factor.terms(z)
                b = b + plane.correlation * drift * s
                s, b = (np.tile(row, (middles.size, 1)) for row in (s, b))
            else:
                other, beta = model.assets[1], np.ones(z.size)
                s = z * _cell_vols(operator_of(other), middles, nodes[1])
                b = drift_of(other) * s
            alpha = y * _cell_vols(plane.level, middles, nodes[0])
            rho = float(plane.correlation)
            return Diffusion(y, z, alpha, beta, float(drift), s, b, rho, not plane.factor, pull)

        floors = math.prod(axis.size for axis in nodes) if self.payoff.anytime else y.size
        jumps = _jump_rates(y, plane.jumps) if plane.jumps else None
        return _PlaneSteps(times, max(_BLOCK_NODES // floors, 1), terms, constraints, jumps)

    def _result(self, model: Model, lines: Sequence[PdeResult], values: Floats) -> PdeResult:
        first, factor = lines[0], plane_of(model).factor
        if factor:
            z = self._factors
            start = min(max(int(np.searchsorted(z, factor.start)) - 2, 1), z.size - 5)
            near = slice(start, start + 4)
            return replace(first, values=values[:, near] @ _taylor(z[near], factor.start)[0])
        (rows, by_first), (columns, by_second) = (
            self._for_greeks(n, line) for n, line in enumerate(lines)
        )
        terms = by_first @ values[rows, columns] @ by_second.T
        second = lines[1]
        at_spot = values[:, second.near] @ _taylor(second.spots[second.near], second.spot)[0]
        return replace(first, values=at_spot, taylor=terms)

    def _for_greeks(self, asset: int, line: PdeResult) -> tuple[slice, Floats]:
        """Return the nodes near an asset's spot, and the matrix that turns their values into Taylor
        terms.

        At a correlation of ±1 nothing damps ripples across the diagonal, so the fit is wider.
        """
        near = slice(max(line.origin - _WIDE, 0), line.origin + _WIDE + 1)
        low, *_, high = line.spots[near].tolist()
        is_cut = any(x.asset == asset and low < x.level < high for x in self.lattice.knocks)
        if is_cut or abs(plane_of(self._model).correlation) < 0.995:
            near = line.near
        return near, _taylor(line.spots[near], line.spot, 3)


def moves_as_one(model: Model) -> bool:
    """Tell whether the model is of two assets whose correlation is next to ±1."""
    plane = find_plane(model)
    return plane is not None and not plane.factor and abs(plane.correlation) > 0.97


def expected_jumps(model: Model, expiry: float) -> float:
    plane = find_plane(model)
    return plane.jumps.intensity * expiry if plane and plane.jumps else 0.0


def _jump_rates(y: Floats, jumps: Jumps) -> Floats:
    """Return the matrix of what jumps add to the values in a year. The outermost nodes take no
    part, and their neighbours hold values that are linear in the level."""
    rates = np.zeros((y.size, y.size))
    rates[2:-2, 1:-1] = jumps.intensity * jump_matrix(y[1:-1], jumps.calls)[1:-1]
    return rates


def _padded(z: Floats) -> Floats:
    return np.concatenate([[2 * z[0] - z[1]], z, [2 * z[-1] - z[-2]]])


def _taylor(nodes: Floats, point: float, terms: int | None = None) -> Floats:
    """Return the matrix that turns values at `nodes` into their polynomial's terms, in powers of
    the distance to `point`."""
    unit = nodes[-1] - nodes[0]
    inverse = np.linalg.pinv(np.vander((nodes - point) / unit, terms, increasing=True))
    return inverse / unit ** np.arange(len(inverse))[:, None]


def _cell_vols(operator: Operator, times: Floats, nodes: Floats) -> Floats:
    """Return the volatility of each cell, by time and node.

    The cells are too wide for a sample of a rough volatility, so each takes the harmonic mean of
    the variance, which keeps the time that a path spends in it.
    """
    fine = np.interp(np.arange(3 * nodes.size - 2) / 3, np.arange(nodes.size), nodes)
    slowness = 1 / np.maximum(operator.variance_table(times, fine), 1e-18)
    means = slowness[:, ::3].copy()
    means[:, 1:-1] += slowness[:, 2:-3:3] + slowness[:, 4::3]
    means[:, 1:-1] /= 3
    return means**-0.5


class _PlaneSteps(Steps):
    def __init__(
        self,
        times: Floats,
        block: int,
        terms: Callable[[Floats], Diffusion],
        constraints: Callable[[Floats], Constraints] | None,
        jumps: Floats | None,
    ) -> None:
        super().__init__(times, block, constraints)
        self._jumps = jumps
        self._jumped: Floats | None = None
        self._terms, lengths = terms, np.abs(np.diff(times))
        self._pushes: Floats = np.empty((0, 0, 0))
        # What exercise adds is in proportion to the step, but not in the instant of a dividend.
        growths = lengths / np.maximum(np.append(0.0, lengths[:-1]), 1e-300)
        self._growths = np.where(growths < 8, growths, 0.0)

    def advance_to(self, values: Floats, end: int) -> None:
        self._pushes, self._jumped = np.empty((0, 0, 0)), None  # An event has made them stale.
        super().advance_to(values, end)

    def _coefficients(self, middles: Floats, lengths: Floats, steps: slice) -> tuple[object, ...]:
        return self._terms(middles), lengths, self._growths[steps]

    def _take(self, values: Floats, start: int, end: int) -> None:
        terms, lengths, growths, rules = self._block
        if rules.floors.size and not self._pushes.size:
            self._pushes = np.zeros(values.shape)
        idle = np.empty((0, 0, 0))
        if self._jumps is None:
            adi_steps(values, self._pushes, idle, terms, lengths, growths, rules, start, end)
            return
        # The jump term is explicit, and extrapolated to the middle of each step (Adams-Bashforth).
        for n in range(start, end):
            if self._jumped is None:  # A jump must find the barriers and floors in place.
                adi_steps(values, idle, idle, terms, lengths, growths, rules, n, n)
            before = self._jumped
            self._jumped = self._jumps @ values
            trend = 0.0 if before is None else 0.5 * growths[n] * (self._jumped - before)
            sources = lengths[n] * (self._jumped + trend)
            adi_steps(values, self._pushes, sources, terms, lengths, growths, rules, n, n + 1)
