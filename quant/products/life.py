"""A trade some time after it was described: what it has paid, what it owes, and what is left."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from quant.market.fixings import Fixings
from quant.numerics.arrays import SAME_TIME
from quant.payoffs.past import Past, replay
from quant.payoffs.settlement import Pairs
from quant.products.product import Ended, Product


class Life(NamedTuple):
    product: Product
    """What is left, in years from today. Its settlement holds what is owed."""
    paid: Pairs = ()
    """The amounts paid before today, each after its time, which is negative."""
    past: Past | None = None
    """The replay of its past, or None if the trade has looked at no level yet."""


def lived(product: Product, years: float, fixings: Fixings, spots: Sequence[float] = ()) -> Life:
    """Return `product` after it has lived `years` on `fixings`. `replay` says how they are used."""
    settlement, past = product.settlement, None
    if isinstance(product, Ended):
        rest: Product = product
    elif product.vanillas is product and product.expiry > years + SAME_TIME:
        rest = replace(product, expiry=round(product.expiry - years, 13))  # type: ignore[call-arg]
    else:
        past = replay(product.as_agreed.payoff, years, fixings, spots)
        times = past.times[past.paid != 0]
        amounts = past.paid[past.paid != 0]
        fixed = zip((times + settlement.lag(times)).tolist(), amounts.tolist(), strict=True)
        settlement = replace(settlement, owed=(*settlement.owed, *fixed))
        rest = product.resumed(past) if past.alive else Ended(product.assets)
    paid = tuple((time - years, x) for time, x in settlement.owed if time <= years - SAME_TIME)
    return Life(rest.settled_by(settlement.aged(years)), paid, past)
