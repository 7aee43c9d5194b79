"""The Asian option."""

from pricer_xl.cells.options import choice
from pricer_xl.trades.clauses.dated import Dated
from pricer_xl.trades.clauses.options import StruckOption, strike_or_floating
from pricer_xl.trades.dates.schedule import schedule_of, with_fixings
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnUnits
from pricer_xl.trades.values import Levels
from quant.products import fixings as products
from quant.products.product import Product

_AVERAGE = choice("", "", ("arithmetic", "geometric")).parse


class Asian(StruckOption, OnUnits, Dated):
    """A call or a put on the average of its fixings, or struck at that average."""

    average: str | None = None
    fixings: Levels | None = None

    synonyms = "asiatique asiatisch asiatische"

    def product(self, terms: ResolvedTerms) -> Product:
        dates, fixings = with_fixings(terms, schedule_of(terms))
        strike, sign = strike_or_floating(terms), self.sign(terms)
        is_geometric = terms.get("average", _AVERAGE) == "geometric"
        return products.Asian(strike, terms.expiry, sign, dates, fixings, is_geometric)
