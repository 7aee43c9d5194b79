"""Time steps for u_t = ½σ²y²·u_yy on an uneven grid, with fixed values at both ends.

With y the level over the forward, this one equation is the pricing equation run backwards and
Dupire's equation run forwards. Three-point differences in y are exact on straight lines, so
forwards and put-call parity carry no grid error, and no weight is ever negative.
"""

import numpy as np

from quant.numerics.arrays import Floats, Indices
from quant.numerics.compiled import kernel


@kernel
def stencil(y: Floats) -> Floats:
    """Weights on the lower and upper neighbour (two rows) in ½y²·u_yy; 0 at both ends."""
    weights = np.zeros((2, y.size))
    for i in range(1, y.size - 1):
        scale = y[i] * y[i] / (y[i + 1] - y[i - 1])
        weights[0, i], weights[1, i] = scale / (y[i] - y[i - 1]), scale / (y[i + 1] - y[i])
    return weights


@kernel
def march_explicit(
    u: Floats, weights: Floats, variance: Floats, lengths: Floats, repeats: Indices
) -> None:
    """Advance `u` in place: step n is split into `repeats[n]` parts, at the variances of row n."""
    old = np.empty(u.size)
    for n in range(lengths.size):
        part = lengths[n] / repeats[n]
        for _ in range(repeats[n]):
            for i in range(u.size):
                old[i] = u[i]
            for i in range(1, u.size - 1):
                flow = weights[0, i] * (old[i - 1] - old[i]) + weights[1, i] * (old[i + 1] - old[i])
                u[i] = old[i] + part * variance[n, i] * flow


@kernel
def march_implicit(
    u: Floats, weights: Floats, variance: Floats, lengths: Floats, implicitness: Floats
) -> None:
    """Advance `u` in place by theta steps: implicitness 1 is Euler and ½ is Crank-Nicolson.

    A theta step is an implicit step over theta·length, extrapolated to the whole length. The
    tridiagonal system is eliminated from both ends at once: its speed is bound by the wait for
    each division, and the two halves wait together.
    """
    last = u.size - 1
    middle = (last + 1) // 2
    carried, solved = np.empty(u.size), np.empty(u.size)
    for n in range(lengths.size):
        span, stretch = lengths[n] * implicitness[n], 1.0 / implicitness[n]
        low_carry, low_value, high_carry, high_value = 0.0, u[0], 0.0, u[last]
        for i in range(1, middle):
            outer = span * variance[n, i] * weights[0, i]
            inner = span * variance[n, i] * weights[1, i]
            pivot = 1.0 / (1.0 + outer + inner - outer * low_carry)
            low_carry, low_value = inner * pivot, (u[i] + outer * low_value) * pivot
            carried[i], solved[i] = low_carry, low_value
            j = last - i
            if j > middle:
                rate = span * variance[n, j]
                outer, inner = rate * weights[1, j], rate * weights[0, j]
                pivot = 1.0 / (1.0 + outer + inner - outer * high_carry)
                high_carry, high_value = inner * pivot, (u[j] + outer * high_value) * pivot
                carried[j], solved[j] = high_carry, high_value
        rate = span * variance[n, middle]
        below, above = rate * weights[0, middle], rate * weights[1, middle]
        low_value = high_value = (u[middle] + below * low_value + above * high_value) / (
            1.0 + below * (1.0 - low_carry) + above * (1.0 - high_carry)
        )
        u[middle] += stretch * (low_value - u[middle])
        for i in range(middle - 1, 0, -1):
            low_value = solved[i] + carried[i] * low_value
            u[i] += stretch * (low_value - u[i])
            j = last - i
            if j > middle:
                high_value = solved[j] + carried[j] * high_value
                u[j] += stretch * (high_value - u[j])
