"""What the default fit pays for missing one expiry's quotes.

Both losses are robust: a quote that cannot be met pulls no harder for being further off. They
differ where the quotes have arbitrage between the core and a wing, so that some must be missed.
"""

import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from quant.numerics.arrays import Floats
from quant.surfaces.smiles import Smile

REACH = 3.3
"""The |d1| past which a quote has next to no price, and stops pulling once it is missed."""

_LARGE_ERROR, _LARGE_WING_ERROR, _LARGE_TREND = 0.009, 0.003, 0.1  # of the vol at the money
_LARGE_PRICE_ERROR = 0.021  # of the option at the money
_INSIDE, _OUTSIDE_WEIGHT = 0.7, 60.0  # past this share of the half spread, an error weighs more
_WING_FADE = 0.1  # a power of the usual weights, as the robust loss guards the wings
_WING_WEIGHT = 0.02  # the least within `REACH`, beside 1 in the core
_NEIGHBOURS = 2  # on each side; the trend of the errors ignores as many bad quotes in a row
_TREND_AS_NOISE = 0.005
_HEADROOM = 1.5


class Wings(StrEnum):
    """What is kept where the quotes have arbitrage between the core and a far wing."""

    QUOTES = "quotes"
    CORE = "core"


class Pull(NamedTuple):
    """A loss's slope and curvature in each error, and the mean square of the quotes' noise."""

    slope: Floats
    curvature: Floats
    noise: float


class CoreLoss:
    """Least squares in volatility, in which tight quotes count more and their spreads bind.

    A wing's quote stops pulling once it is missed, so the wing may end far from its quotes.
    """

    headroom = 1.0
    """The factor by which the local volatility may pass its usual cap."""

    def __init__(self, smile: Smile) -> None:
        self._wing = (1 - smile.weights**4) / (_LARGE_WING_ERROR * smile.at_money) ** 2
        self._large = np.full(smile.k.size, _LARGE_ERROR * smile.at_money)
        self._band = np.full(smile.k.size, np.inf)
        self._weights = smile.weights**_WING_FADE
        self._has_spreads = bool((quoted := np.isfinite(smile.half_spreads)).any())
        if self._has_spreads:
            usual = max(float(np.median(smile.half_spreads[quoted])), 1e-4 * smile.at_money)
            spreads = np.maximum(np.where(quoted, smile.half_spreads, usual), 0.1 * usual)
            self._weights = self._weights * np.minimum(usual / spreads, 1) ** 2
            self._large = 2 * spreads
            self._band = _INSIDE * spreads
            self._wing = (1 - smile.weights**4) / (3 * spreads) ** 2
        self._weights = self._weights / self._weights.sum()

    def plain(self, errors: Floats) -> Pull:
        """Weigh small and large errors alike, as a first guess cannot tell which quotes are bad."""
        return Pull(self._weights * errors, self._weights, float(self._weights @ errors**2))

    def robust(self, errors: Floats) -> Pull:
        return self._pull(errors, self._shares(errors))

    def _pull(self, errors: Floats, shares: Floats) -> Pull:
        excess = errors - np.clip(errors, -self._band, self._band)
        return Pull(
            shares * (errors + _OUTSIDE_WEIGHT * excess),
            shares * (1 + _OUTSIDE_WEIGHT * (excess != 0)),
            float(shares @ errors**2),
        )

    def _shares(self, errors: Floats) -> Floats:
        return self._weights / ((1 + self._wing * errors**2) * np.hypot(1, errors / self._large))


class QuotesLoss(CoreLoss):
    """Every quote keeps pulling, and a large miss in price costs the same at any strike.

    An error has a trend, which it shares with its neighbours, and a part of its own. The trend
    comes from arbitrage, and is spread over the strikes. The rest is noise or a bad quote.
    """

    def __init__(self, smile: Smile) -> None:
        super().__init__(smile)
        deviations = smile.vols * math.sqrt(smile.time)
        squares = (0.5 * deviations - smile.k / deviations) ** 2
        held = np.maximum(
            smile.weights, _WING_WEIGHT * np.exp(-2 * np.maximum(squares - REACH**2, 0))
        )
        self._least = self._weights * np.minimum(held / smile.weights**_WING_FADE, 1)
        # Where butterflies are negative the nearest density is 0, which takes a high local vol. On
        # a chain, the same freedom would only chase the penny bids at its ends.
        if not self._has_spreads:
            self.headroom = _HEADROOM
        self._is_far = squares > REACH**2
        self._large_trend = _LARGE_TREND * smile.at_money
        self._vegas = np.exp(-0.5 * squares) / (_LARGE_PRICE_ERROR * smile.at_money)
        padded = np.pad(np.arange(smile.k.size), _NEIGHBOURS, "reflect")
        self._windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1)

    def robust(self, errors: Floats) -> Pull:
        trend = np.sort(errors[self._windows])[:, _NEIGHBOURS]
        scatter = errors - trend
        trust = 1 / np.hypot(1, scatter / (self._large + np.abs(trend)))
        held = trust * self._least / np.hypot(1, errors / self._large_trend)
        faded = self._shares(errors)
        in_vol = np.maximum(held, faded)
        if self._has_spreads:  # Each quote's own spread says how far it may be missed.
            return self._pull(errors, in_vol)
        # The sixth power of the miss in price, and its size where that is too large to mend.
        misses = np.abs(trust * self._vegas * errors)
        in_price = trust * self._weights.max() * np.minimum(misses**4, 2 / np.maximum(misses, 1))
        noise = float(
            faded * self._is_far @ errors**2 + held @ (scatter**2 + _TREND_AS_NOISE * errors**2)
        )
        return Pull((in_vol + in_price) * errors, in_vol + 5 * in_price, noise)
