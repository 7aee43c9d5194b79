"""The no-touch."""

from collections.abc import Iterator
from typing import ClassVar

from pricer_xl.trades.clauses.touches import TOUCH_EXAMPLE, TOUCHED, Touch
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.built_in import numbers_of
from pricer_xl.trades.scripts.rules import Rule
from pricer_xl.trades.wording.numbers import plain
from pricer_xl.trades.wording.view import TradeView
from quant.products.product import Product


class NoTouch(Touch):
    """At expiry it pays `payout` if the level has never reached the barrier."""

    script = (
        Rule("monitoring", f"if {TOUCHED} then stop"),
        Rule("expiry", "pay NOT(hit) * payout"),
    )
    example: ClassVar = {**TOUCH_EXAMPLE, "hit": 0}

    def product(self, terms: ResolvedTerms) -> Product:
        return self.filled(terms, self.touch(terms))

    def words(self, view: TradeView) -> Iterator[str]:
        yield self.touch_sentence(view)
        yield f"At expiry it pays {plain(numbers_of(view)['payout'])} if the barrier was never hit."
