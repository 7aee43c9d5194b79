"""Normal numbers and Brownian increments that depend on a key and a position, and on nothing else.

There is no generator with a state, so any thread may draw any block.
"""

import math
from enum import StrEnum
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quant.numerics.arrays import Floats, Indices
from quant.numerics.compiling.kernel_store import stored
from quant.numerics.compiling.kernels import inlined, kernel
from quant.numerics.compiling.vector_math import vector_log

LARGEST_NET = 2**14
_SOBOL_DIMENSIONS = 128  # the bridge leaves little to the others, which are pseudo-random

# Acklam's inverse of the normal distribution, highest power first: relative error 1e-9.
_CENTRE = (
    -39.69683028665376,
    220.9460984245205,
    -275.9285104469687,
    138.3577518672690,
    -30.66479806614716,
    2.506628277459239,
)
_CENTRE_BELOW = (
    -54.47609879822406,
    161.5858368580409,
    -155.6989798598866,
    66.80131188771972,
    -13.28068155288572,
    1.0,
)
_TAIL = (
    -7.784894002430293e-3,
    -0.3223964580411365,
    -2.400758277161838,
    -2.549732539343734,
    4.374664141464968,
    2.938163982698783,
)
_TAIL_BELOW = (
    0.0,
    7.784695709041462e-3,
    0.3224671290700398,
    2.445134137142996,
    3.754408661907416,
    1.0,
)
_TAIL_START = 0.5 - 0.02425

Net = NDArray[np.uint16]
Terms = tuple[float, float, float, float, float, float]


class Sampling(StrEnum):
    SOBOL = "sobol"
    ANTITHETIC = "antithetic"
    PLAIN = "plain"


@kernel
def _mixed(key: int, position: int) -> np.uint64:
    """Hash a key and a position by SplitMix64 (Steele, Lea and Flood 2014)."""
    x = np.uint64(key) + np.uint64(position + 1) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@kernel
def subkey(key: int, position: int) -> int:
    return np.int64(_mixed(key, position) >> np.uint64(1))  # type: ignore[return-value]


@kernel
def uniform(key: int, position: int) -> float:
    """Return the uniform number, strictly between 0 and 1, of this key and position."""
    bits = _mixed(key, position) >> np.uint64(12) | np.uint64(0x3FF0000000000000)
    return np.uint64(bits).view(np.float64) - (1.0 - 2.0**-53)


@kernel
def fill_uniform(key: int, first: int, shares: Floats) -> None:
    for i in range(shares.size):
        shares[i] = uniform(key, first + i)


def _sobol_bytes() -> bytes:
    from scipy.stats import qmc  # takes seconds to import

    bits = LARGEST_NET.bit_length() - 1
    points = qmc.Sobol(_SOBOL_DIMENSIONS, scramble=False).random_base2(bits).T * LARGEST_NET
    reverse = sum((np.arange(LARGEST_NET) >> bit & 1) << (bits - 1 - bit) for bit in range(bits))
    return np.asarray(reverse, "<u2")[points.astype(np.intp)].tobytes()


@cache
def _sobol_net() -> Net:
    """Return Sobol's points, with a row for each dimension and each point's bits reversed."""
    data = stored("sobol", _sobol_bytes)
    return np.frombuffer(data, "<u2").astype(np.uint16).reshape(_SOBOL_DIMENSIONS, -1)


@inlined
def _stirred(x: np.uint32, factor: int) -> np.uint32:
    return np.bitwise_xor(x, np.multiply(x, np.uint32(factor)))


@inlined
def _swapped(x: np.uint32, width: int, mask: int) -> np.uint32:
    shift, kept = np.uint32(width), np.uint32(mask)
    return np.bitwise_or(
        np.bitwise_and(np.right_shift(x, shift), kept),
        np.left_shift(np.bitwise_and(x, kept), shift),
    )


@kernel
def _fill_scrambled(points: Net, key: int, shares: Floats) -> None:
    """Fill `shares` with Sobol's points under Owen's scrambling, by a hash in which a bit changes
    only those above it (Burley 2020).

    NumPy's functions keep to 32 bits, where operators would widen and take thrice as long.
    """
    word = np.uint32
    offset, odd, last = word(_mixed(key, 0)), word(_mixed(key, 1) | word(1)), word(_mixed(key, 2))
    for i in range(shares.size):
        x = np.multiply(np.add(_stirred(word(points[i]), 0x6C50B47C), offset), odd)
        x = _stirred(np.add(_stirred(_stirred(x, 0xB82F1E52), 0xC7AFE638), last), 0x8D22F6E6)
        x = _swapped(_swapped(_swapped(x, 1, 0x55555555), 2, 0x33333333), 4, 0x0F0F0F0F)
        x = _swapped(_swapped(x, 8, 0x00FF00FF), 16, 0x0000FFFF)
        shares[i] = (np.int32(np.bitwise_xor(x, word(2**31))) + (2.0**31 + 0.5)) * 2.0**-32


