"""Python's numbers, texts, dates and arrays as the arguments and results of a figure."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pricer_xl.cells.errors import PricerError, as_pricer_error
from pricer_xl.cells.kinds import Kind
from pricer_xl.desk.calls import python_cell
from pricer_xl.desk.markets.points import Values
from quant.numerics.arrays import Floats


def at_points(compute: Callable[..., Values], **arguments: tuple[object, Kind]) -> float | Floats:
    """Parse each argument by its kind, broadcast them as NumPy does, and call `compute`.

    Single values give a float. The first point that fails raises its error.
    """
    axes = _shared_axes({name: value for name, (value, _) in arguments.items()})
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
        error = why(int(failed[0]))
        if not columns[0].ndim:
            raise error
        place = _place(int(failed[0]), columns[0].shape, axes)
        raise as_pricer_error(error).at(f"At {place}")
    return numbers.reshape(columns[0].shape) if columns[0].ndim else numbers.item()


def _shared_axes(arguments: Mapping[str, object]) -> list[Any]:
    """Return the labels of any pandas arguments, the last axis first. Refuse any that differ."""
    shared: dict[int, tuple[str, Any]] = {}
    for name, value in arguments.items():
        for n, axis in enumerate(_axes(value)):
            first_name, first_axis = shared.setdefault(n, (name, axis))
            if not axis.equals(first_axis):
                raise PricerError(
                    f"{first_name} and {name} have different labels, or the same in another "
                    "order. Align them with reindex, or pass arrays to pair them by position."
                )
    return [axis for _, axis in shared.values()]


def _axes(value: object) -> list[Any]:
    return list(reversed(getattr(value, "axes", ())))


def _place(flat: int, shape: tuple[int, ...], axes: list[Any]) -> str:
    """Name one point of an array by its labels, or else by its position."""
    labels = [int(n) for n in reversed(np.unravel_index(flat, shape))]
    for n, axis in enumerate(axes):
        if len(axis) == shape[-1 - n]:
            labels[n] = axis[labels[n]]
    return f"[{', '.join(map(str, reversed(labels)))}]"


def _parsed(name: str, value: object, kind: Kind) -> Floats:
    # As objects, NumPy's own dates would turn into counts of nanoseconds.
    is_numpy = isinstance(value, np.ndarray | np.generic)
    cells = np.asarray(value) if is_numpy else np.asarray(value, dtype=object)
    if cells.dtype == float and np.all((kind.low <= cells) & (cells <= kind.high)):
        return cells
    numbers: list[float] = []
    try:
        for cell in cells.flat:
            numbers.append(kind.parse(python_cell(cell)))
    except PricerError as error:
        place = _place(len(numbers), cells.shape, _axes(value)) if cells.ndim else ""
        raise error.at(f"{name}{place}") from None
    return np.reshape(np.array(numbers, dtype=float), cells.shape)
