"""The options of a calibration, which stay with its market, or with its workbook as a table."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import reduce
from operator import or_
from typing import NamedTuple

from pricer_xl.cells.errors import EXPECTED, LONGEST_TEXT, PricerError
from pricer_xl.cells.grid import Grid, Source, is_blank
from pricer_xl.cells.options import Options
from pricer_xl.cells.values import split_bars
from pricer_xl.desk import options as known
from pricer_xl.desk.markets import dividends
from pricer_xl.readers.options import ACCEPT, CASH_DIVIDENDS
from pricer_xl.tables.layout import Section, Table
from quant import notices
from quant.notices import Doubt, Verdict

NAME, KIND = "Calibration_Options", "OPTIONS"

KEPT = Doubt(
    "kept_options",
    Verdict.SETTLED,
    "The options with which the workbook was calibrated still apply.",
    "The price is that of the workbook's calibration.",
)

_OF_THE_DAY = {known.SPOT.name, known.VALUATION_DATE.name}
_DIVIDENDS = {x.name for x in (*known.DIVIDENDS, CASH_DIVIDENDS, *dividends.DECREMENTS)}
_RIVALS = {
    **dict.fromkeys(_DIVIDENDS - {known.DIVIDEND_UNTIL.name}, _DIVIDENDS),
    known.DIVIDEND_POINTS.name: _DIVIDENDS - {known.DIVIDEND_UNTIL.name},
    known.DIVIDEND_UNTIL.name: _DIVIDENDS - {known.DIVIDEND_POINTS.name},
    known.FIT.name: {x.name for x in known.FITTING},
    known.ZERO_CURVE.name: {known.ZERO_RATE.name},
    known.ZERO_RATE.name: {known.ZERO_CURVE.name},
}
"""For each option, the kept ones that a new value of it displaces."""


def _displaced_by(names: Iterable[str]) -> set[str]:
    return {rival for name in names for rival in (name, *_RIVALS.get(name, ()))}


def layered(*layers: Options) -> Options:
    """Merge sets of options, of which the later prevail. The accepted doubts add up."""
    options = reduce(or_, layers)
    if ACCEPT not in options:
        return options
    return options.with_value(ACCEPT, frozenset().union(*(layer[ACCEPT] for layer in layers)))


def overridden(earlier: Options, given: Options) -> Options:
    """Return `given`, with those of the `earlier` options that it does not contradict."""
    names = set(given.given)
    if known.FORM in given and earlier[known.FIT] != "ssvi":  # A form alone asks for SSVI.
        names.add(known.FIT.name)
    displaced = _displaced_by(names) - {ACCEPT.name}
    kept = {name: value for name, value in earlier.given.items() if name not in displaced}
    return layered(Options(kept), given)


class KeptOptions(NamedTuple):
    """Options by name, as they were typed."""

    from_command: Mapping[str, str]
    from_workbook: Mapping[str, str]
    """What the workbook's own range held then, so that a later change to it can be seen."""
    quotes: str = ""
    """The fingerprint of the quotes that were calibrated."""

    def as_table(self) -> Table:
        sections = [
            _section("command", self.from_command),
            _section("workbook", self.from_workbook),
        ]
        return Table(KIND, 1, [("fingerprint", self.quotes)], sections)

    @classmethod
    def read(cls, grid: Grid) -> "KeptOptions":
        table = Table.from_grid(grid)
        if table is None or (table.kind, table.version) != (KIND, 1):
            raise PricerError(f"{NAME} does not hold a table of options. Delete its sheet.")
        command, workbook = (_typed(table.section(name)) for name in ("command", "workbook"))
        return cls(command, workbook, table.optional("fingerprint", str) or "")

    def still_in_force(
        self, stated: Options, given: Options, origin: Callable[[Mapping[str, str]], str]
    ) -> dict[str, str]:
        """Return the command's options that nothing newer has displaced.

        `stated` are the workbook's options now. A spot or a date belongs to one day's quotes, and
        `origin` gives the fingerprint of today's when they are read with some options.
        """
        edited = (x for x, text in stated.typed.items() if text != self.from_workbook.get(x, ""))
        newer = {*edited, *given.typed, *given.given}
        newer -= {x for x, text in given.typed.items() if text == self.from_command.get(x)}
        displaced = _displaced_by(newer)
        kept = {name: text for name, text in self.from_command.items() if name not in displaced}
        if kept.keys() & _OF_THE_DAY:
            with suppress(*EXPECTED), notices.muted():
                if origin(kept) == self.quotes:
                    return kept
        return {name: text for name, text in kept.items() if name not in _OF_THE_DAY}


def _section(name: str, typed: Mapping[str, str]) -> Section:
    """Lay options out in two columns. A list too long for a cell takes a row for each item."""
    rows = [
        [option, item]
        for option, text in typed.items()
        for item in (split_bars(text) if len(text) > LONGEST_TEXT else [text])
        if text
    ]
    return Section(name, ["option", "value"], rows)


def _typed(section: Section) -> dict[str, str]:
    items: dict[str, list[str]] = {}
    for option, value in zip(section.cells("option"), section.cells("value"), strict=True):
        if not is_blank(value):
            items.setdefault(str(option), []).append(str(value))
    return {option: " | ".join(values) for option, values in items.items()}


def parsed(typed: Mapping[str, str], among: known.Group) -> Options:
    """Read those of the kept options that are `among` these."""
    names = {option.name for option in among}
    rows = [[name, text] for name, text in typed.items() if name in names]
    try:
        return Options.read(Grid.of(rows or None), among)
    except PricerError as error:
        raise error.at(NAME) from None


def announce(kept: Mapping[str, str]) -> None:
    if kept:
        listed = "; ".join(f"{name}={text}" for name, text in kept.items())
        notices.warn(KEPT(f"The options in {NAME} apply: {listed}. Clear a value to drop it."))


def kept_in(source: Source) -> KeptOptions | None:
    """Find the kept options among a whole workbook's sheets.

    Sheets alone do not show the workbook's own range of options, so what it held is kept too.
    """
    for grid in source.grids if len(source.grids) > 1 else ():
        for row, cells in enumerate(grid.rows[:5]):
            if f"{KIND} v1" in cells[:3]:
                kept = KeptOptions.read(Grid(grid.rows[row:]))
                return kept._replace(from_command={**kept.from_workbook, **kept.from_command})
    return None
