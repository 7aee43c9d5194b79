"""The ways in which a note ends early."""

import math
from dataclasses import dataclass, replace
from typing import Self

from quant.numerics.arrays import SAME_TIME
from quant.payoffs.events import ISSUER, Exercise
from quant.payoffs.past import Past
from quant.payoffs.payoff import Pay, Rule, Stop, on
from quant.products.clauses.clause import (
    ByDate,
    Clause,
    Context,
    for_each_date,
    require_levels,
    require_not_negative,
)
from quant.products.clauses.participation import Participation


@dataclass(frozen=True)
class Autocall(Clause):
    """The note is repaid on a date with the performance at or above `level`.

    It cannot be called on a date whose level is infinite. A call also pays any `participation`.
    """

    level: ByDate = 1.0
    participation: Participation | None = None

    by_date = ("level",)

    def __post_init__(self) -> None:
        require_levels(self.level, "A call level")

    def call_dates(self, dates: tuple[float, ...]) -> list[float]:
        """Return those of the note's `dates` on which it may be called."""
        levels = for_each_date(self.level, dates)
        return [date for date, level in zip(dates, levels, strict=True) if level < math.inf]

    def rules(self, context: Context) -> list[Rule]:
        performance = context.performance.value()
        gain = self.participation.gain(context) if self.participation else 0.0
        by_terms = context.dates_by_terms(self.level, context.call_amounts)
        return [
            on(dates, Pay(amount + gain), Stop(), when=performance >= level)
            for (level, amount), dates in by_terms.items()
        ]


@dataclass(frozen=True)
class IssuerCall(Clause):
    """The issuer may repay the note on each date before its expiry, from `first_date` in years.

    A call also pays any `participation`.
    """

    first_date: float = 0.0
    participation: Participation | None = None

    def __post_init__(self) -> None:
        require_not_negative(self.first_date, "The years to the first call")

    def call_dates(self, dates: tuple[float, ...]) -> list[float]:
        """Return those of the note's `dates` on which it may be called."""
        return [date for date in dates[:-1] if date >= self.first_date - SAME_TIME]

    def rules(self, context: Context) -> list[Rule]:
        allowed = set(self.call_dates(context.dates))
        gain = self.participation.gain(context) if self.participation else 0.0
        return [
            on([date for date in dates if date in allowed], Exercise(amount + gain, ISSUER))
            for (amount,), dates in context.dates_by_terms(context.call_amounts).items()
        ]

    def resumed(self, past: Past, context: Context) -> Self:
        return replace(self, first_date=past.from_today(self.first_date))

    def aged(self, years: float) -> Self:
        return replace(self, first_date=max(self.first_date - years, 0.0))
