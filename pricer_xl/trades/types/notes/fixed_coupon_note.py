"""The fixed coupon note."""

from typing import ClassVar

from pricer_xl.trades.clauses.notes import AutocallClause
from pricer_xl.trades.clauses.scripted_notes import (
    KNOCK_IN,
    PUT,
    PUT_EXAMPLE,
    QUARTERS,
    ScriptedNoteWithPut,
    autocalls,
    coupon_amounts,
    schedule_ending_at_expiry,
)
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.rules import Rule
from quant.products.product import Product


class FixedCouponNote(ScriptedNoteWithPut, AutocallClause):
    """An autocallable note that pays every coupon while it lives."""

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

    def product(self, terms: ResolvedTerms) -> Product:
        schedule = schedule_ending_at_expiry(terms)
        filling = autocalls(terms, schedule) | self.put(terms, schedule)
        filling |= {"dates": schedule.times, "coupon": coupon_amounts(terms, schedule)}
        return self.filled(terms, filling)
