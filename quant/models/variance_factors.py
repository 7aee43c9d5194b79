"""The random variance V under a stochastic local volatility."""

import math
from dataclasses import dataclass

import numpy as np

from quant.models.heston import Heston
from quant.models.planes import LognormalAxis, SquareRootAxis
from quant.models.walks import memory_of, step_quadratic_exponential, step_truncated_euler
from quant.numerics.arrays import Floats, require
from quant.numerics.compiling.kernels import kernel
from quant.numerics.compiling.vector_math import vector_exp, vector_log


@dataclass(frozen=True)
class SquareRoot:
    """Heston's (1993) variance for `fit_slv`: dV = κ(θ - V)·dt + ξ√V·dZ, with time in years.

    >>> SquareRoot(v0=0.04, kappa=1.5, theta=0.04, xi=0.3, rho=-0.7).speed
    1.5
    """

    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float

    def __post_init__(self) -> None:
        require(1e-8 <= self.v0 <= 25, self.v0, "v0 must lie between 1e-8 and 25")
        require(0 <= self.theta <= 25, self.theta, "theta must lie between 0 and 25")
        require(0 <= self.xi <= 50, self.xi, "xi must lie between 0 and 50")
        _require_shared(self.kappa, self.rho)

    @classmethod
    def like(cls, heston: Heston, mixing: float = 1.0) -> "SquareRoot":
        return cls(max(heston.v0, 1e-4), heston.kappa, heston.theta, mixing * heston.xi, heston.rho)

    @property
    def terms(self) -> Floats:
        return np.array([self.v0, self.kappa, self.theta, self.xi, self.rho, 0.0])

    @property
    def axis(self) -> SquareRootAxis:
        return SquareRootAxis(self.v0, self.kappa, self.theta, self.xi)

    @property
    def speed(self) -> float:
        """How often a year it forgets where it was."""
        return max(self.kappa, 0.25 * self.xi**2 / max(self.v0, self.theta))


@dataclass(frozen=True)
class ExponentialOu:
    """Scott's (1987) variance for `fit_slv`: V = v0·exp(2Y), where dY = -κY·dt + γ·dZ from 0, with
    time in years.

    >>> ExponentialOu(v0=0.04, kappa=1.5, gamma=0.5, rho=-0.7).speed
    1.5
    """

    v0: float
    kappa: float
    gamma: float
    rho: float

    def __post_init__(self) -> None:
        require(1e-8 <= self.v0 <= 25, self.v0, "v0 must lie between 1e-8 and 25")
        require(0 <= self.gamma <= 10, self.gamma, "gamma must lie between 0 and 10")
        _require_shared(self.kappa, self.rho)

    @classmethod
    def like(cls, heston: Heston, mixing: float = 1.0) -> "ExponentialOu":
        """Return the factor with Heston's κ and ρ, and at mixing 1 the same relative spread of V
        after a year."""
        v0 = max(heston.v0, 1e-4)
        kappa = heston.kappa
        theta = heston.theta
        decay = math.exp(-kappa)
        memory = memory_of(float(kappa), 1.0)
        mean = v0 * decay + theta * kappa * memory + 1e-12
        spread = heston.xi**2 * memory * (v0 * decay + 0.5 * theta * kappa * memory) / mean**2
        gamma = math.sqrt(0.25 * math.log1p(spread) / memory_of(2.0 * kappa, 1.0))
        return cls(v0, kappa, min(mixing * gamma, 10.0), heston.rho)

    @property
    def terms(self) -> Floats:
        return np.array([self.v0, self.kappa, 0.0, self.gamma, self.rho, 1.0])

    @property
    def axis(self) -> LognormalAxis:
        return LognormalAxis(self.v0, self.kappa, self.gamma)

    @property
    def speed(self) -> float:
        return max(self.kappa, self.gamma**2)


Factor = SquareRoot | ExponentialOu
FACTORS: dict[str, type[Factor]] = {"heston": SquareRoot, "exp_ou": ExponentialOu}


def _require_shared(kappa: float, rho: float) -> None:
    require(0 <= kappa <= 1000, kappa, "kappa must lie between 0 and 1000")
    require(abs(rho) <= 1, rho, "rho must lie between -1 and 1")


@kernel
def step_factor(
    terms: Floats,
    euler: bool,
    length: float,
    level_noise: Floats,
    free_noise: Floats,
    leverage: Floats,
    k: Floats,
    v: Floats,
    k_after: Floats,
    v_after: Floats,
    variance: Floats,
) -> None:
    """Take one step of k and V with each path's leverage held fixed. exp(k) stays a martingale."""
    rows = level_noise, free_noise, leverage, k, v, k_after, v_after, variance
    if terms[5] > 0.0:
        _step_exponential(terms, length, *rows)
    elif euler:
        step_truncated_euler(terms, length, *rows)
    else:
        step_quadratic_exponential(terms, length, *rows)


@kernel
def _step_exponential(
    terms: Floats,
    length: float,
    level_noise: Floats,
    free_noise: Floats,
    leverage: Floats,
    k: Floats,
    v: Floats,
    k_after: Floats,
    v_after: Floats,
    variance: Floats,
) -> None:
    """Take one step of k and Scott's variance. Y is exact, and the part of k that moves with it is
    quadratic in its normal, as in Milstein's scheme."""
    v0, kappa, gamma, rho = terms[0], terms[1], terms[3], terms[4]
    rest, decay = math.sqrt(1.0 - rho * rho), math.exp(-kappa * length)
    spread = gamma * math.sqrt(memory_of(2.0 * kappa, length))
    growth = math.exp(2.0 * spread * spread)
    for i in range(k.size):
        centre = v0 * vector_exp(decay * vector_log(v[i] / v0))
        v_after[i] = centre * vector_exp(
            2.0 * spread * (rho * level_noise[i] + rest * free_noise[i])
        )
        variance[i] = 0.5 * length * (v[i] + centre * growth)
    for i in range(k.size):
        z = rho * level_noise[i] + rest * free_noise[i]
        tied = rho * leverage[i] * math.sqrt(variance[i] / (1.0 + 0.5 * spread * spread))
        b, c = tied * (1.0 - 0.5 * tied * spread), min(0.5 * tied * spread, 0.45)
        move = z * (b + c * z) - b * b / (2.0 - 4.0 * c) + 0.5 * vector_log(1.0 - 2.0 * c)
        variance[i] = 0.5 * length * (v[i] + v_after[i]) * leverage[i] * leverage[i]
        free = rest * rest * variance[i]
        k_after[i] = (
            k[i]
            + move
            + math.sqrt(free) * (rest * level_noise[i] - rho * free_noise[i])
            - 0.5 * free
        )
