"""Cubic B-splines, taken for what they keep: bounds, straight lines, order and convexity."""

import math

import numpy as np

from quant.numerics.arrays import Floats
from quant.numerics.compiling.kernels import kernel


@kernel
def de_boor(
    knots: Floats, cell: int, y: float, a: float, b: float, c: float, d: float
) -> tuple[float, float, float]:
    """Return the value and two derivatives at y, past `knots[cell]`, from the four coefficients
    around it."""
    t0, t1, t2, t3, t4, t5 = knots[cell - 2 : cell + 4]
    e0 = (a * (t3 - y) + b * (y - t0)) / (t3 - t0)
    e1 = (b * (t4 - y) + c * (y - t1)) / (t4 - t1)
    e2 = (c * (t5 - y) + d * (y - t2)) / (t5 - t2)
    f0 = (e0 * (t3 - y) + e1 * (y - t1)) / (t3 - t1)
    f1 = (e1 * (t4 - y) + e2 * (y - t2)) / (t4 - t2)
    bend = 6.0 * ((e2 - e1) / (t4 - t2) - (e1 - e0) / (t3 - t1))
    return (
        (f0 * (t3 - y) + f1 * (y - t2)) / (t3 - t2),
        3.0 * (f1 - f0) / (t3 - t2),
        bend / (t3 - t2),
    )


@kernel
def _even_shares(position: float, count: int) -> tuple[int, tuple[float, float, float, float]]:
    position = min(max(position, -1.0), float(count))
    cell = math.floor(position)
    u = position - cell
    v = 1.0 - u
    return cell - 1, (v**3, 4.0 - 3.0 * u * u * (1.0 + v), 4.0 - 3.0 * v * v * (1.0 + u), u**3)


@kernel
def even_basis(positions: Floats, count: int) -> Floats:
    """Return a row of weights for each position, on coefficients at 0, 1, ..., whose first and last
    go on flat."""
    basis = np.zeros((positions.size, count))
    for i in range(positions.size):
        first, shares = _even_shares(positions[i], count)
        for j in range(4):
            basis[i, min(max(first + j, 0), count - 1)] += shares[j] / 6.0
    return basis


@kernel
def even_spline(positions: Floats, coefficients: Floats) -> Floats:
    """Evaluate at `positions` the spline whose coefficients stand at 0, 1, and so on."""
    values = np.zeros(positions.size)
    for i in range(positions.size):
        first, shares = _even_shares(positions[i], coefficients.size)
        for j in range(4):
            values[i] += shares[j] * coefficients[min(max(first + j, 0), coefficients.size - 1)]
    return values / 6.0
