"""When a barrier is watched, and whether it was hit on the days that have gone by."""

from copy import copy
from typing import NamedTuple

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.kinds import NOT_NEGATIVE
from pricer_xl.cells.values import is_percent_text, to_word
from pricer_xl.readers.trades.doubts import HIT_TODAY, NO_START
from pricer_xl.readers.trades.options import TRUTH
from pricer_xl.readers.trades.schedule import Schedule, optional_schedule
from pricer_xl.readers.trades.script_dates import Dates, watched_dates
from pricer_xl.readers.trades.terms import Terms
from quant import notices
from quant.numerics.arrays import SAME_TIME


class Watch(NamedTuple):
    dates: Dates
    has_begun: bool
    """Whether the barrier was watched before today."""
    sees_spot: bool
    """Whether it is watched today. It is false in a replay, which finds any hit itself."""


def from_trade_date(terms: Terms) -> Terms | None:
    """Return terms whose schedules begin on a past trade date, if they would begin today."""
    if "start" in terms or NO_START.is_accepted or not (dealt := terms.dealt_before_today()):
        return None
    started = copy(terms)
    started.cells = {**terms.cells, "start": [dealt]}
    return started


def watch_of(terms: Terms, expiry: float, schedule: Schedule | None, usual: str) -> Watch:
    """Return how a trade's barrier is watched. The trade's own dates are `schedule`."""
    dates, start = watched_dates(terms, expiry, schedule, usual), terms.peek("start", terms.years)
    started = from_trade_date(terms)
    if dates is None:
        has_begun = bool(started or (schedule and schedule.past)) or (start or 0.0) <= -SAME_TIME
        return Watch(None, has_begun, not terms.inception and (start or 0.0) <= SAME_TIME)
    so_far = dates
    if started:
        own = optional_schedule(started, expiry) or schedule
        so_far = watched_dates(started, expiry, own, usual) or ()
    is_today = any(abs(time) < SAME_TIME for time in so_far)
    dates = (0.0, *dates) if is_today and dates[0] >= SAME_TIME else dates
    return Watch(dates, so_far[0] <= -SAME_TIME, is_today and not terms.inception)


def sole_schedule(terms: Terms, expiry: float) -> Schedule | None:
    """Return the dates of a trade that has no use for them but to watch the level."""
    schedule = optional_schedule(terms, expiry)
    if schedule and (
        "barrier_dates" in terms or to_word(terms.label("monitoring")) not in ("", "dates")
    ):
        raise PricerError("The dates to watch are given twice. Keep monitoring, or the dates.")
    return schedule


def sole_watch(terms: Terms, expiry: float, usual: str) -> Watch:
    """Return how a barrier is watched, in a trade whose dates can only be the barrier's."""
    schedule = sole_schedule(terms, expiry)
    return watch_of(terms, expiry, schedule, "dates" if schedule else usual)


def was_hit(terms: Terms, watch: Watch, *, is_past: bool, pays_at_hit: bool = False) -> bool:
    """Say whether the barrier counts as hit already, or refuse a live trade that does not tell.

    A spot that `is_past` the barrier tells, unless cash is due on the day of the first hit.
    """
    if watch.has_begun and "barrier_hit" not in terms:
        if pays_at_hit or not (is_past and watch.sees_spot):
            cure = "pass history" if terms.setting.closes is None else "add start for the replay"
            raise PricerError(
                f"The barrier was watched on past days. Add barrier_hit=true or false, or {cure}.",
                Code.NA,
            )
        notices.warn(HIT_TODAY)
        terms.cells["barrier_hit"] = [True]
    return terms.either("barrier_hit", TRUTH, False)


def rebate_of(terms: Terms) -> float:
    """Return the cash of an option's rebate. Text such as 2% is a share of the initial level."""

    def parse(cell: Cell) -> float:
        cash = NOT_NEGATIVE.parse(cell)
        return cash * terms.first_levels()[0] if cash and is_percent_text(cell) else cash

    return terms.either("rebate", parse, 0.0)
