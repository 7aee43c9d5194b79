"""What all clauses share, and what each may read of its note."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

from quant.errors import InputError
from quant.numerics.arrays import require
from quant.payoffs.expressions import Expression, Value, clip
from quant.payoffs.past import Past
from quant.payoffs.payoff import Rule
from quant.products.clauses.performance import Performance

ByDate = float | tuple[float, ...]
"""One value for all of a note's dates, or one for each."""


def for_each_date(values: ByDate, dates: Sequence[float]) -> tuple[float, ...]:
    """Return a value for each of `dates`, from one for all or one for each."""
    return values if isinstance(values, tuple) else (values,) * len(dates)


def distinct(values: ByDate) -> Iterable[float]:
    """Return each different value of a term once."""
    return dict.fromkeys(values) if isinstance(values, tuple) else (values,)


def require_numbers(values: ByDate, name: str) -> None:
    for value in distinct(values):
        require(True, value, f"{name} must be a number")


def require_not_negative(values: ByDate, name: str) -> None:
    for value in distinct(values):
        require(value >= 0, value, f"{name} must be 0 or more")


def require_levels(values: ByDate, name: str) -> None:
    """Demand levels of 0 or more. An infinite one is never reached."""
    require_not_negative(tuple(x for x in distinct(values) if x != math.inf), name)


@dataclass(frozen=True)
class Overhedge:
    """Changes that make a note safer to hedge, in its holder's favour. It is priced with them."""

    barrier_shift: float = 0.0
    """A barrier is priced that much further away."""
    digital_spread: float = 0.0
    """The step at a coupon's level, or at a barrier at expiry, becomes a slope this wide."""

    def __post_init__(self) -> None:
        require_not_negative(self.barrier_shift, "barrier_shift")
        require_not_negative(self.digital_spread, "digital_spread")


NO_OVERHEDGE = Overhedge()


class Context(NamedTuple):
    """What a clause may read of its note."""

    dates: tuple[float, ...]
    performance: Performance
    overhedge: Overhedge
    call_amounts: ByDate
    """What a call repays: the notional, and any coupon that has accrued."""
    has_put: bool

    def at_least(self, level: float) -> Value:
        """Return 1 from `level` up, and 0 under it or under the digital spread."""
        if not 0 < level < math.inf:
            return float(level <= 0)
        performance, spread = self.performance.value(), self.overhedge.digital_spread
        return clip(1 + (performance - level) / spread, 0, 1) if spread else performance >= level

    def at_most(self, level: float) -> Value:
        """Return 1 up to `level`, and 0 over it or over the digital spread."""
        if level == math.inf:
            return 1.0
        performance, spread = self.performance.value(), self.overhedge.digital_spread
        return clip(1 + (level - performance) / spread, 0, 1) if spread else performance <= level

    def dates_by_terms(self, *terms: ByDate) -> dict[tuple[float, ...], list[float]]:
        """Group the dates that have the same terms, so that their rules are worked out once."""
        columns = [for_each_date(term, self.dates) for term in terms]
        groups = defaultdict[tuple[float, ...], list[float]](list)
        for date, *values in zip(self.dates, *columns, strict=True):
            groups[tuple(values)].append(date)
        return groups


@dataclass(frozen=True)
class Clause:
    """A part of a note's terms. Its levels are shares of the initial level."""

    by_date: ClassVar[tuple[str, ...]] = ()
    """The fields that may have a value for each of the note's dates."""

    @property
    def has_step(self) -> bool:
        """Whether it has a step that a digital spread turns into a slope."""
        return False

    def require_fit(self, context: Context) -> None:
        """Refuse a note with which it cannot work."""
        for name in self.by_date:
            values = getattr(self, name)
            if isinstance(values, tuple) and len(values) != len(context.dates):
                raise InputError(
                    f"{type(self).__name__} has {len(values)} values of {name} for "
                    f"{len(context.dates)} dates. Give one, or one for each."
                )

    def state(self, context: Context) -> dict[Expression, float]:
        """Return today's value of each figure that its rules assign."""
        return {}

    def rules(self, context: Context) -> list[Rule]:
        """Return what it does, apart from its share in the repayment at expiry."""
        return []

    def resumed(self, past: Past, context: Context) -> Self:
        """Return what is left of it after `past`, with the state of the replay as its terms."""
        gone = len(context.dates) - len(past.coming(context.dates))
        terms = {name: getattr(self, name) for name in self.by_date}
        coming: dict[str, Any] = {
            name: values[gone:] for name, values in terms.items() if isinstance(values, tuple)
        }
        return replace(self, **coming)

    def aged(self, years: float) -> Self:
        """Return it that much later, if nothing is fixed in between."""
        return self
