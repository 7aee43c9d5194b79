"""The one way in which a formula or a Python function runs the desk's work."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pricer_xl.cells.batch import no_finite_answer
from pricer_xl.cells.dates import to_date
from pricer_xl.cells.errors import PricerError, as_pricer_error
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.options import Options
from pricer_xl.desk.options import Group
from pricer_xl.readers.options import ACCEPT
from pricer_xl.trades.values import refuse_set
from quant import notices
from quant.errors import QuantError
from quant.notices import Notice

Outcome = TypeVar("Outcome")


def guarded(work: Callable[..., Outcome], *arguments: Any) -> Outcome:
    """Call `work` with NumPy's warnings off, and with an overflow as an expected error.

    A number that is not finite is caught later, where it becomes a result.
    """
    try:
        with np.errstate(all="ignore"):
            return work(*arguments)
    except OverflowError:
        raise no_finite_answer(0) from None


def heard_call(
    work: Callable[[], Outcome], accepted: Iterable[str]
) -> tuple[Outcome, list[Notice]]:
    """Return the result of `work` and its notices, with the doubts of these codes accepted.

    Every expected failure is raised as a `PricerError`.
    """
    try:
        with notices.accepting(accepted), notices.collected() as heard:
            return guarded(work), heard
    except QuantError as error:
        raise as_pricer_error(error) from error


def keyword_options(declared: Group, keywords: Mapping[str, object]) -> Options:
    """Parse a Python user's `keywords` as the `declared` options."""
    pairs = [(name, _option_cell(name, value)) for name, value in keywords.items()]
    try:
        return Options.parse(pairs, declared)
    except QuantError as error:
        raise as_pricer_error(error) from error


def api_call(
    work: Callable[[Options], Outcome], declared: Group, keywords: Mapping[str, object]
) -> Outcome:
    """Call `work` for a Python user, with their `keywords` parsed as the `declared` options.

    Every expected failure is raised as a `PricerError`. If the result is a dataclass with a field
    `notices`, that field gets all the notices of the call.
    """
    options = keyword_options(declared, keywords)
    result: Any
    result, heard = heard_call(partial(work, options), options[ACCEPT])
    if hasattr(result, "notices"):
        return replace(result, notices=tuple(dict.fromkeys([*result.notices, *heard])))
    return result


def _option_cell(name: str, value: object) -> Cell:
    try:
        return python_cell(value)
    except PricerError as error:
        raise error.at(f"Option {name}") from None


def python_cell(value: Any) -> Cell:
    """Write a Python value as a cell would hold it: a list with bars, and a dict as key:value."""
    refuse_set(value)
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[D]").item() or np.nan
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    if hasattr(value, "items"):  # A Series has them too, and its index must not be lost.
        return " | ".join(f"{_item_text(key)}:{_item_text(item)}" for key, item in value.items())
    if isinstance(value, Iterable) and not isinstance(value, str):
        return " | ".join(map(_item_text, value))
    if isinstance(value, float | date) and value != value:  # As a blank it would pass unseen.
        raise PricerError(f"it is {value}. Give a value.")
    return value


def _item_text(item: object) -> str:
    if isinstance(item, Iterable) and not isinstance(item, str):
        raise PricerError("it holds a list within a list. Give a flat list, or a dict.")
    cell = python_cell(item)
    return str(to_date(cell) if isinstance(cell, date) else cell)
