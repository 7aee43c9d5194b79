"""ARCH(n) and GARCH(1,1) by maximum likelihood, with a constant mean and normal shocks."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from quant.errors import InputError
from quant.numerics.arrays import Floats
from quant.numerics.compiling.kernels import kernel

LEAST_RETURNS = 100


@dataclass(frozen=True, eq=False)
class Garch:
    """σ² = ω + Σ αᵢ·(return i periods ago - mean)² + β·(the last σ²), for one period."""

    mean: float
    omega: float
    alphas: Floats
    beta: float
    returns: Floats

    @property
    def persistence(self) -> float:
        return float(self.alphas.sum()) + self.beta

    @property
    def variances(self) -> Floats:
        """The variance of each return, as known the period before, and last that of the next."""
        shocks = self.returns - self.mean
        return _filtered(shocks**2, self.omega, self.alphas, self.beta, _backcast(self.returns))

    @property
    def log_likelihood(self) -> float:
        variances = self.variances[:-1]
        terms = np.log(2 * math.pi * variances) + (self.returns - self.mean) ** 2 / variances
        return -0.5 * float(terms.sum())

    def forecast(self, periods: int) -> Floats:
        """Return the expected variance of each coming return."""
        squares = ((self.returns[-self.alphas.size :] - self.mean) ** 2).tolist()
        expected = [float(self.variances[-1])]
        while len(expected) < periods:
            squares = [*squares[1:], expected[-1]]
            expected.append(
                self.omega + float(self.alphas @ squares[::-1]) + self.beta * expected[-1]
            )
        return np.array(expected)


def _backcast(returns: Floats) -> float:
    """Return what stands for the squares before the first: a fading mean of the earliest."""
    squares = (returns - returns.mean())[:75] ** 2
    return float(np.average(squares, weights=0.94 ** np.arange(squares.size)))


@kernel
def _filtered(squares: Floats, omega: float, alphas: Floats, beta: float, before: float) -> Floats:
    variances, last = np.empty(squares.size + 1), before
    for n in range(variances.size):
        last = omega + beta * last
        for lag in range(alphas.size):
            last += alphas[lag] * (squares[n - 1 - lag] if lag < n else before)
        variances[n] = last
    return variances


def fit_garch(returns: Floats, arch_order: int | None = None) -> Garch:
    """Fit GARCH(1,1), or ARCH of the order `arch_order`. The persistence is held to 1 at most."""
    scale, lags = float(returns.std()), arch_order or 1
    if returns.size < LEAST_RETURNS or scale == 0:
        raise InputError(
            f"The fit needs {LEAST_RETURNS} returns or more that move. Pass a longer history."
        )

    def model(x: Floats) -> Garch:
        return Garch(x[0] * scale, x[1] * scale**2, x[3:].copy(), float(x[2]), returns)

    pairs = ((0.2, 0.0), (0.6, 0.0)) if arch_order else ((0.05, 0.93), (0.12, 0.8), (0.2, 0.4))
    fits = [
        scipy.optimize.minimize(
            lambda x: -model(x).log_likelihood / returns.size,
            [returns.mean() / scale, 1 - alpha - beta, beta, *[alpha / lags] * lags],
            method="SLSQP",
            bounds=[(-1, 1), (1e-8, 10), (0, 0 if arch_order else 1), *[(0, 1)] * lags],
            constraints={"type": "ineq", "fun": lambda x: 1 - x[2:].sum()},
            options={"ftol": 1e-13, "maxiter": 300},
        )
        for alpha, beta in pairs
    ]
    return model(min(fits, key=lambda fit: fit.fun).x)
