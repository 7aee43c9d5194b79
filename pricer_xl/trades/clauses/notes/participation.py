"""A note's share in the move of its underlyings."""

from collections.abc import Iterator
from typing import ClassVar

from pricer_xl.cells.kinds import bounded
from pricer_xl.trades.clauses.levels import SHARE, strike_share
from pricer_xl.trades.clauses.notes.note import Note
from pricer_xl.trades.clauses.notes.outline import Outline
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.values import Share
from pricer_xl.trades.wording.notes import agreed_note, share_of_move
from pricer_xl.trades.wording.view import TradeView
from quant.products.clauses.clause import Clause
from quant.products.clauses.participation import Participation

PARTICIPATION = bounded(0.0, 10.0, "Give a decimal: 0.8 for 80%.").parse


class ParticipationClause(Note):
    """At expiry the holder has a share of the rise from the strike to any cap."""

    strike: Share | None = None
    participation: Share | None = None
    cap: Share | None = None

    usual_participation: ClassVar[float] = 0.0

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        terms = outline.terms
        rate = terms.either("participation", PARTICIPATION, self.usual_participation)
        if rate or self.usual_participation:
            yield self.participation_at(terms, rate)
        elif not terms.get("call_participation", PARTICIPATION):
            terms.refuse_idle("cap")
        yield from super().clauses(outline)

    def participation_at(self, terms: ResolvedTerms, rate: float) -> Participation:
        """Return `rate` of the move from the note's strike to its cap."""
        return Participation(rate, strike_share(terms), terms.get("cap", SHARE))

    def final_sentences(self, view: TradeView) -> Iterator[str]:
        note = agreed_note(view)
        if note.participation and note.participation.rate and not note.knock_out:
            adds = "Unless it is called on that date, it adds" if note.autocall else "It adds"
            yield f"{adds} {share_of_move(note.participation)}."
        yield from super().final_sentences(view)
