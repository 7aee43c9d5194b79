"""What a model offers. Engines ask for these abilities, and never for a model's class."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from quant.errors import InputError
from quant.market.curves import Market
from quant.models.dividends import DividendPolicy, Proportional
from quant.models.moves import Move
from quant.models.planes import Operator, Plane
from quant.models.walks import PathGenerator, PathScheme
from quant.numerics.arrays import Floats
from quant.numerics.lazy import lazy
from quant.numerics.memory import fresh_copy
from quant.surfaces.fourier import Transform
from quant.surfaces.surface import Surface

if TYPE_CHECKING:
    from quant.models.local_vol import LocalVolModel


Moments = Callable[[float, int], tuple[Floats, Floats]]
"""For a strike/forward and a side (+1 above, -1 below): the mean of x on that side at an expiry,
and the probability of ending there."""


class Model(ABC):
    """The law of x = level/forward, a martingale from 1, with the market that gives the forward."""

    market: Market
    surface: Surface | None = None
    """Its implied volatilities, where it is built on them."""
    target: "Model | None" = None
    """The model whose smiles it is fitted to, and gives back only as well as that fit."""
    breaks: Floats = np.empty(0)
    """Times at which the dynamics may jump: an engine must put a step on each."""
    marks: Floats = np.empty(0)
    """More such times, which are no expiries of its quotes."""
    factors = 1
    """Brownian motions. The first drives the level."""
    martingale = True
    """Whether that holds exactly, along simulated paths."""
    drift = 0.0
    """Of the Brownian motion that drives the level, per year. A quanto has one."""
    fx_spot: float | None = None
    """Of a composite, whose level is the asset's times an FX rate."""
    has_jumps = False
    """Whether the level may jump."""
    is_sampled = False
    """Whether a move fits it again on random particles, whose noise would drown a tiny move."""
    flat_vol: float | None = None
    """Its one volatility, if it is lognormal."""
    later_method: str | None = None
    """How `later_moments` works, or None if the model cannot give them."""

    @lazy
    def dividends(self) -> DividendPolicy:
        """How its level pays cash dividends. They are proportional unless a model says more."""
        self.market.require_no_drops(type(self).__name__)
        return Proportional(self.market)

    def stops_before(self, horizon: float) -> Floats:
        times = np.append(self.breaks, self.marks) if self.marks.size else self.breaks
        return times[times < horizon]

    @property
    def has_flat_vol(self) -> bool:
        """Whether it is lognormal, at least between dividends, so that long steps are exact."""
        return self.flat_vol is not None

    @property
    def keeps_forward(self) -> bool:
        """Whether the mean level is the market's forward. A quanto's is not, and nor is that of a
        level which may be too low to pay its dividends."""
        return not (self.drift or self.dividends.may_ruin)

    @property
    def assets(self) -> Sequence["Model"]:
        return (self,)

    def with_assets(self, assets: Sequence["Model"]) -> "Model":
        """These in place of its own, tied together in the same way."""
        return assets[0]

    @property
    def in_own_currency(self) -> "Model":
        """Of a quanto or composite model, the one that it converts."""
        return self

    def converting(self, own: "Model", fx_spot: float | None = None) -> "Model":
        """`own`, converted as this model converts `in_own_currency`, or at another FX rate."""
        return own

    def discounted_on(self, curve: Market) -> "Model":
        """Return a model with the same forwards and dynamics, and the discounting of `curve`."""
        other = fresh_copy(self)
        other.market = self.market.discounted_on(curve)
        other.dividends = self.dividends.on(other.market)
        return other

    @property
    def operator(self) -> Operator | None:
        """What the PDE needs."""
        return None

    @property
    def plane(self) -> Plane | None:
        """What the PDE needs if there are two factors."""
        return None

    @property
    def stepped_by(self) -> "LocalVolModel | None":
        """The local volatility whose `steps` its paths take, with `drift` added to their noise."""
        return None

    @property
    def precision(self) -> Floats | None:
        """The inverse of its assets' correlations, or None if they have none to speak of."""
        return np.ones((1, 1))

    @property
    def transform(self) -> Transform | None:
        """What Fourier inversion needs."""
        return None

    @property
    def implied_surface(self) -> Surface | None:
        """Its smiles, or those that it aims at. None if only a PDE or a simulation gives them."""
        return self.target.implied_surface if self.target else self.surface

    def as_local_vol(self) -> "LocalVolModel":
        """The local volatility that has the same smiles."""
        if self.target is None:
            raise InputError("This model has no single smile. Pass one underlying's model.")
        return self.target.as_local_vol()

    def moved(self, move: Move) -> "Model":
        """A copy in a market that has moved. Greeks and scenarios need it."""
        raise InputError(f"{type(self).__name__} gives prices but no Greeks. Define its moved().")

    def strain(self, move: Move) -> float:
        """The largest share by which a small move changes a local variance at the money."""
        own = [asset.in_own_currency for asset in self.assets]
        if own != [self]:
            return max(asset.strain(replace(move, asset=None)) for asset in own)
        return self.target.strain(move) if self.target and self.is_sampled else 0.0

    def require_fitted(self, expiry: float) -> None:  # noqa: B027 (most have no such limit)
        """Raise an error if its fit does not reach that far."""

    @abstractmethod
    def deviation(self, time: float) -> float:
        """About the at-the-money vol·√time."""

    @abstractmethod
    def usual_steps(self, horizon: float) -> int:
        """Enough to simulate it with a bias under the usual standard error; 1 if any is exact."""

    @abstractmethod
    def path_generator(self, times: Floats, scheme: PathScheme) -> PathGenerator:
        """For `times` that start at 0 and never fall."""

    def squared_jumps(self, times: Floats, paths: int, key: int) -> Floats:
        """By step and path, of the walk with that key."""
        return np.zeros((times.size - 1, paths))

    def correlate(self, noise: Floats) -> None:  # noqa: B027 (one asset has nothing to do)
        """Turn independent factors into those that drive each of `assets`, in place."""

    def factor_shifts(self, shifts: Floats) -> Floats:
        """About the shifts of the independent factors that shift each asset's driver so."""
        return np.append(shifts, np.zeros(self.factors - 1))

    def level_map(self, times: Floats, expiry: float) -> tuple[Floats, Floats]:
        return self.dividends.level_map(times, expiry)

    def expected_variance(self, expiry: float) -> float | None:
        """The mean of the total variance of ln(level), where a formula gives it."""
        return None

    def own_prices(self, log_moneyness: Floats, time: float) -> Floats | None:
        """Out-of-the-money options per unit of forward, where they may differ from its target's
        and need no simulation."""
        return None

    def vol_moves(self, states: Floats, times: Floats, expiries: Floats) -> Floats:
        """By expiry, time and path: how far implied vols have moved with the second factor."""
        return np.zeros((expiries.size, 1, 1))

    def factor_roots(self, horizon: float) -> Floats:
        """Even steps from 0 in the root of the second factor, over the range that paths reach."""
        return np.zeros(1)

    def later_moments(self, time: float, expiry: float, x: Floats, roots: Floats) -> Moments:
        """As seen at `time`, with a row for each of `factor_roots` and a column for each x."""
        raise NotImplementedError
