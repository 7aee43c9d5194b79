"""What is the desk's own affair, and stays off the client's page unless the desk asks for it."""

import re

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Cell
from pricer_xl.cells.options import Option, Options, choice
from pricer_xl.cells.values import number_or_none
from pricer_xl.pages.termsheet.blocks import (
    Block,
    Omission,
)
from pricer_xl.readers.trades.fields import Entries
from pricer_xl.readers.trades.script_rows import OWN, Written, dates_named, has_rules
from quant import notices
from quant.notices import Doubt, Verdict
from quant.payoffs.scripts.syntax import NAME

VALUE, FUNDING_SPREAD, OVERHEDGE, WARNINGS = _PRIVATE = (
    "value",
    "funding_spread",
    "overhedge",
    "warnings",
)


def _disclosed(cell: Cell) -> frozenset[str]:
    words = set(map(choice("disclose", "", (*_PRIVATE, "all")).parse, re.split("[|,]", str(cell))))
    return frozenset(_PRIVATE if "all" in words else words)


DISCLOSE: Option[frozenset[str]] = Option(
    "disclose",
    f"What else the client may see, with bars between: {', '.join(_PRIVATE)}, or all.",
    _disclosed,
    frozenset(),
)

AGREED_TERMS = Doubt(
    "page_without_overhedge",
    Verdict.SETTLED,
    "The client's page describes a trade without its overhedge.",
    "It moves no figure on the page, which is of the terms that the client has agreed.",
)
LEFT_OUT = Doubt(
    "left_off_page",
    Verdict.HARMLESS,
    "A part of the client's page could not be computed, and is left out.",
    "It moves no figure, as that part shows none.",
)


def left_out(what: str, reason: object, options: Options) -> list[Block]:
    """Tell the desk why a part is missing, and return what the page may say in its place."""
    notices.warn(LEFT_OUT(f"{what} is left out of the page. {reason}"))
    return [Omission(str(reason))] if WARNINGS in options[DISCLOSE] else []


def without_overhedge(entries: Entries, options: Options) -> Entries:
    """Return the terms that the client has agreed, unless a script is to be shown as written."""
    if has_rules(entries) and OVERHEDGE in options[DISCLOSE]:
        return entries
    agreed: Entries = []
    for label, cells in entries:
        if dates_named(label):
            agreed.append((label, [_agreed_rule(x) if isinstance(x, str) else x for x in cells]))
        elif not _is_overhedge(name := str(label).removeprefix(OWN)):
            agreed.append((label, cells))
        elif any(number_or_none(cell) != 0 for cell in cells):
            notices.warn(AGREED_TERMS(f"The page has the agreed terms, without {name}."))
    return agreed


def _is_overhedge(name: str) -> bool:
    return name.casefold() in ("barrier_shift", "digital_spread") or "overhedge" in name.casefold()


# A name that is added or subtracted, and is no part of a product.
_ADDED = re.compile(rf"(?<=[\w)%])\s*[-+−–]\s*({NAME})\b(?!\s*[*/×÷^(])")
_TIMES_ONE = re.compile(r"\s*[*×]\s*\(1\)(?!\s*\^)")


def _agreed_rule(rule: str) -> str:
    """Return the rule as it reads with every overhedge at 0."""
    text = _ADDED.sub(lambda added: "" if _is_overhedge(added[1]) else added[0], rule)
    place = rule.place if isinstance(rule, Written) else ""
    if name := next(filter(_is_overhedge, re.findall(NAME, text)), None):
        raise PricerError(
            f"The page would show the overhedge {name}{f' in {place}' * bool(place)}. Give the "
            "rules that the client has agreed, or set disclose=overhedge."
        )
    return rule if text == rule else Written.at(place, _TIMES_ONE.sub("", text))
