"""How a note measures its underlyings, and when it fixes their initial levels."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.options import choice
from pricer_xl.trades.clauses.dated import Scheduled
from pricer_xl.trades.clauses.levels import initial_levels, weights_of
from pricer_xl.trades.clauses.notes.outline import Outline, require_initial
from pricer_xl.trades.dates.named_dates import schedule_in
from pricer_xl.trades.dates.note_dates import start_of
from pricer_xl.trades.dates.schedule import Schedule
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.values import Levels, Shares, Time, Times
from pricer_xl.trades.wording.exhibits import Picture
from pricer_xl.trades.wording.notes import agreed_note, live_note
from pricer_xl.trades.wording.numbers import listed, share
from pricer_xl.trades.wording.view import TradeView
from quant.numerics.arrays import SAME_TIME
from quant.products.clauses.performance import Performance
from quant.products.product import with_expiry

_INITIAL_TYPE = choice("", "", ("average", "lowest"), {"min": "lowest", "lookback": "lowest"}).parse


class PerformanceClause(Scheduled):
    """Levels are shares of the initial level of the worst asset, or of a weighted basket."""

    weights: Shares | None = None
    initial: Levels | None = None
    initial_dates: Times | None = None
    initial_type: str | None = None
    start: Time | None = None

    def outline(self, terms: ResolvedTerms, schedule: Schedule) -> Outline:
        """Read the initial levels of a note that has these dates."""
        start, dates = start_of(terms) or 0.0, with_expiry(schedule.coming, terms.expiry)
        if schedule.past or start < -SAME_TIME:
            require_initial(terms)
        initial_dates = _initial_dates(terms)
        fixing_dates = initial_dates or ((start,) if start > SAME_TIME else ())
        if "initial" in terms:
            fixing_dates = ()
        if fixing_dates and fixing_dates[-1] >= dates[0]:
            name = "initial_dates" if initial_dates else "start"
            raise PricerError(f"{name} must come before a note's first date. Move one.")
        performance = Performance(
            (1.0,) * len(terms.markets) if fixing_dates else initial_levels(terms),
            weights_of(terms),
            fixing_dates=fixing_dates,
            takes_lowest=bool(initial_dates)
            and terms.get("initial_type", _INITIAL_TYPE) == "lowest",
        )
        outline = Outline(terms, schedule, dates, performance, max(initial_dates, default=None))
        outline.require_after_start(dates)
        return outline

    def uses_start(self, terms: ResolvedTerms) -> bool:
        return True

    def performance_words(self, view: TradeView) -> Iterator[str]:
        """Say what performance means, and how the initial level is fixed."""
        performance = agreed_note(view).performance
        each = "Each underlying's level is taken as a percentage of its initial level."
        if performance.assets == 1:
            yield "Performance is the underlying's level as a percentage of its initial level."
        elif performance.weights:
            weights = listed([share(weight) for weight in performance.weights])
            yield f"{each} Performance is their average, weighted {weights}."
        else:
            yield f"{each} Performance is the worst of these."
        if dates := performance.fixing_dates:
            of_several = "lowest close" if performance.takes_lowest else "average close"
            close = of_several if len(dates) > 1 else "close"
            yield f"The initial level is the {close} {view.over_dates(dates)}."

    def struck_levels(self, view: TradeView) -> Sequence[float] | None:
        performance = (live_note(view) or agreed_note(view)).performance
        return None if performance.fixing_dates else performance.initial

    def picture(self, view: TradeView) -> Picture:
        note = live_note(view)
        fixing_dates = note.performance.fixing_dates if note else ()
        return replace(super().picture(view), struck_at=max(fixing_dates, default=0.0))


def _initial_dates(terms: ResolvedTerms) -> tuple[float, ...]:
    """Return the dates whose closes fix the initial levels. They have passed if those are given."""
    if "initial_dates" not in terms:
        terms.refuse_idle("initial_type")
        return ()
    schedule = schedule_in(terms, "initial_dates")
    if schedule is None or schedule.times[-1] >= terms.expiry:
        raise PricerError("initial_dates: give a list of dates before the note's first.")
    if "initial" in terms:
        today = terms.dating.time(terms.today) if terms.today else 0.0
        if schedule.times[-1] > today + SAME_TIME:
            raise PricerError("initial is given, and initial_dates have not all passed. Keep one.")
        return schedule.times
    if schedule.past:
        raise PricerError(
            "Some of initial_dates have passed. Add initial; or pass history, with a start on or "
            "before the first.",
            Code.NA,
        )
    return schedule.coming
