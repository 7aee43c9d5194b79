"""Tridiagonal systems: -lower[i]·x[i-1] + diagonal[i]·x[i] - upper[i]·x[i+1] = given[i]."""

import numpy as np

from quant.numerics.arrays import Floats, Indices
from quant.numerics.compiling.kernels import inlined, kernel


@inlined
def _at_least(value: float, floor: float) -> float:
    return floor if floor > value else value  # This is one instruction, and max is several.


@kernel
def solve(
    x: Floats,
    given: Floats,
    lower: Floats,
    diagonal: Floats,
    upper: Floats,
    floor: Floats,
    first: int,
    last: int,
    meet: int,
    work: Floats,
    is_factored: bool,
) -> None:
    """Fill `x` between the known `x[first]` and `x[last]`, and keep it at or above `floor`.

    Rows are eliminated from both ends towards `meet`. In the middle that is twice as fast, since
    the two halves wait for their divisions together. A floor is met exactly if it binds on one
    stretch of nodes that holds `meet` (Brennan and Schwartz 1977).

    `work` has three rows, which keep the factors. `is_factored` says that the last call had the
    same matrix, ends and meeting point, so that no division is needed.
    """
    below, above = meet - first, last - meet
    low_value, high_value = x[first], x[last]
    links, pivots, carried = work[0], work[1], work[2]
    low_pivot = low_link = high_pivot = high_link = 0.0
    for step in range(1, max(below, above) if is_factored else 0):
        if step < below:
            i = np.uint32(first + step)
            x[i] = low_value = given[i] * pivots[i] + carried[i] * low_value
        if step < above:
            i = np.uint32(last - step)
            x[i] = high_value = given[i] * pivots[i] + carried[i] * high_value
    for step in range(1, 0 if is_factored else max(below, above)):
        if step < below:
            i = np.uint32(first + step)
            low_pivot, low_link = 1.0 / (diagonal[i] - lower[i] * low_link * low_pivot), upper[i]
            x[i] = low_value = (given[i] + lower[i] * low_value) * low_pivot
            links[i], pivots[i], carried[i] = low_link * low_pivot, low_pivot, lower[i] * low_pivot
        if step < above:
            i = np.uint32(last - step)
            high_pivot, high_link = (
                1.0 / (diagonal[i] - upper[i] * high_link * high_pivot),
                lower[i],
            )
            x[i] = high_value = (given[i] + upper[i] * high_value) * high_pivot
            links[i], pivots[i] = high_link * high_pivot, high_pivot
            carried[i] = upper[i] * high_pivot
    if not is_factored:
        linked = lower[meet] * low_link * low_pivot + upper[meet] * high_link * high_pivot
        pivots[meet] = 1.0 / (diagonal[meet] - linked)
    middle = (given[meet] + lower[meet] * low_value + upper[meet] * high_value) * pivots[meet]
    x[meet] = low_value = high_value = _at_least(middle, floor[meet])
    for step in range(1, max(below, above)):
        if step < below:
            i = np.uint32(meet - step)
            x[i] = low_value = _at_least(x[i] + links[i] * low_value, floor[i])
        if step < above:
            i = np.uint32(meet + step)
            x[i] = high_value = _at_least(x[i] + links[i] * high_value, floor[i])


@kernel
def solve_columns(x: Floats, lower: Floats, upper: Floats, work: Floats) -> None:
    """Solve in place for many right sides at once, which `x` holds as columns. The first and last
    rows are known, and the diagonal is 1 + lower + upper."""
    work[0] = 0.0
    for i in range(1, x.shape[0] - 1):
        pivot = 1.0 / (1.0 + lower[i] + upper[i] - lower[i] * work[i - 1])
        work[i], weight = upper[i] * pivot, lower[i]
        here, before = x[i], x[i - 1]
        for j in range(here.size):
            here[j] = (here[j] + weight * before[j]) * pivot
    for i in range(x.shape[0] - 2, 0, -1):
        here, after, weight = x[i], x[i + 1], work[i]
        for j in range(here.size):
            here[j] += weight * after[j]


@kernel
def solve_each_column(
    x: Floats, lower: Floats, upper: Floats, pivots: Floats, box: Indices, is_factored: bool
) -> None:
    """Solve in place for each column of `x` with a matrix of its own, whose diagonal is 1 + lower +
    upper.

    `box` has the two known rows, and then the two columns between which to solve. `is_factored`
    says that `pivots` still holds.
    """
    first, last, one = np.uint64(box[0]), np.uint64(box[1]), np.uint64(1)
    left, right = np.uint64(box[2] + 1), np.uint64(box[3])
    pivots[first] = 0.0
    for i in range(first + one, last):
        for j in range(left, left if is_factored else right):
            link = upper[i - one, j] * pivots[i - one, j]
            pivots[i, j] = 1.0 / (1.0 + upper[i, j] + lower[i, j] * (1.0 - link))
        for j in range(left, right):
            x[i, j] = (x[i, j] + lower[i, j] * x[i - one, j]) * pivots[i, j]
    for step in range(one, last - first):
        row = last - step
        for j in range(left, right):
            x[row, j] += upper[row, j] * pivots[row, j] * x[row + one, j]
