"""The one-touch."""

from collections.abc import Iterator
from typing import ClassVar

from pricer_xl.trades.clauses.choices import PAID_AT
from pricer_xl.trades.clauses.touches import TOUCH_EXAMPLE, TOUCHED, Touch
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.built_in import numbers_of
from pricer_xl.trades.scripts.rules import Rule
from pricer_xl.trades.wording.barriers import HAS_ENDED
from pricer_xl.trades.wording.numbers import plain
from pricer_xl.trades.wording.view import TradeView
from quant.products.product import Product


class OneTouch(Touch):
    """It pays `payout` if the level reaches the barrier: at once, unless paid_at="expiry"."""

    paid_at: str | None = None

    script = (
        Rule("monitoring", f"if AND(at_hit, {TOUCHED}) then pay payout, stop"),
        Rule("monitoring", f"if AND(NOT(at_hit), {TOUCHED}) then hit = 1"),
        Rule("expiry", "pay hit * payout"),
    )
    example: ClassVar = {**TOUCH_EXAMPLE, "at_hit": 1, "hit": 0}

    def product(self, terms: ResolvedTerms) -> Product:
        at_hit = terms.get("paid_at", PAID_AT) != "expiry"
        filling = self.touch(terms, pays_at_hit=at_hit) | {"at_hit": float(at_hit)}
        if at_hit and filling["hit"]:
            filling["payout"] = 0.0  # It has been paid.
        return self.filled(terms, filling)

    def words(self, view: TradeView) -> Iterator[str]:
        numbers = numbers_of(view)
        if numbers["at_hit"] and numbers["hit"]:
            yield HAS_ENDED
            return
        yield self.touch_sentence(view)
        if numbers["at_hit"]:
            yield f"It pays {plain(numbers['payout'])} as soon as the barrier is hit."
        else:
            yield f"It pays {plain(numbers['payout'])} at expiry if the barrier was hit."
