"""The time value of Black's formula, in a form that keeps its relative precision everywhere.

With x = |ln(F/K)|, s = vol·√T, a = x/s and t = s/2, the out-of-the-money option is worth

    √(FK) · exp(-(a² + t²)/2) / √(2π) · (R(a - t) - R(a + t)),

where R is Mills' ratio. The exponential is the vega, so the bracket is price over vega.
"""

import math

from quant.numerics.compiling.kernels import kernel
from quant.numerics.normal import mills_ratio, pdf


@kernel
def log_distance(forward: float, strike: float) -> float:
    """Return |ln(forward/strike)|, exact near the money, where the quotient would round it away."""
    low, high = min(forward, strike), max(forward, strike)
    excess = (high - low) / low
    return math.log1p(excess) if excess < 1e300 else math.log(high) - math.log(low)


@kernel
def price_over_vega(a: float, t: float) -> float:
    """Return R(a - t) - R(a + t), where R is Mills' ratio."""
    if t > 0.125 or a * t > 0.25:
        return mills_ratio(a - t) - mills_ratio(a + t)
    # The difference would cancel, so sum its Taylor series in t. The n-th derivative of R is
    # ±M(n), with M(n+1) = n·M(n-1) - a·M(n).
    even = mills_ratio(a)
    odd = 1.0 - a * even
    total, factor = odd, 1.0
    for order in range(1, 13, 2):
        even = order * even - a * odd
        odd = (order + 1) * odd - a * even
        factor *= t * t * (1.0 / ((order + 1) * (order + 2)))
        total += factor * odd
    return 2.0 * t * total


@kernel
def time_value(forward: float, strike: float, deviation: float) -> float:
    """Return the undiscounted price of the out-of-the-money option; `deviation` is vol·√T."""
    if deviation <= 0.0:
        return 0.0
    a, t = log_distance(forward, strike) / deviation, 0.5 * deviation
    if a - t > 40.0:
        return 0.0
    ceiling = min(forward, strike)
    if t - a > 0.5:
        return ceiling * (1.0 - pdf(t - a) * (mills_ratio(t - a) + mills_ratio(t + a)))
    return ceiling * pdf(a - t) * price_over_vega(a, t)
