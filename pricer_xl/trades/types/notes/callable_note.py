"""The callable note."""

from typing import ClassVar

from pricer_xl.trades.clauses.notes.conditional_coupons import ConditionalCouponClause
from pricer_xl.trades.clauses.notes.issuer_call import IssuerCallClause
from pricer_xl.trades.clauses.notes.overhedge import OverhedgeClause
from pricer_xl.trades.clauses.notes.put import KnockInPutClause
from pricer_xl.trades.scripts.printed import KNOCK_IN, PUT, PUT_EXAMPLE, PrintsScript
from pricer_xl.trades.scripts.rules import Rule
from pricer_xl.trades.values import Shares


class CallableNote(
    ConditionalCouponClause, IssuerCallClause, KnockInPutClause, OverhedgeClause, PrintsScript
):
    """A note with coupons and a put, which its issuer may repay early."""

    coupon_level: Shares | None = None

    synonyms = "issuercallable issuercallablenote"
    script = (
        KNOCK_IN,
        Rule("dates", "if perf >= coupon_level then pay coupon + owed, owed = 0"),
        Rule("dates", "if AND(memory, perf < coupon_level) then owed = owed + coupon"),
        Rule("calls", "issuer may pay 1"),
        PUT,
        Rule("expiry", "pay 1 - loss"),
    )
    example: ClassVar = {
        "dates": "quarterly",
        "coupon": "2%",
        "coupon_level": "70%",
        "memory": 0,
        "owed": 0,
        "calls": "3M | 6M | 9M",
        "barrier": "70%",
        "monitoring": "expiry",
        **PUT_EXAMPLE,
    }
