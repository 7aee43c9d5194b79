"""The backward PDE: the model gives the operator, the payoff the step conditions, and the settings
the time scheme.

It is solved in y = level/forward(t), which has no drift. So term structures of rates and forwards
enter exactly: through the local volatility, the levels at each event and the discount factors.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from quant.engines.engine import Settings
from quant.engines.grid.lattice import Lattice
from quant.engines.grid.meshes import level_mesh, operator_of, time_mesh
from quant.models.abilities import drift_of
from quant.models.dividends import RUIN
from quant.models.model import Model
from quant.numerics.arrays import SAME_TIME, Floats
from quant.numerics.lazy import lazy
from quant.numerics.pde.finite_differences import FREE, Constraints
from quant.numerics.pde.time_schemes import Journal, Scheme, Stepper, Steps
from quant.payoffs.events import Record
from quant.payoffs.payoff import Payoff

_MOST_TRACED = 2**25  # numbers that a journal may keep

Visitor = Callable[[int, Floats, Floats], None]
"""Is given the place of a `Record` among the events, the levels there, and the rows of values."""


@dataclass(frozen=True)
class PdeResult:
    """Present values today against the spot. Delta and gamma hold the local volatility fixed."""

    spots: Floats
    values: Floats
    origin: int
    """The node at the market's spot, or beside it after a move."""
    spot: float
    lean: int = 0
    """Beside a barrier, the side from which both neighbours are taken."""
    taylor: Floats | None = None
    """With two assets, the terms of the price in powers of the moves of each spot."""
    unextrapolated: "PdeResult | None" = None
    """The result before extrapolation from a coarser grid."""

    @property
    def near(self) -> slice:
        """The three nodes that give the price and the Greeks."""
        return slice(self.origin + self.lean - 1, self.origin + self.lean + 2)

    @lazy
    def _parabola(self) -> tuple[float, float, float]:
        near = self.near
        (a, b, c), (at_a, at_b, at_c) = self.spots[near].tolist(), self.values[near].tolist()
        slope = (at_b - at_a) / (b - a)
        bend = (at_c - at_b) / (c - b) - slope
        rounding = 1e-13 * (abs(at_b) + abs(slope) * b) / min(b - a, c - b)
        gamma = 2 * bend / (c - a) if abs(bend) > rounding else 0.0
        delta = slope + gamma * (self.spot - 0.5 * (a + b))
        gap = self.spot - self.spots[self.origin]
        return float(self.values[self.origin] + gap * (delta - 0.5 * gamma * gap)), delta, gamma

    @property
    def price(self) -> float:
        return self._parabola[0]

    @property
    def delta(self) -> float:
        return self._parabola[1]

    @property
    def gamma(self) -> float:
        return self._parabola[2]

    @property
    def deltas(self) -> Floats:
        """The delta at each of `spots[1:-1]`."""
        return np.gradient(self.values, self.spots)[1:-1]

    @property
    def gammas(self) -> Floats:
        """The gamma at each of `spots[1:-1]`."""
        slopes = np.diff(self.values) / np.diff(self.spots)
        return 2 * np.diff(slopes) / (self.spots[2:] - self.spots[:-2])


