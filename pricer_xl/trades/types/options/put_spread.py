"""The put spread."""

from pricer_xl.trades.clauses.options import VerticalSpread
from pricer_xl.trades.resolved import ResolvedTerms
from quant.products.product import Product
from quant.products.spreads import Leg, Legs


class PutSpread(VerticalSpread):
    """At expiry it pays any amount by which the level is below `upper`, down to `lower`."""

    def product(self, terms: ResolvedTerms) -> Product:
        strikes = self.strikes(terms, -1)
        return Legs((Leg(1.0, strikes.upper, -1), Leg(-1.0, strikes.lower, -1)), terms.expiry)
