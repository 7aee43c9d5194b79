"""A product with state and early exercise that no engine has heard of, in this one file."""

from dataclasses import dataclass

from quant.payoffs.events import ISSUER, Exercise
from quant.payoffs.expressions import level, minimum, state, touched, where
from quant.payoffs.payoff import ALWAYS, Assign, Pay, Payoff, on
from quant.products.product import Product


@dataclass(frozen=True)
class CallableNote(Product):
    """A note with memory coupons and a knock-in put, which one side may end early."""

    expiry: float
    dates: tuple[float, ...]
    initial: float
    coupon: float
    coupon_level: float
    barrier: float
    side: int = ISSUER
    call_price: float = 1.0

    def describe(self):
        hit, missed, performance = state("hit"), state("missed"), level() / self.initial
        due = performance >= self.coupon_level
        return Payoff.of(
            self.expiry,
            on(ALWAYS, Assign(hit, 1), when=touched(self.barrier * self.initial, up=False)),
            on(self.dates, Pay(self.coupon * (1 + missed)), when=due),
            on(self.dates, Assign(missed, where(due, 0, missed + 1))),
            on(self.dates[:-1], Exercise(self.call_price, self.side)),
            on([self.expiry], Pay(where(hit, minimum(performance, 1), 1))),
            state={hit: 0, missed: 0},
        )
