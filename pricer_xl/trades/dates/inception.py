"""When a trade began, and the terms that count from that day."""

import math
from contextlib import suppress
from datetime import date

from pricer_xl.cells.dates import FIRST_SERIAL, is_ambiguous_date, to_date, to_expiry
from pricer_xl.cells.errors import PricerError, shown
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.values import number_or_none
from pricer_xl.trades.doubts import NO_START
from pricer_xl.trades.notation.conventions import convention_of
from quant import notices
from quant.black.formulas import DAYS_PER_YEAR
from quant.dates.periods import shifted


def possible_dates(cell: Cell) -> list[date]:
    """Return each date that a trade_date may be, in order. Text that is no date has none."""
    day_first = convention_of(cell).day_first
    orders = (True, False) if day_first is None and is_ambiguous_date(cell) else (day_first,)
    with suppress(PricerError):
        return sorted(to_date(cell, day_first=order) for order in orders)
    return []


def counted_from(start: date, cell: Cell, today: date) -> Cell:
    """Return the date of a tenor that counts from `start`. Any other cell stays as it is."""
    if not _is_tenor(cell):
        return cell
    if number_or_none(cell) is not None:
        if start != today:
            text = f"{shown(cell)} years may count from start, {start}, or from today."
            notices.warn(NO_START(f"{text} Give a date, or a tenor such as 6M or 5Y."))
        return cell
    tenor = to_expiry(cell)
    tenor.years(None)  # It refuses one that is too long.
    months = math.floor(12 * tenor.whole_years + 1e-9)
    days = tenor.days + (tenor.whole_years - months / 12) * DAYS_PER_YEAR
    return shifted(start, months, round(days))


def doubt_tenor(cell: Cell, dealt: date) -> None:
    """Refuse a tenor in a trade that was dealt before today."""
    if _is_tenor(cell):
        text = f"{shown(cell)} may count from the trade date, {dealt}, or from today."
        notices.warn(NO_START(f"{text} Give a date."))


def _is_tenor(cell: Cell) -> bool:
    """Say whether it is a length of time as a term sheet has it, and not the years still to run."""
    if (years := number_or_none(cell)) is not None:
        return 0 < years < FIRST_SERIAL and (4 * years).is_integer()
    with suppress(PricerError):
        return to_expiry(cell).day is None
    return False
