"""The one declaration of each worksheet function. Hosts, commands and help all derive from it."""

import inspect
import logging
import os
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import zip_longest
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pricer_xl.cells.batch import Result, finite, no_finite_answer
from pricer_xl.cells.errors import EXPECTED, Code, PricerError, error_text, excel_error, shown
from pricer_xl.cells.grid import Grid, Source, is_blank
from pricer_xl.cells.options import Option, Options
from pricer_xl.cells.ranges import received
from pricer_xl.cells.values import suggestion
from pricer_xl.readers.formats.files import open_file
from pricer_xl.readers.formats.names import INPUT_NAMES
from pricer_xl.readers.options import ACCEPT
from pricer_xl.tables.layout import Table
from quant import notices
from quant.numerics.lazy import lazy

Implementation = Callable[..., Result | Table]

Registered = TypeVar("Registered", bound=Implementation)

_log = logging.getLogger(__name__)
_NO_OPTIONS = Options()


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    optional: bool
    annotation: type
    """What the implementation gets: a `Grid`, a `Source` or `Options`."""


@dataclass(frozen=True)
class WorksheetFunction:
    name: str
    summary: str
    details: str
    arguments: tuple[Argument, ...]
    options: tuple[Option[Any], ...]
    example: str
    implementation: Implementation
    twin: str | None = None
    """A second name. A spreadsheet hides a function behind a range of the same name."""

    @property
    def signature(self) -> str:
        names = (f"[{a.name}]" if a.optional else a.name for a in self.arguments)
        return f"{self.name}({', '.join(names)})"

    @lazy
    def required(self) -> int:
        """How many arguments must be given."""
        return sum(not argument.optional for argument in self.arguments)

    @property
    def may_be_slow(self) -> bool:
        """Whatever takes quotes, a model or a history may have to fit or to simulate."""
        return any(argument.annotation is Source for argument in self.arguments)

    def evaluate(self, *values: object) -> Result:
        """Call with cell values. A failure of the whole call is raised."""
        if not self.required <= len(values) <= len(self.arguments):
            raise PricerError(f"{len(values)} arguments do not fit {self.signature}.")
        try:
            with np.errstate(all="ignore"):  # what is not finite is caught where it becomes a cell
                given = zip_longest(self._converters, values)
                converted = [convert(value) for convert, value in given]
                codes = [c for x in converted if type(x) is Options for c in x[ACCEPT]]
                with notices.accepting(codes) if codes else nullcontext():
                    result = self.implementation(*converted)
            return result.to_rows() if isinstance(result, Table) else finite(result)
        except OverflowError:
            raise no_finite_answer(0) from None

    def __call__(self, *values: object) -> Result:
        """What the cell gets. A failure is text: an Excel error code, then the reason."""
        try:
            return self.evaluate(*values)
        except EXPECTED as error:
            return error_text(error)
        except Exception as error:
            _log.exception("%s failed", self.name)
            return error_text(PricerError(f"Internal error, please report it: {error!r}"))

    @lazy
    def _converters(self) -> list[Callable[[object], object]]:
        """For each argument, what turns its cells into what the implementation takes."""
        by_annotation: dict[type, Callable[[object], object]] = {
            Grid: Grid.of,
            Options: partial(_options, self.options),
        }
        return [by_annotation.get(a.annotation) or partial(_source, a) for a in self.arguments]


def _options(known: tuple[Option[Any], ...], value: object) -> Options:
    if value is None:
        return _NO_OPTIONS
    grid = Grid.of(value).labelled
    if grid.size == 1 and type(text := grid.rows[0][0]) is str:
        return _text_options(known, text)
    return Options.read(grid, known)


@lru_cache(maxsize=256)
def _text_options(known: tuple[Option[Any], ...], text: str) -> Options:
    """A column of formulas repeats the same text, which costs more to read than a price."""
    return Options.read(Grid.of(text), known)


def _source(argument: Argument, value: object) -> Source:
    if isinstance(value, Source):
        return value
    grid = received(value)
    first = grid.rows[0][0]
    if grid.size == 1 and is_blank(first) and not argument.optional:
        raise PricerError(
            f"{argument.name} is blank. Pass a range, or the path of a file.", Code.NA
        )
    if grid.size == 1 and isinstance(first, str | PathLike) and not excel_error(first):
        # Windows Explorer's "Copy as path" puts quotation marks around it.
        path = Path(first.strip().strip('"') if isinstance(first, str) else first)
        terms = isinstance(first, str) and "=" in first and not os.path.isfile(path)  # noqa: PTH113
        if not terms and (path.suffix or len(path.parts) > 1 or isinstance(first, PathLike)):
            return open_file(path, INPUT_NAMES.get(argument.name, ""))
    return Source((grid,))


FUNCTIONS: dict[str, WorksheetFunction] = {}


def worksheet_function(
    *, example: str, options: Sequence[Option[Any]] = (), twin: str | None = None, **arguments: str
) -> Callable[[Registered], Registered]:
    """Register a function under its name in capitals, with help for each argument.

    Its docstring is the help. An argument's annotation says how it is converted, and one that has
    a default is optional.
    """

    def register(implementation: Registered) -> Registered:
        helps = {"options": 'Text like "key=value; key=value", or a two-column range.', **arguments}
        parameters = inspect.signature(implementation).parameters.values()
        if any(p.annotation not in (Grid, Source, Options) for p in parameters):
            raise TypeError(
                f"Each argument of {implementation.__name__} must be a Grid, a Source or Options."
            )
        summary, _, details = inspect.cleandoc(implementation.__doc__ or "").partition("\n\n")
        name = implementation.__name__.upper()
        if twin is not None:
            details += f" After Recalibrate, a range hides this name: write {twin} instead."
        FUNCTIONS[name] = WorksheetFunction(
            name,
            " ".join(summary.split()),
            " ".join(details.split()),
            tuple(
                Argument(p.name, helps[p.name], p.default is not p.empty, p.annotation)
                for p in parameters
            ),
            tuple(options),
            example,
            implementation,
            twin,
        )
        if twin is not None:
            FUNCTIONS[twin] = replace(FUNCTIONS[name], name=twin)
        return implementation

    return register


def distinct_functions() -> list[WorksheetFunction]:
    """Each function once, under its first name."""
    return [function for function in FUNCTIONS.values() if function.name != function.twin]


def find(name: str) -> WorksheetFunction:
    function = FUNCTIONS.get(name.strip().upper())
    if function is None:
        raise PricerError(
            f"There is no function {shown(name)}. {suggestion(name, FUNCTIONS)}", Code.NA
        )
    return function
