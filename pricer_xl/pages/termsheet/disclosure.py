"""What is the desk's own affair, and stays off the client's page unless the desk asks for it."""

import re

from pricer_xl.cells.grid import Cell
from pricer_xl.cells.options import Option, Options, choice
from pricer_xl.cells.values import number_or_none
from pricer_xl.pages.termsheet.blocks import Block, Omission
from pricer_xl.trades.overhedges import is_overhedge
from pricer_xl.trades.trade import Trade
from quant import notices
from quant.notices import Doubt, Verdict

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


def without_overhedge(trade: Trade, options: Options) -> Trade:
    """Return the trade that the client has agreed, unless a script is to be shown as written."""
    if trade.has_rules and OVERHEDGE in options[DISCLOSE]:
        return trade
    for name in filter(is_overhedge, trade.cells):
        if any(number_or_none(cell) != 0 for cell in trade.cells[name]):
            notices.warn(AGREED_TERMS(f"The page has the agreed terms, without {name}."))
    return trade.without_overhedge()
