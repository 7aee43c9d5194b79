"""The put that the holder of a note is short."""

from collections.abc import Iterator
from typing import ClassVar

from pricer_xl.cells.errors import PricerError
from pricer_xl.trades.clauses.levels import GEARING, SHARE, strike_share
from pricer_xl.trades.clauses.notes.barrier import BarrierFields, BarrierTerms
from pricer_xl.trades.clauses.notes.note import Note
from pricer_xl.trades.clauses.notes.outline import Outline
from pricer_xl.trades.clauses.watching import WATCH_TERMS
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.values import Share
from pricer_xl.trades.wording.notes import agreed_note
from pricer_xl.trades.wording.numbers import plain, share
from pricer_xl.trades.wording.view import TradeView
from quant.products.clauses.barriers import KnockInPut
from quant.products.clauses.clause import Clause


class PutClause(Note):
    """At expiry the holder bears the fall under the strike, down to the protection."""

    strike: Share | None = None
    gearing: Share | None = None
    protection: Share | None = None

    usual_protection: ClassVar[float] = 0.0

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        terms = outline.terms
        if not (strike := strike_share(terms)):
            raise PricerError("strike: it must be above 0. Give a share of the initial level.")
        yield KnockInPut(
            **self.knock_in(outline),
            strike=strike,
            gearing=terms.get("gearing", GEARING),
            protection=self.protection_of(terms),
        )
        yield from super().clauses(outline)

    def knock_in(self, outline: Outline) -> BarrierFields:
        """Read the barrier that brings the put to life. With none it is live from the start."""
        return {}

    def protection_of(self, terms: ResolvedTerms) -> float:
        """Return the least that it repays at expiry."""
        return terms.either("protection", SHARE, self.usual_protection)

    def redemption(self, terms: ResolvedTerms) -> float:
        return max(self.protection_of(terms), 1.0)

    def final_sentences(self, view: TradeView) -> Iterator[str]:
        yield from super().final_sentences(view)
        note = agreed_note(view)
        if note.put and note.put.may_lose(note.redemption):
            yield _loss_words(note.put)


class KnockInPutClause(PutClause, BarrierTerms):
    """If the note has a barrier, its put comes to life only when that is hit."""

    usual_monitoring = "expiry"
    watches_own_dates = False

    def knock_in(self, outline: Outline) -> BarrierFields:
        terms = outline.terms
        if "barrier" not in terms:
            terms.refuse_idle(*WATCH_TERMS)
            return {}
        fields = self.barrier_fields(outline)
        if fields["barrier"] == 0 and not fields["is_hit"]:
            terms.refuse_idle("protection")
        return fields


def _loss_words(put: KnockInPut) -> str:
    condition = "the barrier was hit and " if put.is_watched else ""
    gearing = 1 / put.strike if put.gearing is None else put.gearing
    most = put.strike * gearing
    if put.protection:
        worst_case = f"It repays at least {share(put.protection)}."
    elif most > 1 - 1e-9:
        worst_case = "The whole notional can be lost."
    else:
        worst_case = f"Up to {share(most)} of the notional can be lost."
    return (
        f"If {condition}final performance is below {share(put.strike)}, the holder loses "
        f"{plain(round(gearing, 4))}% of the notional for each percentage point of the shortfall. "
        f"{worst_case}"
    )
