"""The clauses of which notes are made. Each declares its terms, for every note that has it."""

import math
from collections.abc import Sequence

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.kinds import bounded
from pricer_xl.cells.options import whole_number
from pricer_xl.trades.clauses.dated import Scheduled
from pricer_xl.trades.clauses.levels import level_share
from pricer_xl.trades.clauses.watching import WatchesBarrier
from pricer_xl.trades.dates.named_dates import Dates
from pricer_xl.trades.dates.note_dates import note_schedule
from pricer_xl.trades.dates.schedule import NO_DATES, Schedule
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnNotional
from pricer_xl.trades.values import Flag, Levels, Share, Shares, Time
from quant.dates.periods import MOST_DATES

PARTICIPATION = bounded(0.0, 10.0, "Give a decimal: 0.8 for 80%.").parse
MISSED = whole_number(0, MOST_DATES)
GEARING = bounded(0.0, 20.0, "Give a multiple: 1 or 100% for none.").parse
UP_TO_ALL = bounded(0.0, 1.0, "Give a share of the notional: 0.1 or 10%.").parse
OVERHEDGE = bounded(
    0.0, 0.5, "Give a share of initial, such as 2%. It always favours the holder."
).parse


class NoteTerms(OnNotional, Scheduled):
    """What every note has. Its levels are shares of the initial level of its worst asset."""

    weights: Shares | None = None
    initial: Levels | None = None
    start: Time | None = None

    def uses_start(self, terms: ResolvedTerms) -> bool:
        return True


class CouponClause(NoteTerms):
    coupon: Shares | None = None
    day_count: str | None = None


class MemoryClause(NoteTerms):
    """Coupons that are missed may be paid later."""

    memory: Flag | None = None
    missed_coupons: int | None = None


class AutocallClause(NoteTerms):
    """The note is repaid on the first date on which it is at or above its call level."""

    call_level: Shares | None = None
    first_call: Time | None = None


class IssuerCallClause(NoteTerms):
    """The issuer may repay the note on its dates."""

    first_call: Time | None = None


class KnockInPutClause(NoteTerms, WatchesBarrier):
    """The holder is short a put, which a barrier may have to bring to life."""

    strike: Share | None = None
    barrier: Shares | None = None
    barrier_shift: Share | None = None
    gearing: Share | None = None
    protection: Share | None = None

    usual_monitoring = "expiry"
    watches_own_dates = False


class ParticipationClause(NoteTerms):
    """The holder has a share of the rise over the strike."""

    strike: Share | None = None
    participation: Share | None = None


def dated_schedule(terms: ResolvedTerms) -> Schedule:
    """Return the dates of a note that must have some."""
    if (schedule := note_schedule(terms)) is None:
        raise PricerError(NO_DATES, Code.NA)
    return schedule


def schedule_to_expiry(terms: ResolvedTerms) -> Schedule:
    """Return the dates of a note that need have none but its expiry."""
    found = note_schedule(terms) or Schedule((), ())
    return found if found.coming else Schedule((*found.times, terms.expiry), (*found.shares, 1.0))


def barriers_of(terms: ResolvedTerms, schedule: Schedule, watched: Dates) -> tuple[float, ...]:
    if terms.count("barrier") < 2:
        return tuple(terms.one_or_many("barrier", level_share(terms)))
    if watched is None or watched == schedule.times[-1:]:
        raise PricerError("A barrier by date needs monitoring=dates or daily. Add it, or give one.")
    return by_date(terms, "barrier", schedule)


def last_coupons(coupons: Sequence[float], past: int, missed: int) -> float:
    """Sum the last `missed` of those that have passed. Older ones count as the next."""
    return math.fsum([*coupons[:past][::-1], *list(coupons[past : past + 1]) * missed][:missed])


def by_date(terms: ResolvedTerms, name: str, schedule: Schedule) -> tuple[float, ...]:
    levels, count = terms.many(name, level_share(terms)), len(schedule.coming)
    if len(levels) not in (0, 1, count, count + schedule.past):
        raise PricerError(
            f"{name} has {len(levels)} values for {count + schedule.past} dates. Give one, or "
            "one for each."
        )
    return tuple(levels * count if len(levels) == 1 else levels[len(levels) - count :])
