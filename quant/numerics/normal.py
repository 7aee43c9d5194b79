"""The standard normal distribution, with full relative precision in the tails."""

import math

from quant.numerics.compiling.kernels import inlined, kernel

ROOT_TWO_PI = math.sqrt(2.0 * math.pi)

# From tools/fit_mills_ratio.py, highest power first: relative error 1e-17 on [0, infinity).
# All are positive, so Horner's rule loses nothing to cancellation.
_ABOVE = (
    8.328012233741423e-07,
    2.442517626432181e-05,
    0.0003550663169193024,
    0.003316084876901063,
    0.02184084381033365,
    0.10547842275540759,
    0.3774817719035557,
    0.9890728640278053,
    1.8226070476604714,
    2.1502875129252725,
    1.2533141373155003,
)
_BELOW = (
    8.328012233741423e-07,
    2.4425176264321838e-05,
    0.00035589911814266326,
    0.003340510053168054,
    0.022194244524527323,
    0.10874565729742487,
    0.3986208103492986,
    1.0881633909971697,
    2.159895674525436,
    2.9597653431096345,
    2.5135657686531343,
    1.0,
)


@kernel
def pdf(z: float) -> float:
    return math.exp(-0.5 * z * z) / ROOT_TWO_PI


@kernel
def cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@inlined
def mills_ratio_right(z: float) -> float:
    """Return Mills's ratio with no branch: exact from 0 to 1e9, and good to 2e-8 from -1."""
    above = 0.0
    for power in range(11):
        above = above * z + _ABOVE[power]
    below = 0.0
    for power in range(12):
        below = below * z + _BELOW[power]
    return above / below


@kernel
def mills_ratio(z: float) -> float:
    """Return `cdf(-z) / pdf(z)`, in a form that neither underflows nor cancels far in the tail."""
    size = abs(z)
    ratio = 1.0 / size if size > 1e9 else mills_ratio_right(size)
    return ratio if z >= 0.0 else ROOT_TWO_PI * math.exp(0.5 * z * z) - ratio
