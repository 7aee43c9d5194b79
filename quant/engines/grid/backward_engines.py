"""The PDE and the tree as engines, for any payoff that fits on a grid."""

import math
from collections.abc import Sequence

import numpy as np

from quant.engines.analytic.formula_engines import europeans
from quant.engines.engine import Engine, Estimate, Settings, spots_of
from quant.engines.grid.adjoint import changes_on_grid
from quant.engines.grid.lattice import fits_on_a_grid
from quant.engines.grid.plane import (
    PlaneRollback,
    degeneracy,
    expected_jumps,
    find_plane,
    moves_as_one,
)
from quant.engines.grid.rollback import PdeResult, Rollback
from quant.engines.grid.tree import TreeRollback
from quant.models.abilities import (
    HasOperator,
    HasTransform,
    drift_of,
    has_jumps,
    in_own_currency,
    is_sampled,
)
from quant.models.local_vol import LocalVolModel
from quant.models.model import Model
from quant.models.moves import Move
from quant.models.scenarios import Scenarios
from quant.numerics.arrays import SAME_TIME, Floats
from quant.numerics.lazy import lazy
from quant.payoffs.payoff import Payoff
from quant.payoffs.today import offers_today
from quant.products.product import Product, VanillaPortfolio

_COARSE = 4e-3  # of the deviation of what a trade pays
_DEGENERATE = 0.5
_MOST_JUMPS = 50  # that are expected; each adds steps to the grid
_FORMULA_STEP = 1e-3  # deviations


