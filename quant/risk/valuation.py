"""Price and Greeks of any product under any model.

What an engine does not give from its grid comes from moving the model, and valuing again on
the same grid or the same random numbers.
"""

import math
import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from quant import notices
from quant.black.formulas import DAYS_PER_YEAR, POINT
from quant.engines.choice import choose
from quant.engines.engine import Engine, Estimate, Settings
from quant.engines.grid.forward_engine import ForwardPde
from quant.errors import InputError, QuantError, QuantWarning
from quant.models.abilities import is_sampled, require_can_follow
from quant.models.model import Model
from quant.models.moves import FIRST_ORDER, Assets, Move, Sticky
from quant.models.scenarios import Scenarios
from quant.notices import Notice
from quant.numerics.arrays import SAME_TIME, Floats
from quant.numerics.lazy import lazy
from quant.products.product import Product
from quant.risk.accuracy import Figure, on_grid, simulated
from quant.risk.checks import check_trade
from quant.risk.differences import mean_and_error, spot_derivatives, wide_step
from quant.risk.stray_drift import drift_notices, gain_from_drift, may_drift

GREEKS = ("delta", "gamma", "vega", "theta", "rho")
SMALL = 1e-5
_MANY = 12  # European payoffs, from which one forward solve beats a backward one for each


