"""The call spread."""

from pricer_xl.trades.clauses.options import VerticalSpread
from pricer_xl.trades.resolved import ResolvedTerms
from quant.products.product import Product


class CallSpread(VerticalSpread):
    """At expiry it pays any amount by which the level is above `lower`, counted up to `upper`."""

    def product(self, terms: ResolvedTerms) -> Product:
        return self.strikes(terms, 1)
