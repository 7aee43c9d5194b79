"""The Bermudan option."""

from pricer_xl.trades.clauses.dated import Dated
from pricer_xl.trades.clauses.options import StruckOption
from pricer_xl.trades.dates.schedule import schedule_of
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnUnits
from quant.products.american import American
from quant.products.product import Product


class Bermudan(StruckOption, OnUnits, Dated):
    """A call or a put that may be exercised on its dates."""

    def product(self, terms: ResolvedTerms) -> Product:
        strike = terms.need("strike", terms.level)
        return American(strike, terms.expiry, self.sign(terms), schedule_of(terms).coming)
