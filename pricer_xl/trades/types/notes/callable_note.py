"""The callable note."""

from typing import ClassVar

from pricer_xl.trades.clauses.choices import TRUTH
from pricer_xl.trades.clauses.notes import MISSED, IssuerCallClause, MemoryClause, last_coupons
from pricer_xl.trades.clauses.scripted_notes import (
    KNOCK_IN,
    PUT,
    PUT_EXAMPLE,
    ScriptedNoteWithPut,
    coupon_amounts,
    levels_by_date,
    schedule_ending_at_expiry,
)
from pricer_xl.trades.dates.note_dates import first_call_of
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.rules import Rule
from pricer_xl.trades.values import Shares
from quant.numerics.arrays import SAME_TIME
from quant.products.product import Product


class CallableNote(ScriptedNoteWithPut, IssuerCallClause, MemoryClause):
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

    def product(self, terms: ResolvedTerms) -> Product:
        schedule = schedule_ending_at_expiry(terms)
        first, coupons = first_call_of(terms, schedule), coupon_amounts(terms, schedule)
        remembers = terms.either("memory", TRUTH, False)
        if not remembers:
            terms.refuse_idle("missed_coupons")
        missed = terms.either("missed_coupons", MISSED, 0)
        filling = self.put(terms, schedule)
        filling |= {
            "dates": schedule.times,
            "calls": tuple(time for time in schedule.times[:-1] if time >= first - SAME_TIME),
            "coupon": coupons,
            "coupon_level": levels_by_date(terms, "coupon_level", schedule, 0.0),
            "memory": float(remembers),
            "owed": last_coupons(coupons, schedule.past, missed),
        }
        state = []
        if filling["monitoring"] not in ((), (terms.expiry,)):
            state.append("barrier_hit")
        if remembers:
            state.append("missed_coupons")
        return self.filled(terms, filling, state)
