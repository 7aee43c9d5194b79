"""The reverse convertible."""

from pricer_xl.trades.clauses.note_payoffs import (
    NoteWithPut,
    require_start,
    with_coupons,
    with_upside,
)
from pricer_xl.trades.clauses.notes import schedule_to_expiry
from pricer_xl.trades.resolved import ResolvedTerms
from quant.products.product import Product


class ReverseConvertible(NoteWithPut):
    """A note that pays every coupon, and whose holder is short a put."""

    synonyms = "aktienanleihe"

    def product(self, terms: ResolvedTerms) -> Product:
        schedule = schedule_to_expiry(terms)
        note = with_upside(terms, self.with_put(terms, schedule))
        require_start(terms, note)
        return with_coupons(terms, note, schedule)
