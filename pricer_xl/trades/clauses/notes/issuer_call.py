"""The call that the issuer decides."""

from collections.abc import Iterator

from pricer_xl.trades.clauses.notes.call import CallTerms, call_repayment
from pricer_xl.trades.clauses.notes.outline import Outline
from pricer_xl.trades.dates.note_dates import first_call_of
from pricer_xl.trades.wording.notes import agreed_note
from pricer_xl.trades.wording.view import TradeView
from quant.products.clauses.calls import IssuerCall
from quant.products.clauses.clause import Clause


class IssuerCallClause(CallTerms):
    """The issuer may repay the note on each of its dates before the expiry."""

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        first = max(first_call_of(outline.terms, outline.schedule), 0.0)
        may_be_called = bool(IssuerCall(first).call_dates(outline.dates))
        yield IssuerCall(first, self.paid_on_call(outline.terms, may_be_called=may_be_called))
        yield from super().clauses(outline)

    def sentences(self, view: TradeView) -> Iterator[str]:
        note = agreed_note(view)
        if note.issuer_call and note.call_dates:
            repayment = call_repayment(note.issuer_call.participation)
            yield f"The issuer may call the note {view.any_date(note.call_dates)}. {repayment}"
        yield from super().sentences(view)
