"""Failures as a cell shows them: an Excel error code, then the reason."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Any

from quant.errors import InputError, QuantError
from quant.notices import Notice

LONGEST_TEXT = 250  # longer text does not survive the trip into an array of cells


class Code(StrEnum):
    VALUE = "#VALUE!"  # an argument cannot be used
    NUM = "#NUM!"  # the arguments are fine, but have no numerical answer
    NA = "#N/A"  # something is missing


class PricerError(Exception):
    """A figure cannot be given. The message names the cause and the cure.

    `code` is the Excel error that a cell would show.
    """

    def __init__(self, reason: str, code: Code = Code.VALUE) -> None:
        super().__init__(reason)
        self.code = code

    def at(self, place: str) -> "PricerError":
        """Return the same error, led by the name of the argument or the cell that it is about."""
        return PricerError(f"{place}: {self}", self.code)


def unanswered(reason: str) -> PricerError:
    """Return the error of a doubt that stops a figure."""
    return PricerError(reason, Code.NUM)


def lacking(reason: str) -> PricerError:
    """Return the error of a figure that needs a missing input."""
    return PricerError(reason, Code.NA)


EXPECTED = (PricerError, QuantError)

# Through COM, an error that xlwings does not know arrives as a large negative integer.
_COM_ERROR_BASE = -2146828288
_ERROR_NUMBERS = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2042: "#N/A",
    2043: "#GETTING_DATA",
    2045: "#SPILL!",
    2046: "#CONNECT!",
    2047: "#BLOCKED!",
    2048: "#UNKNOWN!",
    2049: "#FIELD!",
    2050: "#CALC!",
    2051: "#BUSY!",
}
_ERROR_NAMES = tuple(_ERROR_NUMBERS.values())


def excel_error(cell: object) -> str | None:
    """Return the name of the error that `cell` holds, if any."""
    if isinstance(cell, str) and cell.startswith(_ERROR_NAMES):
        return next(name for name in _ERROR_NAMES if cell.startswith(name))
    if isinstance(cell, int | float) and 2000 <= cell - _COM_ERROR_BASE < 2100:
        return _ERROR_NUMBERS.get(int(cell) - _COM_ERROR_BASE, "#UNKNOWN!")
    return None


def refuse_error(cell: object) -> None:
    """Raise any error that `cell` holds, with its code and its reason where it has them."""
    name = excel_error(cell)
    if name is not None:
        reason = cell.removeprefix(name).strip() if isinstance(cell, str) else ""
        code = Code(name) if name in list(Code) else Code.VALUE
        raise PricerError(reason or f"it holds the error {name}. Mend that cell first.", code)


def as_pricer_error(error: Exception) -> PricerError:
    """Return one of the `EXPECTED` errors as the one type that users meet, with its code."""
    if isinstance(error, PricerError):
        return error
    return PricerError(str(error), Code.VALUE if isinstance(error, InputError) else Code.NUM)


def error_text(error: Exception) -> str:
    """Return what a cell gets for one of the `EXPECTED` errors."""
    return short_text(f"{as_pricer_error(error).code} {error}")


def short_text(text: str, longest: int = LONGEST_TEXT) -> str:
    """Put `text` on one line, and cut it to fit a cell."""
    if not text.isprintable():
        text = "".join(c if c.isprintable() else " " for c in text)
    line = " ".join(text.split())
    return line if len(line) <= longest else line[: longest - 3] + "..."


def warning_rows(notices: Iterable[Notice]) -> list[list[Any]]:
    """Lay notices out as the last rows of a labelled table."""
    return [["warning", short_text(str(notice))] for notice in notices]


def shown(cell: object) -> str:
    """Format a user's value as a message quotes it."""
    if isinstance(cell, float):
        return f"{cell:.10g}"
    return f"'{short_text(cell, 40)}'" if isinstance(cell, str) else short_text(str(cell), 40)
