"""Any product that has a `Lattice`, under local volatility: by the PDE, or by a trinomial tree.

As in `quant.engines.pde`, the grid is in level/forward. Values are discounted to today throughout.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quant.engines.engine import Engine, Estimate, Settings, SpotGreeks, ex_dates
from quant.engines.pde import level_grid
from quant.engines.stepping import PdeSettings, smoothed_payoff
from quant.errors import InputError
from quant.models.local_vol import LocalVolModel
from quant.models.model import Model
from quant.numerics.arrays import SAME_TIME, Floats, distinct_times
from quant.numerics.diffusion import stencil
from quant.numerics.rollback import explicit_steps, implicit_steps
from quant.products.product import Lattice, Product

_SPACE_STEPS, _TIME_STEPS, _LEAST_STEPS = 600, 100, 5
_BLOCK_NODES = 100_000
_TREE_NODES_PER_DEVIATION, _MOST_TREE_NODES = 40, 2e10


@dataclass(frozen=True)
class _Nodes:
    levels: Floats
    discount: float

    def above(self, threshold: float) -> Floats:
        return np.clip(0.5 + (self.levels - threshold) / np.gradient(self.levels), 0, 1)

    def option(self, strike: float, sign: int) -> Floats:
        return smoothed_payoff(self.levels, strike, sign)


class Rollback:
    """One product on a fixed grid, which nearby models share."""

    def __init__(
        self,
        product: Product,
        model: LocalVolModel,
        settings: Settings,
        stops: Sequence[float] = (),
    ) -> None:
        lattice = product.lattice()
        assert lattice is not None
        self.product, self.lattice, self._stops = product, lattice, stops
        space, time = (
            settings.space_steps or _SPACE_STEPS,
            settings.time_steps or self._steps(model),
        )
        PdeSettings(space_steps=space, time_steps=time)
        self.times = self._time_grid(model, time)
        self.nodes, self.origin = self._level_grid(model, settings)
        self.y = np.exp(self.nodes)
        self._weights = stencil(self.y)

    def _steps(self, model: Model) -> int:
        """A fixed level travels across this grid with the carry, and must not outrun the steps."""
        expiry, market = self.product.expiry, model.market
        if not (self.lattice.knock or self.lattice.exercise):
            return _TIME_STEPS
        travel = math.log(market.terms(expiry)[0] / market.spot) / model.deviation(expiry)
        return math.ceil(_TIME_STEPS * min(max(0.5 * travel**2, 1), 16))

    def _time_grid(self, model: Model, steps: int) -> Floats:
        """Steps are shortest just before each event, where values change fastest."""
        expiry, lattice = self.product.expiry, self.lattice
        dividends = ex_dates(model, expiry) if lattice.knock or lattice.exercise else []
        events = distinct_times([0.0, *self.product.times, *dividends[::2]])
        counts = np.maximum(np.ceil(steps * (np.diff(events) / expiry) ** 0.7), _LEAST_STEPS)
        parts = [
            end - gap * (np.arange(1, n) / n) ** 1.6
            for end, gap, n in zip(events[1:], np.diff(events), counts, strict=True)
        ]
        early = events[1] / counts[0] * np.array([0.02, 0.1, 0.3, 0.7])
        marks: list[Any] = [
            events,
            dividends,
            self._stops,
            early,
            model.breaks[model.breaks < expiry],
            *parts,
        ]
        return distinct_times(np.concatenate(marks))

    def _level_grid(self, model: LocalVolModel, settings: Settings) -> tuple[Floats, int]:
        expiry, knock = self.product.expiry, self.lattice.knock
        forward = model.market.terms(expiry)[0]
        kinks = [level / forward for level in self.lattice.kinks]
        kinks += [knock.level / model.market.spot] if knock else []
        centres = np.log([kink for kink in kinks if 0 < kink < math.inf])
        return level_grid(model, expiry, centres, settings.space_steps or _SPACE_STEPS)

    def _step(self, values: Floats, variance: Floats, *rest: Any) -> None:
        implicit_steps(values, self.y, self._weights, variance, *rest)

    def solve(
        self, model: LocalVolModel, visit: Callable[[float, Floats], None] | None = None
    ) -> Floats:
        """The layers today. `visit` sees them at each stop, just after any event there."""
        times, lattice = self.times[::-1], self.lattice
        scale, shift = model.level_map(times, self.product.expiry)
        discounts = model.market.discount(times)
        terms, rules = _terms(lattice, scale, shift, discounts)
        lengths, middles = -np.diff(times), 0.5 * (times[1:] + times[:-1])
        events, stops = (
            {
                times.size - 1 - int(np.searchsorted(self.times, t - SAME_TIME * 2)): n
                for n, t in enumerate(marks)
            }
            for marks in (self.product.times, self._stops)
        )
        block = max(_BLOCK_NODES // self.y.size, 1)
        cuts = sorted({*events, *stops, *range(0, times.size, block), times.size - 1})
        values, variance = np.zeros((len(lattice.weights), self.y.size)), np.empty((0, 0))
        for start, end in zip(cuts, [*cuts[1:], None], strict=True):
            if visit and start in stops:
                visit(self._stops[stops[start]], values)
            if start in events:
                lattice.event(
                    events[start],
                    values,
                    _Nodes(scale[start] * self.y + shift[start], discounts[start]),
                )
            if end is not None:
                if start % block == 0:
                    variance = model.variance_table(middles[start : start + block], self.nodes)
                rows = variance[start % block :][: end - start]
                self._step(values, rows, lengths[start:end], terms[start : end + 1], *rules)
        return values

    def price(self, model: LocalVolModel) -> float:
        return float(self.solve(model)[:, self.origin] @ self.lattice.weights)

    def estimate(self, model: LocalVolModel) -> Estimate:
        lattice, market, layers = self.lattice, model.market, self.solve(model)
        (scale,), (shift,) = model.level_map(np.zeros(1), self.product.expiry)
        near = slice(self.origin - 1, self.origin + 2)
        spots, values = scale * self.y[near] + shift, lattice.weights @ layers[:, near]
        price = float(values[1])
        if lattice.knock and spots[0] < lattice.knock.level < spots[2]:
            # Past the barrier lies another function, so both neighbours come from the live side.
            side = -1 if lattice.knock.up else 1
            near = slice(self.origin - 1 + side, self.origin + 2 + side)
            spots, values = scale * self.y[near] + shift, lattice.weights @ layers[:, near]
        slopes = np.diff(values) / np.diff(spots)
        bend = slopes[1] - slopes[0]
        rounding = 1e-13 * (np.abs(values).max() + abs(slopes[0]) * spots[1]) / np.diff(spots).min()
        gamma = 2 * bend / (spots[2] - spots[0]) * (abs(bend) > rounding)
        delta = slopes[0] + gamma * (market.spot - 0.5 * (spots[0] + spots[1]))
        variance = model.variance_table(np.array([1e-8]), np.zeros(1))[0, 0]
        theta = (
            market.rate(0.0) * price
            - market.carry(0.0) * market.spot * delta
            - 0.5 * variance * scale**2 * gamma
        )
        if lattice.exercise and price <= lattice.exercise[1] * (
            market.spot - lattice.exercise[0]
        ) * (1 + 1e-12):
            theta = 0.0
        return Estimate(price, 0.0, SpotGreeks(float(delta), float(gamma), float(theta)))


def _terms(
    lattice: Lattice, scale: Floats, shift: Floats, discounts: Floats
) -> tuple[Floats, tuple[Any, ...]]:
    """The arguments that `quant.numerics.rollback` describes."""
    terms, side, way, into = np.zeros((scale.size, 4)), 0, 0, np.zeros(0, np.intp)
    if knock := lattice.knock:
        terms[:, 0] = np.maximum(knock.level - shift, 0) / scale
        terms[:, 1] = knock.rebate * discounts
        side, into = -1 if knock.up else 1, np.array(knock.into, np.intp)
    if lattice.exercise:
        strike, sign = lattice.exercise
        terms[:, 2], terms[:, 3] = sign * discounts * scale, sign * discounts * (shift - strike)
        # If what exercise brings in has a negative yield, it may not pay however deep it is.
        received = np.abs(terms[:, 2]) if sign > 0 else discounts
        way = 2 if (np.diff(received) < -1e-14 * received[1:]).any() else -sign
    return terms, (side, into, way)


def tree_moves(growth: float, cap: float, step: float) -> tuple[float, float]:
    """Tankov's u and d (section 3.3) around the middle branch, for volatilities up to `cap`."""
    down = growth - cap * math.sqrt(step)
    return growth**2 / down, down


