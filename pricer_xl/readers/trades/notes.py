"""Term sheets of structured notes."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pricer_xl.cells import options
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.kinds import bounded
from pricer_xl.readers.trades.doubts import NO_START
from pricer_xl.readers.trades.note_dates import (
    coupons_of,
    first_call_of,
    is_in_mid_period,
    note_schedule,
    start_of,
)
from pricer_xl.readers.trades.options import ROUNDED_WEIGHTS, TRUTH, for_each_asset, initial_levels
from pricer_xl.readers.trades.schedule import Schedule, no_dates
from pricer_xl.readers.trades.script_dates import Dates, schedule_in
from pricer_xl.readers.trades.shares import SHARE, level_share, strike_share
from pricer_xl.readers.trades.terms import Terms
from pricer_xl.readers.trades.watching import was_hit, watch_of
from quant import notices
from quant.dates.periods import MOST_DATES
from quant.numerics.arrays import SAME_TIME
from quant.products.notes import Monitoring, Note
from quant.products.product import Product

PARTICIPATION = bounded(0.0, 10.0, "Give a decimal: 0.8 for 80%.").parse
MISSED = options.whole_number(0, MOST_DATES)
GEARING = bounded(0.0, 20.0, "Give a multiple: 1 or 100% for none.").parse
UP_TO_ALL = bounded(0.0, 1.0, "Give a share of the notional: 0.1 or 10%.").parse
OVERHEDGE = bounded(
    0.0, 0.5, "Give a share of initial, such as 2%. It always favours the holder."
).parse
_WEIGHT = bounded(0.0, 1.0, "Give shares that add up to 100%.").parse
_INITIAL_TYPE = options.choice(
    "", "", ("average", "lowest"), {"min": "lowest", "lookback": "lowest"}
).parse


def schedule_to_expiry(terms: Terms, expiry: float) -> Schedule:
    """For a note that need have no date but its expiry."""
    found = note_schedule(terms, expiry) or Schedule((), ())
    return found if found.coming else Schedule((*found.times, expiry), (*found.shares, 1.0))


def _plain(terms: Terms, expiry: float, schedule: Schedule) -> Note:
    """Never called, and with every coupon paid."""
    start, dates = start_of(terms), schedule.coming
    if "initial" not in terms and (schedule.past or (start or 0.0) < -SAME_TIME):
        raise PricerError(
            "The note has begun, so it needs its initial level. Add initial, or pass history.",
            Code.NA,
        )
    fixing = _initial_dates(terms, expiry)
    is_unstruck = start is not None and start > SAME_TIME and "initial" not in terms
    return Note(
        expiry,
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


def _initial_dates(terms: Terms, expiry: float) -> tuple[float, ...]:
    """Those from which the initial levels are still to be fixed."""
    if "initial_dates" not in terms:
        return ()
    found = schedule_in(terms, "initial_dates", expiry)
    if found is None or found.times[-1] >= expiry:
        raise PricerError("initial_dates: give a list of dates before the note's first.")
    today = terms.dating.time(terms.setting.today) if terms.setting.today else 0.0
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


def weights_of(terms: Terms) -> tuple[float, ...]:
    weights = for_each_asset(terms, "weights", _WEIGHT)
    if weights and abs(sum(weights) - 1) > ROUNDED_WEIGHTS:
        raise PricerError(f"weights add up to {sum(weights):.2%}. Give shares that make 100%.")
    return tuple(weight / sum(weights) for weight in weights)


def _with_coupons(terms: Terms, note: Note, schedule: Schedule, missed: int = 0) -> Note:
    """The last `missed` coupons are still owed."""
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
    return replace(note, coupon=coupon, missed=owed, accruals=coming * (set(coming) != {1.0}))


def _require_start(terms: Terms, note: Note) -> None:
    """History can show that a note was called or knocked in only from a known first day."""
    is_told = any(name in terms for name in ("missed_coupons", "barrier_hit"))
    if terms.setting.closes is None or start_of(terms) is not None or is_told:
        return
    if terms.inception and terms.inception.is_struck:
        return
    watched = note.barrier is not None and note.monitoring != Monitoring.EXPIRY
    continuous = watched and note.monitoring == Monitoring.CONTINUOUS
    if continuous or ("dates" not in terms and (watched or note.may_be_called)):
        raise PricerError("history replays a note from its first day. Add start.", Code.NA)


def _with_put(terms: Terms, note: Note, schedule: Schedule) -> Note:
    watch = watch_of(terms, note.expiry, schedule, "expiry")
    watched = watch.dates
    monitoring = Monitoring.CONTINUOUS if watched is None else Monitoring.DATES
    monitoring = Monitoring.EXPIRY if watched == (note.expiry,) else monitoring
    levels = barriers_of(terms, schedule, watched)
    note = replace(note, gearing=terms.get("gearing", GEARING), monitoring=monitoring)
    barrier, spots = max(levels, default=None), [market.spot for market in terms.markets]
    if not barrier or note.fixing_dates:
        watch = watch._replace(has_begun=False)
    is_past = not note.fixing_dates and bool(note.performance(spots) <= (barrier or 0))
    hit = was_hit(terms, watch, is_past=is_past)
    hit = hit or (is_past and watched is None and not terms.inception)
    protection = 1.0 if barrier == 0 and not hit else terms.either("protection", SHARE, 0.0)
    is_own = watched not in (None, schedule.times, (note.expiry,))
    return replace(
        note,
        barrier=None if hit else barrier or None,
        barriers=levels * (len(set(levels)) > 1),
        barrier_dates=Schedule(watched or (), ()).coming if is_own else None,
        barrier_shift=terms.either("barrier_shift", OVERHEDGE, 0.0) if levels else 0.0,
        digital_spread=terms.either("digital_spread", OVERHEDGE, 0.0),
        protection=protection,
    )


def barriers_of(terms: Terms, schedule: Schedule, watched: Dates) -> tuple[float, ...]:
    if terms.count("barrier") < 2:
        return tuple(terms.barred("barrier", level_share(terms)))
    if watched is None or watched == schedule.times[-1:]:
        raise PricerError("A barrier by date needs monitoring=dates or daily. Add it, or give one.")
    return by_date(terms, "barrier", schedule)


def _with_upside(terms: Terms, note: Note, usual: float = 0.0) -> Note:
    on_call = terms.either("call_participation", PARTICIPATION, 0.0) if note.may_be_called else 0.0
    share = terms.either("participation", PARTICIPATION, usual)
    cap = terms.either("cap", SHARE, math.inf) if share or on_call or usual else math.inf
    return replace(note, participation=share, call_participation=on_call, cap=cap)


def last_coupons(coupons: Sequence[float], past: int, missed: int) -> float:
    """The sum of the last `missed` of those that have passed. Older ones count as the next."""
    return math.fsum([*coupons[:past][::-1], *list(coupons[past : past + 1]) * missed][:missed])


def by_date(terms: Terms, name: str, schedule: Schedule) -> tuple[float, ...]:
    levels, count = terms.many(name, level_share(terms)), len(schedule.coming)
    if len(levels) not in (0, 1, count, count + schedule.past):
        raise PricerError(
            f"{name} has {len(levels)} values for {count + schedule.past} dates. Give one, or "
            "one for each."
        )
    return tuple(levels * count if len(levels) == 1 else levels[len(levels) - count :])


def autocall(terms: Terms, expiry: float) -> Product:
    """With no coupon level it is an Athena, which pays every coupon when it is called."""
    if (schedule := note_schedule(terms, expiry)) is None:
        raise no_dates()
    note = _with_put(terms, _plain(terms, expiry, schedule), schedule)
    calls = by_date(terms, "call_level", schedule) or (1.0,) * len(note.dates)
    first = first_call_of(terms, expiry, schedule)
    calls = tuple(
        level if date >= first - SAME_TIME else math.inf
        for date, level in zip(note.dates, calls, strict=True)
    )
    coupons = by_date(terms, "coupon_level", schedule)
    remembers = terms.either("memory", TRUTH, not coupons)
    missed = terms.get("missed_coupons", MISSED)
    if missed and not remembers:
        raise PricerError("missed_coupons are owed only with memory=true. Add that, or clear them.")
    if missed is None and remembers and coupons and schedule.past:
        raise PricerError(
            "Some dates have passed. Add missed_coupons, or 0 if all were paid; or pass history.",
            Code.NA,
        )
    if missed is None and remembers and is_in_mid_period(terms, schedule):
        raise PricerError(
            "The note has initial and an odd first period, so it may be live and owe coupons. Add "
            "start, or missed_coupons.",
            Code.NA,
        )
    note = replace(note, call_levels=calls, coupon_levels=coupons or calls, remembers=remembers)
    _require_start(terms, note)
    owed = schedule.past * remembers if missed is None else missed
    return _with_coupons(terms, _with_upside(terms, note), schedule, owed)


def athena(terms: Terms, expiry: float) -> Product:
    if "coupon_level" in terms:
        raise PricerError(
            "An Athena pays its coupons when it is called. Clear coupon_level, or use type=phoenix."
        )
    return autocall(terms, expiry)


def phoenix(terms: Terms, expiry: float) -> Product:
    if "coupon_level" not in terms:
        raise PricerError("A Phoenix needs its coupon_level. Add it, or use type=athena.", Code.NA)
    return autocall(terms, expiry)


def reverse_convertible(terms: Terms, expiry: float) -> Product:
    schedule = schedule_to_expiry(terms, expiry)
    note = _with_upside(terms, _with_put(terms, _plain(terms, expiry, schedule), schedule))
    _require_start(terms, note)
    return _with_coupons(terms, note, schedule)


def capital_protected(terms: Terms, expiry: float) -> Product:
    schedule = schedule_to_expiry(terms, expiry)
    note = replace(
        _plain(terms, expiry, schedule), protection=terms.either("protection", SHARE, 1.0)
    )
    note = _with_upside(terms, note, 1.0)
    return _with_coupons(terms, note, schedule) if "coupon" in terms else note