class Valuer:
    """Products that share a model and an engine. Each Greek has a row of samples per product.

    Vega and rho are per point (0.01) and theta is per year. In a basket all spots move in
    proportion, and delta and gamma are per point of the first, unless `asset` picks some.
    """

    def __init__(self, engine: Engine, sticky: Sticky = Sticky.LOCAL_VOL) -> None:
        self.engine, self.model, self.sticky = engine, engine.model, Sticky(sticky)
        self.base_scenario = Move(engine.horizon)
        self._values: dict[Move, Floats] = {}
        self._others: dict[Move, Valuer] = {}
        self._resolved: dict[tuple[int, Settings], Valuer] = {}
        self._checked: dict[tuple[str, Assets, bool], list[Figure]] = {}

    @classmethod
    def of(
        cls,
        products: Sequence[Product],
        model: Model,
        settings: Settings | None = None,
        engine: str | None = None,
        sticky: Sticky = Sticky.LOCAL_VOL,
        scenarios: Scenarios | None = None,
    ) -> "Valuer":
        """Return a valuer on the named engine, or on the best for the first product."""
        kind = choose(products[0], model, engine)
        return cls(kind(products, model, settings or Settings(), scenarios), sticky)

    @lazy
    def _unfixed(self) -> list[Estimate]:
        """Engines value what is still to be fixed."""
        return self.engine.estimates()

    @lazy
    def _estimates(self) -> list[Estimate]:
        pairs = zip(self._unfixed, self._owed("price"), strict=True)
        return [own._replace(price=own.price + owed) if owed else own for own, owed in pairs]

    @property
    def estimates(self) -> list[Estimate]:
        """The price of each product. One that cannot be trusted raises an error."""
        self._check_model()
        prices = self.checked("price")
        notices.warn(*(notice for price in prices for notice in price.notices()))
        pairs = zip(self._estimates, prices, strict=True)
        return [Estimate(x.value, x.stderr, own.greeks) for own, x in pairs]

    @lazy
    def _drift_gains(self) -> list[tuple[float, float]]:
        return [
            gain_from_drift(product, self.engine.payoffs[n], self.model)
            for n, product in enumerate(self.engine.products)
            if self.engine.simulates and may_drift(product, self.model)
        ]

    def _check_model(self) -> None:
        """Give the notices that hold for every figure, or raise their error."""
        notices.warn(*filter(None, [self.engine.notice]))
        notices.warn(*(notice for own in self._drift_gains for notice in drift_notices(*own)))

    def _unchecked(self, name: str, asset: Assets) -> list[Figure]:
        if name == "price":
            return [Figure(own.price, own.stderr) for own in self._estimates]
        return [Figure(*mean_and_error(row)) for row in self.samples(name, asset)]

    def checked(self, name: str, asset: Assets = None, *, alone: bool = False) -> list[Figure]:
        """Return the price or a Greek of each product, with the doubt that its error raises.

        A simulated Greek that is asked for `alone` is held to a closer tolerance.
        """
        engine, key = self.engine, (name, asset, alone and self.engine.simulates)
        if key in self._checked:
            return self._checked[key]

        def again(place: int, settings: Settings) -> Figure:
            if (place, settings) not in self._resolved:
                own = type(engine)([engine.products[place]], self.model, settings, engine.scenarios)
                self._resolved[place, settings] = Valuer(own, self.sticky)
            return self._resolved[place, settings]._unchecked(name, asset)[0]

        found = self._unchecked(name, asset)
        label = f"{name}_{asset + 1}" if isinstance(asset, int) else name
        for n, figure in enumerate(found):
            if not engine.simulates:
                found[n] = on_grid(figure, label, engine, n, partial(again, n))
            elif asset is None:  # One asset's share is given with its standard error.
                found[n] = simulated(figure, label, engine, n, partial(again, n), alone=alone)
        return self._checked.setdefault(key, found)

    def withheld(self, name: str, asset: Assets = None) -> list[QuantError | None]:
        """Return for each product the error that a table must show in place of that Greek."""
        found: list[QuantError | None] = []
        for figure in self.checked(name, asset):
            try:
                figure.notices()
                found.append(None)
            except QuantError as error:
                found.append(error.with_traceback(None))
        return found

    def unsound_greeks(self, names: Collection[str]) -> list[dict[str, QuantError]]:
        """Return for each product the Greeks among `names` that must not be shown, and why.

        A Greek that is asked for alone is not among them, as `figures` raises its error.
        """
        unsound: list[dict[str, QuantError]] = [{} for _ in self.engine.products]
        if len(set(names)) == 1:
            return unsound
        for name in (name for name in GREEKS if name in names):
            for errors, error in zip(unsound, self.withheld(name), strict=True):
                if error:
                    errors[name] = error
        return unsound

    def _owed(self, name: str) -> list[float]:
        """Return the named figure of the amounts that each product has fixed and not yet paid."""
        found, market = [0.0] * len(self.engine.products), self.model.market
        for n, product in enumerate(self.engine.products):
            if product.settlement.owed:
                times, values = product.settlement.owed_values(market)
                growth = (market.rate(0.0) + product.settlement.spread(times)) * (times > 0)
                factors: dict[str, Any] = {"price": 1.0, "rho": -POINT * times, "theta": growth}
                found[n] = float(np.sum(values * factors.get(name, 0.0)))
        return found

    @property
    def price(self) -> float:
        """Of the first product."""
        return self.estimates[0].price

    def under(self, move: Move) -> Floats:
        if move not in self._values:
            if move != self.base_scenario:
                self._values[move] = self.engine.revalue(self.model.moved(move), move.elapsed)
            elif self.engine.simulates:
                self._values[move] = self.engine.revalue(self.model)
            else:
                self._values[move] = np.array([[estimate.price] for estimate in self._unfixed])
        return self._values[move]

    def after(self, move: Move) -> "Valuer":
        """Return a valuer of its own for a market that has moved far."""
        if move not in self._others:
            engine = self.engine
            model = engine.scenarios.moved(self.model, move)
            moved = type(engine)(engine.products, model, engine.settings, engine.scenarios)
            self._others[move] = Valuer(moved, self.sticky)
        return self._others[move]

    def _sticky_move(self, **changes: Any) -> Move:
        move = replace(self.base_scenario, sticky=self.sticky, **changes)
        require_can_follow(self.model, move)
        return move

    @lazy
    def _after_spot_moves(self) -> "Valuer":
        """A valuer whose engine can reprice after a spot move.

        Black's formula on a smile cannot if the local volatility stays fixed, so European trades
        then use the PDE.
        """
        engine, moved = self.engine, self.model.moved(self._sticky_move(spot_varies=True))
        if engine.supports(engine.products[0], moved):
            return self
        together = len(engine.products) >= _MANY and ForwardPde.supports(engine.products[0], moved)
        kind = ForwardPde if together else choose(engine.products[0], moved)
        return Valuer(
            kind(engine.products, self.model, engine.settings, engine.scenarios), self.sticky
        )

    def _from_grid(self, name: str) -> Floats | None:
        if self.engine.simulates or self.sticky != Sticky.LOCAL_VOL:
            return None
        found = [estimate.greeks.get(name) for estimate in self._unfixed]
        return None if None in found else np.array(found)[:, None]

    def spot_of(self, asset: Assets) -> float:
        """Return the spot per point of which delta and gamma to `asset` are given."""
        return self.model.assets[asset[0] if isinstance(asset, tuple) else asset or 0].market.spot

    def _spot_greek(self, name: str, asset: Assets) -> Floats:
        is_one = isinstance(asset, int) and len(self.model.assets) > 1
        if not isinstance(asset, tuple):
            found = self._from_grid(f"{name}_{(asset or 0) + 1}" if is_one else name)
            if found is not None:
                return found

        def values_at(factor: float) -> Floats:
            if factor == 1:
                return self.under(self.base_scenario)
            return self.under(self._sticky_move(spot=factor, asset=asset))

        order = 1 if name == "delta" else 2
        products, step = self.engine.products, self.engine.spot_step
        return spot_derivatives(products, values_at, self.spot_of(asset), step, order)

    def slope(self, move: Move, size: float) -> Floats:
        return (self.under(move) - self.under(self.base_scenario)) / size

    def changes(
        self, moves: Sequence[Move], sizes: Sequence[float], *, adjoint: bool = True
    ) -> tuple[Floats, Floats]:
        """Return what each small move of the vols or curves adds, and that estimate's variance.

        The position holds `sizes` of the products. Moves that the engine's adjoint cannot give are
        bumped.
        """
        moves, market = [replace(x, horizon=self.engine.horizon) for x in moves], self.model.market
        rows: list[Floats] = [np.full(1, np.nan)] * len(moves)
        if self.engine.horizon <= SAME_TIME:
            rows = [np.zeros(1)] * len(moves)
        elif adjoint:
            rows = list(self.engine.adjoint(moves, sizes))
        for n, move in enumerate(moves):
            if np.isnan(rows[n]).any():
                rows[n] = np.dot(sizes, self._change(move))
            for size, product in zip(sizes, self.engine.products, strict=True):
                if move.rate and (settlement := product.settlement).owed:
                    before, after = (
                        settlement.owed_values(x)[1].sum() for x in (market, move.on_curves(market))
                    )
                    rows[n] = rows[n] + size * (after - before)
        variances = [row.var(ddof=1) / row.size if row.size > 1 else 0.0 for row in rows]
        return np.array([row.mean() for row in rows]), np.array(variances)

    def _change(self, move: Move) -> Floats:
        require_can_follow(self.model, move)

        def after(share: float) -> Floats:
            return self.engine.revalue(self.model.moved(move.scaled(share)))

        if self.engine.least_move > SMALL:
            share = 1.0 if move.bucket else self.engine.least_move / SMALL
            return (after(share) - after(-share)) / (2 * share)
        return (after(FIRST_ORDER) - self.under(self.base_scenario)) / FIRST_ORDER

    def samples(self, name: str, asset: Assets = None) -> Floats:
        return self._unfixed_samples(name, asset) + np.array(self._owed(name))[:, None]

    def _unfixed_samples(self, name: str, asset: Assets) -> Floats:
        products = self.engine.products
        if self.engine.horizon <= SAME_TIME and (name != "delta" or products[0].has_ended):
            return np.zeros((len(products), 1))
        if name in ("delta", "gamma"):
            return self._after_spot_moves._spot_greek(name, asset)
        if name == "theta":
            own = self._after_spot_moves
            found, step = own._from_grid(name), own.engine.time_step
            return own.slope(self._sticky_move(elapsed=step), step) if found is None else found
        return self.sensitivity("rate" if name == "rho" else "vol", asset)

    def sensitivity(self, field: str, asset: Assets = None) -> Floats:
        """Return the gain per point of a `Move`'s field, for what is still to be fixed."""

        def move(step: float) -> Move:
            changes: dict[str, Any] = {field: step}
            return replace(self.base_scenario, asset=asset, **changes)

        def slope(step: float) -> Floats:
            return POINT * self.slope(move(step), step)

        size = self.engine.least_move
        if self.engine.exact:
            return 2 * slope(size) - slope(2 * size)
        if not (self.engine.simulates or is_sampled(self.model)):
            return slope(size)
        # Paths that start close together soon part, so a tiny move gives mostly noise.
        wide = wide_step(self.model, field, move)
        return 0.5 * (slope(wide) + slope(-wide)) if wide > size else slope(size)

    def figures(
        self, names: Collection[str], days_per_year: float = DAYS_PER_YEAR
    ) -> list[dict[str, float]]:
        """Return for each product its price and those Greeks with their standard errors.

        A Greek that cannot be trusted raises an error if it is asked for alone. Beside other
        figures it gives a notice, and `unsound_greeks` has its error.
        """
        self._check_model()
        alone = len(set(names)) == 1
        found: list[dict[str, float]] = [{} for _ in self.engine.products]
        if {"price", "stderr"} & set(names):
            found = [{"price": e.price, "stderr": e.stderr} for e in self.estimates]
        for name in (name for name in GREEKS if name in names):
            unit = days_per_year if name == "theta" else 1
            for figures, own in zip(found, self.checked(name, alone=alone), strict=True):
                figures[name], figures[f"{name}_stderr"] = own.value / unit, own.stderr / unit
                if own.doubt:
                    notices.warn(*own.notices() if alone else [Notice(own.doubt.code, own.text)])
        return found


