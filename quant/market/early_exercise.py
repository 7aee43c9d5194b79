"""What early exercise adds to a quoted option, under Black-Scholes with a flat rate and yield.

Cash dividends are escrowed: exercise gives the level on the tree and those that are still to come.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from quant.black.american import american_price
from quant.black.formulas import unchecked_price
from quant.numerics.arrays import SAME_TIME, Floats
from quant.numerics.compiling.kernels import elementwise, kernel

_STEPS = 101  # odd, so that the strike falls between the two middle nodes


def exercise_premium(
    forward: ArrayLike,
    strike: ArrayLike,
    vol: ArrayLike,
    expiry: ArrayLike,
    rate: ArrayLike,
    dividend_yield: ArrayLike,
    sign: ArrayLike,
    dividends: Sequence[tuple[float, float]] = (),
) -> Floats:
    """Return the American's price less the European's. Where the boundary's equation does not hold,
    as with cash dividends, both are on one tree (Leisen and Reimer 1996), whose errors cancel."""
    terms = np.array(
        np.broadcast_arrays(forward, strike, vol, expiry, rate, dividend_yield, sign), float
    )
    forward, strike, vol, expiry, rate, payout, sign = terms
    premiums = np.full(terms.shape[1:], np.nan)
    if not dividends:
        contracts = (
            vol,
            forward * np.exp((payout - rate) * expiry),
            strike,
            expiry,
            rate,
            payout,
            sign,
        )
        premiums[...] = american_price(*contracts) - unchecked_price(*contracts)
    loop = partial(_premiums, np.array(dividends, np.float64).reshape(-1, 2))
    left = np.isnan(premiums) & np.isfinite(terms).all(axis=0)
    premiums[left] = elementwise(loop, *terms[:, left])[0] if left.any() else 0.0
    return premiums


@kernel
def _up_probability(z: float) -> float:
    spread = (z / (_STEPS + 1 / 3 + 0.1 / (_STEPS + 1))) ** 2 * (_STEPS + 1 / 6)
    return 0.5 + math.copysign(0.5 * math.sqrt(-math.expm1(-spread)), z)


@kernel
def _premiums(
    dividends: Floats,
    forward: Floats,
    strike: Floats,
    vol: Floats,
    expiry: Floats,
    rate: Floats,
    dividend_yield: Floats,
    sign: Floats,
    premium: Floats,
) -> None:
    levels, early, late = np.empty(_STEPS + 1), np.empty(_STEPS + 1), np.empty(_STEPS + 1)
    for n in range(premium.size):
        gain, loss = (dividend_yield[n], rate[n]) if sign[n] > 0 else (rate[n], dividend_yield[n])
        if gain <= min(loss, 0.0) and not (sign[n] > 0 and dividends.size):
            premium[n] = 0.0
            continue
        deviation, step = vol[n] * math.sqrt(expiry[n]), expiry[n] / _STEPS
        d2 = min(max(math.log(forward[n] / strike[n]) / deviation - 0.5 * deviation, -8.0), 8.0)
        p, p_asset = _up_probability(d2), _up_probability(d2 + deviation)
        growth, discount = math.exp((rate[n] - dividend_yield[n]) * step), math.exp(-rate[n] * step)
        up, down = p_asset / p, (1 - p_asset) / (1 - p)
        level, back = forward[n] * down**_STEPS, 1 / (down * growth)
        for i in range(_STEPS + 1):
            levels[i], level = level, level * up / down
            early[i] = late[i] = max(sign[n] * (levels[i] - strike[n]), 0.0)
        high, low, side = discount * p, discount * (1 - p), sign[n]
        for count in range(_STEPS, 0, -1):
            cash, now = side * strike[n], (count - 1) * step
            for j in range(len(dividends)):
                if now < dividends[j, 0] <= expiry[n] + SAME_TIME:
                    cash -= side * dividends[j, 1] * math.exp(rate[n] * (now - dividends[j, 0]))
            for i in range(count):
                levels[i] *= back
                late[i] = high * late[i + 1] + low * late[i]
                early[i] = max(high * early[i + 1] + low * early[i], side * levels[i] - cash)
        premium[n] = early[0] - late[0]
