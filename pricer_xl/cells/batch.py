"""Numeric arguments broadcast against each other, with each bad element failing alone."""

import math
from array import array
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from operator import countOf
from typing import NamedTuple

import numpy as np

from pricer_xl.cells.errors import EXPECTED, Code, PricerError, error_text, refuse_error
from pricer_xl.cells.garbage import collector_paused
from pricer_xl.cells.grid import Cell, Grid, Rows, is_blank
from pricer_xl.cells.kinds import Kind
from quant.numerics.arrays import Floats

MOST_CELLS = 5_000_000

_ONE_GOOD, _NO_FAULT = np.ones((1, 1), dtype=bool), np.full((1, 1), None)

Result = float | str | Rows


class Input(NamedTuple):
    """An argument; `default` fills its blanks, and without one a blank is an error."""

    name: str
    grid: Grid
    kind: Kind
    default: float | None = None


def no_finite_answer(index: int) -> Exception:
    return PricerError("These inputs have no finite answer. Check their sizes and units.", Code.NUM)


class _FiniteRows(list[list[Cell]]):
    """Rows that were checked as an array, which is far quicker than cell by cell."""


def finite(result: Result) -> Result:
    """Return `result`, with an error in place of each number that no cell can hold."""
    if isinstance(result, _FiniteRows):
        return list(result)
    if isinstance(result, list):
        return [[*map(_finite_cell, row)] for row in result]
    return _finite_cell(result)


def _finite_cell(cell: Cell) -> Cell:
    lost = isinstance(cell, float) and not math.isfinite(cell)
    return error_text(no_finite_answer(0)) if lost else cell


class Batch:
    """`columns` holds one flat array for each input, over the elements with no bad input."""

    def __init__(self, *inputs: Input) -> None:
        if (numbers := _single_numbers(inputs)) is not None:
            self._shape, self._faults, self._good = (1, 1), _NO_FAULT, _ONE_GOOD
            self.columns = [np.array((number,)) for number in numbers]
            return
        grids = _aligned(inputs)
        self._shape = (max(g.shape[0] for g in grids), max(g.shape[1] for g in grids))
        if self._shape[0] * self._shape[1] > MOST_CELLS:
            raise PricerError(f"The result would exceed {MOST_CELLS:,} cells. Pass smaller ranges.")
        self._faults = np.full(self._shape, None, dtype=object)
        good, arrays = np.ones(self._shape, dtype=bool), []
        for item, grid in zip(inputs, grids, strict=True):
            values, faults = _convert(item, grid)
            if faults is not None:
                failed = good & np.isnan(values)
                self._faults[failed] = np.broadcast_to(faults, self._shape)[failed]
                good &= ~failed
            arrays.append(values)
        self._good = good
        count = np.count_nonzero(good)
        self.columns = [
            np.full(count, a.item()) if a.size == 1 else np.broadcast_to(a, self._shape)[good]
            for a in arrays
        ]

    @property
    def is_scalar(self) -> bool:
        return self._shape == (1, 1)

    def drop(self, places: Sequence[int], why: Callable[[int], Exception]) -> None:
        """Fail the elements at `places` in `columns`, whose inputs do not go together."""
        self._faults, self._good = self._faults.copy(), self._good.copy()
        cells = np.flatnonzero(self._good)[places]
        self._faults.flat[cells] = [error_text(why(place)) for place in places]
        self._good.flat[cells] = False
        self.columns = [np.delete(column, places) for column in self.columns]

    def single(self, purpose: str) -> list[float]:
        """Return the one value of each input, and refuse ranges, which `purpose` does not take."""
        if not self.is_scalar:
            raise PricerError(f"{purpose} takes single values, not ranges. Pass one of each.")
        refuse_error(self._faults.item())
        return [column.item() for column in self.columns]

    def spill(self, results: Floats, why: Callable[[int], Exception] = no_finite_answer) -> Result:
        """Lay `results` out like the arguments; `why` explains one that is not finite."""
        if self._good is _ONE_GOOD and math.isfinite(result := results.item()):
            return result
        cells = self._cells(results, why)
        return cells.item() if self.is_scalar else _as_rows(cells)

    def table(
        self, results: Mapping[str, Floats], why: Callable[[int], Exception] = no_finite_answer
    ) -> Result:
        """Lay out labelled results: two columns for single values, else a header and a row each."""
        return self._labelled(
            {label: self._cells(values, why) for label, values in results.items()}
        )

    def each(
        self, compute: Callable[..., Sequence[float]], width: int
    ) -> tuple[Floats, Callable[[int], Exception]]:
        """Call `compute` on each element's inputs. Gives `width` rows of results, and a `why`."""
        results = np.full((width, self.columns[0].size), np.nan)
        errors: dict[int, Exception] = {}
        for index, arguments in enumerate(zip(*(c.tolist() for c in self.columns), strict=True)):
            try:
                results[:, index] = compute(*arguments)
            except EXPECTED as error:
                errors[index] = error
        return results, lambda index: errors.get(index) or no_finite_answer(index)

    def by_value(
        self,
        column: int,
        compute: Callable[..., Sequence[Floats]],
        width: int,
        otherwise: Exception | None = None,
    ) -> tuple[Floats, Callable[[int], Exception]]:
        """Compute `width` results for each element, by one call for each value of `column`.

        `compute` gets that value, and arrays of the other inputs. Also return what gives the reason
        why an element failed.
        """
        results, keys = np.full((width, self.columns[0].size), np.nan), self.columns[column]
        others = [values for index, values in enumerate(self.columns) if index != column]
        errors: dict[float, Exception] = {}
        order = np.argsort(keys, kind="stable")
        for chosen in (
            np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if keys.size else ()
        ):
            try:
                results[:, chosen] = compute(keys[chosen[0]].item(), *(v[chosen] for v in others))
            except EXPECTED as error:
                errors[keys[chosen[0]]] = error
        return results, lambda i: errors.get(keys[i]) or otherwise or no_finite_answer(i)

    def outputs(
        self, results: Mapping[str, Floats], why: Callable[[int], Exception] = no_finite_answer
    ) -> Result:
        """Lay out one result in the shape of the inputs, or several as a labelled table."""
        return (
            self.table(results, why)
            if len(results) > 1
            else self.spill(next(iter(results.values())), why)
        )

    def figures(self, computes: Mapping[str, Callable[..., float]]) -> Result:
        """Compute and lay out named figures, which each fail alone and may truly be infinite."""
        cells = {}
        for name, compute in computes.items():
            (values,), why = self.each(lambda *terms, one=compute: [one(*terms)], 1)
            unbounded = np.isinf(values)
            cells[name] = self._cells(np.where(unbounded, 0.0, values), why).astype(object)
            cells[name].flat[np.flatnonzero(self._good)[unbounded]] = "unbounded"
        if len(cells) > 1:
            return self._labelled(cells)
        return cells[name].item() if self.is_scalar else _as_rows(cells[name])

    def _labelled(self, cells: Mapping[str, np.ndarray]) -> Result:
        if self.is_scalar and not self._good.all():
            return self._faults.item()
        if self.is_scalar:
            return [[label, values.item()] for label, values in cells.items()]
        columns = [values.ravel().tolist() for values in cells.values()]
        return _FiniteRows([list(cells), *map(list, zip(*columns, strict=True))])

    def _cells(self, results: Floats, why: Callable[[int], Exception]) -> np.ndarray:
        failed = np.flatnonzero(~np.isfinite(results))
        if results.size == self._good.size and not failed.size:
            return results.reshape(self._shape)
        answers = results.astype(object)
        answers[failed] = [error_text(why(int(index))) for index in failed]
        cells = self._faults.copy()
        cells[self._good] = answers
        return cells


