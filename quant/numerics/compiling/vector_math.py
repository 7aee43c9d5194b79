"""Functions that the compiler can vectorise, which it cannot do with the C library's."""

import numpy as np

from quant.numerics.compiling.kernels import inlined

_ROOT_HALF = 0x3FE6A09E667F3BCD  # its bits
_LOG_TWO, _LOG_TWO_REST = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # a sum with it holds the nearest integer in its last bits


@inlined
def vector_log(x: float) -> float:
    """Return ln x for a positive normal number, with a relative error under 1e-13."""
    bits = np.float64(x).view(np.int64)
    power = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    t = s * s
    series = 1 / 3 + t * (1 / 5 + t * (1 / 7 + t * (1 / 9 + t * (1 / 11 + t * (1 / 13 + t / 15)))))
    return 0.6931471805599453 * np.int32(power) + 2.0 * s * (1.0 + t * series)


@inlined
def vector_exp(x: float) -> float:
    """Return exp(x) with a relative error under 1e-15. It is held level outside ±700."""
    x = 700.0 if x > 700.0 else -700.0 if x < -700.0 else x
    rounded = x * 1.4426950408889634 + _ROUNDER
    r = x - (rounded - _ROUNDER) * _LOG_TWO - (rounded - _ROUNDER) * _LOG_TWO_REST
    t = r * r
    even = 1 / 2 + t * (1 / 24 + t * (1 / 720 + t * (1 / 40320 + t * (1 / 3628800 + t * 2.088e-9))))
    odd = 1 / 6 + t * (1 / 120 + t * (1 / 5040 + t * (1 / 362880 + t * (1 / 39916800))))
    power = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
    return power * (1.0 + (r + t * (even + r * odd)))
