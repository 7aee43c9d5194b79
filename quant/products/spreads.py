"""European payoffs on one asset: sums of calls, puts and digitals."""

from dataclasses import dataclass

import numpy as np

from quant.errors import InputError
from quant.numerics.arrays import Floats, require, require_positive
from quant.payoffs.corners import corners_of
from quant.payoffs.expressions import Substitution
from quant.payoffs.payoff import Payoff
from quant.products.product import OptionLeg, VanillaPortfolio, require_alive, require_sign


class Leg(OptionLeg):
    """`quantity` calls (sign +1) or puts (-1) at a strike in index points.

    >>> Leg(-2, 110.0, 1).strike
    110.0
    """

    __slots__ = ()


@dataclass(frozen=True)
class European(VanillaPortfolio):
    """One call (sign +1) or put (-1), with its strike in index points and its expiry in years.

    >>> round(value(European(100.0, 1.0, -1), model)["price"], 2)
    5.57
    """

    strike: float
    expiry: float
    sign: int = 1

    is_option = True

    def __post_init__(self) -> None:
        require_positive(self.strike, "The strike")
        require_sign(self.sign)
        require_alive(self.expiry)

    @property
    def legs(self) -> tuple[Leg, ...]:
        return (Leg(1.0, self.strike, self.sign),)


@dataclass(frozen=True)
class CallSpread(VanillaPortfolio):
    """Long a call at `lower` and short one at `upper`, in index points; `expiry` is in years.

    >>> round(value(CallSpread(100.0, 120.0, 1.0), model)["price"], 2)
    7.2
    """

    lower: float
    upper: float
    expiry: float

    def __post_init__(self) -> None:
        require_positive([self.lower, self.upper], "A strike")
        if self.lower >= self.upper:
            cure = "swap them" if self.lower > self.upper else "move one"
            raise InputError(
                f"The lower strike {self.lower:.10g} must be below the upper strike "
                f"{self.upper:.10g}: {cure}."
            )
        require_alive(self.expiry)

    @property
    def legs(self) -> tuple[Leg, ...]:
        return Leg(1.0, self.lower, 1), Leg(-1.0, self.upper, 1)


@dataclass(frozen=True)
class Legs(VanillaPortfolio):
    """Any options and digitals that share an expiry, in years (Carr and Madan 1998).

    A call at a strike of 0 is the asset, and a digital there is cash.

    >>> straddle = Legs((Leg(1, 100.0, 1), Leg(1, 100.0, -1)), 1.0)
    >>> round(value(straddle, model)["price"], 2)
    16.02
    """

    options: tuple[Leg, ...]
    expiry: float
    binaries: tuple[Leg, ...] = ()

    def __post_init__(self) -> None:
        require_alive(self.expiry)
        for quantity, strike, sign in (*self.options, *self.binaries):
            require(True, quantity, "A quantity must be a number")
            require(strike >= 0, strike, "A strike must be 0 or more")
            require_sign(sign)

    @property
    def legs(self) -> tuple[Leg, ...]:
        return self.options

    @property
    def digitals(self) -> tuple[Leg, ...]:
        return self.binaries


def piecewise_linear(levels: Floats, amounts: Floats, expiry: float, centre: float) -> Legs:
    """Replicate the payoff that runs in straight lines through these points.

    The legs are the asset, cash, puts under `centre` and calls above it. A level that is given
    twice is a jump. Beyond the points the payoff goes on in a straight line.
    """
    require(np.isfinite(amounts), amounts, "Each level needs an amount")
    gaps, rises = np.diff(levels), np.diff(amounts)
    if levels[0] < 0 or (gaps < 0).any() or (levels[2:] == levels[:-2]).any() or not levels[1] > 0:
        raise InputError("The payoff's levels must rise from 0 or more, each given once or twice.")
    nodes, first = np.unique(levels, return_index=True)
    jumps = np.bincount(np.searchsorted(nodes, levels[1:]), rises * (gaps == 0), nodes.size)
    inner = (rises[gaps > 0] / gaps[gaps > 0]).tolist()
    # A jump at an end has no line to go on, so the payoff is flat beyond it.
    slopes = np.array([inner[0] if gaps[0] else 0.0, *inner, inner[-1] if gaps[-1] else 0.0])
    below = int(np.searchsorted(nodes, centre, side="right"))
    at = max(below - 1, 0)
    cash = amounts[first[at]] + jumps[at] * (below > 0) - slopes[below] * nodes[at]
    signs = np.where(np.arange(nodes.size) < below, -1, 1)

    def listed(whole: float, sizes: Floats) -> tuple[Leg, ...]:
        legs = [
            Leg(float(whole), 0.0, 1),
            *map(Leg, sizes.tolist(), nodes.tolist(), signs.tolist()),
        ]
        least = 1e-13 * max(abs(leg.quantity) for leg in legs)
        return tuple(leg for leg in legs if abs(leg.quantity) > least)

    return Legs(listed(slopes[below], np.diff(slopes)), expiry, listed(cash, signs * jumps))


def vanillas_of(payoff: Payoff, centre: float) -> Legs | None:
    """Return the puts under `centre`, calls above it and digitals that make up `payoff`, if any."""
    if not (payoff.is_european and len(payoff.events) == payoff.assets == 1):
        return None
    if not (corners := corners_of(Substitution(payoff.state)(payoff.values[0]))):
        return None
    levels, amounts = np.transpose(corners)
    return piecewise_linear(levels, amounts, payoff.expiry, centre).settled_by(payoff.settlement)
