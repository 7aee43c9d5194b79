"""The sections of the page for a client, which fill templates/termsheet.html."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pricer_xl.cells.errors import EXPECTED
from pricer_xl.desk.markets.reports import Progress
from pricer_xl.desk.outlook.views import open_position
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.pages.rendering import render
from pricer_xl.pages.termsheet import terms, valuation
from pricer_xl.pages.termsheet.blocks import Block, Bullets, Omission
from pricer_xl.pages.termsheet.disclosure import (
    DISCLOSE,
    LEFT_OUT,
    VALUE,
    WARNINGS,
    left_out,
    without_overhedge,
)
from pricer_xl.pages.termsheet.history import back_test
from pricer_xl.pages.termsheet.picture import picture, simple_paths
from pricer_xl.pages.termsheet.schedule import life_so_far, schedule
from pricer_xl.pages.termsheet.subject import Subject
from pricer_xl.trades.trade import Trade
from quant import notices
from quant.notices import Notice
from quant.numerics.arrays import SAME_TIME


class Section(NamedTuple):
    name: str
    heading: str
    blocks: list[Block]


Part = Callable[[Subject], list[Block]]
_ALWAYS: dict[str, tuple[str, Part]] = {
    "terms": ("What it pays", terms.what_it_pays),
    "life": ("So far", life_so_far),
    "value": ("Value", valuation.value),
    "schedule": ("Schedule", schedule),
}
_AHEAD: dict[str, tuple[str, Part]] = {
    "payoff": ("Payoff", picture),
    "probabilities": ("Probabilities", valuation.probabilities),
    "paths": ("Scenarios to the expiry", simple_paths),
    "scenarios": ("Scenarios for the value today", valuation.scenarios),
}
# Even as changes, the scenarios would give the value away: a far fall loses all of a call's.
_OF_VALUE = ("value", "scenarios")


def page(resolver: Resolver, trade: Trade, warnings: Sequence[Notice], progress: Progress) -> str:
    """Return the page as HTML. `warnings` are those of the market.

    A trade that cannot be read is an error, but a section that fails is only left out.
    """
    trade, disclosed = without_overhedge(trade, resolver.options), resolver.options[DISCLOSE]
    with notices.collected() as doubts:
        subject = Subject(open_position(resolver, trade))
        sections = []
        for name, (heading, part) in _parts(subject).items():
            if name in _OF_VALUE and VALUE not in disclosed:
                continue
            progress(f"Writing the page: {heading.lower()}")
            try:
                blocks = part(subject)
            except EXPECTED as error:
                blocks = left_out(heading, error, resolver.options)
            if blocks:
                sections.append(Section(name, heading, blocks))
    notes = [str(x) for x in dict.fromkeys([*warnings, *doubts]) if not LEFT_OUT.is_among([x])]
    if notes and WARNINGS in disclosed:
        sections.append(Section("notes", "Notes on these figures", [Bullets(notes)]))
    return render(
        "termsheet.html",
        title=terms.title_of(subject),
        particulars=terms.particulars(subject),
        sections=sections,
    )


def _parts(subject: Subject) -> dict[str, tuple[str, Part]]:
    """Return the sections that have a meaning for this trade, with their headings."""
    trade = subject.trade
    if trade.is_perpetual or not trade.has_underlying:
        return {name: _ALWAYS[name] for name in ("terms", "value")}
    is_over = subject.view.product.expiry <= SAME_TIME
    ahead = {"payoff": ("Payoff and scenarios", _is_over)} if is_over else _AHEAD
    return _ALWAYS | ahead | {"backtest": ("Back-test", back_test)}


def _is_over(_: Subject) -> list[Block]:
    return [Omission("The trade has no date after today.")]
