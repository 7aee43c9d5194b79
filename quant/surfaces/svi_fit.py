"""The SVI fit: each expiry in turn, by least squares with a penalty on arbitrage.

The variables are the least variance, both wing slopes, m and sigma, in at-the-money deviations.
"""

import math
from dataclasses import astuple

import numpy as np
import scipy

from quant.black.formulas import black_price
from quant.market.quotes import Quotes
from quant.numerics.arrays import Floats
from quant.numerics.compiling.kernels import inlined, kernel
from quant.surfaces.smiles import Smile, check_count, smiles_of
from quant.surfaces.ssvi_fit import fit_ssvi
from quant.surfaces.surface import density_factor
from quant.surfaces.svi import CHECKED, Svi, SviSurface, fault_of
from quant.surfaces.weights import Weights

_MARGIN = 2e-3  # A penalty lets its conditions be broken a little, so they start inside.
_PENALTIES = (3.0, 100.0, 3000.0)  # A stiff one from the start would stall the search.
_BLENDS = (0.33, 0.67)  # of the way from the expiry before, where the density is checked too
_COMPARED = np.linspace(-4.0, 4.0, 33)  # deviations, at which a smile is set against SSVI
_MOST_TRIALS, _NUDGE = 400, 1e-7


def fit_svi(quotes: Quotes, weights: Weights = Weights.CORE) -> SviSurface:
    """Fit an SVI smile to each expiry in turn, starting from the SSVI fit and from the expiry
    before."""
    ssvi = fit_ssvi(quotes, weights=weights)
    smiles = list[Svi]()
    for index, smile in enumerate(smiles_of(quotes, weights)):
        theta, phi, rho = (float(getattr(ssvi, name)[index]) for name in ("thetas", "phis", "rhos"))
        rho = min(max(rho, -0.995), 0.995)
        start = Svi.from_form("natural", (0.0, 0.0, rho, theta, max(0.99 * phi, 1e-3)), smile.time)
        smiles.append(_fit(smile, start, smiles[-1] if smiles else None))
        k = smile.deviation * _COMPARED
        svi_prices, ssvi_prices = (
            black_price(1.0, np.exp(k), x.rows(k)[0] ** 0.5, 1.0) for x in (smiles[-1], start)
        )
        check_count(smile, quotes.market, "SVI", 5, float(np.abs(svi_prices - ssvi_prices).max()))
    return SviSurface(quotes.market, quotes.pillars, smiles)


def _fit(smile: Smile, start: Svi, earlier: Svi | None) -> Svi:
    size = smile.deviation
    unit = size ** np.array([2, 1, 1, 1, 1])
    points = size * CHECKED[::35]
    floor = np.full(2, 1e-9) if earlier is None else earlier.slopes
    low = [1e-3, *floor / size, -20, 0.02]
    high = [100, 1.999 / size, 1.999 / size, 20, 100]
    scales = np.sqrt(smile.weights / smile.weights.sum()) / (0.01 * smile.at_money)
    before = np.empty((3, 0)) if earlier is None else earlier.rows(points)
    terms = (
        np.array([low, high, unit]),
        np.array([smile.k, smile.vols, scales]),
        smile.time,
        points,
        before,
    )

    def solved(first: Svi) -> list[Svi]:
        x = np.clip(np.array([first.least, *first.slopes, first.m, first.sigma]) / unit, low, high)
        for penalty in _PENALTIES:
            # Its full output is asked for only because it then does not warn at its last trial.
            x = scipy.optimize.leastsq(
                _residuals, x, (*terms, penalty), _slopes, True, True, 1e-7, maxfev=_MOST_TRIALS
            )[0]
        values = np.clip(x, low, high) * unit
        values[1:3] = np.maximum(values[1:3], floor)
        raw = _raw(values)
        return [Svi(*raw)] if np.isfinite(x).all() and abs(raw[2]) < 1 else []

    def cost(svi: Svi) -> float:
        errors = scales * (np.sqrt(svi.rows(smile.k)[0] / smile.time) - smile.vols)
        return float(errors @ errors)

    if earlier is None:
        candidates = [Svi(size**2, 0.0, 0.0, 0.0, size)]
    else:
        rise = max(size**2 - earlier.rows(np.zeros(1))[0, 0], 0.0)
        raised = Svi(earlier.a + rise, *astuple(earlier)[1:])
        candidates = [earlier, raised, *solved(raised)]
    ranked = sorted([*candidates, *solved(start), start], key=cost)
    return next(svi for svi in ranked if fault_of(svi, earlier) is None)


@kernel
def _raw(values: Floats) -> tuple[float, float, float, float, float]:
    least, left, right, m, sigma = values[0], values[1], values[2], values[3], values[4]
    rho = (right - left) / (left + right)
    return least - sigma * math.sqrt(left * right), 0.5 * (left + right), rho, m, sigma


@inlined
def _at(
    a: float, b: float, rho: float, m: float, sigma: float, k: float
) -> tuple[float, float, float]:
    root = math.sqrt((k - m) ** 2 + sigma**2)
    return a + b * (rho * (k - m) + root), b * (rho + (k - m) / root), b * sigma**2 / root**3


@kernel
def _residuals(
    x: Floats,
    box: Floats,
    quotes: Floats,
    time: float,
    points: Floats,
    before: Floats,
    penalty: float,
) -> Floats:
    """Return the errors in volatility, then how far `x` is out of its bounds, then any arbitrage.

    The rows of `box` are the lowest and highest values and their units, and those of `quotes` are
    k, the vols and the errors' scales.
    """
    count, values = quotes.shape[1], np.empty(5)
    residuals = np.empty(count + 5 + points.size)
    for j in range(5):
        inside = min(max(x[j], box[0, j]), box[1, j])
        values[j], residuals[count + j] = inside * box[2, j], penalty * (x[j] - inside)
    a, b, rho, m, sigma = _raw(values)
    for i in range(count):
        w = _at(a, b, rho, m, sigma, quotes[0, i])[0]
        residuals[i] = quotes[2, i] * (math.sqrt(w / time) - quotes[1, i])
    for i in range(points.size):
        w, dk, dkk = _at(a, b, rho, m, sigma, points[i])
        least = density_factor(points[i], w, dk, dkk)
        if before.size:
            w0, dk0, dkk0 = before[0, i], before[1, i], before[2, i]
            least = min(least, (w - w0) / box[2, 0])
            for s in _BLENDS:
                blend = w0 + s * (w - w0), dk0 + s * (dk - dk0), dkk0 + s * (dkk - dkk0)
                least = min(least, density_factor(points[i], *blend))
        residuals[count + 5 + i] = penalty * min(least - _MARGIN, 0.0)
    return residuals


@kernel
def _slopes(
    x: Floats,
    box: Floats,
    quotes: Floats,
    time: float,
    points: Floats,
    before: Floats,
    penalty: float,
) -> Floats:
    """Return the derivatives of the residuals by differences, with a row for each variable."""
    base = _residuals(x, box, quotes, time, points, before, penalty)
    rows = np.empty((5, base.size))
    for j in range(5):
        moved = x.copy()
        moved[j] += _NUDGE
        after = _residuals(moved, box, quotes, time, points, before, penalty)
        for i in range(base.size):
            rows[j, i] = (after[i] - base[i]) / _NUDGE
    return rows
