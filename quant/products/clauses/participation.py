"""A note's share in the move of its underlyings."""

import math
from dataclasses import KW_ONLY, dataclass

from quant.errors import InputError
from quant.payoffs.expressions import Value, clip, maximum
from quant.products.clauses.clause import Clause, Context, require_not_negative, require_numbers


@dataclass(frozen=True)
class Participation(Clause):
    """The note pays `rate` times the rise from `strike` to `cap` at expiry."""

    rate: float = 1.0
    strike: float = 1.0
    cap: float | None = None
    """The level at which the move stops counting, if there is one."""
    _: KW_ONLY
    is_bearish: bool = False
    """Whether it pays the fall instead. Any cap then lies under the strike."""

    def __post_init__(self) -> None:
        require_numbers(self.rate, "The participation")
        require_not_negative(self.strike, "The strike")
        if self.cap is None:
            return
        if self.is_bearish and not 0 <= self.cap < self.strike:
            raise InputError("A bearish cap must be under the strike. Give a level such as 70%.")
        if not self.is_bearish and not self.cap > self.strike:
            raise InputError("The cap must be above the strike. Give it as a level, such as 150%.")

    def gain(self, context: Context) -> Value:
        """Return what it pays on a rule's date."""
        performance = context.performance.value()
        if self.is_bearish:
            lowest = -math.inf if self.cap is None else self.cap
            return self.rate * (self.strike - clip(performance, lowest, self.strike))
        highest = math.inf if self.cap is None else self.cap
        return self.rate * (clip(performance, self.strike, highest) - self.strike)


@dataclass(frozen=True)
class TwinWin(Clause):
    """Unless the put knocks in, the note pays `rate` times the fall under the put's strike."""

    rate: float = 1.0

    def __post_init__(self) -> None:
        require_not_negative(self.rate, "The participation in a fall")

    def gain(self, context: Context, strike: float) -> Value:
        """Return what it pays at expiry if the put has not knocked in."""
        return self.rate * maximum(strike - context.performance.value(), 0.0)
