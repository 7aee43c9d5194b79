"""A trade's dates, in years from today. Past ones are negative."""

import math
from datetime import date
from itertools import count
from typing import NamedTuple

import numpy as np

from pricer_xl.cells.dates import LONGEST_EXPIRY, Expiry, to_expiry
from pricer_xl.cells.errors import Code, PricerError, shown
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.kinds import POSITIVE
from pricer_xl.cells.options import choice, whole_number
from pricer_xl.cells.values import number_or_none, to_word
from pricer_xl.trades.doubts import NO_CALENDAR, WEEKDAYS_ONLY
from pricer_xl.trades.notation.conventions import convention_of
from pricer_xl.trades.notation.words import PERIODS
from pricer_xl.trades.resolved import ResolvedTerms
from quant import notices
from quant.dates.calendars import Calendar, calendar_of, codes_in
from quant.dates.periods import MOST_DATES, TRADING_DAYS, Periods, Stub, dates_from, periods
from quant.numerics.arrays import SAME_TIME

DATE_TERMS = ("dates", "frequency", "observations")
NO_DATES = "The trade has no dates. Add dates, frequency or observations."
DAILY = Expiry(days=1.0)
_TIMES_A_YEAR = {1: "1Y", 2: "6M", 4: "3M", 12: "1M", 52: "1W", TRADING_DAYS: "1D"}
_OBSERVATIONS = whole_number(1, MOST_DATES)
_STUB = choice("", "", Stub, {"short": "short_first", "long": "long_first"}).parse
_SLACK = 2.5 / 365  # a tenor and the date that it stands for differ by as much


class Schedule(NamedTuple):
    times: tuple[float, ...]
    shares: tuple[float, ...]
    """The period that each of `times` ends, in regular periods."""
    unknown_holidays: str = ""
    """Why some of the daily dates may be holidays, and the cure."""

    @property
    def coming(self) -> tuple[float, ...]:
        return tuple(max(time, 0.0) for time in self.times if time > -SAME_TIME)

    @property
    def past(self) -> int:
        """How many dates have gone by."""
        return sum(time <= -SAME_TIME for time in self.times)


def optional_schedule(
    terms: ResolvedTerms, *, with_start: bool = False, stub: Stub = Stub.SHORT_FIRST
) -> Schedule | None:
    """Return the trade's dates, if it gives any. `stub` serves if it names none."""
    given = [name for name in DATE_TERMS if name in terms]
    if len(given) > 1:
        raise PricerError(f"{given[0]} and {given[1]} both give the dates. Keep one.")
    if not given:
        return None
    if given == ["dates"]:
        times = terms.many("dates", terms.years)
        if not 0 < len(times) <= MOST_DATES or (np.diff(times) <= 0).any():
            raise PricerError(
                f"dates: give from 1 to {MOST_DATES:,}, each later than the one before."
            )
        return Schedule(tuple(times), (1.0,) * len(times))
    start = _start(terms)
    if given == ["observations"]:
        ends = np.linspace(start, terms.expiry, terms.need("observations", _OBSERVATIONS) + 1)[1:]
        found = Periods(ends.tolist(), [1.0] * ends.size)
        return _rolled(terms, found, start, with_start=with_start)
    found, unknown = _periodic(terms, period_of(terms), stub)
    schedule = _rolled(terms, found, start, with_start=with_start)
    return schedule._replace(unknown_holidays=unknown)


def periodic_schedule(terms: ResolvedTerms, tenor: str, stub: Stub = Stub.SHORT_FIRST) -> Schedule:
    """Return dates that are `tenor` apart, whatever the trade's own frequency."""
    start, period = _start(terms), _period(terms, tenor)
    if period == DAILY and (terms.expiry - start) * TRADING_DAYS > MOST_DATES:
        raise PricerError(f"daily gives over {MOST_DATES:,} dates. Watch it weekly.")
    found, unknown = _periodic(terms, period, stub)
    return _rolled(terms, found, start)._replace(unknown_holidays=unknown)


def require_holidays(schedule: Schedule | None) -> None:
    """Refuse daily dates that may hold holidays, for a trade whose value grows with their count."""
    if schedule and schedule.unknown_holidays:
        notices.warn(NO_CALENDAR(f"The trade counts trading days, and {schedule.unknown_holidays}"))


def _start(terms: ResolvedTerms) -> float:
    if (start := terms.start) > terms.expiry:
        raise PricerError("start is after the expiry. Move one.")
    return start


def _rolled(
    terms: ResolvedTerms, found: Periods, start: float, *, with_start: bool = False
) -> Schedule:
    """Roll the periods' ends to open days. Those that fall on one day become one date."""
    shares = {start: 0.0} if with_start else {}
    for time, share in zip(terms.dating.rolled(found.ends), found.shares, strict=True):
        if time > start or time == terms.expiry:
            shares[time] = shares.get(time, 0.0) + share
    return Schedule(tuple(shares), tuple(shares.values()))


def schedule_of(terms: ResolvedTerms, *, with_start: bool = False) -> Schedule:
    if (found := optional_schedule(terms, with_start=with_start)) is None:
        raise PricerError(NO_DATES, Code.NA)
    return found


