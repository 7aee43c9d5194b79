"""The snowball."""

from typing import ClassVar

from pricer_xl.trades.clauses.notes.autocall import AutocallClause
from pricer_xl.trades.clauses.notes.overhedge import OverhedgeClause
from pricer_xl.trades.clauses.notes.put import KnockInPutClause
from pricer_xl.trades.clauses.notes.snowball_coupon import SnowballCouponClause
from pricer_xl.trades.dates.note_dates import first_call_of
from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.printed import PUT, PUT_EXAMPLE, QUARTERS, PrintsScript
from pricer_xl.trades.scripts.rules import Rule
from pricer_xl.trades.values import Shares
from quant.numerics.arrays import SAME_TIME
from quant.products.product import Product


class Snowball(
    SnowballCouponClause, AutocallClause, KnockInPutClause, OverhedgeClause, PrintsScript
):
    """An autocallable note whose yearly coupon accrues until it is called or expires."""

    barrier: Shares = required()

    usual_monitoring = "daily"
    script = (
        Rule("monitoring", "if perf <= barrier then hit = 1"),
        Rule("calls", "if perf >= call_level then pay 1 + coupon * t, stop"),
        PUT,
        Rule("expiry", "pay IF(hit, 1 - loss, 1 + bonus * t)"),
    )
    example: ClassVar = {
        "calls": QUARTERS,
        "call_level": "103%",
        "coupon": "15%",
        "bonus": "15%",
        "barrier": "80%",
        "monitoring": "daily",
        **PUT_EXAMPLE,
    }

    def is_hit_on_barrier(self, *, is_continuous: bool) -> bool:
        return True

    def paying_times(self, terms: ResolvedTerms, product: Product) -> list[float]:
        # It pays nothing before its first call, and its term sheet may still list each date.
        times = super().paying_times(terms, product)
        if len(times) == len(terms.many("payment_dates", str)):
            return times
        first = first_call_of(terms, self.schedule(terms))
        return [time for time in times if time >= min(first, terms.expiry) - SAME_TIME]
