"""What the PDE needs of a model with two factors: a random variance, or a second asset."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from quant.models.stochastic.jumps import Jumps
from quant.models.walks import memory_of
from quant.numerics.arrays import Floats

_REACH = 4.2  # deviations of the factor


class Operator(Protocol):
    """The pricing equation u_t + ½σ²(t, k)·x²·u_xx = 0, where k = ln x."""

    def variance_table(self, times: Floats, log_moneyness: Floats) -> Floats: ...

    def reach(self, time: float, deviations: float) -> tuple[float, float]: ...


class FactorAxis(Protocol):
    """A factor z, which sets the variance V."""

    @property
    def start(self) -> float: ...

    def nodes(self, horizon: float, steps: int) -> Floats: ...

    def stillness(self, horizon: float) -> float:
        """Rate from 0 to 1 how apt V is to linger near 0, where it smooths no kink of a payoff."""

    def terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """Return √V, and the volatility and the drift of z, at each of `z`."""


class Plane(NamedTuple):
    level: Operator
    """The first asset's operator. With a factor, it is the squared leverage, which V multiplies."""
    correlation: float
    factor: FactorAxis | None = None
    """The variance factor. If it is None, the second axis is the model's second asset."""
    jumps: Jumps | None = None
    """The first asset's jumps, which only a plane with a factor may have."""


@dataclass(frozen=True)
class SquareRootAxis:
    """z is Heston's variance itself."""

    start: float
    kappa: float
    theta: float
    xi: float

    def nodes(self, horizon: float, steps: int) -> Floats:
        """Return nodes that are smooth in √V, so that they crowd at 0, where a broken Feller
        condition puts mass."""
        later = self.theta + (self.start - self.theta) * math.exp(-self.kappa * horizon)
        least, most = (math.sqrt(v) for v in sorted((self.start, later)))
        spread = 0.5 * _REACH * self.xi * math.sqrt(memory_of(float(self.kappa), horizon))
        spread += 0.1 * most
        low, width = max(least - spread, 0.0), 0.8 * most
        centre = 0.5 * (low + least)
        first, last = np.arcsinh((np.array([low, most + spread]) - centre) / width)
        return (centre + width * np.sinh(np.linspace(first, last, steps + 1))) ** 2

    def stillness(self, horizon: float) -> float:
        supply = 2 * self.kappa * self.theta + self.start / horizon
        return self.xi**2 / (self.xi**2 + 4 * supply)

    def terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        roots = np.sqrt(np.maximum(z, 0.0))
        return roots, self.xi * roots, self.kappa * (self.theta - z)


@dataclass(frozen=True)
class LognormalAxis:
    """V = v0·exp(2z), where dz = -κz·dt + γ·dZ from 0."""

    v0: float
    kappa: float
    gamma: float
    start: float = 0.0

    def nodes(self, horizon: float, steps: int) -> Floats:
        deviation = self.gamma * math.sqrt(memory_of(2.0 * self.kappa, horizon)) + 1e-3
        return _REACH / math.sinh(1.0) * deviation * np.sinh(np.linspace(-1, 1, steps + 1))

    def stillness(self, horizon: float) -> float:
        variance = self.gamma**2 * memory_of(2.0 * self.kappa, horizon)
        return variance / (variance + 2)

    def terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        return math.sqrt(self.v0) * np.exp(z), np.full(z.size, self.gamma), -self.kappa * z
