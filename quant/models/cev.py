"""Constant elasticity of variance: local volatility vol·(S/spot)^(beta - 1), absorbed at 0."""

import numpy as np
from numpy.typing import ArrayLike

from quant.market.curves import Market
from quant.models.local_vol import LocalVol
from quant.numerics.arrays import Floats, floats, require
from quant.surfaces.from_prices import Prices, variance_from_prices
from quant.surfaces.sabr import Sabr
from quant.surfaces.surface import Surface, Variance, coordinates

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_NEARLY_NORMAL = 1e5  # past this noncentrality the expansion is as exact, and far faster
_HIGHEST_VARIANCE = 1e4


class CevSurface(Surface):
    """Schroder's closed form (1989). The forward's drift only changes the clock."""

    def __init__(self, market: Market, vol: float, beta: float) -> None:
        require(1e-6 <= vol <= 10, vol, "The volatility must be positive, and at most 10")
        require(0 <= beta <= 1, beta, "beta must lie between 0 and 1")
        self._market, self.at_spot, self.beta = market, vol, beta

    @property
    def market(self) -> Market:
        return self._market

    @property
    def pillars(self) -> Floats:
        return np.empty(0)

    def local_variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Floats:
        moved = floats(log_moneyness) + self.market.carry(time) * floats(time)
        return np.minimum(self.at_spot**2 * np.exp(2 * (self.beta - 1) * moved), _HIGHEST_VARIANCE)

    def _clock(self, time: Floats) -> Floats:
        return (
            0.5 * time * (self.local_variance(0.0, 0.5 * time[..., None] * (_NODES + 1)) @ _WEIGHTS)
        )

    def hagan_woodward_vol(self, strike: ArrayLike, expiry: ArrayLike) -> Floats:
        k, time = coordinates(self.market, strike, expiry)
        middle = 0.5 * (1 + np.exp(k))
        rest = 1 - self.beta
        clock = self._clock(time)
        series = (
            1
            + rest * (2 + self.beta) / 24 * (np.expm1(k) / middle) ** 2
            + rest**2 * clock / (24 * middle ** (2 * rest))
        )
        return np.sqrt(clock / time) * series / middle**rest

    def variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Variance:
        k, time = np.broadcast_arrays(floats(log_moneyness), floats(time))
        clock = self._clock(time)
        rest = 1 - self.beta
        step = 1e-3
        low, w, high = (
            Sabr(1.0, self.beta, 0.0, 0.0).vol(1.0, k + h, clock) ** 2 * clock
            for h in (-step, 0, step)
        )
        rate = w / clock * self.local_variance(0.0, time)
        rows = np.array([w, (high - low) / (2 * step), (high + low - 2 * w) / step**2, rate])
        is_exact = (rest**2 * clock > 1 / _NEARLY_NORMAL) & (k**2 < 50 * w) & (k < 10)
        if is_exact.any():
            closed_form = np.array(
                variance_from_prices(
                    k[is_exact], self._prices(k[is_exact], time[is_exact], clock[is_exact])
                )
            )
            rows[:, is_exact] = np.where(
                np.isfinite(closed_form).all(axis=0), closed_form, rows[:, is_exact]
            )
        return Variance(*rows)

    def _prices(self, k: Floats, time: Floats, clock: Floats) -> Prices:
        from scipy.stats import ncx2  # slow to import

        rest, strike = 1 - self.beta, np.exp(k)
        start, freedom = 1 / (rest**2 * clock), 1 / rest
        end = start * np.exp(2 * rest * k)
        cash, asset = np.empty((2, k.size))
        puts, calls = k < 0, k >= 0
        cash[puts] = strike[puts] * ncx2.sf(start[puts], freedom, end[puts])
        asset[puts] = -ncx2.cdf(end[puts], freedom + 2, start[puts])
        cash[calls] = -strike[calls] * ncx2.cdf(start[calls], freedom, end[calls])
        asset[calls] = ncx2.sf(end[calls], freedom + 2, start[calls])
        density = 2 * rest * end * ncx2.pdf(end, freedom + 2, start)
        return Prices(asset + cash, cash, density, 0.5 * self.local_variance(k, time) * density)


class Cev(LocalVol):
    surface: CevSurface

    def __init__(self, market: Market, vol: float, beta: float) -> None:
        super().__init__(CevSurface(market, vol, beta))
