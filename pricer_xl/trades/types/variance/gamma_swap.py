"""The gamma swap."""

from dataclasses import replace

from pricer_xl.cells.kinds import POSITIVE
from pricer_xl.trades.clauses.levels import initial_levels
from pricer_xl.trades.clauses.variance import OnVariance, variance_swap
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.values import Level
from quant.products.product import Product


class GammaSwap(OnVariance):
    """A variance swap that weighs each return by the level over the initial level."""

    initial: Level | None = None

    def product(self, terms: ResolvedTerms) -> Product:
        swap = variance_swap(terms)
        if swap.accrued:
            terms.need("initial", POSITIVE.parse)
        return replace(swap, initial=initial_levels(terms)[0])
