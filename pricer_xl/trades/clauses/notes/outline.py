"""What is read of a note before its clauses, and what they all ask of it."""

from collections.abc import Sequence
from typing import NamedTuple

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.trades.clauses.levels import level_share
from pricer_xl.trades.dates.note_dates import start_of
from pricer_xl.trades.dates.schedule import Schedule
from pricer_xl.trades.resolved import ResolvedTerms
from quant.numerics.arrays import SAME_TIME
from quant.products.clauses.performance import Performance


class Outline(NamedTuple):
    """A note without its clauses. Times are years from the day of `terms`."""

    terms: ResolvedTerms
    schedule: Schedule
    """Its own dates, with those that have passed."""
    dates: tuple[float, ...]
    """The note's dates that are still to come. The last is the expiry."""
    performance: Performance
    last_initial_date: float | None

    def levels_by_date(self, name: str) -> tuple[float, ...]:
        """Read a level for each date to come, or none. A list may hold the past dates' too."""
        levels, count = self.terms.many(name, level_share(self.terms)), len(self.dates)
        every = count + self.schedule.past
        if len(levels) not in (0, 1, count, every):
            raise PricerError(
                f"{name} has {len(levels)} values for {every} dates. Give one, or one for each."
            )
        return tuple(levels * count if len(levels) == 1 else levels[len(levels) - count :])

    def require_after_start(self, days: Sequence[float]) -> None:
        """Refuse days of observation that come before the start of a note that starts later."""
        start = self.terms.start
        if start > SAME_TIME and days[0] < start - SAME_TIME:
            raise PricerError(
                "The note is observed before its start. Drop those dates, or move it."
            )


def require_initial(terms: ResolvedTerms) -> None:
    """Refuse a note that has begun, unless it gives its initial levels."""
    if "initial" not in terms:
        raise PricerError(
            "The note has begun, so it needs its initial level. Add initial, or pass history.",
            Code.NA,
        )


def require_start(terms: ResolvedTerms, *, unless: Sequence[str] = ()) -> None:
    """Refuse a history that cannot be replayed for lack of a first day.

    Any of the terms in `unless` states what the replay would have shown.
    """
    if not terms.has_history or any(name in terms for name in unless):
        return
    is_struck = terms.inception is not None and terms.inception.is_struck
    if start_of(terms) is None and not is_struck:
        raise PricerError("history replays a note from its first day. Add start.", Code.NA)
