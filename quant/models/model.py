"""What every model offers. What only some do is in `quant.models.abilities`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from quant.errors import InputError
from quant.market.curves import Market
from quant.models.dividends import DividendPolicy, Proportional
from quant.models.moves import Move
from quant.models.walks import PathGenerator, PathScheme
from quant.numerics.arrays import Floats
from quant.numerics.lazy import lazy
from quant.numerics.memory import fresh_copy


class Model(ABC):
    """The law of x = level/forward, a martingale from 1, with the market that gives the forward.

    A new model sets `market`, and defines `deviation`, `usual_steps` and `path_generator`. It is
    then priced by simulation, and has Greeks once it defines `moved`.
    """

    market: Market
    breaks: Floats = np.empty(0)
    """Times at which the dynamics may jump: an engine must put a step on each."""
    marks: Floats = np.empty(0)
    """Further times that need a step, as `breaks` do, but are no expiries of its quotes."""
    factors = 1
    """The number of Brownian motions. The first drives the level."""
    martingale = True
    """Whether x is exactly a martingale along simulated paths."""

    @lazy
    def dividends(self) -> DividendPolicy:
        """How its level pays cash dividends. They are proportional unless a model sets this."""
        self.market.require_no_drops(type(self).__name__)
        return Proportional(self.market)

    @property
    def assets(self) -> Sequence["Model"]:
        """The model of each asset: this one alone, unless it is a basket."""
        return (self,)

    @abstractmethod
    def deviation(self, time: float) -> float:
        """Estimate the at-the-money vol·√time."""

    @abstractmethod
    def usual_steps(self, horizon: float) -> int:
        """Return enough steps for a bias under the usual standard error, or 1 if any is exact."""

    @abstractmethod
    def path_generator(self, times: Floats, scheme: PathScheme) -> PathGenerator:
        """Return a function that fills paths of ln x at `times`, which rise from 0."""

    def moved(self, move: Move) -> "Model":
        """Return the model in a market that has moved. Greeks and scenarios need it."""
        raise InputError(f"{type(self).__name__} gives prices but no Greeks. Define its moved().")

    def discounted_on(self, curve: Market) -> "Model":
        """Return a model with the same forwards and dynamics, and the discounting of `curve`."""
        other = fresh_copy(self)
        other.market = self.market.discounted_on(curve)
        other.dividends = self.dividends.on(other.market)
        return other

    def require_fitted(self, expiry: float) -> None:  # noqa: B027 (most have no such limit)
        """Raise an error if its fit does not reach `expiry`."""


def stops_before(model: Model, horizon: float) -> Floats:
    """Return the model's breaks and marks before `horizon`, which no step may cross."""
    times = np.append(model.breaks, model.marks) if model.marks.size else model.breaks
    return times[times < horizon]
