"""A martingale that hops between neighbouring nodes: a diffusion whose law can never go negative.

Its time steps are Patankar's second-order ones (Burchard, Deleersnijder and Meister 2003): each is
an implicit step at corrected rates. So masses stay positive, keep their mean, and spread out, at
any step size and down to the smallest tail.
"""

import numpy as np

from quant.numerics.arrays import Floats
from quant.numerics.compiling.kernels import kernel
from quant.numerics.pde.tridiagonal import solve, solve_columns

_NOTHING = 1e-295  # smaller numbers are slow


@kernel
def _implicit_step(
    masses: Floats, weights: Floats, exposure: Floats, result: Floats, work: Floats
) -> None:
    """Move `masses` by one implicit step into `result`. Both ends absorb.

    `exposure` is σ²·Δt at each node, and `weights` is the grid's `stencil`.
    """
    last = masses.size - 1
    given, lower, diagonal, upper, floor = work[0], work[1], work[2], work[3], work[4]
    for i in range(1, last):
        given[i], floor[i] = max(masses[i], _NOTHING), _NOTHING
        lower[i] = exposure[i - 1] * weights[1, i - 1]
        upper[i] = exposure[i + 1] * weights[0, i + 1]
        diagonal[i] = 1.0 + exposure[i] * (weights[0, i] + weights[1, i])
    result[0], result[last] = max(masses[0], _NOTHING), max(masses[last], _NOTHING)
    solve(result, given, lower, diagonal, upper, floor, 0, last, last // 2, work[5:], False)
    result[0] += exposure[1] * weights[0, 1] * result[1]
    result[last] += exposure[last - 1] * weights[1, last - 1] * result[last - 1]


@kernel
def march(
    masses: Floats, y: Floats, weights: Floats, variance: Floats, lengths: Floats
) -> tuple[Floats, Floats]:
    """Take a step for each of `lengths`. Return the masses at the end, and how much each step adds
    to the option struck at each node."""
    size = masses.size
    gains, now = np.empty((lengths.size, size)), masses.copy()
    exposure, trial, work = np.empty(size), np.empty(size), np.empty((8, size))
    for n in range(lengths.size):
        for i in range(size):
            exposure[i] = variance[i] * lengths[n]
        _implicit_step(now, weights, exposure, trial, work)
        for i in range(size):
            exposure[i] *= 0.5 * (1.0 + now[i] / trial[i])
        _implicit_step(now, weights, exposure, now, work)
        gains[n, 0] = gains[n, size - 1] = 0.0
        for i in range(1, size - 1):
            gains[n, i] = exposure[i] * weights[1, i] * (y[i + 1] - y[i]) * now[i]
    return now, gains


@kernel
def responses(
    gains: Floats, weights: Floats, variance: Floats, lengths: Floats, shapes: Floats
) -> Floats:
    """Estimate how the prices at the end respond to ln σ² moving by each column of `shapes`."""
    size, count = shapes.shape
    change, lower, upper, work = (
        np.zeros((size, count)),
        np.empty(size),
        np.empty(size),
        np.empty(size),
    )
    for n in range(lengths.size):
        for i in range(1, size - 1):
            span, gain = variance[i] * lengths[n], gains[n, i] + 1e-200
            lower[i], upper[i] = span * weights[0, i], span * weights[1, i]
            here, shape = change[i], shapes[i]
            for j in range(count):
                here[j] += gain * shape[j] + 1e-200
        solve_columns(change, lower, upper, work)
    return change