class _Tree(Rollback):
    """The middle branch follows the forward. Branches end 5 deviations away."""

    def _level_grid(self, model: LocalVolModel, settings: Settings) -> tuple[Floats, int]:
        expiry = self.product.expiry
        low, high = model.reach(expiry, 5.0)
        middles = 0.5 * (self.times[1:] + self.times[:-1])
        self._cap = 1.25 * math.sqrt(
            model.variance_table(middles, np.linspace(low, high, 200)).max()
        )
        usual = (model.deviation(expiry) / _TREE_NODES_PER_DEVIATION / self._cap) ** 2
        self._longest = min(
            expiry / settings.time_steps if settings.time_steps else usual, 0.25 / self._cap**2
        )
        gap = math.log(tree_moves(1.0, self._cap, self._longest)[0])
        below, above = math.ceil(-low / gap) + 2, math.ceil(high / gap) + 2
        if (below + above) * expiry / self._longest > _MOST_TREE_NODES:
            raise InputError("The tree would be too large. Lower time_steps, or use engine=pde.")
        return gap * np.arange(-below, above + 1.0), below

    def _step(self, values: Floats, variance: Floats, *rest: Any) -> None:
        capped = np.minimum(variance, self._cap**2)
        explicit_steps(values, self.y, self._weights, capped, *rest, self._longest)  # type: ignore[call-arg]


class Pde(Engine):
    name = "pde"
    _rollback = Rollback

    def __init__(self, products: Sequence[Product], model: Model, settings: Settings) -> None:
        super().__init__(products, model, settings)
        self._grids = [self._rollback(product, _local(model), settings) for product in products]

    @staticmethod
    def supports(product: Product, model: Model) -> bool:
        return isinstance(model, LocalVolModel) and product.lattice() is not None

    def estimates(self) -> list[Estimate]:
        return [grid.estimate(_local(self.model)) for grid in self._grids]

    def revalue(self, model: Model, elapsed: float = 0.0) -> Floats:
        grids = (
            [self._rollback(p.aged(elapsed), _local(model), self.settings) for p in self.products]
            if elapsed
            else self._grids
        )
        return np.array([[grid.price(_local(model))] for grid in grids])


class Tree(Pde):
    name = "tree"
    least_move = 1e-3
    _rollback = _Tree


def _local(model: Model) -> LocalVolModel:
    assert isinstance(model, LocalVolModel)
    return model
