"""What the two ways of ending a note early share."""

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.trades.clauses.dated import Dated
from pricer_xl.trades.clauses.notes.note import require_end_at_expiry
from pricer_xl.trades.clauses.notes.participation import PARTICIPATION, ParticipationClause
from pricer_xl.trades.dates.note_dates import note_schedule
from pricer_xl.trades.dates.schedule import NO_DATES, Schedule
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.values import Share, Time
from pricer_xl.trades.wording.notes import share_of_move
from quant.products.clauses.participation import Participation


class CallTerms(ParticipationClause, Dated):
    """A call repays the notional, with any share of the rise."""

    first_call: Time | None = None
    call_participation: Share | None = None

    def schedule(self, terms: ResolvedTerms) -> Schedule:
        schedule = note_schedule(terms)
        if schedule is None:
            raise PricerError(NO_DATES, Code.NA)
        require_end_at_expiry(terms, schedule)
        return schedule

    def paid_on_call(self, terms: ResolvedTerms, *, may_be_called: bool) -> Participation | None:
        """Return the share of the rise that a call pays, if there is one."""
        if not may_be_called:
            terms.refuse_idle("call_participation")
        rate = terms.get("call_participation", PARTICIPATION)
        return self.participation_at(terms, rate) if rate else None


def call_repayment(participation: Participation | None) -> str:
    """Say what a note does when it is called."""
    rise = f" plus {share_of_move(participation)}" if participation else ""
    return f"It then repays the notional{rise}, and ends."
