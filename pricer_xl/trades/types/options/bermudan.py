"""The Bermudan option."""

from collections.abc import Iterator
from typing import cast

from pricer_xl.trades.clauses.dated import Dated
from pricer_xl.trades.clauses.options import StruckOption
from pricer_xl.trades.dates.schedule import schedule_of
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnUnits
from pricer_xl.trades.wording.numbers import plain
from pricer_xl.trades.wording.options import excess
from pricer_xl.trades.wording.view import TradeView
from quant.products.american import American
from quant.products.product import Product, with_expiry


class Bermudan(StruckOption, OnUnits, Dated):
    """It pays what a call or a put is in the money, on one of its dates that the holder chooses."""

    def product(self, terms: ResolvedTerms) -> Product:
        strike = terms.need("strike", terms.level)
        return American(strike, terms.expiry, self.sign(terms), schedule_of(terms).coming)

    def words(self, view: TradeView) -> Iterator[str]:
        option = cast(American, view.agreed)
        dates = with_expiry(option.dates or (), option.expiry)
        yield f"The holder may exercise once, {view.any_date(dates)}."
        yield f"It then pays {excess('the level', plain(option.strike), option.sign)}."
