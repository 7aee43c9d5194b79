"""A curve that is written in one cell."""

from collections.abc import Callable

from pricer_xl.cells.dates import Expiry, to_expiry
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.values import split_bars

TenorCurve = tuple[tuple[Expiry, float], ...]


def tenor_curve(cell: Cell, parse: Callable[[Cell], float]) -> TenorCurve:
    """Read text such as 1Y:0.01 | 5Y:0.015, or one number, which stands at five years."""
    if not isinstance(cell, str):
        return ((to_expiry(5.0), parse(cell)),)
    parts = [part.rpartition(":") for part in split_bars(cell)]
    if len(parts) > 1 and not all(tenor for tenor, _, _ in parts):
        raise PricerError("give one number, or tenors and values such as 1Y:0.01 | 5Y:0.015.")
    return tuple((to_expiry(tenor.strip() or 5.0), parse(value)) for tenor, _, value in parts)