@inlined
def _polynomial(terms: Terms, x: float) -> float:
    a, b, c, d, e, f = terms
    return ((((a * x + b) * x + c) * x + d) * x + e) * x + f


@kernel
def _to_normal(shares: Floats, normals: Floats, tails: NDArray[np.uint32]) -> None:
    """Turn uniform `shares` into `normals`. The tails are packed over `shares`, so that each
    formula has a loop that is vectorised."""
    for i in range(shares.size):
        q = shares[i] - 0.5
        normals[i] = q * _polynomial(_CENTRE, q * q) / _polynomial(_CENTRE_BELOW, q * q)
    count = np.uintp(0)
    for i in range(shares.size):
        tails[count] = i
        count += np.uintp(abs(shares[i] - 0.5) > _TAIL_START)
    for j in range(count):
        shares[j] = shares[tails[j]]
    for j in range(count):
        q = math.sqrt(-2.0 * vector_log(min(shares[j], 1.0 - shares[j])))
        tail = _polynomial(_TAIL, q) / _polynomial(_TAIL_BELOW, q)
        shares[j] = math.copysign(tail, shares[j] - 0.5)
    for j in range(count):
        normals[tails[j]] = shares[j]


class Brownian(NamedTuple):
    """Paths on fixed times, built from the end inwards so that the first numbers matter most."""

    order: Indices
    """Rows of: the node that is filled, and the known ones before and after it."""
    weights: Floats
    """Rows of: the weight of the node after, and the deviation that is left."""
    scales: Floats
    net: Net
    """Sobol's points. It is empty for pseudo-random numbers."""
    mirrored: bool

    @classmethod
    def on(cls, times: Floats, sampling: Sampling) -> "Brownian":
        """Lay out the bridge on `times`. Its order depends on their count alone, so nearby times
        give nearby paths."""
        order = _bridge_order(times.size - 1)
        gaps = np.diff(times)
        middle, left, right = times[order].T
        shares = np.divide(middle - left, right - left, out=0 * gaps, where=right > left)
        weights = np.column_stack([shares, np.sqrt((right - left) * shares * (1 - shares))])
        weights[:1, 1] = math.sqrt(times[-1])
        scales = np.divide(1.0, np.sqrt(gaps), out=0 * gaps, where=gaps > 0)
        net = _sobol_net() if sampling == Sampling.SOBOL else np.empty((0, 0), np.uint16)
        return cls(order, weights, scales, net, sampling == Sampling.ANTITHETIC)

    def fill(self, noise: Floats, key: int, first: int) -> None:
        """Fill `noise`, which is factors × times × paths. Each row but the last gets a step's
        standard normals.

        `first` is the number of the first path, and with Sobol's points a multiple of their count.
        """
        _fill(noise, self.order, self.weights, self.scales, self.net, key, first, self.mirrored)


@lru_cache(maxsize=16)
def _bridge_order(steps: int) -> Indices:
    order, gaps = [(steps, 0, 0)], [(0, steps)]
    for left, right in gaps:
        if right - left > 1:
            middle = (left + right) // 2
            order.append((middle, left, right))
            gaps += [(left, middle), (middle, right)]
    return np.array(order, np.intp)[:steps]


@kernel
def _fill(
    noise: Floats,
    order: Indices,
    weights: Floats,
    scales: Floats,
    net: Net,
    key: int,
    first: int,
    mirrored: bool,
) -> None:
    factors, _, paths = noise.shape
    drawn = paths // 2 if mirrored else paths
    shares, normals, tails = np.empty(drawn), np.empty(paths), np.empty(drawn, np.uint32)
    for factor in range(factors):
        motion = noise[factor]
        motion[0] = 0.0
        for rank in range(scales.size):
            dimension = rank * factors + factor
            if dimension < net.shape[0]:
                _fill_scrambled(net[dimension, first:], subkey(key, dimension), shares)
            else:
                fill_uniform(subkey(key, dimension), first, shares)
            _to_normal(shares, normals, tails)
            for i in range(drawn, paths):
                normals[i] = -normals[i - drawn]
            new = motion[order[rank, 0]]
            left = motion[order[rank, 1]]
            right = motion[order[rank, 2]]
            share, deviation = weights[rank, 0], weights[rank, 1]
            for i in range(paths):
                new[i] = left[i] + share * (right[i] - left[i]) + deviation * normals[i]
        for n in range(scales.size):
            here, later, scale = motion[n], motion[n + 1], scales[n]
            for i in range(paths):
                here[i] = (later[i] - here[i]) * scale
