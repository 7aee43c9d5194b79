"""The capital-protected note."""

from dataclasses import replace

from pricer_xl.trades.clauses.levels import SHARE
from pricer_xl.trades.clauses.note_payoffs import PlainNote, plain_note, with_coupons, with_upside
from pricer_xl.trades.clauses.notes import schedule_to_expiry
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.values import Share
from quant.products.product import Product


class CapitalProtected(PlainNote):
    """A note that repays at least its protection, and a share of any rise."""

    protection: Share | None = None

    synonyms = "capitalgaranti capitalprotege kapitalschutz"

    def product(self, terms: ResolvedTerms) -> Product:
        schedule = schedule_to_expiry(terms)
        note = plain_note(terms, schedule)
        note = replace(note, protection=terms.either("protection", SHARE, 1.0))
        note = with_upside(terms, note, 1.0)
        if "coupon" in terms:
            return with_coupons(terms, note, schedule)
        terms.refuse_idle("day_count")
        return note
