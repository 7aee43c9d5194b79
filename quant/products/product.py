"""The terms of a trade. Times are years from today, and levels are in the units of the spot.

A product only has to describe its payoff. All else here is a shortcut, which engines use where it
is offered and which tests hold to that description.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from quant.errors import InputError
from quant.models.fair_variance import Corridor
from quant.models.model import Model
from quant.numerics.arrays import SAME_TIME, Floats, floats, require
from quant.numerics.lazy import lazy
from quant.payoffs.expressions import Value, level, maximum, total
from quant.payoffs.past import Past
from quant.payoffs.payoff import Pay, Payoff, on
from quant.payoffs.settlement import PROMPT, Settlement

_SHORTCUTS = (
    "assets",
    "times",
    "vanillas",
    "replica",
    "closed_form",
    "time_fields",
    "resumed",
    "is_option",
)


class _Expiring:
    expiry: float  # It is declared apart, so that each product may order its own fields.


@dataclass(frozen=True, eq=False)
class Product(_Expiring, ABC):
    """The terms of a trade. Subclasses are frozen dataclasses."""

    settlement: Settlement = field(default=PROMPT, kw_only=True, repr=False)

    has_ended: ClassVar[bool] = False
    is_option: ClassVar[bool] = False
    """Whether its holder never has to pay."""
    time_fields: ClassVar[tuple[str, ...]] = ()
    """The fields that hold its times. With them, it keeps its shortcuts when it is aged."""

    def __init_subclass__(cls) -> None:
        # A shortcut that was inherited would price the parent's payoff, and say nothing.
        for name in _SHORTCUTS if "describe" in vars(cls) else ():
            if name not in vars(cls):
                setattr(cls, name, vars(Product)[name])

    @abstractmethod
    def describe(self) -> Payoff: ...

    @lazy
    def payoff(self) -> Payoff:
        payoff = self.describe()
        return payoff if self.settlement is PROMPT else replace(payoff, settlement=self.settlement)

    def settled_by(self, settlement: Settlement) -> Self:
        return self if settlement == self.settlement else replace(self, settlement=settlement)

    @property
    def assets(self) -> int:
        return self.payoff.assets

    @property
    def times(self) -> Floats:
        return self.payoff.times

    @property
    def per_notional(self) -> bool:
        """Whether its price is a share of a notional, and not in the units of the spot."""
        return False

    def unit(self, model: Model, spread: float, largest: float) -> float:
        """Return the spot or notional of which an error in its price is a share.

        What it pays has about the standard deviation `spread` and the top size `largest`. They
        tell a digital's small amount, or an accumulator's many shares, from one share.
        """
        one = min(1.0 if self.per_notional else model.market.spot, 10 * largest or math.inf)
        return max(one, spread / max(model.deviation(self.expiry), 1e-2))

    def replica(self, model: Model) -> "VanillaPortfolio | None":
        """Return the European options that are worth the same under `model`, if there are any."""
        return self.vanillas

    @property
    def as_agreed(self) -> "Product":
        """The product with the terms that its holder has, if it is priced on simpler or safer
        ones."""
        return self

    @property
    def loss(self) -> Value | None:
        """The share of notional that a note does not repay if it lives to its expiry, or None for
        another trade."""
        return None

    @property
    def call_times(self) -> Floats:
        """The times on which it may end."""
        return self.times

    @property
    def may_be_called(self) -> bool:
        """Whether its probability of stopping on each date is of interest beside its price."""
        return False

    @property
    def vanillas(self) -> "VanillaPortfolio | None":
        """The calls, puts and digitals that it is made of, or None if it is not made of those."""
        return None

    def closed_form(self, model: Model) -> Callable[[], float] | None:
        """Return a function that computes its present value under `model`, if there is a formula
        and it pays only at its expiry. The engine allows for its settlement."""
        return None

    @property
    def controls(self) -> Sequence["Product"]:
        """Products on the same dates that move with it, and may have a known price."""
        return ()

    @property
    def corridor(self) -> Corridor | None:
        """How it weighs realised variance, if it is a trade on that."""
        return None

    def aged(self, years: float) -> "Product":
        """Return the same trade `years` later, if nothing is fixed in between."""
        if not self.time_fields:
            return Described(self.payoff.aged(years), settlement=self.settlement.aged(years))

        def later(times: Sequence[float]) -> tuple[float, ...]:
            return tuple(max(time - years, 0.0) for time in times)

        return self._with_times(later, settlement=self.settlement.aged(years))

    def resumed(self, past: Past) -> "Product":
        """Return what is left of the trade after `past`. A subclass may keep its shortcuts, by
        taking the state that the replay has found as its terms."""
        if self.payoff.state or not self.time_fields:
            return Described(replace(past.rest, settlement=PROMPT))
        return self._with_times(past.coming)

    def _with_times(
        self, change: Callable[[Sequence[float]], tuple[float, ...]], **changes: Any
    ) -> Self:
        for name in self.time_fields:
            if isinstance(times := getattr(self, name), int | float):
                (changes[name],) = change([times])
            elif times is not None:
                changes[name] = change(times)
        return replace(self, **changes)


class OptionLeg(NamedTuple):
    quantity: float
    strike: float
    sign: int


class VanillaPortfolio(Product):
    """Calls and puts with one expiry, in years."""

    @property
    @abstractmethod
    def legs(self) -> tuple[OptionLeg, ...]: ...

    @property
    def digitals(self) -> tuple[OptionLeg, ...]:
        """Its digital options, each of which pays its quantity in cash."""
        return ()

    @property
    def is_linear(self) -> bool:
        """Whether it holds only the asset and cash, which are the legs struck at 0."""
        return not any(leg.strike for leg in (*self.legs, *self.digitals))

    time_fields = ("expiry",)

    @property
    def assets(self) -> int:
        return 1  # Said here, like the times, so that a book of these needs no payoffs.

    @property
    def times(self) -> Floats:
        return np.array([self.expiry])

    @property
    def vanillas(self) -> Self:
        return self

    def describe(self) -> Payoff:
        spot = level()
        amounts = [size * option(spot, strike, sign) for size, strike, sign in self.legs]
        amounts += [
            size * (spot >= strike if sign > 0 else spot < strike)
            for size, strike, sign in self.digitals
        ]
        return Payoff.of(self.expiry, on([self.expiry], Pay(total(amounts))))


def option(value: Value, strike: Value, sign: int) -> Value:
    """Return what a call (sign +1) or a put (-1) on `value` pays."""
    return maximum(value - strike if sign > 0 else strike - value, 0.0)


@dataclass(frozen=True, eq=False)
class Described(Product):
    """A trade that is known by its payoff alone."""

    description: Payoff

    def __post_init__(self) -> None:
        vars(self)["expiry"] = self.description.expiry

    def describe(self) -> Payoff:
        return self.description


@dataclass(frozen=True)
class Ended(Product):
    """A trade that fixes nothing more, and is worth what its settlement still owes."""

    count: int = 1
    """The number of its assets."""
    expiry: float = 0.0

    has_ended, time_fields = True, ("expiry",)

    def describe(self) -> Payoff:
        return Payoff.of(0.0, assets=self.count)

    def closed_form(self, model: Model) -> Callable[[], float]:
        return lambda: 0.0


def require_alive(expiry: float) -> None:
    require(expiry >= 0, expiry, "The trade has expired: its years to expiry must be 0 or more")


def require_sign(sign: int) -> None:
    require(abs(sign) == 1, sign, "The sign must be 1 (call) or -1 (put)")


def require_dates(dates: Sequence[float], expiry: float) -> None:
    require_alive(expiry)
    require(floats(dates) >= 0, dates, "A date must be today or later, in years")
    if (np.diff(dates) <= 0).any():
        raise InputError(
            "The dates must rise from each to the next. Sort them, and give each once."
        )
    if dates and dates[-1] > expiry + SAME_TIME:
        raise InputError("The last of the dates is after the expiry. Drop it, or move the expiry.")


def with_expiry(dates: Sequence[float], expiry: float) -> tuple[float, ...]:
    return *(date for date in dates if date < expiry - SAME_TIME), expiry
