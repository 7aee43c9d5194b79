"""The terms that say when a trade pays, and at what spread that is discounted."""

import numpy as np

from pricer_xl.cells.curves import tenor_curve
from pricer_xl.cells.dates import to_date
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.kinds import bounded
from pricer_xl.cells.options import whole_number
from pricer_xl.readers.trades.notation import without_basis_points
from pricer_xl.readers.trades.note_dates import note_schedule
from pricer_xl.readers.trades.terms import Terms
from quant.dates.calendars import calendar_of
from quant.numerics.arrays import SAME_TIME
from quant.payoffs.settlement import PROMPT, Pairs, Settlement
from quant.products.notes import Note
from quant.products.product import Product
from quant.products.script import Script

_LAG = whole_number(0, 60)
_SPREAD = bounded(-0.05, 0.3, "Give a decimal or basis points: 0.008 or 80bp.").parse


def settlement_of(terms: Terms, product: Product) -> Settlement:
    if not any(name in terms for name in ("payment_lag", "payment_dates", "funding_spread")):
        return PROMPT
    today, days = terms.setting.today, terms.setting.days_per_year
    curve = terms.get(
        "funding_spread", lambda cell: tenor_curve(cell, lambda x: _SPREAD(without_basis_points(x)))
    )
    spreads = sorted((when.years(today, days), spread) for when, spread in curve or () if curve)
    lags = _lags(terms, product)
    return Settlement(
        lags if any(lag for _, lag in lags) else (),
        tuple(spreads) if any(spread for _, spread in spreads) else (),
    )


def _lags(terms: Terms, product: Product) -> Pairs:
    dating, count = terms.dating, terms.get("payment_lag", _LAG)
    if count and "payment_dates" in terms:
        raise PricerError("payment_lag and payment_dates both say when it pays. Keep one.")
    if not count and "payment_dates" not in terms:
        return ()
    schedule = note_schedule(terms, product.expiry) if isinstance(product, Note) else None
    times = list(schedule.times) if schedule else product.times.tolist()[0 if count else -1 :]
    if isinstance(product, Script):
        times = product.paying_dates
        # A snowball pays nothing before its first call, and its term sheet still lists each date.
        if "first_call" in terms and not terms.rules and not count:
            own = note_schedule(terms, product.expiry)
            is_whole = own and len(own.times) == len(terms.many("payment_dates", str))
            times = list(own.times) if own and is_whole else times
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


def _after_lag(terms: Terms, product: Product, times: list[float], count: int) -> Pairs:
    dating = terms.dating
    calendar = dating.calendar or calendar_of()
    if product.vanillas is None and product.payoff.always and product.payoff.always.paid != 0:
        days = calendar.open_days(dating.origin, dating.day(product.expiry))
        times = sorted({*times, *dating.times(days)})  # It may pay on any day.
    fixed = dating.days(times)
    lags = (calendar.later(fixed, count) - fixed).astype(float) / dating.days_per_year
    return tuple(zip(times, np.add(times, lags).tolist(), strict=True))


def _listed(terms: Terms, times: list[float]) -> Pairs:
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
