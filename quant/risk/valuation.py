"""Price and Greeks of any product under any model.

What an engine does not give from its grid comes from bumps, on the same grid or the same numbers.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from quant.black.formulas import DAYS_PER_YEAR, POINT
from quant.engines.choice import choose
from quant.engines.engine import Engine, Estimate, Settings
from quant.engines.monte_carlo import MonteCarlo
from quant.engines.shared_pde import ForwardPde
from quant.models.model import Model
from quant.numerics.arrays import SAME_TIME, Floats
from quant.numerics.lazy import lazy
from quant.products.product import Product
from quant.risk import smile_bumps  # noqa: F401 (registers with `bumped`)
from quant.risk.bumps import Bump, bumped

GREEKS = ("delta", "gamma", "vega", "theta", "rho")
SMALL = 1e-5
_MANY = 12  # European payoffs, from which one forward solve beats a backward one for each
_ROUGH = 2e-3  # of vol, where simulated variance makes each path's response jumpy


class Valuer:
    """Products that share a model and an engine. Each Greek has a row of samples per product.

    Vega and rho are per point (0.01) and theta is per year. In a basket all spots move in
    proportion, and delta and gamma are per point of the first, unless `asset` picks one.
    """

    def __init__(self, engine: Engine) -> None:
        self.engine, self.model, self.still = engine, engine.model, Bump(engine.horizon)
        self._moves: dict[Bump, Floats] = {}

    @classmethod
    def of(
        cls,
        products: Sequence[Product],
        model: Model,
        settings: Settings | None = None,
        engine: str | None = None,
    ) -> "Valuer":
        return cls(choose(products[0], model, engine)(products, model, settings or Settings()))

    @lazy
    def estimates(self) -> list[Estimate]:
        return self.engine.estimates()

    def under(self, bump: Bump) -> Floats:
        if bump not in self._moves:
            if bump == self.still and not isinstance(self.engine, MonteCarlo):
                return np.array([[estimate.price] for estimate in self.estimates])
            model = self.model if bump == self.still else bumped(self.model, bump)
            self._moves[bump] = self.engine.revalue(model, bump.elapsed)
        return self._moves[bump]

    @lazy
    def dynamic(self) -> "Valuer":
        """A smile gives a price, but not how it moves with the spot. The next engine does."""
        engine, moved = self.engine, bumped(self.model, replace(self.still, spot=1 + SMALL))
        if engine.supports(engine.products[0], moved):
            return self
        together = len(engine.products) >= _MANY and ForwardPde.supports(engine.products[0], moved)
        kind = ForwardPde if together else choose(engine.products[0], moved)
        return Valuer(kind(engine.products, self.model, engine.settings))

    def _from_grid(self, name: str) -> Floats | None:
        if isinstance(self.engine, MonteCarlo) or self.estimates[0].greeks is None:
            return None
        return np.array([[getattr(estimate.greeks, name)] for estimate in self.estimates])

    def _spot_greek(self, name: str, asset: int | None) -> Floats:
        if (found := self._from_grid(name)) is not None:
            return found
        step, spot, rows = self.engine.spot_step, self.model.assets[asset or 0].market.spot, []
        for n, product in enumerate(self.engine.products):
            level, side = product.edge or (0.0, 0)
            # Beside a kink the points all lie on the side where the spot is.
            side = side if side * (spot - level) >= 0 else -side
            places = (-1, 0, 1) if abs(level / spot - 1) > step else (0, side, 2 * side, 3 * side)
            moves = [
                replace(self.still, spot=1 + step * j, asset=asset) if j else self.still
                for j in places
            ]
            values = np.array([self.under(move)[n] for move in moves])
            order = 1 if name == "delta" else 2
            weights = np.linalg.inv(np.vander(places, increasing=True))[order]
            rows.append(order * weights @ (values - values[0]) / (step * spot) ** order)
        return np.array(rows)

    def slope(self, bump: Bump, size: float) -> Floats:
        return (self.under(bump) - self.under(self.still)) / size

    def samples(self, name: str, asset: int | None = None) -> Floats:
        if self.engine.horizon <= SAME_TIME and name != "delta":
            return np.zeros((len(self.engine.products), 1))
        if name in ("delta", "gamma"):
            return self.dynamic._spot_greek(name, asset)
        if name == "theta":
            own = self.dynamic
            found, step = own._from_grid(name), own.engine.time_step
            return own.slope(replace(self.still, elapsed=step), step) if found is None else found
        size = self.engine.least_move
        if name == "rho":
            return POINT * self.slope(replace(self.still, rate=size), size)
        if isinstance(self.engine, MonteCarlo) and self.model.factors > len(self.model.assets):
            size = _ROUGH
        return POINT * self.slope(replace(self.still, vol=size, asset=asset), size)

    def figures(
        self, names: Collection[str], days_per_year: float = DAYS_PER_YEAR
    ) -> list[dict[str, float]]:
        """For each product: price and stderr, and those Greeks with their standard errors."""
        found: list[dict[str, float]] = [{} for _ in self.engine.products]
        if {"price", "stderr"} & set(names):
            found = [{"price": e.price, "stderr": e.stderr} for e in self.estimates]
        for name in (name for name in GREEKS if name in names):
            rows = self.samples(name) / (days_per_year if name == "theta" else 1)
            for figures, row in zip(found, rows, strict=True):
                figures[name] = float(row.mean())
                figures[f"{name}_stderr"] = (
                    float(row.std(ddof=1)) / math.sqrt(row.size) if row.size > 1 else 0.0
                )
        return found


def value(
    product: Product,
    model: Model,
    names: Collection[str] = ("price",),
    *,
    engine: str | None = None,
    settings: Settings | None = None,
) -> dict[str, float]:
    """The price with its stderr, or any of `GREEKS`: per point, and theta per calendar day."""
    return Valuer.of([product], model, settings, engine).figures(names)[0]