class Rollback:
    """One payoff on a fixed grid, which nearby models share so that their errors cancel."""

    is_lowered = False
    """Whether the settings ask for a grid that is coarser than the usual one."""
    diagonal_step = 0.0
    """If not 0, delta and gamma must come from this move of all spots, which its nodes follow."""
    _longest: float | None = None
    _most_variance = math.inf
    _meshes: list[tuple[Floats, int]]
    """For each asset: nodes in ln(level/forward), and the place of the spot's."""

    def __init__(self, payoff: Payoff, model: Model, settings: Settings) -> None:
        self.payoff = payoff
        self.lattice = Lattice(payoff)
        self._model = model
        # Steppers know only floors, so they work in the values of the side that may exercise.
        self.side = payoff.anytime.side if payoff.anytime else 1
        self._lay_out(settings)

    def _lay_out(self, settings: Settings) -> None:
        # Crank-Nicolson is the cheaper, but each new kink would make it ring.
        usual = Scheme.CRANK_NICOLSON if self.payoff.is_european else Scheme.TWO_STAGE
        model = self._model
        self._settings = settings.for_pde(usual)
        self._times = time_mesh(self.lattice, model, self._settings, settings.stops)
        steps = self._settings.steps[0]
        self._meshes = [level_mesh(self.lattice, model, operator_of(model), steps)]

    @property
    def _shape(self) -> tuple[int, ...]:
        return tuple(nodes.size for nodes, _ in self._meshes)

    @property
    def can_transpose(self) -> bool:
        scheme = self._settings.scheme
        is_watched = self.lattice.knocks or self.payoff.anytime
        if scheme == Scheme.EXPLICIT or (scheme == Scheme.CRANK_NICOLSON and is_watched):
            return False
        return 3 * self._times.size * self.lattice.size * self.nodes.size <= _MOST_TRACED

    @property
    def nodes(self) -> Floats:
        """The first asset's nodes, in ln(level/forward)."""
        return self._meshes[0][0]

    def solve(
        self,
        model: Model,
        elapsed: float = 0.0,
        visit: Visitor | None = None,
        journal: Journal | None = None,
    ) -> PdeResult:
        payoff, lattice, side = self.payoff, self.lattice, self.side
        dates = np.maximum([*(time - elapsed for time, _ in payoff.events), 0.0], 0.0)
        maps = [asset.dividends.level_map(dates, payoff.expiry - elapsed) for asset in model.assets]
        nodes = [axis for axis, _ in self._meshes]
        keeps_levels = model is not self._model and not self.diagonal_step
        for n, base in enumerate(self._model.assets if keeps_levels else ()):
            # The nodes keep their levels, and so their errors.
            before = base.dividends.level_map(np.array([elapsed]), payoff.expiry)[0][0]
            nodes[n] = nodes[n] + math.log(before / maps[n][0][-1])
        stepper = self._stepper(model, nodes, elapsed)
        y = list(map(np.exp, nodes))
        discounts = payoff.settlement.discounts(model.market, dates, elapsed)
        terms = np.column_stack(
            [discounts, *(column for level_map in maps for column in level_map)]
        )
        values = np.zeros((lattice.size, *self._shape))
        stops = stepper.steps_to(dates)
        stepper.journal = journal
        for n in reversed(range(len(payoff.events))):
            stepper.advance_to(values, stops[n])
            if not isinstance(payoff.events[n].step, Record):
                if journal is not None:
                    journal.entries.append(lattice.transposed(n, values, y[0], terms, side))
                lattice.undo(n, values, y, terms, side)
            elif visit is not None:
                visit(n, terms[n, 1] * y[0] + terms[n, 2], side * values)
        stepper.advance(values)
        today = side * lattice.today(values)
        lines = [
            self._line(n, scale[-1] * y[n] + shift[-1], model.assets[n].market.spot, today)
            for n, (scale, shift) in enumerate(maps)
        ]
        return self._result(model, lines, today)

    def _line(self, asset: int, spots: Floats, spot: float, values: Floats) -> PdeResult:
        origin, lean = self._meshes[asset][1], 0
        for barrier, live, _, watched in self.lattice.knocks:
            if watched == asset and spots[origin - 1] < barrier < spots[origin + 1]:
                lean = live if live * (spot - barrier) >= 0 else -live
        return PdeResult(spots, values, origin, spot, lean)

    def _result(self, model: Model, lines: Sequence[PdeResult], values: Floats) -> PdeResult:
        return lines[0]

    def _stepper(self, model: Model, nodes: Sequence[Floats], elapsed: float) -> Steps:
        def variances(times: Floats) -> Floats:
            table = operator_of(model).variance_table(times, nodes[0])
            return table if self._longest is None else np.minimum(table, self._most_variance)

        times, constraints = self._watched(model, nodes, elapsed)
        return Stepper(
            np.exp(nodes[0]),
            variances,
            times,
            self._settings,
            kinks=(self.payoff.times - elapsed).tolist(),
            constraints=constraints,
            longest=self._longest,
            drift=drift_of(model),
        )

    def _watched(
        self, model: Model, nodes: Sequence[Floats], elapsed: float
    ) -> tuple[Floats, Callable[[Floats], Constraints] | None]:
        """Return the times of the steps, and the barriers and floors that hold between them."""
        payoff, lattice, knocks = self.payoff, self.lattice, self.lattice.knocks

        def constraints(times: Floats) -> Constraints:
            maps = [
                asset.dividends.level_map(times, payoff.expiry - elapsed) for asset in model.assets
            ]
            rules = FREE._replace(
                discounts=payoff.settlement.discounts(model.market, times, elapsed)
            )
            if knocks:
                into, rebates = lattice.knock_targets
                barriers = [(x.level - maps[x.asset][1]) / maps[x.asset][0] for x in knocks]
                rules = rules._replace(
                    sides=np.array([knock.side for knock in knocks], np.intp),
                    axes=np.array([knock.asset for knock in knocks], np.intp),
                    barriers=np.maximum(barriers, 0),
                    into=into,
                    rebates=self.side * rebates,
                )
            if payoff.anytime:
                levels = np.empty((len(nodes), times.size, *(mesh.size for mesh in nodes)))
                for n, (asset_levels, (scale, shift)) in enumerate(zip(levels, maps, strict=True)):
                    others = (1 + axis for axis in range(len(nodes)) if axis != n)
                    by_time = asset_levels.transpose(*others, 0, 1 + n)
                    np.multiply(scale[:, None], np.exp(nodes[n]), out=by_time)
                    by_time += shift[:, None]
                    if model.assets[n].dividends.may_ruin:
                        np.maximum(asset_levels, RUIN, out=asset_levels)
                levels = levels.reshape(len(nodes), times.size, -1)
                rules = rules._replace(
                    floors=lattice.gains(payoff.anytime, levels, rules.discounts)
                )
            return rules

        times = np.maximum(self._times[::-1] - elapsed, 0.0)
        if not (knocks or payoff.anytime):
            return times, None
        if payoff.times[0] <= SAME_TIME:
            times = np.append(times, 0.0)  # A step of no length imposes them on today's event.
        return times, constraints
