"""The European option."""

from pricer_xl.trades.clauses.options import StruckOption
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnUnits
from quant.products import spreads
from quant.products.product import Product


class European(StruckOption, OnUnits):
    """A call or a put that is exercised at its expiry."""

    def product(self, terms: ResolvedTerms) -> Product:
        strike = terms.need("strike", terms.level)
        return spreads.European(strike, terms.expiry, self.sign(terms))
