"""The Asian option."""

from collections.abc import Iterator
from typing import cast

from pricer_xl.cells.options import choice
from pricer_xl.trades.clauses.dated import Dated
from pricer_xl.trades.clauses.options import StruckOption, strike_or_floating
from pricer_xl.trades.dates.schedule import schedule_of, with_fixings
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnUnits
from pricer_xl.trades.values import Levels
from pricer_xl.trades.wording.options import fixed_or_floating
from pricer_xl.trades.wording.view import TradeView
from quant.products import fixings as products
from quant.products.product import Product

_AVERAGE = choice("", "", ("arithmetic", "geometric")).parse


class Asian(StruckOption, OnUnits, Dated):
    """At expiry it pays a call or a put on the average of the levels on its dates.

    With strike="floating" it is on the final level, and is struck at that average.
    """

    average: str | None = None
    fixings: Levels | None = None

    synonyms = "asiatique asiatisch asiatische"

    def product(self, terms: ResolvedTerms) -> Product:
        dates, fixings = with_fixings(terms, schedule_of(terms))
        strike, sign = strike_or_floating(terms), self.sign(terms)
        is_geometric = terms.get("average", _AVERAGE) == "geometric"
        return products.Asian(strike, terms.expiry, sign, dates, fixings, is_geometric)

    def words(self, view: TradeView) -> Iterator[str]:
        option = cast(products.Asian, view.agreed)
        mean = "geometric" if option.geometric else "arithmetic"
        past = f", with {len(option.fixings)} fixed already" if option.fixings else ""
        yield f"The average is the {mean} mean of the levels {view.on_dates(option.dates)}{past}."
        yield fixed_or_floating("the average", option.strike, option.sign)
