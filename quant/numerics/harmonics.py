"""Re Σ terms[n]·exp(-i·n·angle), for several rows of terms at many angles."""

import math

import numpy as np

from quant.numerics.arrays import Floats
from quant.numerics.compiling.kernels import kernel
from quant.numerics.complex import Complexes

_OVERSAMPLING = 8
_STENCIL = 12


@kernel
def direct_sums(terms: Complexes, angles: Floats) -> Floats:
    """Sum the series term by term. Each harmonic comes from the last by a rotation, for all angles
    side by side."""
    count = angles.size
    sums, cos, sin = np.zeros((terms.shape[0], count)), np.ones(count), np.zeros(count)
    turn_cos, turn_sin = np.cos(angles), np.sin(angles)
    for n in range(terms.shape[1]):
        for row in range(terms.shape[0]):
            real, imag, total = terms[row, n].real, terms[row, n].imag, sums[row]
            for j in range(count):
                total[j] += real * cos[j] + imag * sin[j]
        for j in range(count):
            cos[j], sin[j] = (
                cos[j] * turn_cos[j] - sin[j] * turn_sin[j],
                sin[j] * turn_cos[j] + cos[j] * turn_sin[j],
            )
    return sums


def fft_sums(terms: Complexes, angles: Floats) -> Floats:
    """Sum the series by one FFT on a fine even grid of angles, and interpolate to `angles`."""
    size = 1 << math.ceil(math.log2(_OVERSAMPLING * terms.shape[1]))
    grid = 0.5 * (np.fft.irfft(terms.conj(), size, norm="forward") + terms[:, :1].real)
    return _periodic_lagrange(grid, angles * (size / (2 * math.pi)))


def fft_pays(terms: int, angles: int) -> bool:
    return angles * (terms - 150) > 400 * terms


@kernel
def _periodic_lagrange(grid: Floats, positions: Floats) -> Floats:
    values = np.zeros((grid.shape[0], positions.size))
    for j in range(positions.size):
        first = math.floor(positions[j]) - _STENCIL // 2 + 1
        offset, binomial, total = positions[j] - first, 1.0, 0.0
        for i in range(_STENCIL):
            weight = binomial / (offset - i if offset != i else 1e-100)
            total += weight
            for row in range(grid.shape[0]):
                values[row, j] += weight * grid[row, (first + i) % grid.shape[1]]
            binomial *= -(_STENCIL - 1.0 - i) / (i + 1.0)
        for row in range(grid.shape[0]):
            values[row, j] /= total
    return values
