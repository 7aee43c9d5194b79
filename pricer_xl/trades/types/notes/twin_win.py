"""The twin-win note."""

import math
from typing import ClassVar

from pricer_xl.cells.errors import PricerError
from pricer_xl.trades.clauses.levels import SHARE
from pricer_xl.trades.clauses.scripted_notes import KNOCK_IN, ParticipatingNote
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.rules import Rule
from pricer_xl.trades.values import Share
from quant.products.product import Product


class TwinWin(ParticipatingNote):
    """A note that gains from a rise or a fall, unless it falls through its barrier."""

    cap: Share | None = None
    barrier_shift: Share | None = None

    script = (
        KNOCK_IN,
        Rule("expiry", "loss = hit * MAX(1 - perf / strike, 0)"),
        Rule("expiry", "pay participation * MAX(MIN(perf, cap) - strike, 0)"),
        Rule("expiry", "pay IF(hit, 1 - loss, 1 + MAX(strike - perf, 0))"),
    )
    example: ClassVar = {
        "strike": "100%",
        "participation": "100%",
        "cap": "150%",
        "barrier": "60%",
        "monitoring": "daily",
        "hit": 0,
        "loss": 0,
    }

    def product(self, terms: ResolvedTerms) -> Product:
        filling, barrier, strike = self.participating(terms)
        cap = terms.either("cap", SHARE, math.inf)
        if not barrier <= strike < cap or not strike:
            raise PricerError(
                "barrier, strike and cap must rise in that order. Give levels such as 150%."
            )
        return self.filled(terms, filling | {"cap": cap, "loss": 0.0})
