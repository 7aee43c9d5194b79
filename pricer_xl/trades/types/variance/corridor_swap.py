"""The corridor swap."""

import math
from dataclasses import replace
from typing import ClassVar

from pricer_xl.trades.clauses.variance import OnVariance, variance_swap
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.values import Level
from quant.products.product import Product


class CorridorSwap(OnVariance):
    """A variance swap that accrues only while the level is within a corridor."""

    lower: Level | None = None
    upper: Level | None = None

    synonyms = "corridorvarianceswap"
    needs_one_of = ("lower", "upper")
    cures: ClassVar = {"lower": "The corridor has no lower or upper level. Add one or both."}

    def product(self, terms: ResolvedTerms) -> Product:
        lower = terms.either("lower", terms.level_or_zero, 0.0)
        swap = variance_swap(terms)
        return replace(swap, lower=lower, upper=terms.either("upper", terms.level, math.inf))

    @property
    def points(self) -> tuple[str, ...]:
        return tuple(name for name in ("lower", "upper") if name in self.cells)
