"""The fixed coupon note."""

from typing import ClassVar

from pricer_xl.trades.clauses.notes.autocall import AutocallClause
from pricer_xl.trades.clauses.notes.coupons import CouponClause
from pricer_xl.trades.clauses.notes.overhedge import OverhedgeClause
from pricer_xl.trades.clauses.notes.put import KnockInPutClause
from pricer_xl.trades.scripts.printed import KNOCK_IN, PUT, PUT_EXAMPLE, QUARTERS, PrintsScript
from pricer_xl.trades.scripts.rules import Rule


class FixedCouponNote(
    CouponClause, AutocallClause, KnockInPutClause, OverhedgeClause, PrintsScript
):
    """A note that pays every coupon while it lives, whatever the performance.

    It is repaid on the first date on which performance is at least `call_level`. If it is never
    called and its `barrier` is hit, the holder bears the fall below the strike.
    """

    synonyms = "fcn"
    script = (
        KNOCK_IN,
        Rule("dates", "pay coupon"),
        Rule("calls", "if perf >= call_level then pay 1, stop"),
        PUT,
        Rule("expiry", "pay 1 - loss"),
    )
    example: ClassVar = {
        "dates": "quarterly",
        "coupon": "2%",
        "calls": QUARTERS,
        "call_level": "100%",
        "barrier": "70%",
        "monitoring": "expiry",
        **PUT_EXAMPLE,
    }
