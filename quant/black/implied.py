"""Implied volatility to the precision that the price allows.

The equation is solved in logarithms: of the time value while that is under half its ceiling, and
of the distance to the ceiling above. Both are nearly quadratic in the unknown however small they
are. A start from Bachelier's formula needs one or two Householder steps of order four.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from quant.black.formulas import require_contract
from quant.black.normalised import log_distance, price_over_vega
from quant.errors import ArbitrageError
from quant.numerics.arrays import Floats, require_positive
from quant.numerics.compiling.kernels import elementwise, kernel
from quant.numerics.normal import ROOT_TWO_PI, mills_ratio

# How far rounding in the forward and the discount factor can move an in-the-money price.
_ROUNDING = 4 * 2.0**-52
# A step of order four that is this small leaves an error under one unit in the last place.
_LAST_STEP = 1e-4
_MOST_STEPS = 60
_START_NODES_PER_UNIT = 32


def _start_table() -> Floats:
    """Invert Bachelier's formula once, on a uniform grid of depth = √ln(1 + x/price).

    Column 0 is √(2π)·(price + x/2)/s, and column 1 the relative rise in s per unit of (s/2)² from
    Bachelier's value to Black's. Depth 7 is a price of 5e-22·x; the caller extrapolates past it.
    """
    a = np.geomspace(1e-6, 12.0, 1500)
    density = np.exp(-0.5 * a * a) / ROOT_TWO_PI
    ratio = np.array([0.5 * math.erfc(z / math.sqrt(2.0)) for z in a]) / density
    first = 1.0 - a * ratio
    third = 2.0 * first - a * (ratio - a * first)
    price = density * first / a
    depth = np.sqrt(np.log1p(1.0 / price))
    nodes = np.arange(7 * _START_NODES_PER_UNIT + 2) / _START_NODES_PER_UNIT
    columns = (ROOT_TWO_PI * (price + 0.5) * a, first / 2.0 - third / 6.0)
    return np.column_stack([np.interp(nodes, depth, column) for column in columns])


_START = _start_table()


@kernel
def _start(x: float, value: float, forward: float, strike: float) -> float:
    """Guess a first s = vol·√T, for a time value between 0 and its ceiling."""
    ceiling = min(forward, strike)
    if value > 0.5 * ceiling:
        left = (ceiling - value) / ceiling
        d1 = math.sqrt(-0.5 * math.pi * math.log(left * (2.0 - left)))  # Pólya's formula
        return d1 + math.sqrt(d1 * d1 + 2.0 * x)
    price = value / (math.sqrt(forward) * math.sqrt(strike))
    if x > 1e21 * price:
        exponent = 2.0 * (math.log(ceiling) - math.log(value))
        depth = math.sqrt(exponent)
        if x < 1.0:
            exponent += 2.0 * math.log(x / ROOT_TWO_PI)
            depth = math.sqrt(exponent - 3.0 * math.log(exponent))
        return 2.0 * x / (depth + math.sqrt(depth * depth + 2.0 * x))
    position = math.sqrt(math.log(1.0 + x / price)) * _START_NODES_PER_UNIT if x > 0.0 else 0.0
    node = int(position)
    share = position - node
    scale = _START[node, 0] + share * (_START[node + 1, 0] - _START[node, 0])
    rise = _START[node, 1] + share * (_START[node + 1, 1] - _START[node, 1])
    s = ROOT_TWO_PI * (price + 0.5 * x) / scale
    return s * (1.0 + 0.25 * s * s * rise)


@kernel
def _relative_step(s: float, x: float, value: float, ceiling: float) -> float:
    a, t = x / s, 0.5 * s
    if value <= 0.5 * ceiling:
        amount, ratio = value, price_over_vega(a, t)
        slope = s / ratio
    else:
        amount, ratio = ceiling - value, mills_ratio(t - a) + mills_ratio(t + a)
        slope = -s / ratio
    target = ROOT_TWO_PI * (amount / ceiling)
    if target > 1e-290:
        miss = math.log(ratio / target)
    else:  # near underflow the quotient has lost digits; the logarithms have not
        miss = math.log(ratio / ROOT_TWO_PI) + math.log(ceiling) - math.log(amount)
    newton = (0.5 * (a - t) * (a - t) - miss) / slope
    # The second and third derivatives over the first, with s as the unit of length.
    bend = a * a - t * t - slope
    twist = bend * (bend - slope) - 3.0 * a * a - t * t
    if abs(newton * bend) > 1.0:
        return min(max(newton, -0.5), 1.0)
    step = newton * (1.0 + 0.5 * bend * newton) / (1.0 + newton * (bend + twist * newton / 6.0))
    return min(max(step, -0.5), 1.0)


@kernel
def implied_loop(
    price: Floats, forward: Floats, strike: Floats, expiry: Floats, sign: Floats, vol: Floats
) -> None:
    # Several short passes, not one long one: the processor then overlaps neighbouring options.
    value, x = np.empty(vol.size), np.empty(vol.size)
    pending, count = np.empty(vol.size, np.intp), 0
    for i in range(vol.size):
        intrinsic = max(sign[i] * (forward[i] - strike[i]), 0.0)
        value[i] = price[i] - intrinsic
        noise = _ROUNDING * max(forward[i], strike[i]) if intrinsic > 0.0 else 0.0
        contract = forward[i] > 0.0 and strike[i] > 0.0 and expiry[i] > 0.0 and abs(sign[i]) == 1.0
        finite = forward[i] + strike[i] + expiry[i] < math.inf
        if not (contract and finite and -noise <= value[i] < min(forward[i], strike[i])):
            vol[i] = math.nan
        elif value[i] <= noise:
            vol[i] = 0.0
        elif forward[i] == strike[i] and value[i] < 1e-9 * forward[i]:
            vol[i] = ROOT_TWO_PI * value[i] / forward[i]  # exact, and safe from underflow
        else:
            x[i] = log_distance(forward[i], strike[i])
            pending[count] = i
            count += 1
    for i in pending[:count]:
        vol[i] = _start(x[i], value[i], forward[i], strike[i])
    for _ in range(_MOST_STEPS):
        unfinished, count = pending[:count], 0
        for i in unfinished:
            step = _relative_step(vol[i], x[i], value[i], min(forward[i], strike[i]))
            vol[i] += vol[i] * step
            pending[count] = i
            count += not abs(step) < _LAST_STEP
        if count == 0:
            break
    for i in pending[:count]:
        vol[i] = math.nan
    for i in range(vol.size):
        vol[i] /= math.sqrt(expiry[i])


def implied_vol_or_nan(
    price: ArrayLike, forward: ArrayLike, strike: ArrayLike, expiry: ArrayLike, sign: ArrayLike = 1
) -> Floats:
    """Return the Black volatility of each undiscounted price, or NaN for one that has none."""
    return elementwise(implied_loop, price, forward, strike, expiry, sign)[0]


def implied_vol(
    price: ArrayLike, forward: ArrayLike, strike: ArrayLike, expiry: ArrayLike, sign: ArrayLike = 1
) -> Floats:
    """Return the Black volatility of an undiscounted price; 0 for a price at intrinsic value.

    `sign` is +1 for a call and -1 for a put, and `expiry` is in years. Arguments broadcast. The
    steps are Householder's, as in Jäckel (2015).

    >>> round(float(implied_vol(7.9656, 100.0, 100.0, 1.0)), 4)
    0.2
    """
    vol = implied_vol_or_nan(price, forward, strike, expiry, sign)
    failed = np.isnan(vol)
    if failed.any():
        require_contract(forward, strike, sign)
        require_positive(expiry, "The expiry")
        terms = [np.broadcast_to(a, vol.shape)[failed][0] for a in (price, forward, strike, sign)]
        raise ArbitrageError(explain_bounds(*map(float, terms)))
    return vol


def explain_bounds(
    price: float, forward: float, strike: float, sign: float, discount: float = 1.0
) -> str:
    """Say why the present value `price` has no implied volatility."""
    least = discount * max(sign * (forward - strike), 0.0)
    most = discount * (forward if sign > 0 else strike)
    return (
        f"The price {price:.10g} is outside the arbitrage bounds of the "
        f"{'call' if sign > 0 else 'put'} at {strike:.10g}: at least {least:.10g} (intrinsic) "
        f"and under {most:.10g}. Check the price, the rates and call or put."
    )
