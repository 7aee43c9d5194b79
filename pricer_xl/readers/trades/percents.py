"""The numbers under a header such as "Strike %", where a desk types 95 and Excel's 95% is 0.95."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial

from pricer_xl.cells.errors import PricerError, error_text, shown
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.values import is_percent_text, number_or_none
from pricer_xl.readers.trades.fields import LEVELS, RATES, SHARES, SIZES
from pricer_xl.readers.trades.notation import yearly_rate

# Numbers under the first of a pair are decimals, and those over the second are percentages.
_LEVEL, _RATE, _MARGIN = (2.000001, 5.0), (0.25, 0.9), (0.1, 0.5)
# A level shows by its own size which it is. A rate is small either way, so its column decides.
_BY_CELL = dict.fromkeys((*LEVELS, *SHARES, "gearing"), _LEVEL)
_BY_COLUMN = {
    **dict.fromkeys((*RATES, "rebate", "accrued_variance"), _RATE),
    **dict.fromkeys(("barrier_shift", "digital_spread"), _MARGIN),
    "funding_spread": (0.05, 0.15),
    "payout": (0.25, 1.0),
    "weights": _LEVEL,
}
_BETWEEN_ITEMS = re.compile(r"(?<=[\d%]),?\s+(?=-?\d)")
# As yearly rates: a coupon that reaches the first is more likely a slip, and none pays the second.
UNLIKELY_COUPON, _ABSURD_COUPON = 0.6, 2.0


class Coupons(str):
    """Coupons for each date, under a header in percent. How often they are paid shows their unit.

    The text is what their size alone says.
    """

    label: str
    numbers: list[float]
    largest: float
    """The largest number in the coupon's column."""

    def as_decimals(self, yearly: float) -> list[float]:
        """Return the coupons, which would pay `yearly` if the numbers were decimals."""
        low, high = _RATE
        is_usual, own = yearly < UNLIKELY_COUPON, max(self.numbers)
        if yearly >= _ABSURD_COUPON or (self.largest > high and (own >= low or not is_usual)):
            return [float(Decimal(repr(number)).scaleb(-2)) for number in self.numbers]
        if is_usual and self.largest < low:
            return self.numbers
        raise _undecided(self.label, own).at("coupon")


def percent_reader(
    label: str, term: str, cells: Sequence[Cell], *, is_yearly: bool
) -> Callable[[Cell], Cell]:
    """Return what rewrites each of a column's `cells` with its percent sign."""
    if term in SIZES:
        fault = PricerError(f"{shown(label)} is in percent, and this is an amount. Drop the %.")
        return lambda _: error_text(fault)
    if term in ("cost", "proceeds"):
        return lambda cell: cell if number_or_none(cell) is None else f"{str(cell).rstrip('% ')}%"
    if term in _BY_CELL:
        return partial(_with_sign, label, _BY_CELL[term], None)
    if term not in _BY_COLUMN:
        return lambda cell: cell
    largest = max(abs(_bare(item)) for cell in cells for item in _items(cell))
    rewrite = partial(_with_sign, label, _BY_COLUMN[term], largest)

    def coupons(cell: Cell) -> Cell:
        items = _items(cell)
        if any(is_percent_text(x) or number_or_none(x) is None for x in items):
            return rewrite(cell)
        if not any(numbers := list(map(_bare, items))) or min(numbers) < 0:
            return rewrite(cell)
        found = Coupons(rewrite(cell))
        found.label, found.numbers, found.largest = label, numbers, largest
        return found

    return coupons if term == "coupon" and not is_yearly else rewrite


def _items(cell: Cell) -> list[Cell]:
    if not isinstance(cell, str) or number_or_none(cell) is not None:
        return [cell]
    items = cell.strip(" |").split("|") if "|" in cell else _BETWEEN_ITEMS.split(cell)
    return [item.strip() for item in items]


def _bare(item: Cell) -> float:
    """Return the number of an item that has no percent sign, and else 0."""
    item = yearly_rate(item) or item
    return 0.0 if is_percent_text(item) else number_or_none(item) or 0.0


def _with_sign(label: str, bounds: tuple[float, float], largest: float | None, cell: Cell) -> Cell:
    if not any(map(_bare, items := _items(cell))):
        return cell
    (low, high), written = bounds, []
    for item in items:
        if number := _bare(item):
            size = largest or abs(number)
            if low <= size <= high:
                return error_text(_undecided(label, number))
            percent = Decimal(repr(number)).scaleb(0 if size > high else 2)
            item = f"{percent:f}%{' p.a.' if yearly_rate(item) else ''}"
        written.append(str(item))
    return "|".join(written)


def _undecided(label: str, number: float) -> PricerError:
    return PricerError(
        f"{number:g} under {shown(label)} may mean {number:g}% or {100 * number:g}%. Write it as "
        "text with its % sign."
    )
