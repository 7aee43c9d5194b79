"""Complex functions that keep their precision near 0."""

import math

import numpy as np
from numpy.typing import NDArray

from quant.numerics.compiling.kernels import kernel

Complexes = NDArray[np.complex128]


@kernel
def inverse(z: complex) -> complex:
    scale = 1.0 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@kernel
def size_squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@kernel
def root(z: complex) -> complex:
    """Return the principal square root, without the library's guards against overflow."""
    large = math.sqrt(0.5 * (math.sqrt(size_squared(z)) + abs(z.real)))
    if large == 0.0:
        return 0j
    small = 0.5 * z.imag / large
    return (
        complex(large, small)
        if z.real >= 0.0
        else complex(abs(small), math.copysign(large, z.imag))
    )


@kernel
def exp(z: complex) -> complex:
    size = math.exp(z.real)
    return complex(size * math.cos(z.imag), size * math.sin(z.imag)) if size > 0.0 else 0j


@kernel
def mean_decay(z: complex, decay: complex) -> complex:
    """Return (1 - decay)/z, where `decay` is exp(-z)."""
    if size_squared(z) > 0.01:
        return (1.0 - decay) * inverse(z)
    total = 1.0 + 0j
    for order in range(11, 1, -1):
        total = 1.0 - total * z * (1.0 / order)
    return total


@kernel
def log_ratio(y: complex) -> tuple[complex, complex]:
    """Return ln(1 + y)/y and its derivative."""
    if size_squared(y) < 1e-8:
        return 1.0 - y * (0.5 - y * (1.0 / 3.0 - 0.25 * y)), y * (2.0 / 3.0 - 0.75 * y) - 0.5
    excess = y.real * (2.0 + y.real) + y.imag * y.imag
    size = math.log1p(excess) if excess > -0.5 else math.log(size_squared(1.0 + y))
    ratio = complex(0.5 * size, math.atan2(y.imag, 1.0 + y.real)) * inverse(y)
    return ratio, (inverse(1.0 + y) - ratio) * inverse(y)
