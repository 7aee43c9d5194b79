"""The worst-of option."""

from pricer_xl.trades.clauses.baskets import RankedOption
from quant.products.basket import Combination


class WorstOf(RankedOption):
    """A call or a put on the worst of several performances."""

    combination = Combination.WORST