class Pde(Engine):
    name = "pde"

    def __init__(
        self,
        products: Sequence[Product],
        model: Model,
        settings: Settings,
        scenarios: Scenarios | None = None,
    ) -> None:
        super().__init__(products, model, settings, scenarios)
        self._grids = [self.grid(payoff, model, settings) for payoff in self.payoffs]
        if is_sampled(model):
            self.least_move = 2e-4

    @staticmethod
    def supports(product: Product, model: Model) -> bool:
        has_equation = isinstance(model, HasOperator) or find_plane(model) is not None
        return has_equation and fits_on_a_grid(product.payoff)

    @classmethod
    def suits(cls, product: Product, model: Model) -> bool:
        """Tell whether to use the PDE when no engine is named. Two assets that move as one are
        better simulated, unless that would bring a bias."""
        if moves_as_one(model) and not (product.payoff.has_choice or product.payoff.continuous):
            return False
        return cls.supports(product, model) and expected_jumps(model, product.expiry) <= _MOST_JUMPS

    @staticmethod
    def grid(payoff: Payoff, model: Model, settings: Settings) -> Rollback:
        kind = Rollback if isinstance(model, HasOperator) else PlaneRollback
        return kind(payoff, model, settings)

    @property
    def spot_step(self) -> float:
        """A relative move of the spot that spans a few cells, so that kinks in the local volatility
        average out."""
        return max(grid.diagonal_step for grid in self._grids) or 5 * super().spot_step

    @property
    def time_step(self) -> float:
        step = super().time_step
        return min(1e4 * step, 1 / 365) if is_sampled(self.model) else step

    def estimates(self) -> list[Estimate]:
        return list(map(self._estimate, range(len(self._grids))))

    def revalue(self, model: Model, elapsed: float = 0.0) -> Floats:
        return np.array(
            [
                [self._price(n, grid.solve(model, elapsed).price, model, elapsed)]
                for n, grid in enumerate(self._grids)
            ]
        )

    def adjoint(self, moves: Sequence[Move], sizes: Sequence[float]) -> Floats:
        is_local_vol = isinstance(in_own_currency(self.model), LocalVolModel)
        if not (is_local_vol and all(grid.can_transpose for grid in self._grids)):
            return super().adjoint(moves, sizes)
        return np.dot(sizes, [changes_on_grid(x, self.model, moves) for x in self._grids])[:, None]

    @property
    def is_lowered(self) -> bool:
        return any(grid.is_lowered for grid in self._grids)

    def grid_change(self, place: int, name: str) -> float | None:
        if isinstance(self.model, HasOperator):
            return None
        model, solved = self.model, self._solved[place]
        # In these a coarse grid in time can agree with a fine one, and both be wrong.
        if has_jumps(model) or moves_as_one(model) or self._is_degenerate:
            return math.inf
        assert solved.unextrapolated is not None
        after, before = (
            {"price": result.price, **self._spot_greeks(result)}
            for result in (solved, solved.unextrapolated)
        )
        if name in after:
            return abs(after[name] - before[name])
        change = abs(after["price"] - before["price"])
        return math.inf if change > _COARSE * self.extent(place)[0] else None

    def extent(self, place: int) -> tuple[float, float]:
        solved, expiry = self._solved[place], self.products[place].expiry
        model, values = self.model, solved.values
        # The values today about a deviation away stand for what it pays.
        moves = model.assets[0].deviation(expiry) * np.linspace(-1.5, 1.5, 9)
        near = np.interp(solved.spot * np.exp(moves), solved.spots, values)
        return float(near.std()), float(np.abs(values).max())

    @lazy
    def _solved(self) -> list[PdeResult]:
        return [grid.solve(self.model) for grid in self._grids]

    @lazy
    def _is_degenerate(self) -> bool:
        return degeneracy(self.model, self.horizon) > _DEGENERATE

    @lazy
    def _controls(self) -> list[tuple[VanillaPortfolio, Rollback] | None]:
        """For each product, the European and its grid that correct the price, or None.

        Where a grid converges slowly, it errs alike on an option with and without early exercise.
        The transform knows the second, and so the grid's error.
        """
        controls: list[tuple[VanillaPortfolio, Rollback] | None] = [None] * len(self.products)
        for n, product in enumerate(self.products if isinstance(self.model, HasTransform) else ()):
            plain = product.controls[0].vanillas if product.controls else None
            is_american = product.payoff.has_choice and product.settlement.is_prompt
            if plain and is_american and self._is_degenerate and not self._is_taken(n):
                controls[n] = plain, self.grid(plain.payoff, self.model, self.settings)
        return controls

    def _offers(self, place: int, model: Model) -> list[float]:
        payoff = self._grids[place].payoff
        discount = payoff.settlement.adjustment(model.market, 0.0)
        return [amount for _, amount in offers_today(payoff, spots_of(model), discount)]

    def _is_taken(self, place: int) -> bool:
        """Tell whether a choice that is open at any time is taken today."""
        price = self._solved[place].price
        return any(
            math.isclose(price, offer, rel_tol=1e-12) for offer in self._offers(place, self.model)
        )

    def _price(self, place: int, on_grid: float, model: Model, elapsed: float = 0.0) -> float:
        """Correct the grid's price by the control, and hold it within the bounds of an option."""
        if control := self._controls[place]:
            european, european_grid = control
            aged = european.aged(elapsed).vanillas
            assert aged is not None
            exact = float(europeans([aged], model)[0])
            premium = max(on_grid - european_grid.solve(model, elapsed).price, 0.0)
            return max([exact + premium, *self._offers(place, model)])
        is_bounded = self.products[place].is_option and not isinstance(self.model, HasOperator)
        return max(on_grid, 0.0) if is_bounded else on_grid

    def _spot_greeks(self, solved: PdeResult) -> dict[str, float]:
        if solved.taylor is None:
            return {"delta": solved.delta, "gamma": solved.gamma}
        first, second = spots_of(self.model)
        return _of_two_assets(solved.taylor, second / first)

    def _estimate(self, place: int) -> Estimate:
        model, market, grid = self.model, self.model.market, self._grids[place]
        solved, payoff, knocks = self._solved[place], grid.payoff, grid.lattice.knocks
        price = self._price(place, solved.price, model)
        greeks = self._spot_greeks(solved)
        if control := self._controls[place]:
            european, european_grid = control
            plain = european_grid.solve(model)
            step = _FORMULA_STEP * model.deviation(payoff.expiry)
            moved = (model.moved(Move(spot=1 + way * step)) for way in (-1, 0, 1))
            down, middle, up = (float(europeans([european], bumped)[0]) for bumped in moved)
            greeks["delta"] += (up - down) / (2 * step * market.spot) - plain.delta
            greeks["gamma"] += (up + down - 2 * middle) / (step * market.spot) ** 2 - plain.gamma
        if grid.diagonal_step:
            del greeks["delta"], greeks["gamma"]
        if self._is_taken(place):
            greeks["theta"] = 0.0
        elif (
            isinstance(model, HasOperator)
            and payoff.times[0] > SAME_TIME
            and not payoff.settlement.spreads
            and all(knock.side * (market.spot - knock.level) > 0 for knock in knocks)
        ):
            # Where nothing happens today, the equation itself gives the change in time.
            scale = model.dividends.level_map(np.zeros(1), payoff.expiry)[0][0]
            variance = model.operator.variance_table(np.array([1e-8]), np.zeros(1))[0, 0]
            drift = market.rate(0.0) * price - market.carry(0.0) * market.spot * solved.delta
            drift -= drift_of(model) * math.sqrt(variance) * scale * solved.delta
            greeks["theta"] = float(drift - 0.5 * variance * scale**2 * solved.gamma)
        return Estimate(price, 0.0, greeks)


def _of_two_assets(taylor: Floats, ratio: float) -> dict[str, float]:
    """Return delta and gamma to each spot, and to both as the second moves by `ratio` times the
    first."""
    (_, second, second_bend), (first, cross, _), (first_bend, _, _) = taylor.tolist()
    return {
        "delta": first + ratio * second,
        "gamma": 2 * (first_bend + ratio * cross + ratio**2 * second_bend),
        "delta_1": first,
        "delta_2": second,
        "gamma_1": 2 * first_bend,
        "gamma_2": 2 * second_bend,
    }


class Tree(Pde):
    name = "tree"
    least_move = 1e-3

    @staticmethod
    def supports(product: Product, model: Model) -> bool:
        return isinstance(model, HasOperator) and fits_on_a_grid(product.payoff)

    @staticmethod
    def grid(payoff: Payoff, model: Model, settings: Settings) -> Rollback:
        return TreeRollback(payoff, model, settings)
