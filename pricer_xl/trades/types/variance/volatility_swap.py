"""The volatility swap."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

from pricer_xl.trades.clauses.variance import OnVariance, variance_swap
from pricer_xl.trades.dates.schedule import DATE_TERMS
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.scripts.built_in import Filling, Scripted, numbers_of
from pricer_xl.trades.scripts.rules import Rule
from pricer_xl.trades.sizing import positive_notional
from pricer_xl.trades.wording.numbers import plain, share
from pricer_xl.trades.wording.view import TradeView
from quant.black.formulas import POINT
from quant.products.product import Product


class VolatilitySwap(OnVariance, Scripted):
    """At expiry it pays the realised volatility less its strike. It is daily by default."""

    synonyms = "volswap"
    script = (
        Rule("start", "last = level"),
        Rule("dates", "squares = squares + LN(level / last) ^ 2, last = level"),
        Rule("expiry", "pay units * (MIN(SQRT(squares / years), cap) - strike)"),
    )
    example: ClassVar = {
        "dates": "daily",
        "strike": "20%",
        "cap": "50%",
        "years": 1,
        "units": 100,
        "squares": 0,
        "last": 1,
    }

    def product(self, terms: ResolvedTerms) -> Product:
        if terms.cells.keys().isdisjoint(DATE_TERMS):
            terms = terms.with_values("frequency", ["daily"])
        # Its dates, its annualisation and its past are those of a variance swap on the same terms.
        swap, vega = variance_swap(terms), terms.get("vega_notional", positive_notional)
        filling: Filling = {
            "start": (),
            "dates": swap.dates,
            "strike": swap.strike,
            "cap": swap.cap**0.5,
            "years": swap.years,
            "units": vega / POINT if vega else 1.0,
            "squares": swap.accrued,
            "last": swap.last_level,
        }
        return replace(self.filled(terms, filling, state=()), on_variance=True)

    def words(self, view: TradeView) -> Iterator[str]:
        numbers = numbers_of(view)
        yield (
            "Realised volatility is the square root of the annualised sum of the squared "
            "logarithmic returns. The level is observed "
            f"{view.on_dates(self.dates_of(view, 'dates'))}."
        )
        if numbers["cap"] < math.inf:
            yield f"It counts for at most {share(numbers['cap'])}."
        yield (
            f"At expiry the swap pays {plain(numbers['units'] * POINT)} for each percentage point "
            f"by which it is above {share(numbers['strike'])}. For each point below, the holder "
            "pays as much."
        )

    def has_periods(self, terms: ResolvedTerms) -> bool:
        return "dates" not in terms and "observations" not in terms
