"""PRICER_WHY, PRICER_HELP, and the same help as a Markdown page."""

import inspect
from collections.abc import Sequence
from typing import Any

from pricer_xl.cells.batch import Result
from pricer_xl.cells.errors import excel_error, refuse_error
from pricer_xl.cells.grid import Grid, Rows
from pricer_xl.cells.options import Option
from pricer_xl.cells.values import to_word
from pricer_xl.desk.options import RAW_QUOTES, UNITS
from pricer_xl.functions.arguments import OMITTED
from pricer_xl.functions.registry import (
    WorksheetFunction,
    distinct_functions,
    find,
    worksheet_function,
)
from pricer_xl.trades.catalogue import SCRIPTS, TYPES
from pricer_xl.trades.terms import TERMS
from pricer_xl.trades.terms.term import Role
from pricer_xl.trades.trade import Trade

NO_ERROR = "No error."


@worksheet_function(
    cell="A cell or range that shows an error from a pricer-xl formula.",
    example="=PRICER_WHY(Start!C12)",
)
def pricer_why(cell: Grid) -> Result:
    """The reason for a cell's error, and how to correct it."""
    for value in (value for row in cell.rows for value in row):
        if name := excel_error(value):
            reason = value.removeprefix(name).strip() if isinstance(value, str) else ""
            return reason or f"No reason is kept for this {name}. Use Explain error on the ribbon."
    return NO_ERROR


@worksheet_function(
    name=(
        "The name of a function, the word trades for the trade types and terms, or one type for "
        "its terms. A type such as snowball gives its script. Leave it out for the list of "
        "functions."
    ),
    example='=PRICER_HELP("SSVI_VOL")',
)
def pricer_help(name: Grid = OMITTED) -> Result:
    """The list of functions, or one function's arguments, options and an example."""
    if name.is_blank:
        return [[f.name, f.summary, f.signature] for f in _in_order()]
    cell = name.trimmed().rows[0][0]
    refuse_error(cell)
    if to_word(cell) in ("trade", "trades"):
        types = [[f"type={name}", kind.usage()] for name, kind in TYPES.items()]
        return types + [[name, term.help] for name, term in TERMS.items() if term.help]
    if sheet := {to_word(kind): rows for kind, rows in SCRIPTS.items()}.get(to_word(cell)):
        return list(map(list, sheet))
    if kind := {to_word(name): kind for name, kind in TYPES.items()}.get(to_word(cell)):
        return _type_help(kind)
    function = find(str(cell))
    return [
        [function.signature, function.summary],
        *([["", function.details]] if function.details else []),
        *([argument.name, argument.help] for argument in function.arguments),
        *([f"option {option.name}", option.help] for option in function.options),
        ["example", function.example.removeprefix("=")],
    ]


def _type_help(kind: type[Trade]) -> Rows:
    """Return what a type of trade pays, and the help of each term that shapes its payoff."""
    paragraphs = inspect.cleandoc(kind.__doc__ or "").replace("`", "").split("\n\n")
    terms = [TERMS[name] for name in kind.declared if TERMS[name].role is Role.PAYOFF]
    return [
        [f"type={kind.kind}", kind.usage()],
        *(["", " ".join(paragraph.split())] for paragraph in paragraphs),
        *([term.name, term.help] for term in terms),
    ]


def _in_order() -> list[WorksheetFunction]:
    return sorted(distinct_functions(), key=lambda function: function.name)


def _row(label: str, text: str) -> str:
    """Write one row of a Markdown table.

    A bar in the text would end the cell and two asterisks would make italics, so neither is left as
    it is.
    """
    return "| {} | {} |".format(label, text.replace("|", r"\|").replace("*", "×"))


def _some_of(shared: Sequence[Option[Any]], own: Sequence[Option[Any]]) -> str:
    """Name the shared options that are among `own`, in the fewest words."""
    taken, others = ([f"`{o.name}`" for o in shared if (o in own) is x] for x in (True, False))
    if not others:
        return "All"
    return f"All except {', '.join(others)}" if len(others) < len(taken) else ", ".join(taken)


def reference_page() -> str:
    """Return the text of docs/functions.md."""
    shared = (*RAW_QUOTES, *UNITS)
    lines = [
        "# Functions",
        "",
        "Arguments in brackets are optional. Options go in the argument `options`, as in",
        '`"output=delta; paths=8192"`. [Conventions](conventions.md) has the rules for units,',
        "arrays, options and errors. `python tools/build_docs.py` writes this page.",
    ]
    for function in _in_order():
        lines += ["", f"## {function.name}", "", f"`{function.signature}`", ""]
        lines += [f"{function.summary} {function.details}".strip(), ""]
        lines += ["| Argument | Meaning |", "|---|---|"]
        lines += [_row(f"`{a.name}`", a.help) for a in function.arguments if a.name != "options"]
        lines += [_row(f"option `{o.name}`", o.help) for o in function.options if o not in shared]
        if names := _some_of(shared, function.options):
            lines += [_row("[shared options](#shared-options)", names)]
        lines += ["", f"Example: `{function.example}`"]
    lines += ["", "## Shared options", "", "| Option | Meaning |", "|---|---|"]
    lines += [_row(f"`{option.name}`", option.help) for option in shared]
    lines += ["", "## Trade types", "", "Terms in brackets are optional."]
    lines += ["", "| `type` | Terms |", "|---|---|"]
    lines += [_row(f"`{name}`", kind.usage()) for name, kind in TYPES.items()]
    lines += ["", "## Trade terms", "", "| Term | Meaning |", "|---|---|"]
    lines += [_row(f"`{name}`", term.help) for name, term in TERMS.items() if term.help]
    return "\n".join(lines) + "\n"
