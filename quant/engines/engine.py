"""What every pricing engine offers."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from quant.models.model import Model
from quant.models.moves import Move
from quant.models.scenarios import Scenarios
from quant.models.walks import PathScheme
from quant.notices import Notice
from quant.numerics.arrays import Floats, require
from quant.numerics.lazy import lazy
from quant.numerics.pde.time_schemes import PdeSettings, Scheme
from quant.numerics.sampling.random import Sampling
from quant.payoffs.payoff import Payoff
from quant.payoffs.today import chosen, decided
from quant.products.product import Described, Product

LEAST_PATHS = 512
BEFORE = 1e-7  # years; how long before an ex-date the level is still cum


@dataclass(frozen=True)
class Settings:
    """Counts of steps and paths, and the methods that docs/engines.md describes.

    Each engine takes those that apply to it, and None leaves the choice to the engine.

    >>> fine = Settings(space_steps=1200, time_steps=400)
    >>> round(value(American(100.0, 1.0, -1), model, settings=fine)["price"], 3)
    6.09
    """

    space_steps: int | None = None
    time_steps: int | None = None
    paths: int = 2**17
    seed: int = 1
    sampling: Sampling = Sampling.SOBOL
    stepping: PathScheme = PathScheme.BEST
    control: bool = True
    _: KW_ONLY
    scheme: Scheme | None = None
    cfl: float | None = None
    stops: tuple[float, ...] = ()
    """Years that no step may cross."""
    refinement: float = 1.0
    """Multiplies the steps of a grid on two factors, to measure or to lessen its error."""

    def __post_init__(self) -> None:
        require(self.paths >= LEAST_PATHS, self.paths, f"paths must be at least {LEAST_PATHS}")
        require(0 <= self.seed < 2**63, self.seed, "The seed must be 0 or more")

    def for_pde(self, usual: Scheme) -> PdeSettings:
        return PdeSettings(self.scheme or usual, self.space_steps, self.time_steps, self.cfl)


class Estimate(NamedTuple):
    price: float
    stderr: float = 0.0
    greeks: Mapping[str, float] = {}
    """The Greeks that the engine gets for nothing, with the dynamics fixed and theta per year."""


class Engine(ABC):
    """Values some products under one model, and again under nearby models with the same errors."""

    name: ClassVar[str]
    limit: ClassVar[str] = ""
    """Why it refuses what it does, as the end of a sentence."""
    notice: ClassVar[Notice | None] = None
    """What a user should know of its prices."""
    simulates: ClassVar[bool] = False
    """Whether it simulates. Then `revalue` is smoothed for differences, and runs in threads."""
    exact: ClassVar[bool] = False
    """Whether it is exact. Then a cheap second value removes a difference's first-order error."""
    least_move = 1e-5
    """The smallest move of a rate or a vol whose difference the engine's errors do not spoil."""

    def __init__(
        self,
        products: Sequence[Product],
        model: Model,
        settings: Settings,
        scenarios: Scenarios | None = None,
    ) -> None:
        self.products, self.model, self.settings = products, model, settings
        self.scenarios = scenarios or Scenarios()
        self.horizon = max(product.expiry for product in products)

    @staticmethod
    @abstractmethod
    def supports(product: Product, model: Model) -> bool: ...

    @classmethod
    def suits(cls, product: Product, model: Model) -> bool:
        """Tell whether to use this engine when none is named."""
        return cls.supports(product, model)

    @staticmethod
    def shares_work(product: Product) -> bool:
        """Tell whether such products are valued faster together."""
        return False

    @staticmethod
    def kind_of(product: Product) -> Hashable:
        """Return a key for the product's kind. Only products of one kind share work."""
        return None

    @lazy
    def payoffs(self) -> list[Payoff]:
        return [self.settled(p.payoff, self.model, self.settings) for p in self.products]

    @classmethod
    def settled(cls, payoff: Payoff, model: Model, settings: Settings) -> Payoff:
        """Return `payoff` with today's comparisons and dated choices made. Greeks keep those
        outcomes."""
        return chosen(
            decided(payoff, spots_of(model)),
            lambda branch: cls([Described(branch)], model, settings).estimates()[0].price,
        )

    @abstractmethod
    def revalue(self, model: Model, elapsed: float = 0.0) -> Floats:
        """Value each product, aged by `elapsed`, as a row of independent and equally good
        estimates."""

    def estimates(self) -> list[Estimate]:
        return [Estimate(float(row[0])) for row in self.revalue(self.model)]

    def adjoint(self, moves: Sequence[Move], sizes: Sequence[float]) -> Floats:
        """Return what each small move of the vols or curves adds to `sizes` of the products.

        One pass in reverse gives each move a row of independent estimates, which are NaN if the
        engine cannot tell.
        """
        return np.full((len(moves), 1), np.nan)

    @property
    def is_lowered(self) -> bool:
        """Whether its settings ask for less than the usual accuracy."""
        return False

    @property
    def path_steps(self) -> int:
        """The number of steps in one simulated path, over all assets."""
        return 1

    def grid_change(self, place: int, name: str) -> float | None:
        """Return a sign of the grid's error in that figure of one product, which costs nothing.

        It is infinite where only a second grid can tell, and None where no check is needed.
        """
        return None

    def extent(self, place: int) -> tuple[float, float]:
        """Return about the standard deviation, and the largest size, of what one product pays."""
        raise NotImplementedError

    @property
    def spot_step(self) -> float:
        """A relative move of the spot that suits finite differences."""
        return max(2e-3 * self.model.deviation(self.horizon), 1e-6)

    @property
    def time_step(self) -> float:
        soon = [time for asset in self.model.assets for time, _ in asset.market.dividends[:1]]
        times = np.concatenate([soon, *(product.times for product in self.products)])
        return 1e-5 * float(times[times > 0].min(initial=1.0))


def spots_of(model: Model) -> list[float]:
    return [asset.market.spot for asset in model.assets]


def ex_dates(model: Model, horizon: float, leads: Sequence[float] = (BEFORE, 0.0)) -> list[float]:
    """Return the times `leads` before each ex-date up to `horizon`: by default both sides of it."""
    days = {time for asset in model.assets for time, _ in asset.market.dividends if time <= horizon}
    return [time - lead for time in sorted(days) for lead in leads if time > lead]
