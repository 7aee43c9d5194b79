"""European options on several assets."""

from dataclasses import dataclass
from enum import StrEnum

from quant.numerics.arrays import require
from quant.payoffs.expressions import level, maximum, minimum, total
from quant.payoffs.payoff import Pay, Payoff, on
from quant.products.product import Product, option, require_alive, require_sign


class Combination(StrEnum):
    SUM = "sum"
    WORST = "worst"
    BEST = "best"


@dataclass(frozen=True)
class BasketOption(Product):
    """An option on the sum, the least or the most of each weight times its asset's level.

    `expiry` is in years. A spread has weights 1 and -1 (Margrabe 1978).

    >>> pair = Basket([model, model], [[1, 0.5], [0.5, 1]])
    >>> round(value(BasketOption((1.0, -1.0), 0.0, 1.0), pair)["price"], 1)
    8.0
    """

    weights: tuple[float, ...]
    strike: float
    expiry: float
    sign: int = 1
    combination: Combination = Combination.SUM

    is_option, time_fields = True, ("expiry",)

    def __post_init__(self) -> None:
        require(True, [*self.weights, self.strike], "A weight or strike must be a number")
        require_sign(self.sign)
        require_alive(self.expiry)

    def describe(self) -> Payoff:
        parts = [weight * level(n) for n, weight in enumerate(self.weights)]
        ranked = minimum if self.combination == Combination.WORST else maximum
        value = total(parts) if self.combination == Combination.SUM else ranked(*parts)
        paid = on([self.expiry], Pay(option(value, self.strike, self.sign)))
        return Payoff.of(self.expiry, paid, assets=len(self.weights))
