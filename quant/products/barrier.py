"""Knock-in and knock-out options."""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial

import scipy

from quant.black.formulas import black_price
from quant.models.model import Model
from quant.numerics.arrays import require, require_positive
from quant.payoffs.expressions import level, state, touched, where
from quant.payoffs.past import Past
from quant.payoffs.payoff import ALWAYS, Assign, Pay, Payoff, Stop, on
from quant.products.lognormal import has_flat_curves, vol_of
from quant.products.product import Product, option, require_dates, require_sign
from quant.products.spreads import European, Leg, Legs


@dataclass(frozen=True)
class Barrier(Product):
    """A call or put whose barrier has not been hit. It is watched on `dates`, or else always.

    Levels are index points and times are years. A knock-out pays its rebate when it is hit; a
    knock-in, at expiry if it never was. The closed form is that of Reiner and Rubinstein (1991).

    >>> round(value(Barrier(100.0, 1.0, 1, 90.0, up=False, knock_in=False), model)["price"], 2)
    8.67
    """

    strike: float
    expiry: float
    sign: int
    barrier: float
    up: bool
    knock_in: bool
    rebate: float = 0.0
    dates: tuple[float, ...] | None = None
    _: KW_ONLY
    defers_rebate: bool = False
    """Whether a knock-out pays its rebate at the expiry instead."""

    is_option, time_fields = True, ("expiry", "dates")

    def __post_init__(self) -> None:
        require_positive(self.strike, "The strike")
        require_positive(self.barrier, "The barrier")
        require(self.rebate >= 0, self.rebate, "The rebate must be 0 or more")
        require_sign(self.sign)
        require_dates(self.dates or (), self.expiry)

    @property
    def controls(self) -> Sequence[Product]:
        return (European(self.strike, self.expiry, self.sign),)

    def is_hit_by(self, spot: float) -> bool:
        return spot >= self.barrier if self.up else spot <= self.barrier

    def describe(self) -> Payoff:
        spot, end = level(), [self.expiry]
        plain = option(spot, self.strike, self.sign)
        on_a_date = spot >= self.barrier if self.up else spot <= self.barrier
        reached = touched(self.barrier, self.up) if self.dates is ALWAYS else on_a_date
        if not (self.knock_in or self.defers_rebate):
            out = on(self.dates, Pay(self.rebate), Stop(), when=reached)
            return Payoff.of(self.expiry, out, on(end, Pay(plain)))
        hit = state("hit")
        return Payoff.of(
            self.expiry,
            on(self.dates, Assign(hit, 1.0), when=reached),
            on(end, Pay(where(hit if self.knock_in else 1 - hit, plain, self.rebate))),
            state={hit: 0.0},
        )

    def resumed(self, past: Past) -> Product:
        if past.state.get(state("hit")):
            return self.once_hit(past.from_today(self.expiry))
        return self._with_times(past.coming)

    def once_hit(self, expiry: float) -> Product:
        """Return what is left of an option that outlives its barrier, with `expiry` years to go."""
        if self.knock_in:
            return European(self.strike, expiry, self.sign)
        return Legs((), expiry, (Leg(self.rebate, 0.0, 1),))

    def closed_form(self, model: Model) -> Callable[[], float] | None:
        # The formula pays a knock-out's rebate at once, and discounts it on the market's curve.
        is_prompt = self.settlement.is_prompt and not self.defers_rebate
        plain = is_prompt or self.knock_in or not self.rebate
        has_formula = plain and self.dates is ALWAYS and has_flat_curves(model, self.expiry)
        return partial(_barrier_value, self, model) if has_formula else None


def _barrier_value(trade: Barrier, model: Model) -> float:
    """Value the payoff less its mirror image in the barrier (Reiner and Rubinstein 1991)."""
    market, time, sign = model.market, trade.expiry, trade.sign
    forward, discount = market.terms(time)
    plain = discount * float(black_price(forward, trade.strike, vol_of(model), time, sign))
    if trade.is_hit_by(market.spot):
        return plain if trade.knock_in else trade.rebate
    deviation = vol_of(model) * math.sqrt(time)
    log_barrier = math.log(trade.barrier / market.spot)
    drift = math.log(forward / market.spot) - 0.5 * deviation**2
    side = -1 if trade.up else 1
    strike = math.log(trade.strike / market.spot)

    def beyond(threshold: float, power: int) -> float:
        """Return E[(level/spot)^power] over paths that never hit, and end on the live side of
        `threshold`."""
        total = 0.0
        for start, weight, share in (
            (0.0, 0.0, 1),
            (2 * log_barrier, 2 * log_barrier * drift / deviation**2, -1),
        ):
            mean = start + drift + power * deviation**2
            tail = scipy.special.log_ndtr(side * (mean - threshold) / deviation)
            total += share * math.exp(weight + power * (mean - 0.5 * deviation**2) + tail)
        return total

    nearer = side * max(side * strike, side * log_barrier)
    cash, asset = (
        beyond(nearer, p) if sign == side else beyond(log_barrier, p) - beyond(nearer, p)
        for p in (0, 1)
    )
    out = max(discount * sign * (market.spot * asset - trade.strike * cash), 0.0)
    if trade.knock_in:
        return max(plain - out, 0.0) + trade.rebate * discount * beyond(log_barrier, 0)
    root = cmath.sqrt(drift**2 - 2 * math.log(discount) * deviation**2)  # imaginary at some r < 0
    touch = sum(
        cmath.exp(
            log_barrier * (drift + way * root) / deviation**2
            + scipy.special.log_ndtr(side * (log_barrier + way * root) / deviation)
        )
        for way in (1, -1)
    )
    return out + trade.rebate * touch.real
