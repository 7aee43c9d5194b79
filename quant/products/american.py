"""Options that may be exercised early."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from quant.black.american import american_price
from quant.models.model import Model
from quant.numerics.arrays import require_positive
from quant.payoffs.events import Exercise
from quant.payoffs.expressions import level, maximum
from quant.payoffs.payoff import ALWAYS, Pay, Payoff, on
from quant.products.lognormal import has_flat_curves, vol_of
from quant.products.product import Product, require_dates, require_sign, with_expiry
from quant.products.spreads import European


@lru_cache(maxsize=256)  # Whether there is a price is asked before the price itself.
def _fine_price(terms: tuple[float, ...]) -> float:
    return float(american_price(*terms, fine=True))


@dataclass(frozen=True)
class American(Product):
    """A call (sign +1) or put (-1) that may be exercised at any moment; or, as a Bermudan, on
    `dates` and at expiry.

    Times are years, and the strike is in index points. The PDE follows Brennan and Schwartz (1977),
    and the formula for flat markets Andersen, Lake and Offengenden (2016).

    >>> round(value(American(100.0, 1.0, -1), model)["price"], 2)
    6.09
    """

    strike: float
    expiry: float
    sign: int = 1
    dates: tuple[float, ...] | None = None

    is_option, time_fields = True, ("expiry", "dates")

    def __post_init__(self) -> None:
        require_positive(self.strike, "The strike")
        require_sign(self.sign)
        require_dates(self.dates or (), self.expiry)

    @property
    def controls(self) -> Sequence[Product]:
        return (European(self.strike, self.expiry, self.sign),)

    def replica(self, model: Model) -> European | None:
        """Return the European option if early exercise never pays, and else None.

        That is so if waiting can only make what is received dearer, and what is handed over cheaper
        (Merton 1973).
        """
        market = model.market
        if not (model.martingale and self.settlement.is_prompt) or market.paid(self.expiry):
            return None
        times = np.concatenate([[0.0], market.times[market.times < self.expiry], [self.expiry]])
        cash = market.discount(times)
        changes = self.sign * np.diff(np.log([cash * market.forward(times), 1 / cash]))
        if changes.min() < -1e-13:
            return None
        return European(self.strike, self.expiry, self.sign, settlement=self.settlement)

    def closed_form(self, model: Model) -> Callable[[], float] | None:
        if self.dates is not ALWAYS or not self.settlement.is_prompt:
            return None
        if not has_flat_curves(model, self.expiry):
            return None
        market, time = model.market, self.expiry
        # A rate of 0 comes back from a curve as a rounding, whose sign would change the method.
        rate, payout = (round(float(x(time)), 13) for x in (market.rate, market.dividend_yield))
        terms = (vol_of(model), market.spot, self.strike, time, rate, payout, self.sign)
        price = _fine_price(terms)
        return None if math.isnan(price) else lambda: price

    def describe(self) -> Payoff:
        early = ALWAYS if self.dates is None else with_expiry(self.dates, self.expiry)[:-1]
        gain = self.sign * (level() - self.strike)
        return Payoff.of(
            self.expiry, on(early, Exercise(gain)), on([self.expiry], Pay(maximum(gain, 0.0)))
        )
