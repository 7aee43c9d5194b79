"""The American option."""

from pricer_xl.trades.clauses.options import StruckOption
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnUnits
from quant.products import american
from quant.products.product import Product


class American(StruckOption, OnUnits):
    """A call or a put that may be exercised at any time."""

    def product(self, terms: ResolvedTerms) -> Product:
        strike = terms.need("strike", terms.level)
        return american.American(strike, terms.expiry, self.sign(terms))
