"""What only some models offer. A model inherits each that it has, and engines ask `isinstance`.

They are abstract classes, as `isinstance` on a protocol is slow and would evaluate properties. The
functions at the end answer for any model, with or without the ability.
"""

from abc import abstractmethod
from collections.abc import Callable

from quant.errors import InputError
from quant.models.model import Model
from quant.models.moves import Move
from quant.models.planes import Operator, Plane
from quant.numerics.arrays import Floats
from quant.surfaces.fourier import Transform
from quant.surfaces.surface import Surface

Moments = Callable[[float, int], tuple[Floats, Floats]]
"""For a strike/forward and a side (+1 above, -1 below): the mean of x on that side at an expiry,
and the probability of ending there."""


class HasOperator(Model):
    """A model of one factor, which the PDE and the tree can price."""

    @property
    @abstractmethod
    def operator(self) -> Operator:
        """The pricing equation in the level alone."""


class HasPlane(Model):
    """A model of a level and its variance, which the PDE can price in two dimensions."""

    @property
    @abstractmethod
    def plane(self) -> Plane:
        """The pricing equation in the level and its variance."""


class HasTransform(Model):
    """A model whose European options come from Fourier inversion."""

    @property
    @abstractmethod
    def transform(self) -> Transform:
        """The cumulant function of ln(level/forward)."""


class Lognormal(Model):
    """A model of one constant volatility, which has closed forms."""

    vol: float


class HasSmiles(Model):
    """A model of one underlying whose options have implied volatilities of their own."""

    surface: Surface | None = None
    """Its implied volatilities, if it is built on them and gives them back exactly."""

    @property
    def implied_surface(self) -> Surface | None:
        """Its smiles, or those that it aims at. None if only a PDE or a simulation gives them."""
        return self.surface


class HasMovableSmiles(HasSmiles):
    """A model whose `moved` follows `Move.bucket` and `Move.sticky`. Others are not given those."""


class FittedToTarget(HasMovableSmiles):
    """A model that is fitted to the smiles of `target`, and meets them only as well as that fit."""

    target: HasSmiles
    is_sampled = False
    """Whether a move fits it again on random particles, whose noise would drown a tiny move."""

    @property
    def implied_surface(self) -> Surface | None:
        return self.target.implied_surface

    def own_prices(self, log_moneyness: Floats, time: float) -> Floats | None:
        """Return out-of-the-money options per unit of forward, or None if they need paths."""
        return None


class MayJump(Model):
    """A model whose level may have jumps, which options do not replicate."""

    @property
    def has_jumps(self) -> bool:
        """Whether the level jumps with these parameters."""
        return True

    @abstractmethod
    def squared_jumps(self, times: Floats, paths: int, key: int) -> Floats:
        """Return the squared jumps of ln x by step and path, in the walk with that key."""


class HasVarianceProcess(Model):
    """A model whose second factor is a variance with a known mean."""

    @abstractmethod
    def expected_variance(self, expiry: float) -> float:
        """Return the mean of the total variance of ln(level)."""

    @abstractmethod
    def vol_moves(self, states: Floats, times: Floats, expiries: Floats) -> Floats:
        """Return by expiry, time and path how far implied vols have moved with the variance."""

    @abstractmethod
    def factor_roots(self, horizon: float) -> Floats:
        """Return even steps from 0 in the root of the variance, as far as paths reach."""


class HasLaterMoments(Model):
    """A model that can value European payoffs on a later date, with no grid."""

    later_method: str | None
    """How `later_moments` works, or None if it cannot with these parameters."""

    @abstractmethod
    def later_moments(self, time: float, expiry: float, x: Floats, roots: Floats) -> Moments:
        """Return the moments as seen at `time`, with a row for each root of the variance in
        `roots` and a column for each x."""


class Converted(Model):
    """An asset's model as seen from another currency: a quanto or a composite."""

    unconverted: Model
    """The asset's model in its own currency."""
    drift = 0.0
    """The yearly drift of the Brownian motion that drives the level, unless forwards hold it."""
    fx_spot: float | None
    """The FX rate by which a composite's level is a multiple of the asset's. A quanto has None."""

    @abstractmethod
    def converting(self, unconverted: Model, fx_spot: float | None = None) -> Model:
        """Return `unconverted` converted in the same way, or at another FX rate."""


def require_can_follow(model: Model, move: Move) -> None:
    """Refuse a move that reshapes or pins the smile of an asset whose parameters decide it."""
    if move.bucket is None and not move.holds_vols:
        return
    for place, asset in enumerate(map(in_own_currency, model.assets)):
        if isinstance(asset, HasMovableSmiles) or not move.applies_to(place):
            continue
        name = type(asset).__name__
        if move.bucket is not None:
            raise InputError(f"{name}'s model has no surface whose parts can move. Pass a surface.")
        raise InputError(
            f"{name}'s parameters decide how its smile moves. Drop sticky, or pass a surface."
        )


def surface_of(model: Model) -> Surface | None:
    """Return the implied volatilities on which a model is built, if there are any."""
    return model.surface if isinstance(model, HasSmiles) else None


def implied_surface_of(model: Model) -> Surface | None:
    """Return a model's smiles or those that it aims at, if they are known without a simulation."""
    return model.implied_surface if isinstance(model, HasSmiles) else None


def target_of(model: Model) -> HasSmiles | None:
    """Return the model to whose smiles this one is fitted, if there is one."""
    return model.target if isinstance(model, FittedToTarget) else None


def in_own_currency(model: Model) -> Model:
    """Return the model that a quanto or composite converts, and any other as it is."""
    return model.unconverted if isinstance(model, Converted) else model


def converted_like(model: Model, unconverted: Model, fx_spot: float | None = None) -> Model:
    """Return `unconverted` in the currency of `model`, which need not be a converted one."""
    return model.converting(unconverted, fx_spot) if isinstance(model, Converted) else unconverted


def drift_of(model: Model) -> float:
    """Return the drift of a quanto's Brownian motion, and 0 for any other model."""
    return model.drift if isinstance(model, Converted) else 0.0


def fx_spot_of(model: Model) -> float | None:
    """Return the FX rate within a composite's level, and None for any other model."""
    return model.fx_spot if isinstance(model, Converted) else None


def has_jumps(model: Model) -> bool:
    """Tell whether the level of one asset may jump, in whatever currency it pays."""
    unconverted = in_own_currency(model)
    return isinstance(unconverted, MayJump) and unconverted.has_jumps


def is_sampled(model: Model) -> bool:
    """Tell whether a move fits one asset's model again on random particles."""
    unconverted = in_own_currency(model)
    return isinstance(unconverted, FittedToTarget) and unconverted.is_sampled
