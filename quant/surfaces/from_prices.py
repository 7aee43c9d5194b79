"""Surfaces that are known by their prices."""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quant.black.formulas import black_probabilities
from quant.black.implied import implied_loop, implied_vol_or_nan
from quant.numerics.arrays import Floats, floats
from quant.numerics.compiling.kernels import elementwise, kernel
from quant.surfaces.surface import Surface, Variance, density_factors

_SMALLEST_PRICE = 1e-250
_FEW = 16  # strikes; among more, it pays to price those that are clipped alike only once


class Prices(NamedTuple):
    """Options at k = ln(strike/forward), undiscounted and per unit of forward."""

    otm: Floats
    """The put for k < 0, else the call."""
    slope: Floats
    """Its derivative in k."""
    density: Floats
    """Its second derivative in k less its first: the density of k, times exp(k)."""
    decay: Floats
    """Its derivative in time."""


def otm_sign(k: Floats) -> Floats:
    return np.where(k < 0, -1.0, 1.0)


def otm_deviation(k: Floats, otm: Floats) -> Floats:
    """Return the implied vol·√time of out-of-the-money prices."""
    return implied_vol_or_nan(otm, 1.0, np.exp(k), 1.0, otm_sign(k))


def _positive_deviation(k: Floats, otm: Floats) -> Floats:
    """Return the implied vol·√time, or NaN where a price has been lost to underflow, which is no
    volatility of 0."""
    return elementwise(_deviation_loop, k, otm)[0]


@kernel
def _deviation_loop(k: Floats, otm: Floats, deviation: Floats) -> None:
    ones, strike, sign = np.ones(k.size), np.empty(k.size), np.empty(k.size)
    for i in range(k.size):
        strike[i], sign[i] = math.exp(k[i]), -1.0 if k[i] < 0 else 1.0
    implied_loop(otm, ones, strike, ones, sign, deviation)
    for i in range(k.size):
        if not otm[i] > 0:
            deviation[i] = math.nan


def variance_from_prices(k: Floats, prices: Prices) -> Variance:
    strike = np.exp(k)
    sign = otm_sign(k)
    deviation = _positive_deviation(k, prices.otm)
    _, exercised, peak = black_probabilities(1.0, strike, deviation, sign)
    with np.errstate(all="ignore"):
        w, by_w = deviation**2, 0.5 * peak / deviation
        dk = (prices.slope + sign * strike * exercised) / by_w
        flat = density_factors(k, w, dk, 0 * w)
        return Variance(w, dk, prices.density / by_w - 2 * flat, prices.decay / by_w)


class PriceSurface(Surface):
    """A surface that is known by its prices. Where they are too small to resolve, the nearest
    variance that is known goes on flat."""

    @abstractmethod
    def prices(self, log_moneyness: Floats, time: float) -> Prices: ...

    @abstractmethod
    def resolved(self, time: float, smallest: float) -> tuple[float, float]:
        """Return the range of k in which prices are over about `smallest`."""

    def prices_alone(self, log_moneyness: Floats, time: float) -> Prices:
        """Return prices of which only `otm` need be right, which may take less time."""
        return self.prices(log_moneyness, time)

    def _by_time(
        self, k: ArrayLike, time: ArrayLike, smallest: float, alone: bool = False
    ) -> tuple[Floats, Prices]:
        k = floats(k)
        time = floats(time)
        prices = self.prices_alone if alone else self.prices
        if time.size == 1 and k.ndim >= time.ndim and 0 < k.size < _FEW:
            low, high = self.resolved(time.item(), smallest)
            inside = np.minimum(np.maximum(k, low), high)
            flat = prices(inside.ravel(), time.item())
            return inside, flat if k.ndim == 1 else Prices(*(r.reshape(k.shape) for r in flat))
        k, time = np.broadcast_arrays(k, time)
        inside, rows = np.empty(k.shape), np.empty((4, *k.shape))
        for each in np.unique(time).tolist():
            chosen = time == each
            inside[chosen] = np.clip(k[chosen], *self.resolved(each, smallest))
            distinct, places = np.unique(inside[chosen], return_inverse=True)
            rows[:, chosen] = np.array(prices(distinct, each))[:, places]
        return inside, Prices(*rows)

    def variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Variance:
        inside, prices = self._by_time(log_moneyness, time, _SMALLEST_PRICE)
        w, dk, dkk, dt = variance_from_prices(inside, prices)
        kept = inside == log_moneyness
        return Variance(w, dk * kept, dkk * kept, dt)

    def total_variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Floats:
        inside, prices = self._by_time(log_moneyness, time, _SMALLEST_PRICE, alone=True)
        return _positive_deviation(inside, prices.otm) ** 2

    def local_variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Floats:
        prices = self._by_time(log_moneyness, time, 1e-12)[1]
        with np.errstate(all="ignore"):
            local = 2 * prices.decay / prices.density
        return np.where(local >= 0, local, np.nan)
