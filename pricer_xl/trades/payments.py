"""The terms that say when a trade pays, and at what spread that is discounted."""

import numpy as np

from pricer_xl.cells.curves import tenor_curve
from pricer_xl.cells.dates import to_date
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.kinds import bounded
from pricer_xl.cells.options import whole_number
from pricer_xl.trades.notation.shorthand import without_basis_points
from pricer_xl.trades.resolved import ResolvedTerms
from quant.dates.calendars import calendar_of
from quant.numerics.arrays import SAME_TIME
from quant.payoffs.settlement import Pairs, Settlement
from quant.products.product import Product

_LAG = whole_number(0, 60)
_SPREAD = bounded(-0.05, 0.3, "Give a decimal or basis points: 0.008 or 80bp.").parse


def settlement_of(terms: ResolvedTerms, product: Product, times: list[float]) -> Settlement:
    """Return how a product is paid for, given the `times` at which its amounts are fixed."""
    today, days = terms.today, terms.days_per_year
    curve = terms.get(
        "funding_spread", lambda cell: tenor_curve(cell, lambda x: _SPREAD(without_basis_points(x)))
    )
    spreads = sorted((when.years(today, days), spread) for when, spread in curve or () if curve)
    lags = _lags(terms, product, times)
    return Settlement(
        lags if any(lag for _, lag in lags) else (),
        tuple(spreads) if any(spread for _, spread in spreads) else (),
    )


def _lags(terms: ResolvedTerms, product: Product, times: list[float]) -> Pairs:
    dating, count = terms.dating, terms.get("payment_lag", _LAG)
    if count and "payment_dates" in terms:
        raise PricerError("payment_lag and payment_dates both say when it pays. Keep one.")
    if not count and "payment_dates" not in terms:
        return ()
    try:
        paid = _after_lag(terms, product, times, count) if count else _listed(terms, times)
    except PricerError as error:
        raise error.at("payment_lag") if count else error from None
    if late := [time for time, when in paid if time <= -SAME_TIME < when]:
        raise PricerError(
            f"What was fixed on {dating.day(late[0])} may still be owed. Pass history, which "
            "shows it."
        )
    return tuple((max(time, 0.0), when - time) for time, when in paid if time > -SAME_TIME)


def _after_lag(terms: ResolvedTerms, product: Product, times: list[float], count: int) -> Pairs:
    dating = terms.dating
    calendar = dating.calendar or calendar_of()
    if product.vanillas is None and product.payoff.always and product.payoff.always.paid != 0:
        days = calendar.open_days(dating.origin, dating.day(product.expiry))
        times = sorted({*times, *dating.times(days)})  # It may pay on any day.
    fixed = dating.days(times)
    lags = (calendar.later(fixed, count) - fixed).astype(float) / dating.days_per_year
    return tuple(zip(times, np.add(times, lags).tolist(), strict=True))


def _listed(terms: ResolvedTerms, times: list[float]) -> Pairs:
    paid = terms.many("payment_dates", lambda cell: terms.dating.years(to_date(cell)))
    if len(paid) != len(times):
        raise PricerError(
            f"payment_dates has {len(paid)} dates, and the trade pays on {len(times)}. Give one "
            "for each."
        )
    if early := [time for time, when in zip(times, paid, strict=True) if when < time - 2e-3]:
        raise PricerError(
            f"payment_dates: the amount of {terms.dating.day(early[0])} would be paid before it is "
            "fixed. Move one."
        )
    return tuple((time, max(when, time)) for time, when in zip(times, paid, strict=True))
