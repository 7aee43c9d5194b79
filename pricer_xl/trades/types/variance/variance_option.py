"""The variance option."""

from dataclasses import replace

from pricer_xl.trades.clauses.options import CallOrPut
from pricer_xl.trades.clauses.variance import OnVariance, variance_swap
from pricer_xl.trades.resolved import ResolvedTerms
from quant.products.product import Product


class VarianceOption(OnVariance, CallOrPut):
    """A call or a put on realised variance."""

    def product(self, terms: ResolvedTerms) -> Product:
        return replace(variance_swap(terms), sign=self.sign(terms))
