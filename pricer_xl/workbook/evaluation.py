"""Work out a formula with no spreadsheet, for cached values and to explain an error.

It knows the worksheet functions, references, names, constants, operators, and the few of Excel's
functions that stand around ours. As in Excel, the branch of an IF that is not taken is not run.
"""

import re
from collections.abc import Callable
from functools import partial

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Grid
from pricer_xl.cells.values import to_number
from pricer_xl.functions import FUNCTIONS
from pricer_xl.workbook import excel_functions as excel
from pricer_xl.workbook.excel_functions import Value, attempt, each, single

Term = Callable[[], Value]
"""A part of a formula that has been read, and is worked out when it is called."""

_TOKEN = re.compile(
    r"""\s*("(?:[^"]|"")*"|(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?|(?:'(?:[^']|'')+'!)?[\w$.!:]+"""
    r"|[<>]=|<>|\S)",
    re.I,
)
_PRECEDENCE = (tuple(excel.COMPARISONS), ("&",), ("+", "-"), ("*", "/"))


class UnsupportedFormulaError(PricerError):
    pass


def evaluate(formula: str, cells: Callable[[str], Grid]) -> Value:
    """Work out the value of a formula. `cells` gives the values of a reference or a name."""
    parser = _Parser(formula, cells)
    term = parser.expression()
    parser.expect("")
    value = term()
    return single(value) if isinstance(value, Grid) else value


def _constant(value: Value) -> Term:
    return lambda: value


def _call(function: Callable[..., Value], *terms: Term) -> Value:
    return attempt(function, *(term() for term in terms))


def _operate(sign: str, left: Term, right: Term) -> Value:
    return each(partial(excel.combine, sign), left(), right())


def _if(test: Term, yes: Term, no: Term = bool) -> Value:
    if Grid.of(tested := test()).size > 1:
        return each(excel.choose, tested, yes(), no())
    branch = attempt(excel.choose, single(tested), yes, no)
    return branch() if callable(branch) else branch


def _if_error(value: Term, other: Term) -> Value:
    return each(excel.replace_error, value(), other())


_BRANCHING: dict[str, tuple[Callable[..., Value], tuple[int, ...]]] = {
    "IF": (_if, (2, 3)),
    "IFERROR": (_if_error, (2,)),
}


class _Parser:
    def __init__(self, formula: str, cells: Callable[[str], Grid]) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(formula.removeprefix("=")))]
        self._cells = cells

    def expect(self, token: str) -> None:
        if self._tokens[-1] != token:
            raise self._unsupported(self._tokens[-1])
        self._tokens.pop()

    def expression(self, level: int = 0) -> Term:
        if level == len(_PRECEDENCE):
            return self._operand()
        term = self.expression(level + 1)
        while self._tokens[-1] in _PRECEDENCE[level]:
            term = partial(_operate, self._tokens.pop(), term, self.expression(level + 1))
        return term

    def _operand(self) -> Term:
        token = self._tokens.pop()
        if token == "-":
            return partial(_operate, "-", _constant(0.0), self._operand())
        if token in ("@", "+"):
            return self._operand()
        if token == "(":
            term = self.expression()
            self.expect(")")
            return term
        if token == "{":
            return self._array()
        if len(token) > 1 and token.startswith('"'):
            return _constant(token[1:-1].replace('""', '"'))
        if re.fullmatch(r"[\d.]+(E[+-]?\d+)?", token, re.I):
            percent = self._tokens.pop() if self._tokens[-1] == "%" else ""
            return _constant(to_number(token + percent))
        if not re.match(r"[\w$']", token):
            raise self._unsupported(token)
        if self._tokens[-1] == "(":
            return self._function(token)
        if token.upper() in ("TRUE", "FALSE"):
            return _constant(token.upper() == "TRUE")
        return partial(self._cells, token)

    def _function(self, token: str) -> Term:
        name = token.upper()
        if function := FUNCTIONS.get(name) or excel.FUNCTIONS.get(name):
            return partial(_call, function, *self._arguments())
        if name in _BRANCHING:
            branching, counts = _BRANCHING[name]
            if len(terms := self._arguments()) in counts:
                return partial(branching, *terms)
        raise self._unsupported(token)

    def _arguments(self) -> list[Term]:
        self.expect("(")
        terms: list[Term] = []
        while self._tokens[-1] != ")":
            if terms:
                self.expect(",")
            terms.append(_constant(None) if self._tokens[-1] in (",", ")") else self.expression())
        self._tokens.pop()
        return terms

    def _array(self) -> Term:
        rows = [[self._operand()()]]
        while self._tokens[-1] in (",", ";"):
            if self._tokens.pop() == ";":
                rows.append([])
            rows[-1].append(self._operand()())
        self.expect("}")
        return _constant(rows)

    def _unsupported(self, token: str) -> PricerError:
        return UnsupportedFormulaError(
            f"The formula cannot be followed outside Excel, at '{token or 'its end'}'. Put the "
            "pricer-xl function in a cell of its own, with cells or constants as arguments."
        )
