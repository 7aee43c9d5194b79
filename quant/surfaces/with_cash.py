"""The smiles of a level that pays cash dividends, from those of its risky part."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from quant.black.formulas import black_price, black_probabilities
from quant.market.cash_dividends import CashSplit
from quant.market.curves import Market
from quant.market.quotes import Quotes
from quant.numerics.arrays import Flags, Floats, floats
from quant.surfaces.from_prices import Prices, otm_sign, variance_from_prices
from quant.surfaces.surface import Surface, Variance, density_factors

_DEEPEST = 25.0  # deviations; further out, prices underflow
_LOWEST = 1e-3  # of the risky part's forward


class CashSurface(Surface):
    """The smiles of a level with cash dividends. A put struck within the reserve is worthless, and
    there the nearest volatility goes on flat."""

    def __init__(self, risky: Surface, split: CashSplit) -> None:
        self.risky, self.split = risky, split
        self.arbitrage_free, self.marks = risky.arbitrage_free, risky.marks

    @property
    def market(self) -> Market:
        return self.split.market

    @property
    def turns(self) -> Floats:
        return self.risky.turns

    @property
    def pillars(self) -> Floats:
        return self.risky.pillars

    @property
    def fitted(self) -> Surface:
        return self.risky.fitted

    def _on_risky(self, k: ArrayLike, time: ArrayLike) -> tuple[Floats, Floats]:
        """Return ln x at the strikes `k`, and the gearing."""
        self.split.require_covered(float(np.max(time, initial=0.0)))
        gearing = self.split.gearing(time)
        return np.log(np.maximum(1 + np.expm1(k) / gearing, _LOWEST)), gearing

    def variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Variance:
        asked, gearing = self._on_risky(log_moneyness, time)
        k = asked
        for _ in range(4):  # The volatility falls as k comes in, and the reach with it.
            reach = _DEEPEST * np.sqrt(self.risky.total_variance(k, time))
            if (np.abs(k) <= 1.2 * reach).all():
                break
            k = np.where(np.abs(k) <= 1.2 * reach, k, np.clip(k, -reach, reach))
        w, dk, dkk, dt = self.risky.variance(k, time)
        x, sign, deviation = np.exp(k), otm_sign(k), np.sqrt(w)
        _, exercised, peak = black_probabilities(1.0, x, deviation, sign)
        by_w = 0.5 * peak / deviation
        strike = 1 + gearing * (x - 1)
        prices = Prices(
            gearing * black_price(1.0, x, deviation, 1.0, sign),
            (by_w * dk - sign * x * exercised) * strike / x,
            2 * by_w * density_factors(k, w, dk, dkk) * (strike / x) ** 2 / gearing,
            gearing * by_w * dt,
        )
        level_k = np.log(strike)
        kept = (k == asked) & (x > 1.001 * _LOWEST)
        implied = variance_from_prices(level_k, prices)
        return Variance(implied.w, implied.dk * kept, implied.dkk * kept, implied.dt)

    def local_variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Floats:
        k, gearing = self._on_risky(log_moneyness, time)
        share = gearing * np.exp(k - floats(log_moneyness))
        return self.risky.local_variance(k, time) * np.minimum(share, 1e3) ** 2

    def is_limited(self, log_moneyness: Floats, time: Floats) -> Flags:
        return self.risky.is_limited(self._on_risky(log_moneyness, time)[0], time)


def fit_with_cash(fit: Callable[[Quotes], Surface], quotes: Quotes) -> Surface:
    """Apply `fit` to the quotes, or to their risky part if the market's dividends drop the spot."""
    if not quotes.market.drops:
        return fit(quotes)
    split = CashSplit(quotes.market, float(quotes.pillars[-1]))
    return CashSurface(fit(split.risky_quotes(quotes)), split)
