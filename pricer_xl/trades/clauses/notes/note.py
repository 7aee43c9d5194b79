"""What every note has, and the methods through which each clause adds its part."""

from collections.abc import Iterator
from typing import ClassVar

from pricer_xl.cells.errors import PricerError
from pricer_xl.trades.clauses.notes.outline import Outline
from pricer_xl.trades.clauses.notes.performance import PerformanceClause
from pricer_xl.trades.dates.note_dates import note_schedule
from pricer_xl.trades.dates.schedule import Schedule
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnNotional
from pricer_xl.trades.wording.notes import agreed_note
from pricer_xl.trades.wording.numbers import share
from pricer_xl.trades.wording.view import TradeView
from quant.numerics.arrays import SAME_TIME
from quant.products.clauses.clause import NO_OVERHEDGE, Clause, Overhedge
from quant.products.product import Product, with_expiry
from quant.products.structured_note import StructuredNote


class Note(OnNotional, PerformanceClause):
    """A type of note is a subclass of its clauses, which are subclasses of this.

    In `clauses`, `sentences`, `final_sentences` and `columns`, a clause gives its own part and then
    calls `super()`. So a page describes the clauses in the order in which the type lists them.
    """

    is_never_negative = True
    lists_every_date: ClassVar[bool] = False
    """Whether its table of call probabilities has rows for the dates before its first call."""

    def product(self, terms: ResolvedTerms) -> StructuredNote:
        outline = self.outline(terms, self.schedule(terms))
        clauses = list(self.clauses(outline))
        return StructuredNote.of(
            outline.dates,
            outline.performance,
            *clauses,
            redemption=self.redemption(terms),
            overhedge=self.overhedge(terms, clauses),
            lists_every_date=self.lists_every_date,
        )

    @property
    def checks_its_past(self) -> bool:
        return True  # Each clause asks for what it needs.

    def schedule(self, terms: ResolvedTerms) -> Schedule:
        """Return its own dates, of which the last is the expiry."""
        schedule = schedule_or_expiry(terms)
        require_end_at_expiry(terms, schedule)
        return schedule

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        """Read the parts of its payoff."""
        yield from ()

    def redemption(self, terms: ResolvedTerms) -> float:
        """Return the share of the notional that it repays at expiry, before any gain or loss."""
        return 1.0

    def overhedge(self, terms: ResolvedTerms, clauses: list[Clause]) -> Overhedge:
        """Return the changes to `clauses` with which it is priced."""
        return NO_OVERHEDGE

    def paying_times(self, terms: ResolvedTerms, product: Product) -> list[float]:
        return list(with_expiry(self.schedule(terms).times, terms.expiry))

    def title(self, view: TradeView) -> str:
        return f"{super().title(view).removesuffix(' note')} note"

    def words(self, view: TradeView) -> Iterator[str]:
        yield from self.performance_words(view)
        yield from self.sentences(view)
        yield _repayment(agreed_note(view))
        yield from self.final_sentences(view)

    def sentences(self, view: TradeView) -> Iterator[str]:
        """Say what happens during its life."""
        yield from ()

    def final_sentences(self, view: TradeView) -> Iterator[str]:
        """Say what is added to its repayment at expiry, or taken from it."""
        yield from ()


def schedule_or_expiry(terms: ResolvedTerms) -> Schedule:
    """Return a note's dates, with its expiry if no other date is still to come."""
    schedule = note_schedule(terms) or Schedule((), ())
    if schedule.coming:
        return schedule
    return Schedule((*schedule.times, terms.expiry), (*schedule.shares, 1.0))


def require_end_at_expiry(terms: ResolvedTerms, schedule: Schedule) -> None:
    """Refuse dates whose last is not the expiry."""
    if abs(schedule.times[-1] - terms.expiry) > SAME_TIME:
        raise PricerError("A note's last date must be its expiry. Move one.")


def _repayment(note: StructuredNote) -> str:
    may_end_early = note.autocall is not None or note.issuer_call is not None
    when = "At expiry, if it has not ended before," if may_end_early else "At expiry"
    amount = "the notional" if note.redemption == 1 else f"{share(note.redemption)} of the notional"
    loss = ", less any loss" if note.put and note.put.may_lose(note.redemption) else ""
    return f"{when} the note repays {amount}{loss}."
