"""The clauses that watch a barrier: the put that knocks in, and the knock-out of a shark fin."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import StrEnum
from typing import Self

from quant.errors import InputError
from quant.numerics.arrays import SAME_TIME, require, require_positive
from quant.payoffs.expressions import Expression, Value, clip, maximum, state, where
from quant.payoffs.past import Past
from quant.payoffs.payoff import ALWAYS, Assign, Rule, on
from quant.products.clauses.clause import (
    NO_OVERHEDGE,
    ByDate,
    Clause,
    Context,
    distinct,
    for_each_date,
    require_not_negative,
)
from quant.products.product import require_dates

_HIT, _KNOCKED_OUT = state("hit"), state("knocked out")
_HIT_AS_AGREED = state("knocked out as agreed")


class Monitoring(StrEnum):
    EXPIRY = "expiry"
    DATES = "dates"
    CONTINUOUS = "continuous"


@dataclass(frozen=True)
class BarrierClause(Clause):
    """A clause with a barrier, which is watched only once the initial levels are fixed."""

    barrier: ByDate | None = None
    """The barrier, or one for the period that each date ends. With None it counts as hit."""
    monitoring: Monitoring | tuple[float, ...] = Monitoring.EXPIRY
    """When it is watched: by name, or on these dates in years."""
    _: KW_ONLY
    is_up: bool = False
    is_inclusive: bool = False
    """Whether a performance that is just on the barrier hits it."""
    is_hit: bool = False
    watched_from: float = 0.0
    """The years until continuous monitoring begins."""

    by_date = ("barrier",)

    def __post_init__(self) -> None:
        if self.barrier is not None:
            require_not_negative(self.barrier, "A barrier")
        if self.is_up and self.barrier is not None:
            require_positive(self.barrier, "A barrier above")
        require_not_negative(self.watched_from, "The years until the barrier is watched")
        if not isinstance(self.monitoring, tuple) and self.monitoring not in tuple(Monitoring):
            raise InputError("monitoring must be expiry, dates, continuous or a tuple of dates.")

    def require_fit(self, context: Context) -> None:
        super().require_fit(context)
        if isinstance(self.monitoring, tuple):
            require_dates(self.monitoring, context.dates[-1])
        if self.barrier is None or self.is_hit:
            return
        highest = max(distinct(self.barrier))
        if not self.is_up and 0 < highest <= context.overhedge.barrier_shift:
            raise InputError("barrier_shift takes the barrier to 0. Give a share such as 2%.")
        if self.monitoring != Monitoring.CONTINUOUS:
            return
        if isinstance(self.barrier, tuple):
            raise InputError("A barrier by date is watched on dates. Use those, or give one.")
        if self.watched_from > context.dates[-1]:
            raise InputError("The barrier is first watched after the expiry. Move one.")
        performance = context.performance
        if performance.assets > 1 and (performance.weights or self.is_up):
            point = "highest" if self.is_up else "lowest"
            raise InputError(f"A basket's {point} point is not known. Use monitoring=daily.")

    @property
    def has_step(self) -> bool:
        return bool(self.barrier) and self.monitoring == Monitoring.EXPIRY

    @property
    def is_watched(self) -> bool:
        """Whether it has a barrier that has not been hit yet."""
        return self.barrier is not None and not self.is_hit

    def watched_dates(self, dates: tuple[float, ...]) -> tuple[float, ...] | None:
        """Return when a note with these `dates` watches the barrier, or None for always."""
        if isinstance(self.monitoring, tuple):
            return self.monitoring
        if self.monitoring == Monitoring.CONTINUOUS:
            return ALWAYS
        return dates if self.monitoring == Monitoring.DATES else dates[-1:]

    def hit(self, context: Context) -> Value:
        """Return 1 at expiry if it was hit and 0 if not, or a blend within a digital spread."""
        if self.barrier is None or self.is_hit:
            return 1.0
        if context.overhedge.digital_spread and self.monitoring == Monitoring.EXPIRY:
            last = self._priced_levels(context)[-1]
            return 1 - (context.at_most(last) if self.is_up else context.at_least(last))
        return self._flag(context)

    def state(self, context: Context) -> dict[Expression, float]:
        if not self.is_watched:
            return {}
        today = {self._flag(context): 0.0}
        if self._wait(context) is not None:
            today[self._has_begun] = 0.0
        return today

    def rules(self, context: Context) -> list[Rule]:
        if not self.is_watched:
            return []
        rules = self._watch(context, self._flag(context))
        if (wait := self._wait(context)) is not None:
            rules.append(on([wait], Assign(self._has_begun, 1.0)))
        return rules

    def resumed(self, past: Past, context: Context) -> Self:
        monitoring = self.monitoring
        return replace(
            super().resumed(past, context),
            monitoring=past.coming(monitoring) if isinstance(monitoring, tuple) else monitoring,
            is_hit=self.is_hit or bool(past.state.get(self._flag(context))),
            watched_from=past.from_today(self.watched_from),
        )

    def aged(self, years: float) -> Self:
        monitoring = self.monitoring
        if isinstance(monitoring, tuple):
            monitoring = tuple(date - years for date in monitoring if date >= years)
        return replace(self, monitoring=monitoring, watched_from=max(self.watched_from - years, 0))

    def _flag(self, context: Context) -> Expression:
        return _HIT

    @property
    def _has_begun(self) -> Expression:
        return state(f"{type(self).__name__} is watched")

    def _priced_levels(self, context: Context) -> list[float]:
        assert self.barrier is not None
        shift = context.overhedge.barrier_shift
        levels = for_each_date(self.barrier, context.dates)
        return [level + shift if self.is_up else level - shift for level in levels]

    def _first_watch(self, context: Context) -> float | None:
        """Return the time before which the barrier would seem hit for want of an initial level."""
        # An unfixed initial level is tiny, so a barrier below is out of reach with no such wait.
        fixing_dates = context.performance.fixing_dates
        return fixing_dates[-1] if fixing_dates and self.is_up else None

    def _wait(self, context: Context) -> float | None:
        """Return the time for which continuous monitoring must wait, if any."""
        if self.monitoring != Monitoring.CONTINUOUS:
            return None
        if (first := self._first_watch(context)) is not None:
            return max(first, self.watched_from)
        return self.watched_from or None

    def _watch(self, context: Context, flag: Expression) -> list[Rule]:
        """Return the rules that set `flag` when the barrier is hit."""
        performance, levels = context.performance, self._priced_levels(context)
        is_up, is_inclusive = self.is_up, self.is_inclusive
        if (watched := self.watched_dates(context.dates)) is None:
            has_passed = performance.has_passed(levels[0], is_up=is_up, is_inclusive=is_inclusive)
            if self._wait(context) is not None:
                has_passed = has_passed * (self._has_begun > 0.5)
            return [on(ALWAYS, Assign(flag, 1.0), when=has_passed)]
        first = bisect_left(watched, (self._first_watch(context) or 0.0) - SAME_TIME)
        by_level = defaultdict[float, list[float]](list)
        for date in watched[first:]:
            by_level[levels[bisect_left(context.dates, date - SAME_TIME)]].append(date)
        return [
            on(
                dates,
                Assign(flag, 1.0),
                when=performance.is_past(level, is_up=is_up, is_inclusive=is_inclusive),
            )
            for level, dates in by_level.items()
        ]


@dataclass(frozen=True, kw_only=True)
class KnockInPut(BarrierClause):
    """Once `barrier` is hit, or if there is none, the holder bears the fall under `strike`."""

    is_up: bool = field(default=False, init=False, repr=False)
    strike: float = 1.0
    gearing: float | None = None
    """The loss for each unit under the strike, if not 1/strike."""
    protection: float = 0.0
    """The least that the put leaves of the repayment."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self.strike, "The strike")
        require_not_negative(self.gearing or 0.0, "The gearing")
        is_sound = 0 <= self.protection <= 2
        require(is_sound, self.protection, "protection must lie between 0 and 200%")

    def may_lose(self, redemption: float) -> bool:
        """Say whether it can take anything from `redemption`."""
        is_out_of_reach = self.barrier == 0 and not self.is_hit
        return self.protection < redemption and self.gearing != 0 and not is_out_of_reach

    def loss(self, context: Context, redemption: float) -> Value:
        """Return what it takes from `redemption` at expiry."""
        performance = context.performance.value()
        if self.gearing is None:
            shortfall = 1 - performance / self.strike
        else:
            shortfall = self.gearing * (self.strike - performance)
        return self.hit(context) * clip(shortfall, 0.0, redemption - self.protection)


