"""The spread option."""

from pricer_xl.trades.clauses.baskets import WeightedOption
from pricer_xl.trades.wording.view import TradeView


class Spread(WeightedOption):
    """At expiry it pays a call or a put on the first asset less the second.

    `weights` make it any other sum. With `initial` or a notional it is on performances.
    """

    def usual_weights(self, count: int) -> list[float]:
        return [1.0, -1.0]

    def title(self, view: TradeView) -> str:
        return "Spread option"
