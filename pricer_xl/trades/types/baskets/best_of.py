"""The best-of option."""

from pricer_xl.trades.clauses.baskets import RankedOption
from quant.products.basket import Combination


class BestOf(RankedOption):
    """At expiry it pays the notional times a call or a put on the best of some performances."""

    combination = Combination.BEST
