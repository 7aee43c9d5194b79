"""The corridor swap."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

from pricer_xl.trades.clauses.variance import OnVariance, variance_swap
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.values import Level
from pricer_xl.trades.wording.numbers import listed, plain
from quant.products.product import Product
from quant.products.variance import VarianceSwap


class CorridorSwap(OnVariance):
    """At expiry it pays the realised variance less the square of its strike.

    A return counts only if it starts from a level between `lower` and `upper`.
    """

    lower: Level | None = None
    upper: Level | None = None

    synonyms = "corridorvarianceswap"
    needs_one_of = ("lower", "upper")
    cures: ClassVar = {"lower": "The corridor has no lower or upper level. Add one or both."}

    def product(self, terms: ResolvedTerms) -> Product:
        lower = terms.either("lower", terms.level_or_zero, 0.0)
        swap = variance_swap(terms)
        return replace(swap, lower=lower, upper=terms.either("upper", terms.level, math.inf))

    def weighting_words(self, swap: VarianceSwap) -> Iterator[str]:
        limits = []
        if swap.lower > 0:
            limits.append(f"at or above {plain(swap.lower)}")
        if swap.upper < math.inf:
            limits.append(f"below {plain(swap.upper)}")
        if limits:
            yield f"A return counts only if it starts from a level {listed(limits)}."

    @property
    def points(self) -> tuple[str, ...]:
        return tuple(name for name in ("lower", "upper") if name in self.cells)
