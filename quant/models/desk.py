"""A desk's whole market: named underlyings, their currencies, and the correlations among them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np

from quant.errors import InputError
from quant.market.curves import Market
from quant.models.abilities import Converted
from quant.models.basket import Basket
from quant.models.currencies import Conversion, converted
from quant.models.model import Model
from quant.numerics.arrays import require, require_positive


@dataclass(frozen=True)
class Currency:
    fx_rate: float
    """Units of the reporting currency for one of this."""
    fx_vol: float | None
    """The volatility of `fx_rate`. Only quanto and composite trades need it."""
    curve: Market
    """The market whose discount factors serve every trade that pays in this currency."""
    is_disputed: bool = False
    """Whether it was given no curve and its underlyings' are far apart, so each keeps its own."""


class Desk:
    """Named underlyings, their currencies, and the correlations among them.

    `underlyings` has each one's model and currency. `correlations` is by pair of names, where a
    currency stands for its FX rate. The first of `currencies` is the one to report in.
    """

    def __init__(
        self,
        underlyings: Mapping[str, tuple[Model, str]],
        currencies: Mapping[str, Currency],
        correlations: Mapping[frozenset[str], float],
        valuation_date: date | None = None,
    ) -> None:
        self.underlyings, self.currencies, self.correlations = underlyings, currencies, correlations
        self.reporting = next(iter(currencies))
        require_positive([entry.fx_rate for entry in currencies.values()], "An FX rate")
        if currencies[self.reporting].fx_rate != 1:
            raise InputError(f"Totals are in {self.reporting}, so its FX rate must be 1.")
        for name, (model, currency) in underlyings.items():
            if currency not in currencies:
                raise InputError(f"{name} is in {currency}, which has no FX rate. Add its row.")
            if name in currencies or isinstance(model, Converted):
                raise InputError(f"{name} must be one asset in its own currency, and not so named.")
        for pair, value in correlations.items():
            if unknown := pair - {*underlyings, *currencies}:
                raise InputError(f"A correlation names {min(unknown)}, which the market lacks.")
            require(abs(value) <= 1, value, "A correlation must lie between -1 and 1")
        days = {m.market.valuation_date for m, _ in underlyings.values()} | {valuation_date}
        if len(known := sorted(filter(None, days))) > 1:
            raise InputError(f"The markets are of {known[0]} and {known[1]}. Use those of one day.")
        self.valuation_date = next(iter(known), None)
        # A book shares work among trades whose model is the same object.
        self.model_of, self._asset = cache(self._model_of), cache(self._asset_in)

    def currency_of(self, names: Sequence[str]) -> str:
        first, *others = dict.fromkeys(self.underlyings[name][1] for name in names)
        if others:
            raise InputError(
                f"The underlyings are in {first} and {others[0]}. Add the currency that it pays in."
            )
        return first

    def _model_of(self, names: tuple[str, ...], currency: str, composite: bool) -> Model:
        """Build the model for a trade on `names` that pays in `currency`."""
        assets = [self._asset(name, currency, composite) for name in names]
        if len(assets) == 1:
            return assets[0]
        if len(set(names)) < len(names):
            raise InputError("An underlying is named twice. Name each once.")
        if composite and any(isinstance(asset, Converted) for asset in assets):
            raise InputError(
                "A composite basket needs the correlations of its converted levels. Convert each "
                "asset's model first, and then join them in a basket model."
            )
        matrix = np.array([[self._correlation(a, b) for b in names] for a in names])
        if (least := np.linalg.eigvalsh(matrix)[0]) < -1e-9:
            raise InputError(
                f"The correlations of {', '.join(names)} cannot hold together: they have the "
                f"eigenvalue {least:.3g}. Correct them."
            )
        return Basket(assets, matrix)

    def _asset_in(self, name: str, currency: str, composite: bool) -> Model:
        model, home_currency = self.underlyings[name]
        paying, home = self.currencies[currency], self.currencies[home_currency]
        if home_currency == currency:
            return model if home.is_disputed else model.discounted_on(home.curve)
        if paying.is_disputed:
            raise InputError(
                f"The underlyings in {currency} have different rates, so a payment in it has no "
                "curve. Give the currency a zero rate."
            )
        # The cross rate is the home currency's rate over that of the paying one.
        legs = {leg: sign * self._fx_vol(leg) for leg, sign in ((home_currency, 1), (currency, -1))}
        legs = {leg: vol for leg, vol in legs.items() if vol}
        variance = sum(legs[a] * legs[b] * self._correlation(a, b) for a in legs for b in legs)
        covariance = sum(vol * self._correlation(name, leg) for leg, vol in legs.items())
        vol = math.sqrt(max(variance, 0.0))
        if abs(covariance) > vol + 1e-12:
            raise InputError(
                f"The correlations of {name}, {home_currency} and {currency} cannot all hold."
            )
        fx_spot = home.fx_rate / paying.fx_rate if composite else None
        correlation = min(max(covariance / vol, -1.0), 1.0) if vol else 0.0
        return converted(
            self._asset(name, home_currency, False),
            Conversion(paying.curve, vol, correlation, fx_spot),
        )

    def _fx_vol(self, currency: str) -> float:
        if (vol := 0.0 if currency == self.reporting else self.currencies[currency].fx_vol) is None:
            raise InputError(f"A trade across currencies needs the fx_vol of {currency}. Add it.")
        return vol

    def _correlation(self, first: str, second: str) -> float:
        if first != second and frozenset((first, second)) not in self.correlations:
            raise InputError(f"The market has no correlation of {first} and {second}. Add it.")
        return self.correlations.get(frozenset((first, second)), 1.0)
