"""Swaps and options on realised variance."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from quant.models.fair_variance import Corridor, fair_variance, has_fair_variance
from quant.models.model import Model
from quant.numerics.arrays import require, require_positive
from quant.payoffs.expressions import Value, level, log, minimum, state, variation
from quant.payoffs.past import Past, replayed
from quant.payoffs.payoff import ALWAYS, Assign, Pay, Payoff, on
from quant.products.fixings import as_closes
from quant.products.product import Product, option, require_dates


@dataclass(frozen=True)
class VarianceSwap(Product):
    """Pays `scale` × (V - strike²), where V = (`accrued` + the variance to come) / `years`.

    The strike is a volatility, as a decimal. Variance is that of ln(level): between `dates`, or
    else at every moment (Demeterfi, Derman, Kamal and Zou 1999).

    >>> round(value(VarianceSwap(0.1, 1.0, 1.0), model)["price"], 4)
    0.0285
    """

    strike: float
    expiry: float
    years: float
    """The whole life, for annualising."""
    scale: float = 1.0
    accrued: float = 0.0
    cap: float = math.inf
    """The most that V may count as."""
    lower: float = 0.0
    upper: float = math.inf
    """Variance counts only while the level, at the start of each return, lies between these."""
    initial: float | None = None
    """A gamma swap's initial level: each return is weighted by its end level over this."""
    dates: tuple[float, ...] | None = None
    sign: int = 0
    """+1 for a call on V and -1 for a put, in place of the swap."""
    last_level: float | None = None
    """Where the first return to come starts, whatever the spot does. None is the spot."""

    time_fields = ("expiry", "dates")

    def __post_init__(self) -> None:
        require_dates(self.dates or (), self.expiry)
        require_positive(self.years, "The swap's life")
        require(
            np.array([self.strike, self.accrued]) >= 0,
            [self.strike, self.accrued],
            "A strike or accrued variance must be 0 or more",
        )
        Corridor(self.lower, self.upper)  # It checks them.

    @property
    def corridor(self) -> Corridor:
        return Corridor(self.lower, self.upper, self.initial)

    @property
    def controls(self) -> Sequence[Product]:
        return (replace(self, sign=0, cap=math.inf),) if self.dates is ALWAYS else ()

    def _amount(self, coming: Value) -> Value:
        variance = minimum((self.accrued + coming) / self.years, self.cap)
        fixed = self.strike**2
        return self.scale * (option(variance, fixed, self.sign) if self.sign else variance - fixed)

    def describe(self) -> Payoff:
        spot, realised = level(), state("variance")
        weight = (spot >= self.lower if self.lower else 1.0) * (spot < self.upper)
        weight = weight * (spot / self.initial if self.initial else 1.0)
        paid = on([self.expiry], Pay(self._amount(realised)))
        if self.dates is ALWAYS:
            accrual = on(ALWAYS, Assign(realised, realised + weight * variation()))
            return Payoff.of(self.expiry, accrual, paid, state={realised: 0.0})
        last, last_weight = state("last level"), state("last weight")
        past = as_closes([self.last_level] if self.last_level else [])
        term = log(spot / last) ** 2 * (weight if self.initial else last_weight)
        remember = Assign(last, spot), Assign(last_weight, weight)
        whole = Payoff.of(
            self.expiry,
            on(list(past) or [0.0], *remember),
            on(self.dates, Assign(realised, realised + term), *remember),
            paid,
            state={realised: 0.0, last: 1.0, last_weight: 1.0},
        )
        return replayed(whole, past)

    def resumed(self, past: Past) -> Product:
        last = past.state.get(state("last level")) if past.times.size else self.last_level
        accrued = self.accrued + past.state[state("variance")]
        return self._with_times(past.coming, accrued=accrued, last_level=last)

    def closed_form(self, model: Model) -> Callable[[], float] | None:
        linear = self.dates is ALWAYS and not self.sign and math.isinf(self.cap)
        if not (linear and has_fair_variance(model, self.expiry, self.corridor)):
            return None
        discount = model.market.terms(self.expiry)[1]
        return lambda: (
            discount * cast(float, self._amount(fair_variance(model, self.expiry, self.corridor)))
        )
