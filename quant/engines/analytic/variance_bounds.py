"""Bounds on an option on realised variance, from one smile and no model (Tankov 6.3 and 6.4).

With no jumps the level is a geometric Brownian motion in the clock of its own variance, stopped so
as to have the smile's law. Root's stopping gives the least price and Rost's the most. Let d be the
market's option less that on the motion stopped by clock Q at the latest. A call at Q is then worth
2∫d/y²·dy, and in Q each d follows the heat equation against an obstacle.
"""

import math
from typing import NamedTuple

import numpy as np

from quant.black.formulas import black_price
from quant.numerics.arrays import Floats, require
from quant.numerics.compiling.kernels import kernel
from quant.numerics.pde.finite_differences import stencil
from quant.surfaces.from_prices import otm_sign
from quant.surfaces.log_contract import otm_prices, strip_value
from quant.surfaces.surface import Surface

_SIDE = 400  # nodes


class Bounds(NamedTuple):
    """Present values, per unit of annual variance. The first two are lower bounds."""

    dupire: float
    root: float
    rost: float


def variance_option_bounds(surface: Surface, strike: float, expiry: float, sign: int = 1) -> Bounds:
    """Bound the price of a call (+1) or put (-1) on realised variance. `strike` is a volatility."""
    require(expiry > 0, expiry, "The expiry must be in the future")
    clock = max(strike**2 * expiry, 1e-14)
    total = strip_value(surface, expiry)
    reach = min(6.5 * math.sqrt(clock) + 0.5 * clock, 27.0)
    k = np.linspace(-reach, reach, 2 * _SIDE + 1)
    y, market = np.exp(k), otm_prices(surface, k, expiry)
    weights, shares = stencil(y), 2 * np.gradient(k) / y
    steps = math.ceil(3 * clock * weights.sum(axis=0).max())  # the most accurate explicit step
    root, rost = _obstacles(market, y, weights * (clock / steps), steps)
    free = black_price(1.0, y, math.sqrt(clock), 1.0, otm_sign(k))
    shares[[0, -1]] /= 2
    outside = strip_value(surface, expiry, high=-reach) + strip_value(surface, expiry, low=reach)
    dupire, *others = (shares @ np.maximum(d, 0) + outside for d in (market - free, root, rost))
    # Root's is never under Dupire's, nor any under the intrinsic value, but for the grid's error.
    calls = np.maximum.accumulate(np.array([max(dupire, total - clock), *others]))
    prices = np.maximum(calls - (sign < 0) * (total - clock), 0)
    return Bounds(*(prices * surface.market.terms(expiry)[1] / expiry).tolist())


@kernel
def _obstacles(market: Floats, y: Floats, weights: Floats, steps: int) -> tuple[Floats, Floats]:
    """Return the difference d under Root's stopping, and under Rost's.

    Root's options grow until they meet the market's. Rost's d falls wherever it is concave.
    """
    grown, rost, middle = np.zeros(y.size), market.copy(), y.size // 2
    gains, falls = np.zeros(y.size), np.zeros(y.size)
    for _ in range(steps):
        for i in range(1, y.size - 1):
            down, up = weights[0, i], weights[1, i]
            gains[i] = down * (grown[i - 1] - grown[i]) + up * (grown[i + 1] - grown[i])
            falls[i] = down * (rost[i - 1] - rost[i]) + up * (rost[i + 1] - rost[i])
        gains[middle] += weights[0, middle] * (1.0 - y[middle - 1])  # the payoff's kink
        for i in range(y.size):
            grown[i] = min(grown[i] + gains[i], market[i])
            rost[i] = min(rost[i] + falls[i], market[i])
    return market - grown, rost
