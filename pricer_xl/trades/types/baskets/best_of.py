"""The best-of option."""

from pricer_xl.trades.clauses.baskets import RankedOption
from quant.products.basket import Combination


class BestOf(RankedOption):
    """A call or a put on the best of several performances."""

    combination = Combination.BEST
