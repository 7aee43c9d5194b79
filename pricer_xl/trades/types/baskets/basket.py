"""The basket option."""

from pricer_xl.trades.clauses.baskets import WeightedOption


class Basket(WeightedOption):
    """A call or a put on a weighted sum of assets, which weigh the same by default."""

    synonyms = "panier"

    def usual_weights(self, count: int) -> list[float]:
        return [1 / count] * count
