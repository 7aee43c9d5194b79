"""An asset's model for trades that pay in another currency: quanto, and composite.

The FX rate is lognormal. To someone who is paid in the other currency, the Brownian motion that
drives the asset has the drift -correlation × FX volatility (Reiner 1992). That is exact under any
model, so paths get it in their noise, and the PDE in its operator.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quant.errors import InputError
from quant.market.curves import Market
from quant.models.abilities import Converted, HasOperator, HasPlane, Lognormal
from quant.models.black_scholes import BlackScholes
from quant.models.dupire.spot_dividends import without_drops
from quant.models.model import Model
from quant.models.moves import Move
from quant.models.planes import Operator, Plane
from quant.models.walks import PathGenerator, PathScheme, Walk
from quant.numerics.arrays import Floats, require, require_positive


@dataclass(frozen=True)
class Conversion:
    """The terms of a change of currency. The FX rate is paying currency per unit of the asset's."""

    curve: Market
    """The market whose discount factors are those of the paying currency."""
    fx_vol: float
    correlation: float
    """The correlation between the returns of the asset and of the FX rate."""
    fx_spot: float | None = None
    """Today's FX rate, if the trade is composite: its level is the asset's times the FX rate."""

    def __post_init__(self) -> None:
        require(0 <= self.fx_vol <= 3, self.fx_vol, "The FX volatility must lie between 0 and 3")
        require(abs(self.correlation) <= 1, self.correlation, "A correlation must be -1 to 1")
        require_positive(1.0 if self.fx_spot is None else self.fx_spot, "The FX rate")

    @property
    def drift(self) -> float:
        return -self.correlation * self.fx_vol

    def composite_vol(self, vol: float) -> float:
        return math.sqrt(max(vol**2 + self.fx_vol**2 - 2 * vol * self.drift, 0.0))

    def market(self, unconverted: Market) -> Market:
        """Return the forwards of the trade's level before the drift, and the paying curve."""
        market = unconverted.discounted_on(self.curve)
        if (fx_spot := self.fx_spot) is None:
            return market

        def fx_forward(times: Floats | float) -> Floats:
            return fx_spot * unconverted.discount(times) / market.discount(times)

        return replace(
            market,
            spot=fx_spot * unconverted.spot,
            forwards=market.forwards * fx_forward(market.times),
            dividends=tuple(
                (t, amount * float(fx_forward(t))) for t, amount in unconverted.dividends
            ),
        )


def converted(unconverted: Model, conversion: Conversion) -> Model:
    """Return an asset's model as seen from the paying currency. A flat vol keeps its formulas."""
    if len(unconverted.assets) > 1 or isinstance(unconverted, Converted):
        raise InputError("This model is a basket, or is converted already. Pass the asset's own.")
    if conversion.fx_spot is not None and unconverted.market.cash_by_default:
        unconverted = without_drops(unconverted, "A composite")
    has_cash = not unconverted.dividends.is_proportional
    if has_cash and conversion.fx_spot is not None:
        raise InputError(
            "A composite level cannot hold dividends that are certain cash. Give them as a yield."
        )
    if isinstance(unconverted, Lognormal) and not has_cash:
        return _Flat(unconverted, conversion)
    if conversion.fx_spot is not None:
        return Composite(unconverted, conversion)
    if isinstance(unconverted, HasOperator):
        return _QuantoWithOperator(unconverted, conversion)
    if isinstance(unconverted, HasPlane):
        return _QuantoWithPlane(unconverted, conversion)
    return Quanto(unconverted, conversion)


class _Converted(Converted):
    _conversion: Conversion

    def converting(self, unconverted: Model, fx_spot: float | None = None) -> Model:
        return converted(unconverted, replace(self._conversion, fx_spot=fx_spot or self.fx_spot))

    def discounted_on(self, curve: Market) -> Model:
        return converted(self.unconverted, replace(self._conversion, curve=curve))

    def moved(self, move: Move) -> Any:
        """Move the rates of both currencies together. The FX rate and its volatility stay."""
        unconverted, conversion = self.unconverted, self._conversion
        if move.curves:  # They are those of a jump in the spot, which is the asset's.
            jump = Move(spot=move.curves.spot / self.market.spot)
            move = replace(move, curves=unconverted.dividends.market_after(jump))
        paying = Move(rate=move.rate, tenor=move.tenor, elapsed=move.elapsed)
        curve = paying.on_curves(conversion.curve)
        return converted(unconverted.moved(move), replace(conversion, curve=curve))


