"""Python's numbers, texts, dates and arrays as the arguments and results of a figure."""

from collections.abc import Callable

import numpy as np

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.kinds import Kind
from pricer_xl.desk.calls import python_cell
from pricer_xl.desk.markets.points import Values
from quant.numerics.arrays import Floats


def at_points(compute: Callable[..., Values], **arguments: tuple[object, Kind]) -> float | Floats:
    """Parse each argument by its kind, broadcast them as NumPy does, and call `compute`.

    Single values give a float. The first point that fails raises its error.
    """
    arrays = [_parsed(name, value, kind) for name, (value, kind) in arguments.items()]
    try:
        columns = np.broadcast_arrays(*arrays)
    except ValueError:
        shapes = " and ".join(f"{x} {a.shape}" for x, a in zip(arguments, arrays, strict=True))
        raise PricerError(
            f"The shapes of {shapes} do not match. Make them equal, or pass a row and a column."
        ) from None
    numbers, why = compute(*(column.flatten() for column in columns))
    if (failed := np.flatnonzero(~np.isfinite(numbers))).size:
        raise why(int(failed[0]))
    return numbers.reshape(columns[0].shape) if columns[0].ndim else numbers.item()


def _parsed(name: str, value: object, kind: Kind) -> Floats:
    # As objects, NumPy's own dates would turn into counts of nanoseconds.
    is_numpy = isinstance(value, np.ndarray | np.generic)
    cells = np.asarray(value) if is_numpy else np.asarray(value, dtype=object)
    if cells.dtype == float and np.all((kind.low <= cells) & (cells <= kind.high)):
        return cells
    try:
        numbers = [kind.parse(python_cell(cell)) for cell in cells.flat]
    except PricerError as error:
        raise error.at(name) from None
    return np.reshape(np.array(numbers, dtype=float), cells.shape)
