"""The notes that are priced as a `Note`, which each clause changes in turn."""

import math
from dataclasses import replace

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.options import choice
from pricer_xl.trades.clauses.choices import TRUTH
from pricer_xl.trades.clauses.dated import Dated
from pricer_xl.trades.clauses.levels import SHARE, initial_levels, strike_share, weights_of
from pricer_xl.trades.clauses.notes import (
    GEARING,
    MISSED,
    OVERHEDGE,
    PARTICIPATION,
    AutocallClause,
    CouponClause,
    KnockInPutClause,
    MemoryClause,
    ParticipationClause,
    barriers_of,
    by_date,
    dated_schedule,
    last_coupons,
)
from pricer_xl.trades.clauses.watching import Watch, was_hit
from pricer_xl.trades.dates.named_dates import schedule_in
from pricer_xl.trades.dates.note_dates import (
    coupons_of,
    first_call_of,
    is_in_mid_period,
    note_schedule,
    start_of,
)
from pricer_xl.trades.dates.schedule import Schedule
from pricer_xl.trades.doubts import NO_START
from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.values import Share, Shares, Times
from quant import notices
from quant.numerics.arrays import SAME_TIME
from quant.products.notes import Monitoring, Note
from quant.products.product import Product

_INITIAL_TYPE = choice("", "", ("average", "lowest"), {"min": "lowest", "lookback": "lowest"}).parse


class PlainNote(CouponClause, ParticipationClause):
    cap: Share | None = None
    initial_dates: Times | None = None
    initial_type: str | None = None

    def paying_times(self, terms: ResolvedTerms, product: Product) -> list[float]:
        schedule = note_schedule(terms)
        return list(schedule.times) if schedule else super().paying_times(terms, product)


class NoteWithPut(PlainNote, KnockInPutClause):
    coupon: Shares = required()
    digital_spread: Share | None = None

    def with_put(self, terms: ResolvedTerms, schedule: Schedule) -> Note:
        """Return the note with its put, before any coupon or call."""
        note = plain_note(terms, schedule)
        return _with_put(terms, note, schedule, self.watch(terms, schedule))


class AutocallNote(NoteWithPut, AutocallClause, MemoryClause, Dated):
    """With no coupon level it pays every coupon when it is called."""

    call_participation: Share | None = None

    def product(self, terms: ResolvedTerms) -> Product:
        schedule = dated_schedule(terms)
        note = self.with_put(terms, schedule)
        calls = by_date(terms, "call_level", schedule) or (1.0,) * len(note.dates)
        first = first_call_of(terms, schedule)
        calls = tuple(
            level if date >= first - SAME_TIME else math.inf
            for date, level in zip(note.dates, calls, strict=True)
        )
        coupons = by_date(terms, "coupon_level", schedule)
        remembers = terms.either("memory", TRUTH, not coupons)
        missed = terms.get("missed_coupons", MISSED)
        if missed and not remembers:
            raise PricerError(
                "missed_coupons are owed only with memory=true. Add that, or clear them."
            )
        if missed is None and remembers and coupons and schedule.past:
            raise PricerError(
                "Some dates have passed. Add missed_coupons, or 0 if all were paid; or pass "
                "history.",
                Code.NA,
            )
        if missed is None and remembers and is_in_mid_period(terms, schedule):
            raise PricerError(
                "The note has initial and an odd first period, so it may be live and owe coupons. "
                "Add start, or missed_coupons.",
                Code.NA,
            )
        note = replace(note, call_levels=calls, coupon_levels=coupons or calls, remembers=remembers)
        require_start(terms, note)
        if missed is None:
            missed = schedule.past if remembers else 0
        return with_coupons(terms, with_upside(terms, note), schedule, missed)


def plain_note(terms: ResolvedTerms, schedule: Schedule) -> Note:
    """Return a note that is never called, and pays every coupon."""
    start, dates = start_of(terms), schedule.coming
    if "initial" not in terms and (schedule.past or (start or 0.0) < -SAME_TIME):
        raise PricerError(
            "The note has begun, so it needs its initial level. Add initial, or pass history.",
            Code.NA,
        )
    fixing = _initial_dates(terms)
    is_unstruck = start is not None and start > SAME_TIME and "initial" not in terms
    return Note(
        terms.expiry,
        dates,
        (1.0,) * len(terms.markets) if is_unstruck or fixing else initial_levels(terms),
        (math.inf,) * len(dates),
        (0.0,) * len(dates),
        strike=strike_share(terms),
        start=start if is_unstruck and not fixing else None,
        weights=weights_of(terms),
        initial_dates=fixing,
        takes_lowest="initial_dates" in terms
        and terms.get("initial_type", _INITIAL_TYPE) == "lowest",
    )


