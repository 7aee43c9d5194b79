"""When a trade's amounts are paid, and how its issuer's promise to pay them is discounted."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from quant.market.curves import Market
from quant.numerics.arrays import SAME_TIME, Floats, floats

Pairs = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Settlement:
    """When a trade's amounts are paid. With no arguments, each is paid when it is fixed. Times are
    years from today."""

    lags: Pairs = ()
    """Rising times at which amounts are fixed, each with the years until they are paid. Between
    those times the lag is interpolated."""
    spreads: Pairs = ()
    """Rising times, each with a spread over the zero rate. It is linear between them."""
    owed: Pairs = ()
    """Amounts that are fixed already: when each is paid, and how much."""

    @property
    def is_prompt(self) -> bool:
        """Whether the market's own discount factors apply to what is still to be fixed."""
        return not (self.lags or self.spreads)

    def lag(self, times: ArrayLike) -> Floats:
        return _interpolated(self.lags, times)

    def spread(self, times: ArrayLike) -> Floats:
        return _interpolated(self.spreads, times)

    def discounts(self, market: Market, times: ArrayLike, elapsed: float = 0.0) -> Floats:
        """Return the discount factors of amounts that are fixed at `times`, which count from a
        market `elapsed` years later."""
        if self.is_prompt:
            return market.discount(times)
        paid = floats(times) + self.lag(floats(times) + elapsed)
        return market.discount(paid) * np.exp(-self.spread(paid) * paid)

    def adjustment(self, market: Market, time: float) -> float:
        """Return the share of the value of an amount fixed at `time` that the lag and the spread
        leave."""
        return (
            1.0 if self.is_prompt else float(self.discounts(market, time) / market.discount(time))
        )

    def owed_values(self, market: Market) -> tuple[Floats, Floats]:
        """Return when each amount that is owed is paid, and its present value."""
        times, amounts = np.reshape(self.owed, (-1, 2)).T
        return times, amounts * replace(self, lags=()).discounts(market, times)

    def aged(self, years: float) -> "Settlement":
        """Return the settlement `years` later. The spreads stay by tenor, and what was paid is owed
        no more."""
        if not (self.lags or self.owed):
            return self
        lags = tuple((t - years, lag) for t, lag in self.lags if t - years > -SAME_TIME)
        owed = tuple((max(t - years, 0.0), x) for t, x in self.owed if t - years > -SAME_TIME)
        return Settlement(lags, self.spreads, owed)


PROMPT = Settlement()


def _interpolated(pairs: Pairs, times: ArrayLike) -> Floats:
    return np.interp(floats(times), *np.transpose(pairs)) if pairs else 0 * floats(times)
