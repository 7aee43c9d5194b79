"""What a surface says of the level at an expiry. Absolute levels and years broadcast."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from quant.black.formulas import black_probabilities
from quant.numerics.arrays import Floats, floats, require
from quant.surfaces.surface import Surface, coordinates, density_factors


def _terms(surface: Surface, k: Floats, time: Floats) -> tuple[Floats, Floats]:
    """Return the probability of ending below k, and the density of k."""
    w, dk, dkk, _ = surface.variance(k, time)
    _, below, peak = black_probabilities(1.0, np.exp(k), np.sqrt(w), -1)
    black = peak * np.exp(-k) / np.sqrt(w)
    return below + 0.5 * black * dk, black * density_factors(k, w, dk, dkk)


def probability(surface: Surface, level: ArrayLike, time: ArrayLike) -> Floats:
    """Return the risk-neutral probability of ending below `level`."""
    return _terms(surface, *coordinates(surface.market, level, time))[0]


def density(surface: Surface, level: ArrayLike, time: ArrayLike) -> Floats:
    """Return the risk-neutral density at `level`, per index point."""
    return _terms(surface, *coordinates(surface.market, level, time))[1] / floats(level)


def skew(surface: Surface, level: ArrayLike, time: ArrayLike) -> Floats:
    """Return the slope of implied volatility in ln(strike)."""
    k, time = coordinates(surface.market, level, time)
    w, dk, _, _ = surface.variance(k, time)
    return 0.5 * dk / np.sqrt(w * time)


def forward_vol(surface: Surface, level: ArrayLike, time: ArrayLike, start: float) -> Floats:
    """Return the vol from `start` to a later `time`, at one strike/forward; NaN if variance does
    not grow."""
    k, time = coordinates(surface.market, level, time)
    growth = surface.variance(k, time).w - (surface.variance(k, start).w if start > 0 else 0)
    valid = (time > start) & (growth >= 0)
    return np.sqrt(np.where(valid, growth, np.nan) / np.where(valid, time - start, 1.0))


def quantile(surface: Surface, share: ArrayLike, time: ArrayLike) -> Floats:
    """Return the level that is undershot with probability `share`; NaN if there is none."""
    require(
        np.abs(floats(share) - 0.5) < 0.5, share, "A probability must lie strictly between 0 and 1"
    )
    share, time = np.broadcast_arrays(floats(share), floats(time))
    reach = np.minimum(200 * np.sqrt(surface.variance(0.0, time).w), 25.0)
    from scipy.optimize.elementwise import find_root  # slow to import

    root = find_root(
        lambda z, p, t, r: _terms(surface, r * np.sinh(6 * z) / np.sinh(6), t)[0] - p,
        (-1.0, 1.0),
        args=(share, time, reach),
        tolerances={"xatol": 1e-13},
    )
    k = np.where(root.success, reach * np.sinh(6 * root.x) / np.sinh(6), np.nan)
    return surface.market.forward(time) * np.exp(k)


def quantiles_at_scores(surface: Surface, scores: Floats, time: float) -> Floats:
    """Return the k that is undershot as often as each standard normal score, for many at one time.

    Where arbitrage makes the distribution function fall, it is held level.
    """
    width = float(np.sqrt(surface.variance(0.0, time).w))
    k = 0.5 * width * np.sinh(np.linspace(-1, 1, 801) * np.arcsinh(2 * min(150, 25 / width)))
    w, dk, _, _ = surface.variance(k, time)
    side = np.where(k < 0, -1.0, 1.0)
    _, beyond, peak = black_probabilities(1.0, np.exp(k), np.sqrt(w), side)
    tails = beyond - 0.5 * side * peak * np.exp(-k) * dk / np.sqrt(w)
    k_scores = -side * scipy.special.ndtri(np.clip(np.nan_to_num(tails), 1e-15, 1 - 1e-15))
    k_scores = np.append(
        np.minimum.accumulate(k_scores[400::-1])[:0:-1], np.maximum.accumulate(k_scores[400:])
    )
    # Of a level stretch the end nearest the forward is kept.
    kept = np.append(np.diff(k_scores[:401]) > 1e-9, np.diff(k_scores[399:]) > 1e-9)
    return scipy.interpolate.pchip_interpolate(
        k_scores[kept], k[kept], np.clip(scores, *k_scores[kept][[0, -1]])
    )


def arbitrage_points(surface: Surface) -> list[tuple[float, float]]:
    """List each (time, strike), on a grid to 3 deviations, where the density is negative or
    variance falls."""
    knots = np.append(0.0, surface.pillars)
    times = np.sort(np.append(knots[1:], 0.5 * (knots[1:] + knots[:-1])))[:, None]
    k = np.linspace(-3, 3, 241) * np.sqrt(surface.variance(0.0, times).w)
    broken = np.isnan(surface.local_variance(k, times))
    strikes = surface.market.forward(times) * np.exp(k)
    return list(
        zip(np.broadcast_to(times, k.shape)[broken].tolist(), strikes[broken].tolist(), strict=True)
    )
