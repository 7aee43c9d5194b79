"""The terms that make a note safer to hedge. They change its price, and not what it pays."""

from dataclasses import replace

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.kinds import bounded
from pricer_xl.trades.clauses.notes.note import Note
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.values import Share
from quant.products.clauses.barriers import BarrierClause
from quant.products.clauses.clause import Clause, Overhedge

_WIDTH = bounded(
    0.0, 0.5, "Give a share of initial, such as 2%. It always favours the holder."
).parse


class DigitalSpreadClause(Note):
    """The step at a coupon's level, or at a barrier at expiry, is priced as a slope."""

    digital_spread: Share | None = None

    def overhedge(self, terms: ResolvedTerms, clauses: list[Clause]) -> Overhedge:
        spread = terms.either("digital_spread", _WIDTH, 0.0)
        if spread and not any(clause.has_step for clause in clauses):
            if _has_barrier(clauses):
                raise PricerError(
                    "digital_spread: this note has no step on a date. Use barrier_shift."
                )
            terms.refuse_idle("digital_spread")
        return Overhedge(digital_spread=spread)


class OverhedgeClause(DigitalSpreadClause):
    """The barrier may also be priced further away."""

    barrier_shift: Share | None = None

    def overhedge(self, terms: ResolvedTerms, clauses: list[Clause]) -> Overhedge:
        if not _has_barrier(clauses):
            terms.refuse_idle("barrier_shift")
        shift = terms.either("barrier_shift", _WIDTH, 0.0)
        return replace(super().overhedge(terms, clauses), barrier_shift=shift)


def _has_barrier(clauses: list[Clause]) -> bool:
    return any(
        isinstance(clause, BarrierClause) and clause.barrier is not None for clause in clauses
    )