@dataclass(frozen=True, kw_only=True)
class KnockOut(BarrierClause):
    """Once `barrier` is hit, `rebate` takes the place of the note's participation at expiry."""

    rebate: float = 0.0
    is_up: bool = True
    is_inclusive: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_not_negative(self.rebate, "The rebate")
        if self.barrier is None:
            raise InputError("A knock-out needs its barrier. Give a level such as 130%.")

    def left_of(self, gain: Value, context: Context) -> Value:
        """Return what is paid at expiry in place of the participation's `gain`."""
        if self._keeps_agreed_rebate(context):
            gain = where(_HIT_AS_AGREED, maximum(gain, self.rebate), gain)
        return where(self.hit(context), self.rebate, gain)

    def state(self, context: Context) -> dict[Expression, float]:
        today = super().state(context)
        if self._keeps_agreed_rebate(context):
            today[_HIT_AS_AGREED] = 0.0
        return today

    def rules(self, context: Context) -> list[Rule]:
        rules = super().rules(context)
        if self._keeps_agreed_rebate(context):
            rules += self._watch(context._replace(overhedge=NO_OVERHEDGE), _HIT_AS_AGREED)
        return rules

    def _keeps_agreed_rebate(self, context: Context) -> bool:
        """Say whether an overhedge could cost the holder the rebate, which it must never do."""
        is_sloped = context.overhedge.digital_spread > 0 and self.monitoring == Monitoring.EXPIRY
        is_moved = context.overhedge.barrier_shift > 0 or is_sloped
        return self.is_watched and self.rebate > 0 and is_moved

    def _flag(self, context: Context) -> Expression:
        # Pictures of a payoff know a trade's main barrier by the name "hit".
        return _KNOCKED_OUT if context.has_put else _HIT
