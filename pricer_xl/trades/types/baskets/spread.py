"""The spread option."""

from pricer_xl.trades.clauses.baskets import WeightedOption


class Spread(WeightedOption):
    """A call or a put on the first asset less the second, unless it has weights."""

    def usual_weights(self, count: int) -> list[float]:
        return [1.0, -1.0]
