"""What the trades on realised variance share."""

import math
from collections.abc import Iterable, Iterator
from typing import cast

from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.kinds import bounded
from pricer_xl.trades.clauses.dated import Scheduled
from pricer_xl.trades.dates.schedule import DAILY, optional_schedule, period_of, require_holidays
from pricer_xl.trades.record import required
from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.sizing import OnNotional, positive_notional
from pricer_xl.trades.values import Amount, Share, Time
from pricer_xl.trades.wording.numbers import plain, share
from pricer_xl.trades.wording.options import HOLDER_MAY_PAY, excess
from pricer_xl.trades.wording.view import TradeView
from quant.black.formulas import POINT
from quant.dates.periods import TRADING_DAYS
from quant.numerics.arrays import SAME_TIME
from quant.products.product import with_expiry
from quant.products.variance import VarianceSwap

VOL_STRIKE = bounded(0.0, 3.0, "Give a volatility as a decimal: 0.2 for 20%.")
_CAP = bounded(1.0, 100.0, "Give a multiple of the strike, such as 2.5.").parse


class OnVariance(OnNotional, Scheduled):
    """Its strike is a volatility, and its notional is for each unit of variance."""

    strike: Share = required()
    vega_notional: Amount | None = None
    cap: float | str | None = None
    start: Time | None = None
    accrued_variance: float | str | None = None

    def uses_start(self, terms: ResolvedTerms) -> bool:
        return True

    def words(self, view: TradeView) -> Iterator[str]:
        swap = cast(VarianceSwap, view.agreed)
        yield (
            "Realised variance is the sum of the squared logarithmic returns, annualised. The "
            f"level is observed {view.on_dates(swap.dates)}."
        )
        yield from self.weighting_words(swap)
        if swap.cap < math.inf:
            most = share(math.sqrt(swap.cap))
            yield f"Realised variance counts for at most the square of {most}."
        strike = f"the square of {share(swap.strike)}"
        multiple = "" if swap.scale == 1 else f"{plain(swap.scale)} times "
        if swap.sign:
            yield f"At expiry it pays {multiple}{excess('realised variance', strike, swap.sign)}."
        else:
            difference = f"the difference: realised variance less {strike}"
            yield f"At expiry it pays {multiple}{difference}. {HOLDER_MAY_PAY}"

    def weighting_words(self, swap: VarianceSwap) -> Iterable[str]:
        """Say how it weighs the returns, if they do not all count alike."""
        return ()


def _is_daily(terms: ResolvedTerms, spacing: float) -> bool:
    if "frequency" in terms:
        return period_of(terms) == DAILY
    return "dates" in terms and spacing < 2.5 / 365


def variance_swap(terms: ResolvedTerms) -> VarianceSwap:
    """Return the plain swap on these terms, with what it has accrued."""
    strike, schedule = terms.need("strike", VOL_STRIKE.parse), optional_schedule(terms)
    start = terms.start
    if start > SAME_TIME:
        raise PricerError("start is in the future. Price a forward swap as the difference of two.")
    if terms.inception and not schedule and terms.market.valuation_date != terms.today:
        raise PricerError(
            "history gives the variance between closes. Add frequency=daily.", Code.NA
        )
    require_holidays(schedule)
    if "start" not in terms:
        terms.doubt_age("some variance has accrued", "Add start and accrued_variance")
    life, elapsed, dates = terms.expiry - start, -start, None
    if schedule:
        if "dates" in terms and schedule.past and "start" not in terms:
            raise PricerError(
                "Some dates have passed. Add start, the day of the first level.", Code.NA
            )
        dates = with_expiry([t for t in schedule.coming if t > SAME_TIME], terms.expiry)
        dates = (
            () if start < 0 and terms.expiry <= SAME_TIME else dates
        )  # Today's return has accrued.
        past = schedule.past + (start < 0 and min(schedule.coming, default=1.0) <= SAME_TIME)
        if _is_daily(terms, life / (past + len(dates))):  # term sheets annualise those by count
            life, elapsed = (past + len(dates)) / TRADING_DAYS, past / TRADING_DAYS
    so_far = terms.get(
        "accrued_variance", bounded(0.0, 9.0, "Give a decimal: 0.04 for a volatility of 20%.").parse
    )
    if (so_far is None) == (start < -SAME_TIME) and so_far != 0:
        raise PricerError(
            "A live swap needs both its start and accrued_variance. Add the other, or history.",
            Code.NA,
        )
    vega, cap = terms.get("vega_notional", positive_notional), terms.get("cap", _CAP)
    if vega and ("notional" in terms or not strike):
        raise PricerError("vega_notional needs a strike above 0, and takes the place of notional.")
    return VarianceSwap(
        strike,
        terms.expiry,
        life,
        vega / (2 * strike * POINT) if vega else 1.0,
        (so_far or 0.0) * elapsed,
        (cap * strike) ** 2 if cap else math.inf,
        dates=dates,
        last_level=terms.first_levels(as_struck=False)[0],
    )
