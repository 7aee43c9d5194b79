"""The variance option."""

from dataclasses import replace

from pricer_xl.trades.clauses.options import CallOrPut
from pricer_xl.trades.clauses.variance import OnVariance, variance_swap
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.wording.view import TradeView
from quant.products.product import Product


class VarianceOption(OnVariance, CallOrPut):
    """At expiry it pays a call or a put on realised variance, at the square of its strike."""

    def product(self, terms: ResolvedTerms) -> Product:
        return replace(variance_swap(terms), sign=self.sign(terms))

    def title(self, view: TradeView) -> str:
        return "Variance option"