def with_fixings(
    terms: ResolvedTerms, schedule: Schedule
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the dates that are still to be fixed, and the fixings so far."""
    fixings = tuple(terms.many("fixings", lambda c: terms.level(POSITIVE.parse(c))))
    past, coming = schedule.past, schedule.coming
    today = bool(coming) and coming[0] <= SAME_TIME and ("dates" in terms or "start" in terms)
    if today and len(fixings) == past + 1:
        return coming[1:], fixings
    if len(fixings) != past and (past or "start" in terms):
        raise PricerError(
            f"{past} of the dates have passed, and fixings has {len(fixings)}. Give a level for "
            "each, or pass history."
        )
    if not fixings and "dates" not in terms and "start" not in terms:
        terms.doubt_age("some of its dates may have passed", "Add start and fixings")
    return coming, fixings


def period_of(terms: ResolvedTerms) -> Expiry:
    return terms.need("frequency", lambda cell: _period(terms, cell))


def _tenor_of_count(terms: ResolvedTerms, cell: Cell, number: int) -> str:
    """Return the tenor of a bare frequency, which may count dates in a year, months or years."""
    column = convention_of(cell).counts
    life = terms.expiry - terms.start
    if number == 1:  # once a year is every year
        is_per_year = life > 1 - _SLACK
    elif number == 12:  # every 12 months is as usual a schedule as 12 a year
        is_per_year = life < 1 + _SLACK or bool(column & {4, 52, TRADING_DAYS})
    else:
        is_per_year = life < number - _SLACK or {4, 12} <= column
    # 3 and 6 are how months are written, and put the whole column in doubt.
    if is_per_year and number in _TIMES_A_YEAR and not column & {3, 6}:
        return _TIMES_A_YEAR[number]
    raise PricerError(
        f"{number} may mean {number} times a year, or every {number} months or years. Give a "
        f"tenor such as {number}M or {number}Y, or a word such as quarterly."
    )


def _period(terms: ResolvedTerms, cell: Cell) -> Expiry:
    number = number_or_none(cell)
    if number is not None and 1 <= number <= 366 and number % 1 == 0:
        cell = _tenor_of_count(terms, cell, int(number))
    period = to_expiry(PERIODS.get(to_word(cell), cell))
    if (
        period.day
        or not 0 < period.whole_years + period.days / 365 <= LONGEST_EXPIRY
        or not isinstance(cell, str)
    ):
        raise PricerError(
            f"{shown(cell)} is not a period. Give a tenor such as 3M, or a word such as monthly."
        )
    return period


def _periodic(terms: ResolvedTerms, period: Expiry, stub: Stub) -> tuple[Periods, str]:
    """Return the periods before any roll, and their `Schedule.unknown_holidays`.

    Periods follow the calendar's months if the expiry is a date.
    """
    dating, stub = terms.dating, Stub(terms.get("stub", _STUB) or stub)
    start, end = terms.either("start", dating.unrolled, 0.0), terms.need("expiry", dating.unrolled)
    length = period.whole_years + period.days / dating.days_per_year
    length, months = 1 / TRADING_DAYS if period == DAILY else length, 12 * period.whole_years
    is_dated = dating.today and (dating.calendar or terms.need("expiry", to_expiry).day)
    if is_dated and period == DAILY:
        return _daily(terms, start, end)
    way, anchor = (-1, end) if stub.is_first else (1, start)
    if is_dated and math.isclose(months, round(months)) and period.days % 1 == 0:
        dates = dates_from(dating.day(anchor), way * round(months), way * period.days)
        marks = (dating.time(day) for day in dates)
    else:
        marks = (anchor + way * n * length for n in count())
    is_loose = ("start" in terms or not stub.is_first) and "stub" not in terms
    slack = min(_SLACK, 0.1 * length) if is_loose else SAME_TIME
    return periods(marks, start, end, stub, slack), ""


def _daily(terms: ResolvedTerms, start: float, end: float) -> tuple[Periods, str]:
    dating = terms.dating
    first, last = dating.day(start), dating.day(end)
    calendar, unknown = _trading_calendar(terms, first, last)
    if unknown:
        notices.warn(WEEKDAYS_ONLY(f"The daily dates may hold holidays, as {unknown}"))
    days = calendar.open_days(first, last)
    ends = [time for time in dating.times(days) if time > start + SAME_TIME] or [end]
    if len(ends) > MOST_DATES:
        raise PricerError(f"frequency gives over {MOST_DATES:,} dates. Lengthen it.")
    # An expiry that does not roll is observed, even on a holiday of the underlying.
    is_observed = dating.calendar or calendar_of().open_days(last, last).size
    ends += [end] if is_observed and dating.rolled([end])[0] > ends[-1] + SAME_TIME else []
    return Periods(ends, [1.0] * len(ends)), unknown


def _trading_calendar(terms: ResolvedTerms, first: date, last: date) -> tuple[Calendar, str]:
    """Return the trade's calendar or else its underlyings', and what it lacks between the dates."""
    calendar = terms.dating.calendar
    if calendar is None or terms.cells.keys().isdisjoint(("calendar", "holidays")):
        names = [listing.calendar for listing in terms.listings]
        if not all(names):
            cure = "Add calendar, such as XNYS, or calendar=weekdays if every weekday counts."
            return calendar_of(), f"the exchange is not known. {cure}"
        calendar = calendar_of(tuple(dict.fromkeys(codes_in("|".join(names)))))
        if first.year < calendar.first_year:
            return (
                calendar_of(),
                f"no holidays are known before {calendar.first_year}. Add holidays.",
            )
    if last.year > calendar.last_year:
        return calendar, (
            f"the holidays of {' and '.join(calendar.markets)} are known only to "
            f"{calendar.last_year}. Give calendar, and list the later ones in holidays."
        )
    return calendar, ""
