"""The capital-protected note."""

from collections.abc import Iterator

from pricer_xl.trades.clauses.notes.coupons import CouponClause
from pricer_xl.trades.clauses.notes.outline import Outline
from pricer_xl.trades.clauses.notes.participation import ParticipationClause
from pricer_xl.trades.clauses.notes.put import PutClause
from pricer_xl.trades.values import Shares
from pricer_xl.trades.wording.view import TradeView
from quant.products.clauses.clause import Clause


class CapitalProtected(CouponClause, ParticipationClause, PutClause):
    """A note that repays at least its protection, and a share of any rise."""

    coupon: Shares | None = None  # type: ignore[assignment]

    synonyms = "capitalgaranti capitalprotege kapitalschutz"
    usual_participation = 1.0
    usual_protection = 1.0

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        if self.protection_of(outline.terms) >= 1:
            outline.terms.refuse_idle("gearing")
        return super().clauses(outline)

    def title(self, view: TradeView) -> str:
        return "Capital-protected note"
