"""The barrier that ends a note's participation."""

from collections.abc import Iterator

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.kinds import bounded
from pricer_xl.trades.clauses.levels import SHARE, level_share, strike_share
from pricer_xl.trades.clauses.notes.barrier import BarrierTerms
from pricer_xl.trades.clauses.notes.outline import Outline
from pricer_xl.trades.clauses.notes.participation import ParticipationClause
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.values import Share
from pricer_xl.trades.wording.notes import agreed_note, share_of_move
from pricer_xl.trades.wording.numbers import share
from pricer_xl.trades.wording.view import TradeView
from quant.products.clauses.barriers import KnockOut
from quant.products.clauses.clause import Clause
from quant.products.clauses.participation import Participation

_REBATE = bounded(0.0, 1.0, "Give a share of the notional: 0.1 or 10%.").parse


class KnockOutClause(ParticipationClause, BarrierTerms):
    """The note pays a share of the move towards its barrier, or a rebate once that is reached."""

    rebate: Share | None = None

    def is_hit_on_barrier(self, *, is_continuous: bool) -> bool:
        return True

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        terms = outline.terms
        is_up, rebate = _is_up(terms), terms.either("rebate", _REBATE, 0.0)
        yield KnockOut(**self.barrier_fields(outline, is_up=is_up), is_up=is_up, rebate=rebate)
        yield from super().clauses(outline)

    def participation_at(self, terms: ResolvedTerms, rate: float) -> Participation:
        is_up, cap, barriers = _is_up(terms), terms.get("cap", SHARE), _barriers(terms)
        is_beyond = cap is not None and (cap >= max(barriers) if is_up else cap <= min(barriers))
        if is_beyond:
            raise PricerError("cap must lie between the strike and the barrier. Move or clear it.")
        return Participation(rate, strike_share(terms), cap, is_bearish=not is_up)

    def final_sentences(self, view: TradeView) -> Iterator[str]:
        note = agreed_note(view)
        assert note.knock_out and note.participation
        rebate = share(note.knock_out.rebate) if note.knock_out.rebate else "nothing"
        if note.knock_out.is_hit:
            yield f"It adds {rebate}."
        else:
            move = share_of_move(note.participation)
            yield f"It adds {rebate} if the barrier was hit, and otherwise {move}."
        yield from super().final_sentences(view)


def _barriers(terms: ResolvedTerms) -> list[float]:
    return terms.one_or_many("barrier", level_share(terms))


def _is_up(terms: ResolvedTerms) -> bool:
    """Say whether the barrier is above the strike, or refuse one that is on neither side."""
    barriers, strike = _barriers(terms), strike_share(terms)
    if min(barriers) <= strike <= max(barriers):
        raise PricerError(
            "barrier must be above the strike, or under it for a bearish note. Move one."
        )
    return barriers[0] > strike
