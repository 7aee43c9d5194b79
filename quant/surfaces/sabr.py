"""SABR smiles by Hagan's expansion (2002). It has arbitrage at low strikes and long expiries."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from quant.market.curves import Market
from quant.market.quotes import Quotes
from quant.numerics.arrays import Floats, floats, require, require_positive
from quant.surfaces.slices import SlicedSurface, with_derivatives
from quant.surfaces.smiles import Smile, check_count, smiles_of
from quant.surfaces.weights import Weights


@dataclass(frozen=True)
class Sabr:
    """dF = a·F^beta·dW, and da = nu·a·dZ from a = alpha."""

    alpha: float
    beta: float
    rho: float
    nu: float

    def __post_init__(self) -> None:
        require_positive(self.alpha, "alpha")
        require(0 <= self.beta <= 1, self.beta, "beta must lie between 0 and 1")
        require(abs(self.rho) < 1, self.rho, "rho must lie strictly between -1 and 1")
        require(self.nu >= 0, self.nu, "nu must be 0 or more")

    def vol(self, forward: float, k: ArrayLike, time: ArrayLike) -> Floats:
        """Return the implied volatility at k = ln(strike/forward)."""
        k = floats(k)
        rest = 1 - self.beta
        rho = self.rho
        nu = self.nu
        level = self.alpha * forward**-rest * np.exp(-0.5 * rest * k)
        z = -nu * k / level
        side = np.where(z < rho, -1.0, 1.0)  # the form that does not cancel
        root = np.sqrt(1 - 2 * rho * z + z * z)
        x = side * np.log1p((z * (z - 2 * rho) / (root + 1) + side * z) / (1 - side * rho))
        ratio = np.divide(z, x, out=np.ones_like(z), where=np.abs(z) > 1e-14)
        drift = (
            (rest * level) ** 2 / 24
            + rho * self.beta * nu * level / 4
            + (2 - 3 * rho**2) * nu**2 / 24
        )
        return (
            level * ratio * (1 + drift * time) / (1 + (rest * k) ** 2 / 24 + (rest * k) ** 4 / 1920)
        )


class SabrSurface(SlicedSurface):
    def __init__(self, market: Market, pillars: ArrayLike, smiles: Sequence[Sabr]) -> None:
        super().__init__(market, pillars, smiles)
        self.smiles = tuple(smiles)

    def slice(self, index: int, k: Floats) -> Floats:
        time = float(self.pillars[index])
        forward = self.market.terms(time)[0]
        smile = self.smiles[index]
        return with_derivatives(
            lambda at: np.maximum(smile.vol(forward, at, time), 1e-6) ** 2 * time, k
        )


def fit_sabr(quotes: Quotes, beta: float = 0.5, weights: Weights = Weights.CORE) -> SabrSurface:
    """Fit a SABR smile to each expiry alone, at a given beta."""
    smiles = []
    for smile in smiles_of(quotes, weights):
        check_count(smile, quotes.market, "SABR", 3)
        smiles.append(_fit(smile, quotes.market.terms(smile.time)[0], beta))
    return SabrSurface(quotes.market, quotes.pillars, smiles)


def _fit(smile: Smile, forward: float, beta: float) -> Sabr:
    def sabr(x: Floats) -> Sabr:
        return Sabr(
            float(x[0]) * smile.at_money * forward ** (1 - beta),
            beta,
            float(x[1]),
            float(x[2] / math.sqrt(smile.time)),
        )

    def errors(x: Floats) -> Floats:
        misses = np.sqrt(smile.weights) * (sabr(x).vol(forward, smile.k, smile.time) - smile.vols)
        return np.append(misses, 1e-7 * x[1:])  # of two smiles that fit, the plainer

    return sabr(
        scipy.optimize.least_squares(
            errors, [1.0, -0.3, 0.5], bounds=([0.05, -0.999, 0], [3, 0.999, 20]), gtol=1e-14
        ).x
    )
