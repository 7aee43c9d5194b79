"""Closes whose dates have all moved by a day, as a change of time zone moves them."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from pricer_xl.cells.errors import unanswered
from pricer_xl.readers.histories.closes import Closes
from quant import notices
from quant.dates.calendars import Calendar, Days, calendar_named
from quant.notices import Doubt, Verdict

SHIFTED = Doubt(
    "shifted_closes",
    Verdict.ERROR,
    "A history has Sundays and no Fridays, or Saturdays and no Mondays, so its dates may be a day "
    "out. If this is accepted, the underlying is taken to trade on those days.",
    "It gives no figure until it is accepted.",
    unanswered,
)

_MOST_WEEKEND = 0.25  # A working week that is a day out has a fifth of its closes there.
_LEAST_WEEKS = 2  # One odd date may be a special session, or a slip.


def doubt_shifted_dates(
    closes: Closes, column: str | None, exchange: str, calendar: Calendar | None = None
) -> None:
    """Refuse a column of closes that falls on weekends in place of weekdays.

    It passes if its `exchange`, or a trade's `calendar`, is open on such days.
    """
    if column is None or not (days := _displaced_days(closes, column)).size:
        return
    calendars = filter(None, (calendar_named(exchange), calendar))
    if _is_open_on_any(calendars, days):
        return
    first, whose = days[0].item(), f" of {column}" if column else ""
    pattern = "Sundays and no Fridays" if first.weekday() == 6 else "Saturdays and no Mondays"
    notices.warn(
        SHIFTED(
            f"history: the closes{whose} have {pattern} from {first}, so their dates look a day "
            "out. Date them in the exchange's own time zone."
        )
    )


def _is_open_on_any(calendars: Iterable[Calendar], days: Days) -> bool:
    latest = days[-10:]  # Several, as one may be a holiday.
    first, last = latest[0].item(), latest[-1].item()
    return any(np.isin(latest, own.open_days(first, last)).any() for own in calendars)


@lru_cache(maxsize=256)
def _displaced_days(closes: Closes, column: str) -> Days:
    """Return the Sundays and Saturdays that belong to a working week which is a day out.

    Each week is judged alone, since London's dates move in summer only.
    """
    levels = closes.columns[column].closes
    days, levels = closes.days[levels > 0], levels[levels > 0]
    if np.is_busday(days, "Sat Sun").mean() > _MOST_WEEKEND:  # It may have been filled forward.
        days = days[np.diff(levels, prepend=0.0) != 0]

    def has_close(days_later: int) -> np.ndarray:
        return np.isin(days + days_later, days)

    is_early = np.is_busday(days, "Sun") & has_close(1) & ~has_close(-2) & ~has_close(5)
    is_late = np.is_busday(days, "Sat") & has_close(-1) & ~has_close(2) & ~has_close(-5)
    displaced = days[is_early | is_late]
    return displaced if displaced.size >= _LEAST_WEEKS else displaced[:0]
