"""Expected variance from options. It is exact if the level has no jumps, whatever its dynamics.

Variances here are totals, not per year, and k = ln(strike/forward).
"""

import math
from collections.abc import Sequence

import numpy as np

from quant.black.formulas import black_price
from quant.errors import InputError, NumericalError
from quant.market import vix
from quant.market.quotes import Quotes
from quant.numerics.arrays import SAME_TIME, Floats
from quant.surfaces.from_prices import PriceSurface, otm_sign
from quant.surfaces.surface import Surface

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(56)
_WIDEST = 28.0
_HALF_DAY = 0.5 / 365


def otm_prices(surface: Surface, k: Floats, time: float) -> Floats:
    """Return the out-of-the-money options at `k`, undiscounted and per unit of forward."""
    if isinstance(surface, PriceSurface) and time >= surface.pillars[:1].sum():
        return surface.prices(k, time).otm
    return black_price(1.0, np.exp(k), np.sqrt(surface.variance(k, time).w), 1.0, otm_sign(k))


def strip_value(
    surface: Surface, time: float, low: float = -math.inf, high: float = math.inf, power: int = 0
) -> float:
    """Return 2∫ option·y^(power - 2)·dy: the variance that builds up while k is from `low` to
    `high`, weighted by y = level/forward to that power."""
    if time <= SAME_TIME:
        return 0.0
    width = 2.5 * float(otm_prices(surface, np.zeros(1), time)[0]) + 1e-12
    reach = min(300 * width, _WIDEST)
    ends = np.arcsinh(np.clip([low, high], -reach, reach) / width)
    ends = np.array([ends[0], np.clip(0.0, *ends), ends[1]])
    halves = 0.5 * np.diff(ends)[:, None]
    u = (ends[:-1, None] + halves * (1 + _NODES)).ravel()
    k = width * np.sinh(u)
    terms = 2 * otm_prices(surface, k, time) * np.exp((power - 1) * k)
    total = float((halves * _WEIGHTS).ravel() @ (terms * width * np.cosh(u)))
    if low < -reach and high > 0 and terms[0] > 2e-3 * total:
        raise InputError(
            f"The left wing at {time:.4g} years gives levels near 0 so much weight that variance "
            "has no finite price. Use a corridor with a lower level, or another fit."
        )
    return total


def listed_variance(quotes: Quotes, pillar: int) -> float:
    """Return one expiry's total variance from the log payoff's chords between quoted strikes
    (Demeterfi, Derman, Kamal and Zou 1999).

    Chords lie above it, so this is the cost of a hedge and a little more than the fair value.
    """
    rows = quotes.pillar_slices[pillar]
    time = float(quotes.pillars[pillar])
    k, vols = quotes.log_moneyness[rows], quotes.vols[rows]
    if k.size < 3 or not k[0] < 0 < k[-1]:
        raise InputError("The strip needs three strikes or more, on both sides of the forward.")
    y = np.exp(k)
    nodes = np.concatenate([[max(2 * y[0] - y[1], 0.5 * y[0])], y, [2 * y[-1] - y[-2]]])
    payoff = -2 * np.log(nodes)
    weights = np.diff(np.diff(payoff) / np.diff(nodes))
    return float(
        np.interp(1.0, nodes, payoff) + weights @ black_price(1.0, y, vols, time, otm_sign(k))
    )


def _pillar(quotes: Quotes, expiry: float) -> int | None:
    nearest = int(np.abs(quotes.pillars - expiry).argmin())
    return nearest if abs(quotes.pillars[nearest] - expiry) < _HALF_DAY else None


def listed_vol(
    quotes: Quotes, unbid: Sequence[tuple[float, float, int]], expiry: float, *, cboe: bool
) -> float:
    """Return the fair vol of a variance swap from the quotes of that expiry or the two around it.

    `unbid` has the expiry, strike and sign of each listed option that has no bid.
    """
    times = quotes.pillars

    def term(pillar: int) -> vix.Term:
        time = float(times[pillar])
        if not cboe:
            return vix.Term(time, listed_variance(quotes, pillar))
        forward = quotes.market.terms(time)[0]
        strikes = [
            k for t, k, side in unbid if abs(t - time) < _HALF_DAY and side * (k - forward) > 0
        ]
        return vix.quoted_term(quotes, pillar, np.array(strikes))

    if (pillar := _pillar(quotes, expiry)) is not None:
        return math.sqrt(max(term(pillar).variance, 0.0) / times[pillar])
    far = int(np.searchsorted(times, expiry))
    if not 0 < far < times.size:
        raise NumericalError(
            f"This method needs a quoted expiry on each side, and they run from {times[0]:.4g} to "
            f"{times[-1]:.4g} years. Use method=replication.",
        )
    return vix.interpolated_vol(term(far - 1), term(far), expiry)
