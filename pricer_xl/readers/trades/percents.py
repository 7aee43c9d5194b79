"""The numbers under a header such as "Strike %", where a desk types 95 and Excel's 95% is 0.95."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial

from pricer_xl.cells.errors import PricerError, error_text, shown
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.values import is_percent_text, number_or_none
from pricer_xl.trades.notation.coupons import Coupons, undecided_percent
from pricer_xl.trades.notation.shorthand import yearly_rate
from pricer_xl.trades.terms import TERMS
from pricer_xl.trades.terms.term import Percent, Unit

_BETWEEN_ITEMS = re.compile(r"(?<=[\d%]),?\s+(?=-?\d)")


def percent_reader(
    label: str, term: str, cells: Sequence[Cell], *, is_yearly: bool
) -> Callable[[Cell], Cell]:
    """Return what rewrites each of a column's `cells` with its percent sign."""
    unit, reading = TERMS[term].unit, TERMS[term].in_percent
    if unit is Unit.SIZE:
        fault = PricerError(f"{shown(label)} is in percent, and this is an amount. Drop the %.")
        return lambda _: error_text(fault)
    if unit is Unit.CASH:
        return lambda cell: cell if number_or_none(cell) is None else f"{str(cell).rstrip('% ')}%"
    if reading is None:
        return lambda cell: cell
    if not reading.by_column:
        return partial(_with_percent_sign, label, reading, None)
    largest = max(abs(_bare_number(item)) for cell in cells for item in _items(cell))
    rewrite = partial(_with_percent_sign, label, reading, largest)

    def rewrite_coupons(cell: Cell) -> Cell:
        items = _items(cell)
        if any(is_percent_text(x) or number_or_none(x) is None for x in items):
            return rewrite(cell)
        numbers = tuple(map(_bare_number, items))
        if not any(numbers) or min(numbers) < 0:
            return rewrite(cell)
        coupons = Coupons(rewrite(cell))
        coupons.label = label
        coupons.numbers = numbers
        coupons.largest = largest
        return coupons

    return rewrite_coupons if term == "coupon" and not is_yearly else rewrite


def _items(cell: Cell) -> list[Cell]:
    if not isinstance(cell, str) or number_or_none(cell) is not None:
        return [cell]
    items = cell.strip(" |").split("|") if "|" in cell else _BETWEEN_ITEMS.split(cell)
    return [item.strip() for item in items]


def _bare_number(item: Cell) -> float:
    """Return the number of an item that has no percent sign, and else 0."""
    item = yearly_rate(item) or item
    return 0.0 if is_percent_text(item) else number_or_none(item) or 0.0


def _with_percent_sign(label: str, reading: Percent, largest: float | None, cell: Cell) -> Cell:
    """Write each bare number of a cell with a percent sign, or refuse one of unclear scale.

    The scale is judged by `largest`, which is that of the column, or else by the number itself.
    """
    items = _items(cell)
    if not any(map(_bare_number, items)):
        return cell
    low, high, _ = reading
    written = []
    for item in items:
        if number := _bare_number(item):
            size = largest or abs(number)
            if low <= size <= high:
                return error_text(undecided_percent(label, number))
            percent = Decimal(repr(number)).scaleb(0 if size > high else 2)
            item = f"{percent:f}%{' p.a.' if yearly_rate(item) else ''}"
        written.append(str(item))
    return "|".join(written)
