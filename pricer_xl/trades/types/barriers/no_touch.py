"""The no-touch."""

from typing import ClassVar

from pricer_xl.trades.clauses.touches import TOUCH_EXAMPLE, TOUCHED, Touch
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.rules import Rule
from quant.products.product import Product


class NoTouch(Touch):
    """It pays at its expiry if the barrier is never reached."""

    script = (
        Rule("monitoring", f"if {TOUCHED} then stop"),
        Rule("expiry", "pay NOT(hit) * payout"),
    )
    example: ClassVar = {**TOUCH_EXAMPLE, "hit": 0}

    def product(self, terms: ResolvedTerms) -> Product:
        return self.filled(terms, self.touch(terms))
