"""The worst-of option."""

from pricer_xl.trades.clauses.baskets import RankedOption
from quant.products.basket import Combination


class WorstOf(RankedOption):
    """At expiry it pays the notional times a call or a put on the worst of some performances."""

    combination = Combination.WORST
