"""The American option."""

from collections.abc import Iterator
from typing import cast

from pricer_xl.trades.clauses.options import StruckOption
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnUnits
from pricer_xl.trades.wording.numbers import plain
from pricer_xl.trades.wording.options import excess
from pricer_xl.trades.wording.view import TradeView
from quant.products import american
from quant.products.product import Product


class American(StruckOption, OnUnits):
    """It pays what a call or a put is in the money, at any one time that the holder chooses."""

    def product(self, terms: ResolvedTerms) -> Product:
        strike = terms.need("strike", terms.level)
        return american.American(strike, terms.expiry, self.sign(terms))

    def words(self, view: TradeView) -> Iterator[str]:
        option = cast(american.American, view.agreed)
        yield "The holder may exercise once, at any moment up to the expiry."
        yield f"It then pays {excess('the level', plain(option.strike), option.sign)}."
