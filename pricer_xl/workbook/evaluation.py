"""Work out a formula with no spreadsheet, for cached values and to explain an error.

It knows the worksheet functions, references, names, constants, arithmetic on single values, and
the few of Excel's functions that stand around ours.
"""

import math
import operator
import re
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

from pricer_xl.cells.dates import EXCEL_EPOCH
from pricer_xl.cells.errors import EXPECTED, Code, UserError, error_text, excel_error, refuse_error
from pricer_xl.cells.grid import Grid
from pricer_xl.cells.values import to_number
from pricer_xl.functions import FUNCTIONS

Value = Any

_TOKEN = re.compile(
    r"""\s*("(?:[^"]|"")*"|(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?|(?:'(?:[^']|'')+'!)?[\w$.!:]+|\S)""",
    re.I,
)
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_PRECEDENCE = (("&",), ("+", "-"), ("*", "/"))


class UnsupportedFormulaError(UserError):
    pass


def evaluate(formula: str, cells: Callable[[str], Grid]) -> Value:
    """What the cell would get. `cells` gives the values of a reference or a name."""
    parser = _Parser(formula, cells)
    value = parser.expression()
    parser.expect("")
    return _single(value) if isinstance(value, Grid) else value


def _single(value: Value) -> Value:
    return Grid.of(value).rows[0][0]


def _number(value: Value) -> float:
    cell = _single(value)
    if isinstance(cell, date):
        return cell.toordinal() - EXCEL_EPOCH.toordinal()
    return to_number(cell or 0)


def _text(value: Value) -> str:
    cell = _single(value)
    refuse_error(cell)
    return (cell or "") if cell is None or isinstance(cell, str) else f"{_number(cell):.15g}"


def _index(table: Value, row: Value, column: Value = 1) -> Value:
    rows = Grid.of(table).rows
    if len(rows) == len(rows[0]) == 1:
        refuse_error(rows[0][0])
    return rows[int(_number(row)) - 1][int(_number(column)) - 1]


def _match(wanted: Value, among: Value, kind: Value = 1) -> float:
    cells = [cell for row in Grid.of(among).rows for cell in row]
    if _number(kind) == 0:
        return cells.index(_single(wanted)) + 1.0
    numbers = ((i, c) for i, c in enumerate(cells, 1) if isinstance(c, float))
    return float(max(i for i, cell in numbers if cell <= _number(wanted)))


def _date(year: Value, month: Value, day: Value) -> float:
    years, months = divmod(int(_number(month)) - 1, 12)
    return _number(date(int(_number(year)) + years, months + 1, 1) + timedelta(_number(day) - 1))


_EXCEL: dict[str, Callable[..., Value]] = {
    "DATE": _date,
    "EXP": lambda x: math.exp(_number(x)),
    "SQRT": lambda x: math.sqrt(_number(x)),
    "MAX": lambda *values: max(map(_number, values)),
    "MIN": lambda *values: min(map(_number, values)),
    "COUNT": lambda among: float(sum(type(c) is float for r in Grid.of(among).rows for c in r)),
    "IF": lambda test, yes, no: yes if _single(test) is True else no,
    "IFERROR": lambda value, other: other if excel_error(_single(value)) else value,
    "INDEX": _index,
    "MATCH": _match,
}


def _attempt(compute: Callable[..., Value], *values: Value) -> Value:
    try:
        return compute(*values)
    except EXPECTED as error:
        return error_text(error)
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        return f"{Code.VALUE} One of Excel's own steps in the formula fails ({error})."


def _combine(sign: str, left: Value, right: Value) -> Value:
    if sign == "&":
        return _text(left) + _text(right)
    return float(_ARITHMETIC[sign](_number(left), _number(right)))


class _Parser:
    def __init__(self, formula: str, cells: Callable[[str], Grid]) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(formula.removeprefix("=")))]
        self._cells = cells

    def expect(self, token: str) -> None:
        if self._tokens[-1] != token:
            raise self._unsupported(self._tokens[-1])
        self._tokens.pop()

    def expression(self, level: int = 0) -> Value:
        if level == len(_PRECEDENCE):
            return self._operand()
        value = self.expression(level + 1)
        while self._tokens[-1] in _PRECEDENCE[level]:
            sign, other = self._tokens.pop(), self.expression(level + 1)
            if max(Grid.of(value).size, Grid.of(other).size) > 1:
                raise self._unsupported(sign)
            value = _attempt(_combine, sign, value, other)
        return value

    def _operand(self) -> Value:
        token = self._tokens.pop()
        if token in ("@", "+", "-"):
            return (
                _attempt(_combine, "-", 0.0, self._operand()) if token == "-" else self._operand()
            )
        if token == "(":
            (value,) = self._list(")") or [None]
            return value
        if token == "{":
            return self._array()
        if len(token) > 1 and token.startswith('"'):
            return token[1:-1].replace('""', '"')
        if re.fullmatch(r"[\d.]+(E[+-]?\d+)?", token, re.I):
            return to_number(token + (self._tokens.pop() if self._tokens[-1] == "%" else ""))
        if not re.match(r"[\w$']", token):
            raise self._unsupported(token)
        if self._tokens[-1] != "(":
            truth = token.upper() in ("TRUE", "FALSE")
            return token.upper() == "TRUE" if truth else self._cells(token)
        function = FUNCTIONS.get(token.upper()) or _EXCEL.get(token.upper())
        if function is None:
            raise self._unsupported(token)
        self._tokens.pop()
        return _attempt(function, *self._list(")"))

    def _list(self, end: str) -> list[Value]:
        values: list[Value] = []
        while self._tokens[-1] != end:
            if values:
                self.expect(",")
            values.append(None if self._tokens[-1] in (",", end) else self.expression())
        self._tokens.pop()
        return values

    def _array(self) -> Value:
        rows = [[self._operand()]]
        while self._tokens[-1] in (",", ";"):
            if self._tokens.pop() == ";":
                rows.append([])
            rows[-1].append(self._operand())
        self.expect("}")
        return rows

    def _unsupported(self, token: str) -> UserError:
        return UnsupportedFormulaError(
            f"The formula cannot be followed outside Excel, at '{token or 'its end'}'. Put the "
            "pricer-xl function in a cell of its own, with cells or constants as arguments."
        )