class _Flat(_Converted, BlackScholes):
    def __init__(self, unconverted: Lognormal, conversion: Conversion) -> None:
        self.unconverted, self._conversion, self.fx_spot = (
            unconverted,
            conversion,
            conversion.fx_spot,
        )
        market, vol = conversion.market(unconverted.market), unconverted.vol
        if conversion.fx_spot is None:
            drifts = np.exp(conversion.drift * vol * market.times)
            super().__init__(replace(market, forwards=market.forwards * drifts), vol)
        else:
            super().__init__(market, conversion.composite_vol(vol))
        self.dividends = unconverted.dividends.on(self.market)


class Quanto(_Converted):
    """The asset's own level, paid at a rate of 1. `market` has the asset's own forwards."""

    martingale = False

    def __init__(self, unconverted: Model, conversion: Conversion) -> None:
        self.unconverted, self._conversion, self.fx_spot = (
            unconverted,
            conversion,
            conversion.fx_spot,
        )
        self.market = conversion.market(unconverted.market)
        self.drift = conversion.drift
        self.dividends = unconverted.dividends.on(self.market)
        self.breaks, self.marks = unconverted.breaks, unconverted.marks
        self.factors = unconverted.factors

    def require_fitted(self, expiry: float) -> None:
        self.unconverted.require_fitted(expiry)

    def deviation(self, time: float) -> float:
        return self.unconverted.deviation(time)

    def usual_steps(self, horizon: float) -> int:
        # A model whose steps are exact without a drift may not be so with one.
        return max(self.unconverted.usual_steps(horizon), math.ceil(min(4 * horizon, 40)))

    def path_generator(self, times: Floats, scheme: PathScheme) -> PathGenerator:
        fill_undrifted = self.unconverted.path_generator(times, scheme)
        shifts = self._conversion.drift * np.sqrt(np.diff(times))[:, None]

        def fill(noise: Floats, walk: Walk, key: int) -> None:
            noise[0, :-1] += shifts
            fill_undrifted(noise, walk, key)

        return fill


class _QuantoWithOperator(Quanto, HasOperator):
    unconverted: HasOperator

    @property
    def operator(self) -> Operator:
        return self.unconverted.operator


class _QuantoWithPlane(Quanto, HasPlane):
    unconverted: HasPlane

    @property
    def plane(self) -> Plane:
        return self.unconverted.plane


class Composite(Quanto):
    """The asset's level times the FX rate, which is the last factor.

    The first factor drives that product as nearly as one can, so that a basket may correlate it.
    """

    def __init__(self, unconverted: Model, conversion: Conversion) -> None:
        super().__init__(unconverted, conversion)
        self.factors = unconverted.factors + 1
        self.martingale = unconverted.martingale
        self.drift = 0.0

    def deviation(self, time: float) -> float:
        root = math.sqrt(max(time, 1e-12))
        return (
            max(self._conversion.composite_vol(self.unconverted.deviation(time) / root), 1e-4)
            * root
        )

    def path_generator(self, times: Floats, scheme: PathScheme) -> PathGenerator:
        fill_asset = super().path_generator(times, scheme)
        fx_vol = self._conversion.fx_vol
        correlation = self._conversion.correlation
        deviations = fx_vol * np.sqrt(np.diff(times))[:, None]
        apart = math.acos(correlation)  # the angle from the asset's driver to that of the FX rate
        turn = math.atan2(
            fx_vol * math.sin(apart), self.unconverted.deviation(1.0) + fx_vol * correlation
        )

        def fill(noise: Floats, walk: Walk, key: int) -> None:
            first, last = noise[0, :-1].copy(), noise[-1, :-1]
            fx = math.cos(apart - turn) * first + math.sin(apart - turn) * last
            noise[0, :-1] = math.cos(turn) * first - math.sin(turn) * last
            fill_asset(noise[:-1], walk, key)
            walk.logs[1:] += np.cumsum(deviations * (fx - 0.5 * deviations), axis=0)
            steps = walk.variances[:-1]
            steps += deviations * (deviations + 2 * correlation * np.sqrt(steps))

        return fill