def value(
    product: Product,
    model: Model,
    names: Collection[str] = ("price",),
    *,
    engine: str | None = None,
    settings: Settings | None = None,
    sticky: Sticky = Sticky.LOCAL_VOL,
) -> dict[str, float]:
    """Return the price with its `stderr`, or any of delta, gamma, vega, theta and rho with theirs.

    Delta and gamma are per unit of the spot, vega and rho per 0.01, and theta per calendar day.
    `sticky` says what stays fixed in delta, gamma and theta (Derman 1999): "local_vol", "strike" or
    "moneyness". A model that cannot give a sound price raises `QuantError`, and a doubt is given as
    a `QuantWarning`. So does a Greek that is asked for alone; beside other figures, one that cannot
    be trusted is NaN.

    >>> found = value(European(100.0, 1.0), model, ["price", "delta"])
    >>> round(found["price"], 4), round(found["delta"], 4)
    (10.4506, 0.6368)
    """
    if unknown := set(names) - {"price", "stderr", *GREEKS}:
        raise InputError(f"There is no figure {min(unknown)}. Use price, {', '.join(GREEKS)}.")
    with notices.collected() as doubts:
        check_trade(product, model, engine)
        valuer = Valuer.of([product], model, settings, engine, sticky)
        (figures,) = valuer.figures(names)
    for notice in doubts:
        warnings.warn(str(notice), QuantWarning, stacklevel=2)
    (unsound,) = valuer.unsound_greeks(names)
    return figures | dict.fromkeys(unsound, math.nan)