def single_values(*inputs: Input) -> list[float]:
    return Batch(*inputs).single("A model")


def _single_numbers(inputs: Sequence[Input]) -> list[float] | None:
    """Return the inputs as numbers if each is one good cell, as is usual, and else None."""
    values = []
    for _, grid, kind, default in inputs:
        if len(grid.rows) > 1 or len(grid.rows[0]) > 1:
            return None
        cell = grid.rows[0][0]
        if type(cell) is not float or not kind.low <= cell <= kind.high:
            try:
                cell = default if default is not None and is_blank(cell) else kind.parse(cell)
            except PricerError:
                return None
        values.append(float(cell))
    return values


def _as_rows(cells: np.ndarray) -> Rows:
    with collector_paused():
        return _FiniteRows(cells.tolist())


def _aligned(inputs: Sequence[Input]) -> list[Grid]:
    """Drop blank margins without letting the rows of two arguments slip against each other."""
    grids = [Grid([[None]]) if item.grid.is_blank else item.grid for item in inputs]
    spans = [[range(1), range(1)] for _ in grids]
    for axis, noun in enumerate(("rows", "columns")):
        filled = {i: grid.filled(axis) for i, grid in enumerate(grids) if grid.shape[axis] > 1}
        for length in {grids[i].shape[axis] for i in filled}:
            peers = [i for i in filled if grids[i].shape[axis] == length]
            span = range(min(filled[i].start for i in peers), max(filled[i].stop for i in peers))
            for i in peers:
                spans[i][axis] = span
        sizes = {inputs[i].name: len(spans[i][axis]) for i in filled if len(spans[i][axis]) > 1}
        if len(set(sizes.values())) > 1:
            listed = ", ".join(f"{name} has {size}" for name, size in sizes.items())
            raise PricerError(
                f"The ranges differ in their number of {noun}: {listed}. Make them equal, or pass "
                "one as a row and one as a column."
            )
    return [grid.part(*span) for grid, span in zip(grids, spans, strict=True)]


def _convert(item: Input, grid: Grid) -> tuple[Floats, np.ndarray | None]:
    """Return the grid's numbers, NaN where a cell fails, and the error texts if any does."""
    rows = grid.rows
    cells: list[Cell] = (
        [row[0] for row in rows] if len(rows[0]) == 1 else [*chain.from_iterable(rows)]
    )
    if countOf(map(type, cells), float) == len(cells):
        values = np.frombuffer(array("d", cells))
    else:
        values = np.array([cell if type(cell) is float else np.nan for cell in cells])
    faults = None
    for index in np.flatnonzero(~((values >= item.kind.low) & (values <= item.kind.high))).tolist():
        try:
            blank = item.default is not None and is_blank(cells[index])
            values[index] = item.default if blank else item.kind.parse(cells[index])
        except PricerError as error:
            if faults is None:
                faults = np.full(values.size, None, dtype=object)
            values[index], faults[index] = np.nan, error_text(error.at(item.name))
    return values.reshape(grid.shape), None if faults is None else faults.reshape(grid.shape)
