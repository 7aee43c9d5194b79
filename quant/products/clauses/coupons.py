"""The coupons of a note: conditional, counted by the day, or accruing until it ends."""

import math
from bisect import bisect_right
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise
from typing import Self

from quant.errors import InputError
from quant.numerics.arrays import SAME_TIME
from quant.payoffs.expressions import Expression, state, where
from quant.payoffs.past import Past
from quant.payoffs.payoff import Assign, Pay, Rule, on
from quant.products.clauses.clause import (
    ByDate,
    Clause,
    Context,
    distinct,
    for_each_date,
    require_levels,
    require_not_negative,
    require_numbers,
)
from quant.products.product import require_dates

MISSED_COUPONS = "missed coupons"
_MISSED, _INSIDE = state(MISSED_COUPONS), state("days inside")


@dataclass(frozen=True)
class Coupons(Clause):
    """Each date pays `coupon` times its accrual, if the performance is at or above `level`."""

    coupon: float
    level: ByDate = 0.0
    _: KW_ONLY
    accruals: ByDate = 1.0
    """How many coupons a date earns: the length of its period, or a step in the coupon."""
    remembers: bool = False
    """Whether a date that pays also pays the coupons that were missed."""
    missed: float = 0.0
    """How many coupons are owed already."""

    by_date = ("level", "accruals")

    def __post_init__(self) -> None:
        require_numbers(self.coupon, "The coupon")
        require_numbers(self.accruals, "An accrual")
        require_numbers(self.missed, "The count of missed coupons")
        require_levels(self.level, "A coupon level")
        if self.missed and not self.remembers:
            raise InputError("Missed coupons are owed only with memory. Add that, or clear them.")

    @property
    def has_step(self) -> bool:
        return any(0 < level < math.inf for level in distinct(self.level))

    @property
    def owed(self) -> float:
        """What the missed coupons come to."""
        return self.coupon * self.missed

    def amounts(self, dates: tuple[float, ...]) -> tuple[float, ...]:
        """Return the coupon that each of the note's `dates` earns."""
        return _amounts(self.coupon, self.accruals, dates)

    def levels(self, dates: tuple[float, ...]) -> tuple[float, ...]:
        """Return the level from which each of the note's `dates` pays."""
        return for_each_date(self.level, dates)

    def state(self, context: Context) -> dict[Expression, float]:
        return {_MISSED: self.missed} if self.remembers else {}

    def rules(self, context: Context) -> list[Rule]:
        rules = []
        for (level, earned), dates in context.dates_by_terms(self.level, self.accruals).items():
            due = context.at_least(level)
            owed = _MISSED + earned if self.remembers else earned
            rules.append(on(dates, Pay(where(due, self.coupon * owed))))
            if self.remembers:
                # With a spread any part of a coupon may be carried, so it is no choice of two.
                has_spread = context.overhedge.digital_spread > 0
                carried = (1 - due) * owed if has_spread else where(due, 0.0, owed)
                rules.append(on(dates, Assign(_MISSED, carried)))
        return rules

    def resumed(self, past: Past, context: Context) -> Self:
        return replace(super().resumed(past, context), missed=past.state.get(_MISSED, 0.0))


@dataclass(frozen=True)
class RangeCoupons(Clause):
    """Each date pays `coupon` times its accrual, for the share of its period's `days` in range.

    `days` are in years. The range is from `lower` to `upper`, and holds both.
    """

    coupon: float
    days: tuple[float, ...]
    lower: float = 0.0
    upper: float = math.inf
    _: KW_ONLY
    accruals: ByDate = 1.0
    past_days: int = 0
    """How many days of the current period have been counted already."""
    past_days_inside: float = 0.0
    """How many of those were in the range."""

    by_date = ("accruals",)

    def __post_init__(self) -> None:
        require_numbers(self.coupon, "The coupon")
        require_numbers(self.accruals, "An accrual")
        require_levels((self.lower, self.upper), "A level of the range")
        if self.lower >= self.upper:
            raise InputError("lower must be under upper. Move one.")
        if not 0 <= self.past_days_inside <= self.past_days:
            raise InputError("The past days in the range must be from 0 to all of the past days.")

    def require_fit(self, context: Context) -> None:
        super().require_fit(context)
        require_dates(self.days, context.dates[-1])
        periods = zip(self.amounts(context.dates), self.days_by_period(context.dates), strict=True)
        if any(amount and not count for amount, count in periods):
            raise InputError("A coupon's period has no day to count. Give each period one.")
        fixing_dates = context.performance.fixing_dates
        if fixing_dates and self.days and self.days[0] < fixing_dates[-1] - SAME_TIME:
            raise InputError("A day of the range comes before the initial level is fixed. Drop it.")

    @property
    def has_step(self) -> bool:
        return self.lower > 0 or self.upper < math.inf

    def amounts(self, dates: tuple[float, ...]) -> tuple[float, ...]:
        """Return the most that each of the note's `dates` pays."""
        return _amounts(self.coupon, self.accruals, dates)

    def days_by_period(self, dates: tuple[float, ...]) -> tuple[int, ...]:
        """Count the days, past ones too, of the period that each of the note's `dates` ends."""
        ends = [bisect_right(self.days, date + SAME_TIME) for date in dates]
        return tuple(end - begin for begin, end in pairwise([-self.past_days, *ends]))

    def state(self, context: Context) -> dict[Expression, float]:
        return {_INSIDE: self.past_days_inside}

    def rules(self, context: Context) -> list[Rule]:
        is_inside = context.at_least(self.lower) * context.at_most(self.upper)
        rules = [on(self.days, Assign(_INSIDE, _INSIDE + is_inside))]
        counts = self.days_by_period(context.dates)
        for (earned, count), dates in context.dates_by_terms(self.accruals, counts).items():
            paid = self.coupon * earned * _INSIDE / count if count else 0.0
            rules.append(on(dates, Pay(paid), Assign(_INSIDE, 0.0)))
        return rules

    def resumed(self, past: Past, context: Context) -> Self:
        days, dates = past.coming(self.days), past.coming(context.dates)
        whole_period = self.days_by_period(context.dates)[-len(dates)]
        still_to_count = bisect_right(days, dates[0] + SAME_TIME)
        return replace(
            super().resumed(past, context),
            days=days,
            past_days=whole_period - still_to_count,
            past_days_inside=past.state[_INSIDE],
        )

    def aged(self, years: float) -> Self:
        return replace(self, days=tuple(day - years for day in self.days))


@dataclass(frozen=True)
class SnowballCoupon(Clause):
    """One coupon of a yearly `rate` for the `years` from the note's start to each of its dates.

    It is paid when the note is called, or else at expiry if no put has knocked in.
    """

    rate: ByDate
    years: tuple[float, ...]

    by_date = ("rate", "years")

    def __post_init__(self) -> None:
        require_numbers(self.rate, "The coupon")
        require_not_negative(self.years, "The years since the start")
        if len(for_each_date(self.rate, self.years)) != len(self.years):
            raise InputError("A snowball needs one rate, or one for each date.")

    @property
    def amounts(self) -> tuple[float, ...]:
        """What has accrued by each date."""
        rates = for_each_date(self.rate, self.years)
        return tuple(rate * years for rate, years in zip(rates, self.years, strict=True))


def _amounts(coupon: float, accruals: ByDate, dates: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(coupon * earned for earned in for_each_date(accruals, dates))
