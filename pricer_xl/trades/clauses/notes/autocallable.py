"""The clauses that an autocall, an Athena and a Phoenix share."""

from pricer_xl.trades.clauses.notes.autocall import AutocallClause, call_levels
from pricer_xl.trades.clauses.notes.conditional_coupons import ConditionalCouponClause
from pricer_xl.trades.clauses.notes.outline import Outline
from pricer_xl.trades.clauses.notes.overhedge import OverhedgeClause
from pricer_xl.trades.clauses.notes.put import KnockInPutClause


class Autocallable(ConditionalCouponClause, AutocallClause, KnockInPutClause, OverhedgeClause):
    """With no coupon level, it pays all its coupons when it is called."""

    lists_every_date = True

    def levels_of_call(self, outline: Outline) -> tuple[float, ...]:
        return call_levels(outline)

    def is_hit_on_barrier(self, *, is_continuous: bool) -> bool:
        return is_continuous
