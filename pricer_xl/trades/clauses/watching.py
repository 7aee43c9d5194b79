"""When a barrier is watched, and whether it was hit on the days that have gone by."""

from collections.abc import Iterable
from typing import ClassVar, NamedTuple

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.kinds import NOT_NEGATIVE
from pricer_xl.cells.values import is_percent_text, to_word
from pricer_xl.trades.clauses.choices import TRUTH
from pricer_xl.trades.clauses.dated import Scheduled
from pricer_xl.trades.dates.named_dates import Dates, is_watched_by_period, watched_dates
from pricer_xl.trades.dates.schedule import DATE_TERMS, Schedule, optional_schedule
from pricer_xl.trades.doubts import HIT_TODAY, NO_START
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.terms import TERMS
from pricer_xl.trades.trade import Trade
from pricer_xl.trades.values import Flag, Times
from pricer_xl.trades.wording.barriers import barrier_so_far
from pricer_xl.trades.wording.view import TradeView
from quant import notices
from quant.numerics.arrays import SAME_TIME
from quant.products.product import Product
from quant.products.spreads import Leg, Legs

WATCH_TERMS = ("barrier_dates", "barrier_hit", "monitoring")


class Watch(NamedTuple):
    dates: Dates
    has_begun: bool
    """Whether the barrier was watched before today."""
    sees_spot: bool
    """Whether it is watched today. It is false in a replay, which finds any hit itself."""


class Monitored(Scheduled):
    """It watches the level, at every moment or on some dates."""

    monitoring: str | None = None
    barrier_dates: Times | None = None

    usual_monitoring: ClassVar[str] = "continuous"
    watches_own_dates: ClassVar[bool] = True
    """Whether its dates, if it has any, take the place of `usual_monitoring`."""

    def default_monitoring(self, terms: ResolvedTerms) -> str:
        has_dates = any(name in terms for name in DATE_TERMS)
        return "dates" if has_dates and self.watches_own_dates else self.usual_monitoring

    def has_periods(self, terms: ResolvedTerms) -> bool:
        return super().has_periods(terms) or is_watched_by_period(
            terms, self.default_monitoring(terms)
        )


class WatchesBarrier(Monitored):
    barrier_hit: Flag | None = None

    def watch(self, terms: ResolvedTerms, schedule: Schedule | None) -> Watch:
        """Return how the barrier is watched. The trade's own dates are `schedule`."""
        return _watch_of(terms, schedule, self.default_monitoring(terms))

    def sole_watch(self, terms: ResolvedTerms) -> Watch:
        """Return how the barrier is watched, in a trade whose dates can only be the barrier's."""
        return self.watch(terms, sole_schedule(terms))

    def so_far(self, view: TradeView) -> Iterable[str]:
        return barrier_so_far(view)


def from_trade_date(terms: ResolvedTerms) -> ResolvedTerms | None:
    """Return terms whose schedules begin on a past trade date, if they would begin today."""
    if "start" in terms or NO_START.is_accepted or not (dealt := terms.dealt_before_today()):
        return None
    return terms.with_values("start", [dealt])


def _watch_of(terms: ResolvedTerms, schedule: Schedule | None, usual: str) -> Watch:
    dates, start = watched_dates(terms, schedule, usual), terms.start
    started = from_trade_date(terms)
    if dates is None:
        has_begun = bool(started or (schedule and schedule.past)) or start <= -SAME_TIME
        return Watch(None, has_begun, not terms.inception and start <= SAME_TIME)
    so_far = dates
    if started:
        own = optional_schedule(started) or schedule
        so_far = watched_dates(started, own, usual) or ()
    is_today = any(abs(time) < SAME_TIME for time in so_far)
    dates = (0.0, *dates) if is_today and dates[0] >= SAME_TIME else dates
    return Watch(dates, so_far[0] <= -SAME_TIME, is_today and not terms.inception)


def sole_schedule(terms: ResolvedTerms) -> Schedule | None:
    """Return the dates of a trade that has no use for them but to watch the level."""
    schedule = optional_schedule(terms)
    if schedule and (
        "barrier_dates" in terms or to_word(terms.label("monitoring")) not in ("", "dates")
    ):
        raise PricerError("The dates to watch are given twice. Keep monitoring, or the dates.")
    return schedule


def was_hit(
    terms: ResolvedTerms, watch: Watch, *, is_past: bool, pays_at_hit: bool = False
) -> bool:
    """Say whether the barrier counts as hit already, or refuse a live trade that does not tell.

    A spot that `is_past` the barrier tells, unless cash is due on the day of the first hit.
    """
    if watch.has_begun and "barrier_hit" not in terms:
        if pays_at_hit or not (is_past and watch.sees_spot):
            cure = "pass history" if not terms.has_history else "add start for the replay"
            raise PricerError(
                f"The barrier was watched on past days. Add barrier_hit=true or false, or {cure}.",
                Code.NA,
            )
        notices.warn(HIT_TODAY)
        return True
    return terms.either("barrier_hit", TRUTH, False)


def rebate_of(terms: ResolvedTerms) -> float:
    """Return the cash of an option's rebate. Text such as 2% is a share of the initial level."""

    def parse(cell: Cell) -> float:
        cash = NOT_NEGATIVE.parse(cell)
        return cash * terms.first_levels()[0] if cash and is_percent_text(cell) else cash

    return terms.either("rebate", parse, 0.0)


def barrier_guess(trade: Trade) -> float | None:
    """Return where the solver starts for a barrier, on the side that barrier_type names."""
    is_up = "up" in trade.label("barrier_type").casefold()
    return TERMS["upper" if is_up else "lower"].guess


def knocked_out(cash: float = 0.0) -> Product:
    """Return a trade that has ended, with `cash` due today."""
    return Legs((), 0.0, (Leg(cash, 0.0, 1),))