def _initial_dates(terms: ResolvedTerms) -> tuple[float, ...]:
    """Return the dates from which the initial levels are still to be fixed."""
    if "initial_dates" not in terms:
        terms.refuse_idle("initial_type")
        return ()
    found = schedule_in(terms, "initial_dates")
    if found is None or found.times[-1] >= terms.expiry:
        raise PricerError("initial_dates: give a list of dates before the note's first.")
    today = terms.dating.time(terms.today) if terms.today else 0.0
    if "initial" in terms:
        if found.times[-1] > today + SAME_TIME:
            raise PricerError("initial is given, and initial_dates have not all passed. Keep one.")
        return ()
    if found.past:
        raise PricerError(
            "Some of initial_dates have passed. Add initial; or pass history, with a start on or "
            "before the first.",
            Code.NA,
        )
    return found.coming


def with_coupons(terms: ResolvedTerms, note: Note, schedule: Schedule, missed: int = 0) -> Note:
    """Add the coupons, of which the last `missed` are still owed."""
    coupon, accruals = coupons_of(terms, schedule)
    is_at_spots = note.initial == tuple(terms.first_levels(as_struck=False))
    if is_at_spots and is_in_mid_period(terms, schedule) and not terms.dealt_before_today():
        text = (
            "The note has initial at the spot and an odd first period, so it may be new, or be "
            "live and pay a whole coupon next. Add start."
        )
        notices.warn(NO_START(text, coupon * accruals[0] * (1 - schedule.shares[0])))
    is_stepped = any(0 < level < math.inf for level in note.coupon_levels)
    if note.digital_spread and not is_stepped and note.monitoring != Monitoring.EXPIRY:
        raise PricerError("digital_spread: this note has no step on a date. Use barrier_shift.")
    coming, owed = accruals[schedule.past :], last_coupons(accruals, schedule.past, missed)
    return replace(
        note, coupon=coupon, missed=owed, accruals=() if set(coming) == {1.0} else coming
    )


def require_start(terms: ResolvedTerms, note: Note) -> None:
    """Refuse a history that cannot show a call or a knock-in, for lack of a first day."""
    is_told = any(name in terms for name in ("missed_coupons", "barrier_hit"))
    if not terms.has_history or start_of(terms) is not None or is_told:
        return
    if terms.inception and terms.inception.is_struck:
        return
    watched = note.barrier is not None and note.monitoring != Monitoring.EXPIRY
    continuous = watched and note.monitoring == Monitoring.CONTINUOUS
    if continuous or ("dates" not in terms and (watched or note.may_be_called)):
        raise PricerError("history replays a note from its first day. Add start.", Code.NA)


def _with_put(terms: ResolvedTerms, note: Note, schedule: Schedule, watch: Watch) -> Note:
    watched = watch.dates
    monitoring = Monitoring.CONTINUOUS if watched is None else Monitoring.DATES
    monitoring = Monitoring.EXPIRY if watched == (note.expiry,) else monitoring
    levels = barriers_of(terms, schedule, watched)
    note = replace(note, gearing=terms.get("gearing", GEARING), monitoring=monitoring)
    barrier, spots = max(levels, default=None), terms.spots
    if not barrier or note.fixing_dates:
        watch = watch._replace(has_begun=False)
    is_past = not note.fixing_dates and bool(note.performance(spots) <= (barrier or 0))
    hit = was_hit(terms, watch, is_past=is_past)
    hit = hit or (is_past and watched is None and not terms.inception)
    if barrier == 0 and not hit:  # The put can never come to life.
        terms.refuse_idle("protection")
        protection = 1.0
    else:
        protection = terms.either("protection", SHARE, 0.0)
    if not levels:
        terms.refuse_idle("barrier_shift")
    is_own = watched not in (None, schedule.times, (note.expiry,))
    return replace(
        note,
        barrier=None if hit else barrier or None,
        barriers=levels if len(set(levels)) > 1 else (),
        barrier_dates=Schedule(watched or (), ()).coming if is_own else None,
        barrier_shift=terms.either("barrier_shift", OVERHEDGE, 0.0),
        digital_spread=terms.either("digital_spread", OVERHEDGE, 0.0),
        protection=protection,
    )


def with_upside(terms: ResolvedTerms, note: Note, usual: float = 0.0) -> Note:
    """Add any participation, which is `usual` if the trade gives none."""
    if not note.may_be_called:
        terms.refuse_idle("call_participation")
    on_call = terms.either("call_participation", PARTICIPATION, 0.0)
    share = terms.either("participation", PARTICIPATION, usual)
    cap = math.inf
    if share or on_call or usual:
        cap = terms.either("cap", SHARE, math.inf)
    else:
        terms.refuse_idle("cap")
    return replace(note, participation=share, call_participation=on_call, cap=cap)
