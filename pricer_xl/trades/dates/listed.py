"""The day that a month such as Dec-27 stands for, on the exchange of a trade's underlyings."""

from collections.abc import Sequence
from datetime import date

from pricer_xl.cells.errors import PricerError
from quant.dates.calendars import codes_in
from quant.dates.listed import listed_expiry
from quant.errors import InputError
from quant.market.underlying import Underlying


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
