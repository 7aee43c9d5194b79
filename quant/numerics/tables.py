"""Searching and interpolating inside kernels. NumPy's own take Numba seconds to compile."""

import numpy as np

from quant.numerics.arrays import Floats
from quant.numerics.compiling.kernels import kernel


@kernel
def rank(nodes: Floats, value: float) -> int:
    """Count the increasing `nodes` that lie under `value`."""
    low, high = 0, nodes.size
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if nodes[middle] < value else (low, middle)
    return low


@kernel
def interpolate(points: Floats, nodes: Floats, values: Floats) -> Floats:
    """Interpolate linearly between two or more `nodes`, and flat outside. Neither they nor `points`
    may fall."""
    results, j = np.empty(points.size), 0
    for i in range(points.size):
        while j < nodes.size - 2 and nodes[j + 1] <= points[i]:
            j += 1
        if points[i] >= nodes[j + 1]:
            results[i] = values[j + 1]
        elif points[i] <= nodes[j]:
            results[i] = values[j]
        else:
            share = (points[i] - nodes[j]) / (nodes[j + 1] - nodes[j])
            results[i] = values[j] + share * (values[j + 1] - values[j])
    return results
