"""The cliquet."""

import math
from collections.abc import Iterator
from typing import cast

from pricer_xl.cells.kinds import bounded
from pricer_xl.trades.clauses.dated import Dated
from pricer_xl.trades.dates.schedule import require_holidays, schedule_of, with_fixings
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnNotional
from pricer_xl.trades.values import Levels, Share
from pricer_xl.trades.wording.numbers import listed, share
from pricer_xl.trades.wording.view import TradeView
from quant.products import fixings as products
from quant.products.product import Product

_RETURN = bounded(-10.0, 10.0, "Give a decimal: 0.05 for 5%.").parse


class Cliquet(OnNotional, Dated):
    """At expiry it pays the notional times the sum of the returns from each date to the next.

    `local_floor` and `local_cap` limit each return, and `floor` and `cap` their sum.
    """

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

    def words(self, view: TradeView) -> Iterator[str]:
        cliquet = cast(products.Cliquet, view.agreed)
        past = f", after {len(cliquet.fixings)} earlier fixings" if cliquet.fixings else ""
        yield f"The level is fixed {view.on_dates(cliquet.dates)}{past}."
        each = _limits(cliquet.local_floor, cliquet.local_cap) or "in full"
        yield f"The return from each fixing to the next counts {each}."
        yield "At expiry it pays the notional times the sum of the returns."
        if whole := _limits(cliquet.floor, cliquet.cap):
            yield f"That sum counts {whole}."


def _limits(floor: float, cap: float) -> str | None:
    limits = []
    if floor > -math.inf:
        limits.append(f"at least {share(floor)}")
    if cap < math.inf:
        limits.append(f"at most {share(cap)}")
    return f"for {listed(limits)}" if limits else None
