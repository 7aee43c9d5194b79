"""The days on which a market is open, and the rules that move a date to one of them."""

import re
from collections.abc import Iterable
from datetime import date
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quant.errors import InputError

Days = NDArray[np.datetime64]

_OTHER_NAMES = {"TARGET": "XECB", "TARGET2": "XECB", "EURONEXT": "XPAR", "XEUR": "XETR"}
_FIRST_YEAR, _LAST_YEAR = 1990, 2100
# These exchanges have closed on TARGET's days since they merged, long before the package begins.
_LIKE_TARGET, _MERGED = ("ENX", "XPAR", "XAMS", "XBRU", "XLIS"), 2002
# Past these years the package lacks several holidays a year: those that a government announces,
# and those of lunar calendars that it holds as tables.
_ANNOUNCED_TO = {"XSHG": 2027, "XSHE": 2027, "XIDX": 2027, "XNSE": 2035, "XBOM": 2035}
WEEKDAYS = "weekdays"
"""The calendar that has no holidays."""


class Roll(StrEnum):
    """Where a date goes if the market is shut. A modified roll never leaves the month."""

    FOLLOWING = "following"
    MODIFIED_FOLLOWING = "modified_following"
    PRECEDING = "preceding"
    MODIFIED_PRECEDING = "modified_preceding"
    NONE = "none"


def as_days(days: ArrayLike | date | Iterable[date]) -> Days:
    return np.asarray(days, dtype="datetime64[D]")


class Calendar:
    """A day is open if each of `markets` is, and it is not one of `holidays`.

    A market is an ISO 10383 code, such as XPAR, or TARGET. With none, every weekday is open.

    >>> Calendar(("XPAR",)).rolled(date(2025, 4, 18)).item()
    datetime.date(2025, 4, 22)
    """

    def __init__(self, markets: tuple[str, ...] = (), holidays: tuple[date, ...] = ()) -> None:
        self.markets = markets
        exchanges = [_market(code.upper()) for code in markets]
        weekend = {day for market in exchanges for day in market.weekend} if exchanges else {5, 6}
        shut = np.concatenate([as_days(holidays), *(market.holidays for market in exchanges)])
        self._days = np.busdaycalendar([day not in weekend for day in range(7)], shut)
        self.first_year = max((market.first_year for market in exchanges), default=1)
        last_year = min((market.last_year for market in exchanges), default=date.max.year)
        self.last_year = max([last_year, *(day.year for day in holidays)])
        """The last year whose holidays are all known, or are listed."""

    def rolled(self, days: ArrayLike | date, roll: Roll = Roll.FOLLOWING) -> Days:
        if roll == Roll.NONE:
            return as_days(days)
        how = roll.value.replace("_", "")
        return np.busday_offset(self._known(days), 0, how, busdaycal=self._days)  # type: ignore[call-overload]

    def later(self, days: ArrayLike | date, count: int) -> Days:
        """Return the day that is `count` open days after each of `days`."""
        how = "preceding" if count else "following"
        return np.busday_offset(self._known(days), count, how, busdaycal=self._days)  # type: ignore[call-overload]

    def open_days(self, first: date, last: date) -> Days:
        """Return the open days from `first` to `last`, both included."""
        days = self._known(first) + np.arange((last - first).days + 1)
        return days[np.is_busday(days, busdaycal=self._days)]

    def _known(self, days: ArrayLike | date) -> Days:
        dates = as_days(days)
        if self.markets and dates.size and dates.min().item().year < self.first_year:
            raise InputError(
                f"The holidays of {' and '.join(self.markets)} are known from {self.first_year}, "
                f"and the trade has {dates.min()}. Drop calendar, and list the days in holidays."
            )
        return dates


def codes_in(calendar: str) -> tuple[str, ...]:
    """Return the codes of the exchanges in text such as XPAR | XNYS."""
    return tuple(x for x in re.split(r"[\s|,+&]+", calendar) if x.casefold() not in ("", WEEKDAYS))


def calendar_named(codes: str) -> Calendar:
    """Return the calendar of a code, or of several with bars between. With none, weekends close."""
    return calendar_of(codes_in(codes))


@lru_cache(maxsize=64)
def calendar_of(markets: tuple[str, ...] = (), holidays: tuple[date, ...] = ()) -> Calendar:
    """Return the calendar of these markets and holidays. It is cached, as a book names a few
    calendars many times."""
    return Calendar(markets, holidays)


def market_code(code: str) -> str:
    """Return the one code by which a market is known under all its names."""
    return _market(code.upper()).code


class _Market(NamedTuple):
    code: str
    holidays: Days
    weekend: set[int]
    first_year: int
    last_year: int


@lru_cache(maxsize=32)
def _market(code: str) -> _Market:
    import holidays  # slow to import

    if (code := _OTHER_NAMES.get(code, code)) not in holidays.list_supported_financial():
        raise InputError(
            f"There is no calendar {code}. Give a market's code, such as XPAR, XETR, XLON, XNYS or "
            "XJPX, or TARGET; or list the days in holidays."
        )
    closures = holidays.financial_holidays(code, years=range(_FIRST_YEAR, _LAST_YEAR + 1))
    days = list(closures)
    first = max(closures.start_year, _FIRST_YEAR)
    if code in _LIKE_TARGET:
        days.extend(holidays.financial_holidays("XECB", years=range(_MERGED, first)))
        first = min(first, _MERGED)
    last = _ANNOUNCED_TO.get(closures.market, min(closures.end_year, _LAST_YEAR))
    return _Market(closures.market, as_days(sorted(days)), set(closures.weekend), first, last)
