"""The European option."""

from collections.abc import Iterator
from typing import cast

from pricer_xl.trades.clauses.options import StruckOption
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnUnits
from pricer_xl.trades.wording.options import legs_in_words
from pricer_xl.trades.wording.view import TradeView
from quant.products import spreads
from quant.products.product import Product, VanillaPortfolio


class European(StruckOption, OnUnits):
    """At expiry a call pays MAX(level - strike, 0), and a put MAX(strike - level, 0)."""

    def product(self, terms: ResolvedTerms) -> Product:
        strike = terms.need("strike", terms.level)
        return spreads.European(strike, terms.expiry, self.sign(terms))

    def words(self, view: TradeView) -> Iterator[str]:
        return legs_in_words(cast(VanillaPortfolio, view.agreed))
