"""Strikes from deltas, under the conventions of the FX market (Tankov 2015, section 2.4).

Garman and Kohlhagen's formula is Black-Scholes with the foreign rate as the dividend yield.
"""

from enum import StrEnum

import numpy as np
import scipy
from numpy.typing import ArrayLike

from quant.market.curves import Market
from quant.numerics.arrays import Floats, floats


class DeltaType(StrEnum):
    FORWARD = "forward"
    SPOT = "spot"
    FORWARD_PREMIUM = "forward_premium"  # less the premium, which is paid in the underlying
    SPOT_PREMIUM = "spot_premium"

    @property
    def includes_premium(self) -> bool:
        return self in (DeltaType.FORWARD_PREMIUM, DeltaType.SPOT_PREMIUM)


class AtTheMoney(StrEnum):
    DELTA_NEUTRAL = "delta_neutral"  # where a straddle has no delta
    FORWARD = "forward"
    SPOT = "spot"


def atm_strike(
    market: Market, vol: ArrayLike, expiry: ArrayLike, atm: AtTheMoney, kind: DeltaType
) -> Floats:
    forward = market.forward(expiry)
    half_variance = 0.5 * floats(vol) ** 2 * floats(expiry)
    if atm == AtTheMoney.DELTA_NEUTRAL:
        return forward * np.exp(-half_variance if kind.includes_premium else half_variance)
    return (forward if atm == AtTheMoney.FORWARD else market.spot) + 0 * half_variance


def strike_at_delta(
    market: Market, delta: ArrayLike, vol: ArrayLike, expiry: ArrayLike, kind: DeltaType
) -> Floats:
    """Return the strike that has `delta`, or NaN if none does. A call's delta is positive and a
    put's negative."""
    delta, vol, expiry = np.broadcast_arrays(floats(delta), floats(vol), floats(expiry))
    forward = market.forward(expiry)
    deviation = vol * np.sqrt(expiry)
    sign = np.sign(delta)
    size = np.abs(delta)
    if kind in (DeltaType.SPOT, DeltaType.SPOT_PREMIUM):
        size = size * market.spot / (forward * market.discount(expiry))
    with np.errstate(all="ignore"):
        d2 = (
            _d2_with_premium(size, deviation, sign)
            if kind.includes_premium
            else sign * scipy.special.ndtri(np.where(size < 1, size, np.nan)) - deviation
        )
    return forward * np.exp(-deviation * (d2 + 0.5 * deviation))


def _d2_with_premium(size: Floats, deviation: Floats, sign: Floats) -> Floats:
    """Solve (strike/forward)·N(±d2) = size. Of two calls with one delta, the higher is meant."""
    from scipy.optimize.elementwise import find_root  # slow to import

    peak = find_root(
        lambda d, s: -0.5 * d * d - scipy.special.log_ndtr(d) - np.log(s * np.sqrt(2 * np.pi)),
        (-40.0, 40.0),
        args=(deviation,),
    ).x
    root = find_root(
        lambda d, s, side, target: scipy.special.log_ndtr(side * d) - s * (d + 0.5 * s) - target,
        (-40.0, np.where(sign > 0, peak, 40.0)),
        args=(deviation, sign, np.log(size)),
    )
    return np.where(root.success, root.x, np.nan)
