"""What all dynamics share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np

from quant.errors import InputError
from quant.market.curves import Market
from quant.models.walks import Stepping, Walker
from quant.numerics.arrays import Floats
from quant.numerics.complex import Complexes
from quant.surfaces.surface import Surface


class Model(ABC):
    """The law of x = level/forward, a martingale from 1, with the market that gives the forward."""

    market: Market
    surface: Surface | None = None
    """Its implied volatilities, where it is built on them."""
    target: "Model | None" = None
    """The model whose smiles it is fitted to, and gives back only as well as that fit."""
    escrowed = False
    """Whether cash dividends are certain amounts. If not, each scales with level/forward."""
    breaks: Floats = np.empty(0)
    """Times at which the dynamics may jump: an engine must put a step on each."""
    factors = 1
    """Brownian motions. The first drives the level."""
    martingale = True
    """Whether that holds exactly, along simulated paths."""

    @property
    def assets(self) -> Sequence["Model"]:
        return (self,)

    @abstractmethod
    def deviation(self, time: float) -> float:
        """About the at-the-money vol·√time."""

    @abstractmethod
    def usual_steps(self, horizon: float) -> int:
        """Enough to simulate it with a bias under the usual standard error; 1 if any is exact."""

    @abstractmethod
    def walker(self, times: Floats, stepping: Stepping) -> Walker:
        """For `times` that start at 0 and never fall."""

    def on(self, market: Market) -> Self:
        """The same dynamics on other curves."""
        other = copy(self)
        vars(other)["market"] = market
        return other

    def squared_jumps(self, times: Floats, paths: int, key: int) -> Floats | float:
        """By step and path, of the walk with that key."""
        return 0.0

    def correlate(self, noise: Floats) -> None:  # noqa: B027 (one asset has nothing to do)
        """Turn independent factors into those that the walkers of `assets` take, in place."""

    def level_map(self, times: Floats, expiry: float) -> tuple[Floats, Floats]:
        """Scale and shift such that level = scale·x + shift, in a trade that ends at `expiry`."""
        market = self.market
        if not (self.escrowed and market.dividends):
            return market.forward(times), np.zeros(times.size)
        scale = (market.spot - market.paid(expiry)) * market.growth(times)
        return scale, market.forward(times) - scale


class FourierModel(Model, ABC):
    """A model with a known K(z) = ln E[x^z]. The characteristic function is exp(K(iu))."""

    @abstractmethod
    def cumulant(self, z: Complexes, time: float, derivatives: bool = False) -> Complexes:
        """A row of K(z); with `derivatives`, further rows in time and in each parameter."""

    def deviation(self, time: float) -> float:
        # The transform at ½ stays finite, and for Black's model it is minus an eighth of this.
        return math.sqrt(max(-8 * self.cumulant(np.array([0.5 + 0j]), time)[0, 0].real, 0.0))

    def usual_steps(self, horizon: float) -> int:
        return 1

    def walker(self, times: Floats, stepping: Stepping) -> Walker:
        raise InputError("This model has a transform and no paths. Price European payoffs with it.")

    def cumulant_bound(self, z: Complexes, time: float) -> Floats:
        """At least Re K, and falling as z leaves the real axis. On it: K, or infinity."""
        return self.cumulant(z, time)[0].real.copy()
