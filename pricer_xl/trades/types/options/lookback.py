"""The lookback option."""

from collections.abc import Iterator
from typing import cast

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.trades.clauses.options import StruckOption, strike_or_floating
from pricer_xl.trades.clauses.watching import Monitored, sole_schedule
from pricer_xl.trades.dates.named_dates import watched_schedule
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnUnits
from pricer_xl.trades.values import Levels
from pricer_xl.trades.wording.numbers import plain
from pricer_xl.trades.wording.options import fixed_or_floating
from pricer_xl.trades.wording.view import TradeView
from quant.products import fixings as products
from quant.products.product import Product


class Lookback(StruckOption, OnUnits, Monitored):
    """At expiry it pays a call on the highest level of its life, or a put on the lowest.

    With strike="floating" it is on the final level: a call is struck at the lowest level, and a
    put at the highest.
    """

    extreme: Levels | None = None
    fixings: Levels | None = None

    def product(self, terms: ResolvedTerms) -> Product:
        strike, sign = strike_or_floating(terms), self.sign(terms)
        schedule = watched_schedule(terms, sole_schedule(terms), self.default_monitoring(terms))
        seen = [*terms.many("extreme", terms.level), *terms.many("fixings", terms.level)]
        if schedule and schedule.past and not seen:
            raise PricerError(
                "Some dates have passed. Add extreme or fixings, or pass history.", Code.NA
            )
        if not seen and "dates" not in terms:
            terms.doubt_age("its extreme so far is not known", "Add extreme")
        if schedule is None:
            seen.append(terms.first_levels(as_struck=False)[0])
        best = max if (sign > 0) == (strike is not None) else min
        dates = schedule.coming if schedule else None
        return products.Lookback(strike, terms.expiry, sign, best(seen, default=None), dates)

    def words(self, view: TradeView) -> Iterator[str]:
        option = cast(products.Lookback, view.agreed)
        extreme = "the highest level" if option.side > 0 else "the lowest level"
        # After a replay, the agreed option has only the extreme of its first day.
        seen = None if view.product.has_ended else cast(products.Lookback, view.product).extreme
        so_far = f" So far it is {plain(seen)}." if seen else ""
        yield f"It keeps {extreme} that is seen {view.any_date(option.dates)}.{so_far}"
        yield fixed_or_floating(extreme, option.strike, option.sign)
