"""The snowball."""

from collections.abc import Sequence
from typing import ClassVar, cast

from pricer_xl.trades.clauses.notes import AutocallClause
from pricer_xl.trades.clauses.scripted_notes import (
    PUT,
    PUT_EXAMPLE,
    QUARTERS,
    ScriptedNoteWithPut,
    autocalls,
    schedule_ending_at_expiry,
)
from pricer_xl.trades.dates.note_dates import yearly_coupons
from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.rules import Rule
from pricer_xl.trades.values import Shares
from quant.products.product import Product


class Snowball(ScriptedNoteWithPut, AutocallClause):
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

    def product(self, terms: ResolvedTerms) -> Product:
        schedule = schedule_ending_at_expiry(terms)
        filling = autocalls(terms, schedule) | self.put(terms, schedule)
        rates, calls = yearly_coupons(terms, schedule), cast(Sequence[float], filling["calls"])
        filling |= {"coupon": rates[len(rates) - len(calls) :] or 0.0, "bonus": rates[-1]}
        return self.filled(terms, filling)
