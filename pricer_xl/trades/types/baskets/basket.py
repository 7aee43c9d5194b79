"""The basket option."""

from pricer_xl.trades.clauses.baskets import WeightedOption


class Basket(WeightedOption):
    """At expiry it pays a call or a put on a weighted sum of the assets' levels.

    They weigh the same by default. With `initial` or a notional it is on their performances.
    """

    synonyms = "panier"

    def usual_weights(self, count: int) -> list[float]:
        return [1 / count] * count
