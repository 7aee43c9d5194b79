"""The call spread."""

from pricer_xl.trades.clauses.options import VerticalSpread
from pricer_xl.trades.resolved import ResolvedTerms
from quant.products.product import Product


class CallSpread(VerticalSpread):
    """Long a call at the lower strike, and short one at the upper."""

    def product(self, terms: ResolvedTerms) -> Product:
        return self.strikes(terms, 1)
