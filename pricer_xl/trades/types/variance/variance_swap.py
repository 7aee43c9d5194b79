"""The variance swap."""

from pricer_xl.trades.clauses.variance import OnVariance, variance_swap
from pricer_xl.trades.resolved import ResolvedTerms
from quant.products.product import Product


class VarianceSwap(OnVariance):
    """At expiry it pays the realised variance less the square of its strike, a volatility."""

    synonyms = "varswap swapdevariance varianzswap"

    def product(self, terms: ResolvedTerms) -> Product:
        return variance_swap(terms)
