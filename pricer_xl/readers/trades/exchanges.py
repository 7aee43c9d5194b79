"""The exchanges on which a trade's underlyings are listed, and the days that follow from them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from pricer_xl.cells.errors import PricerError
from pricer_xl.readers.underlyings import is_same_name, underlying_named
from quant.dates.calendars import codes_in
from quant.dates.listed import listed_expiry
from quant.errors import InputError
from quant.market.underlying import Underlying


def underlying_of(stated: Underlying, name: str) -> Underlying:
    """Join what a market states of its underlying to what the trade's name for it implies."""
    named = underlying_named(name or stated.name)
    if name and stated.name and not is_same_name(name, stated.name):
        return named  # The market stands in for another.
    return replace(named, calendar=stated.calendar or named.calendar)


def expiry_of_month(
    year: int, month: int, underlyings: Sequence[Underlying], calendar: str
) -> date:
    """Return a month's listed expiry. `calendar` serves if no underlying's exchange is known."""
    listings = [(code, x.name) for x in underlyings for code in codes_in(x.calendar)]
    listings = listings or [(code, "") for code in codes_in(calendar) or ("",)]
    try:
        first, *others = sorted({listed_expiry(year, month, *listing) for listing in listings})
    except InputError as error:
        raise PricerError(str(error)) from None
    if others:
        raise PricerError(f"that month's options expire on {first} and {others[0]}. Give a date.")
    return first
