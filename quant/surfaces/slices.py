"""Surfaces made of a smile at each expiry, with total variance linear in time between them.

Before the first expiry its smile holds. After the last, variance grows at its at-the-money rate.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
import scipy
from numpy.typing import ArrayLike

from quant.errors import InputError
from quant.market.curves import Market
from quant.market.quotes import Quotes
from quant.numerics.arrays import SAME_TIME, Floats, floats, frozen, require_increasing
from quant.surfaces.surface import Surface, Variance


def with_derivatives(w: Callable[[Floats], Floats], k: Floats) -> Floats:
    """Return total variance and two derivatives in k, by differences on the smile's own scale."""
    step = 2e-3 * np.sqrt(np.abs(w(np.zeros(1))))
    low, middle, high = w(k - step), w(k), w(k + step)
    return np.array([middle, (high - low) / (2 * step), (high + low - 2 * middle) / step**2])


class SlicedSurface(Surface):
    arbitrage_free = False

    def __init__(self, market: Market, pillars: ArrayLike, slices: Sequence[object]) -> None:
        self._market, self._pillars = market, frozen(pillars)
        require_increasing(self._pillars, "The expiries")
        if len(slices) != self._pillars.size:
            raise InputError("The surface needs one smile for each expiry.")

    @property
    def market(self) -> Market:
        return self._market

    @property
    def pillars(self) -> Floats:
        return self._pillars

    @abstractmethod
    def slice(self, index: int, k: Floats) -> Floats:
        """Return rows of one expiry's total variance and its two derivatives in k."""

    def variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Variance:
        k, time = np.broadcast_arrays(floats(log_moneyness), floats(time))
        rows = np.empty((4, *k.shape))
        last = self.pillars.size - 1
        pieces = np.searchsorted(self.pillars, time - SAME_TIME)
        for piece in np.unique(pieces).tolist():
            chosen = pieces == piece
            start = self.pillars[piece - 1] if piece else 0.0
            early = self.slice(piece - 1, k[chosen]) if piece else np.zeros((3, chosen.sum()))
            if piece <= last:
                rates = (self.slice(piece, k[chosen]) - early) / (self.pillars[piece] - start)
            else:
                rates = np.zeros_like(early)
                rates[0] = self.slice(last, np.zeros(1))[0] / start
            rows[:, chosen] = np.vstack([early + rates * (time[chosen] - start), rates[:1]])
        return Variance(np.where(rows[0] > 0, rows[0], np.nan), *rows[1:])


class SplineSurface(SlicedSurface):
    """A natural cubic spline of volatility in strike through every quote, flat outside them."""

    def __init__(self, quotes: Quotes) -> None:
        super().__init__(quotes.market, quotes.pillars, quotes.pillar_slices)
        self.quotes, y = quotes, np.exp(quotes.log_moneyness)
        self._splines = []
        for rows in quotes.pillar_slices:
            x, vols = y[rows], quotes.vols[rows]
            points = (x, vols) if x.size > 1 else (x * [1, 2], vols * [1, 1])
            self._splines.append(scipy.interpolate.CubicSpline(*points, bc_type="natural"))

    def slice(self, index: int, k: Floats) -> Floats:
        spline, y = self._splines[index], np.exp(k)
        inside = np.clip(y, spline.x[0], spline.x[-1])
        vol = np.maximum(spline(inside), 0)
        slope = spline(inside, 1) * inside * (inside == y)
        bend = slope + spline(inside, 2) * inside**2 * (inside == y)
        return self.pillars[index] * np.array(
            [vol**2, 2 * vol * slope, 2 * (slope**2 + vol * bend)]
        )
