"""All that users may rely on, as lines of text. A later release may add lines, and lose none."""

import importlib
import inspect
import re

import typer

import pricer_xl
from pricer_xl.actions.overnight import BOOK_NAME
from pricer_xl.cli.main import app
from pricer_xl.desk.markets.reports import NAMES, SLV_NAME
from pricer_xl.functions import FUNCTIONS
from pricer_xl.trades.catalogue import TYPES
from pricer_xl.trades.terms import TERMS
from pricer_xl.workbook import results
from quant.payoffs.scripts.formulas import BY_DATE, RESERVED
from tests.support import ROOT


def _formulas():
    for name, function in FUNCTIONS.items():
        for place, argument in enumerate(function.arguments, start=1):
            yield f"{name} argument {place}: {argument.name}"
        yield f"{name} needs {sum(not argument.optional for argument in function.arguments)}"
        for option in function.options:
            yield f"{name} option {option.name}"
            for choice in option.choices:
                mark = " (default)" if choice == option.default else ""
                yield f"{name} option {option.name}={choice}{mark}"


def _commands(command, name):
    yield name
    for place, parameter in enumerate(command.params):
        yield from (
            f"{name} {word}" if word[0] == "-" else f"{name} argument {place + 1}: {word}"
            for word in parameter.opts
        )
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")


def _python():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    (sentence,) = re.findall(r"own use, and may change:([^.]+)\.", page)
    internal = re.findall(r"`(\w+)`", sentence)
    for module, names in re.findall(r"^\| `(quant[\w.]+)` \| (.+) \|$", page, re.M):
        for name in re.findall(r"\w+", names):
            thing = getattr(importlib.import_module(module), name)
            yield f"{module}.{name}"
            if not (isinstance(thing, type) and issubclass(thing, Exception)):
                parameters = inspect.signature(thing).parameters.values()
                yield f"{module}.{name} needs {sum(p.default is p.empty for p in parameters)}"
                for place, p in enumerate(parameters, start=1):
                    role = "keyword" if p.kind == p.KEYWORD_ONLY else f"argument {place}"
                    if role != "keyword" or p.name not in internal:
                        yield f"{module}.{name} {role}: {p.name}"


def _api():
    for name in dir(pricer_xl):
        yield f"px.{name}"
        if inspect.isfunction(thing := getattr(pricer_xl, name)):
            for place, p in enumerate(inspect.signature(thing).parameters.values(), start=1):
                if p.kind != p.VAR_KEYWORD:
                    role = "keyword" if p.kind == p.KEYWORD_ONLY else f"argument {place}"
                    yield f"px.{name} {role}: {p.name}"


def offer():
    read = (results.QUOTES_NAME, results.DATA_NAME, results.OPTIONS_NAME, results.TRADES_NAME)
    read += (results.MARKET_NAME, results.HISTORY_NAME, results.NOTE_NAME)
    return [
        *_formulas(),
        *(f"trade type {name}" for name in TYPES),
        *(f"trade term {name}" for name in TERMS),
        *(f"range {name}" for name in (*NAMES, SLV_NAME, BOOK_NAME, results.PREVIOUS_NAME, *read)),
        *(f"script name {name}" for name in sorted(RESERVED | BY_DATE)),
        *_commands(typer.main.get_command(app), "pricer-xl"),
        *_python(),
        *_api(),
    ]
