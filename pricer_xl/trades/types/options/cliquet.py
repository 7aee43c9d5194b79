"""The cliquet."""

import math

from pricer_xl.cells.kinds import bounded
from pricer_xl.trades.clauses.dated import Dated
from pricer_xl.trades.dates.schedule import require_holidays, schedule_of, with_fixings
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnNotional
from pricer_xl.trades.values import Levels, Share
from quant.products import fixings as products
from quant.products.product import Product

_RETURN = bounded(-10.0, 10.0, "Give a decimal: 0.05 for 5%.").parse


class Cliquet(OnNotional, Dated):
    """It pays the sum of its periods' returns, with limits on each and on the sum."""

    local_floor: Share | None = None
    local_cap: Share | None = None
    floor: Share | None = None
    cap: Share | None = None
    fixings: Levels | None = None

    def product(self, terms: ResolvedTerms) -> Product:
        # Listed dates hold the start. With fixings and no start, the last fixing began this period.
        schedule = schedule_of(terms, with_start="start" in terms or "fixings" not in terms)
        require_holidays(schedule)
        dates, fixings = with_fixings(terms, schedule)
        return products.Cliquet(
            terms.expiry,
            dates,
            fixings,
            terms.either("local_floor", _RETURN, -math.inf),
            terms.either("local_cap", _RETURN, math.inf),
            terms.either("floor", _RETURN, -math.inf),
            terms.either("cap", _RETURN, math.inf),
        )
