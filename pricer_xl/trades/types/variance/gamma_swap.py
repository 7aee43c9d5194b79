"""The gamma swap."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from pricer_xl.cells.kinds import POSITIVE
from pricer_xl.trades.clauses.levels import dealing_levels
from pricer_xl.trades.clauses.variance import OnVariance, variance_swap
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.values import Level
from pricer_xl.trades.wording.numbers import plain
from quant.products.product import Product
from quant.products.variance import VarianceSwap


class GammaSwap(OnVariance):
    """At expiry it pays the realised variance less the square of its strike.

    Each squared return is weighted by the level over the initial level.
    """

    initial: Level | None = None

    def product(self, terms: ResolvedTerms) -> Product:
        swap = variance_swap(terms)
        if swap.accrued:
            terms.need("initial", POSITIVE.parse)
        return replace(swap, initial=dealing_levels(terms)[0])

    def weighting_words(self, swap: VarianceSwap) -> Iterator[str]:
        initial = plain(cast(float, swap.initial))
        yield f"Each squared return is weighted by the level at its end over {initial}."
