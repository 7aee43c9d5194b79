"""A note's barrier: its level on each date, when it is watched, and whether it has been hit."""

from collections.abc import Iterator
from typing import TypedDict

from pricer_xl.cells.errors import PricerError
from pricer_xl.trades.clauses.levels import level_share
from pricer_xl.trades.clauses.notes.note import Note
from pricer_xl.trades.clauses.notes.outline import Outline, require_initial, require_start
from pricer_xl.trades.clauses.watching import Watch, WatchesBarrier, was_hit
from pricer_xl.trades.dates.named_dates import Dates, is_watched_by_period
from pricer_xl.trades.dates.schedule import Schedule
from pricer_xl.trades.values import Shares
from pricer_xl.trades.wording.exhibits import Column
from pricer_xl.trades.wording.notes import agreed_note, share_by_date
from pricer_xl.trades.wording.numbers import listed, share
from pricer_xl.trades.wording.view import TradeView
from quant.numerics.arrays import SAME_TIME
from quant.products.clauses.barriers import BarrierClause, Monitoring
from quant.products.clauses.clause import ByDate


class BarrierFields(TypedDict, total=False):
    """The arguments that a knock-in put and a knock-out share."""

    barrier: ByDate
    monitoring: Monitoring | tuple[float, ...]
    is_inclusive: bool
    is_hit: bool
    watched_from: float


class BarrierTerms(Note, WatchesBarrier):
    """The note has a barrier, which is a share of the initial level."""

    barrier: Shares | None = None

    def is_hit_on_barrier(self, *, is_continuous: bool) -> bool:
        """Say whether a performance that is just on the barrier hits it."""
        return False

    def note_watch(self, outline: Outline) -> Watch:
        """Return when the terms say that the barrier is watched."""
        return self.watch(outline.terms, outline.schedule)

    def barrier_fields(self, outline: Outline, *, is_up: bool = False) -> BarrierFields:
        """Read the barrier, or refuse a live note that does not tell whether it was hit."""
        terms, watch = outline.terms, self.note_watch(outline)
        levels = _levels(outline, watch.dates)
        is_inclusive = self.is_hit_on_barrier(is_continuous=watch.dates is None)
        if not max(levels):  # It can never be hit.
            is_hit = was_hit(terms, _unwatched(watch), is_past=False)
            return {"barrier": 0.0, "monitoring": (), "is_hit": is_hit}
        if watch.dates is not None:
            outline.require_after_start(watch.dates)
            if watch.dates[0] <= -SAME_TIME:
                require_initial(terms)
        is_hit = _is_hit(outline, watch, levels[0], is_up=is_up, is_inclusive=is_inclusive)
        if not is_hit and self._may_hide_hit(outline, watch.dates):
            require_start(terms, unless=["barrier_hit"])
        first_watch = _first_watch(outline)
        return {
            "barrier": levels if len(set(levels)) > 1 else levels[0],
            "monitoring": _monitoring(outline, watch.dates, first_watch),
            "is_inclusive": is_inclusive,
            "is_hit": is_hit,
            "watched_from": first_watch,
        }

    def _may_hide_hit(self, outline: Outline, watched: Dates) -> bool:
        """Say whether a note with no start may have been watched on days that it does not list."""
        terms = outline.terms
        if watched is None:
            return True
        if "dates" not in terms:
            return watched != (terms.expiry,)
        return not terms.inception and is_watched_by_period(terms, self.default_monitoring(terms))

    def sentences(self, view: TradeView) -> Iterator[str]:
        note = agreed_note(view)
        clause = note.knock_out or note.put
        if clause and clause.barrier is not None:
            yield _barrier_words(view, clause, clause.barrier)
        yield from super().sentences(view)

    def columns(self, view: TradeView) -> Iterator[Column]:
        note = agreed_note(view)
        clause = note.knock_out or note.put
        if clause and isinstance(clause.barrier, tuple):
            yield Column("Barrier", note.dates, clause.barrier)
        yield from super().columns(view)


def _levels(outline: Outline, watched: Dates) -> tuple[float, ...]:
    """Return the one barrier, or one for each date to come."""
    terms = outline.terms
    if terms.count("barrier") < 2:
        return tuple(terms.one_or_many("barrier", level_share(terms)))
    if watched is None or watched == outline.schedule.times[-1:]:
        raise PricerError("A barrier by date needs monitoring=dates or daily. Add it, or give one.")
    return outline.levels_by_date("barrier")


def _unwatched(watch: Watch) -> Watch:
    return watch._replace(has_begun=False)


def _is_hit(
    outline: Outline, watch: Watch, level: float, *, is_up: bool, is_inclusive: bool
) -> bool:
    """Say whether the terms or today's spot show a hit. Today's barrier is `level`."""
    terms, performance = outline.terms, outline.performance
    if performance.fixing_dates:
        return was_hit(terms, _unwatched(watch), is_past=False)
    is_past = bool(
        performance.is_past(level, is_up=is_up, is_inclusive=is_inclusive, levels=terms.spots)
    )
    is_hit_now = is_past and watch.dates is None and watch.sees_spot
    return was_hit(terms, watch, is_past=is_past) or is_hit_now


def _first_watch(outline: Outline) -> float:
    """Return the years until the note is struck, if its initial levels are given all the same."""
    if outline.performance.fixing_dates:
        return 0.0  # The payoff waits for those itself.
    first = max(outline.terms.start, outline.last_initial_date or 0.0)
    return first if first > SAME_TIME else 0.0


def _monitoring(
    outline: Outline, watched: Dates, first_watch: float
) -> Monitoring | tuple[float, ...]:
    if watched is None:
        return Monitoring.CONTINUOUS
    if watched == (outline.terms.expiry,):
        return Monitoring.EXPIRY
    coming = Schedule(watched, ()).coming
    return tuple(date for date in coming if date > first_watch - SAME_TIME)


def _barrier_words(view: TradeView, clause: BarrierClause, barrier: ByDate) -> str:
    if clause.is_hit:
        return "The barrier has been hit already."
    if barrier == 0:
        return "The barrier is 0%, so it cannot be hit."
    note = agreed_note(view)
    first = max((clause.watched_from, *note.performance.fixing_dates))
    if (dates := clause.watched_dates(note.dates)) is not None:
        when = view.any_date([date for date in dates if date > first - SAME_TIME])
    elif first > SAME_TIME:
        when = f"at any moment from {view.when(first)}"
    else:
        when = "at any moment"
    side = "above" if clause.is_up else "below"
    side = f"at or {side}" if clause.is_inclusive else side
    if isinstance(barrier, tuple) and not note.coupons:
        # The schedule may have no row for a date that pays nothing.
        steps = _steps(view, barrier)
        return f"The barrier is {steps}. It is hit if performance is {side} it {when}."
    level = share_by_date(barrier, "barrier")
    return f"The barrier is hit if performance is {side} {level} {when}."


def _steps(view: TradeView, levels: tuple[float, ...]) -> str:
    """Write each level of a barrier with the last date on which it applies."""
    periods = zip(agreed_note(view).dates, levels, (*levels[1:], None), strict=True)
    ends = [(date, level) for date, level, following in periods if level != following]
    return listed([f"{share(level)} up to {view.when(date)}" for date, level in ends])
