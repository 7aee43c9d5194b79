"""The vega-neutral options that gain most if the market misprices vol of vol (Tankov 4.2).

A leg at d1 = z gains (curvature·z² - skew·z)·n(z) a year, and its vega is in proportion to n(z).
"""

from typing import NamedTuple

import numpy as np
import scipy

from quant.numerics.arrays import Floats, require
from quant.surfaces.surface import Surface


class Structure(NamedTuple):
    scores: Floats
    """Each leg's d1."""
    weights: Floats
    """Their sizes add up to 1."""


def best_pair(curvature: float, skew: float) -> Structure:
    """Find the pair of options that gains most from a smile's curvature and skew.

    One leg is bought and one sold, each weighted by the other's vega.
    """
    require(abs(curvature) + abs(skew) > 0, curvature, "vol_of_vol must be more than 0")
    a, b = np.array([curvature, skew]) / np.hypot(curvature, skew)

    def loss(z: Floats) -> Floats:
        gains = a * z * z - b * z
        return (gains[1] - gains[0]) / np.exp(0.5 * z * z).sum(axis=0)

    grid = np.reshape(np.meshgrid(*[np.linspace(-3, 3, 25)] * 2), (2, -1))
    best = scipy.optimize.minimize(
        loss,
        grid[:, loss(grid).argmin()],
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-15},
    ).x
    sizes = np.exp(0.5 * best * best)
    return Structure(best, sizes * [1, -1] / sizes.sum())


def risk_reversal(rho: float) -> Structure:
    """Return the best risk reversal, which is the best structure for a small vol of vol."""
    return best_pair(0.0, 1.0 if rho >= 0 else -1.0)


def butterfly() -> Structure:
    """Return the best butterfly, which is the best structure for an unknown correlation."""
    (wing, centre), (bought, sold) = best_pair(1.0, 0.0)
    return Structure(
        np.array([abs(wing), round(centre, 6), -abs(wing)]),
        np.array([bought / 2, sold, bought / 2]),
    )


def optimal(vol: float, expiry: float, vol_of_vol: float, rho: float) -> Structure:
    """Return the best pair of options for a given vol of vol and correlation.

    `vol_of_vol` is absolute: the deviation of the implied vol over a year.
    """
    return best_pair(
        0.5 * vol_of_vol**2 * expiry**0.5 / vol, vol_of_vol * (0.5 * vol_of_vol * expiry + rho)
    )


def strikes_at(surface: Surface, scores: Floats, expiry: float) -> Floats:
    """Find the strikes at which d1, at the strike's own vol, takes each of `scores`."""
    k = np.sinh(np.linspace(-3.5, 3.5, 4001)) * np.sqrt(surface.variance(0.0, expiry).w)
    w = surface.variance(k := np.clip(k, -25, 25), expiry).w
    falling = np.maximum.accumulate((k - 0.5 * w) / np.sqrt(w))
    return surface.market.forward(expiry) * np.exp(np.interp(-scores, falling, k))
