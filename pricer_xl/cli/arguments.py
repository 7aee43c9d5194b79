"""Command-line words as cell values, ranges and options."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pricer_xl.actions.inputs import market_in
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Area, Grid, Source
from pricer_xl.cells.options import Option, Options
from pricer_xl.functions import WorksheetFunction
from pricer_xl.readers.formats.files import WORKBOOK_SUFFIXES, open_file
from pricer_xl.readers.formats.names import INPUT_NAMES, find_sheet
from pricer_xl.workbook.file import SUFFIXES, FileWorkbook
from pricer_xl.workbook.interface import Workbook
from pricer_xl.workbook.read_only import ReadOnlyWorkbook


def settings(pairs: Sequence[str] | None, known: Sequence[Option[Any]]) -> Options:
    return Options.read(Grid.of(";".join(pairs or ())), known)


# Unlike Path's tests, these never raise, whatever the text.
is_file, is_folder = os.path.isfile, os.path.isdir


def is_workbook(text: str) -> bool:
    return is_file(text) and Path(text).suffix.lower() in WORKBOOK_SUFFIXES


def open_book(text: str) -> Workbook:
    path = Path(text)
    return FileWorkbook(path) if path.suffix.lower() in SUFFIXES else ReadOnlyWorkbook(path)


def open_market(text: str, given: Options) -> tuple[Source, Options]:
    """Open the market that an argument names, and return it with its options.

    A whole workbook gives the quotes and options that Recalibrate would take from it.
    """
    if is_workbook(text):
        return market_in(open_book(text), given)
    return open_range(text), given


def split_range(text: str) -> tuple[Path, str]:
    """Return the file and the place within it. A path may itself hold a "!"."""
    cuts = [len(text), *(i for i in reversed(range(len(text))) if text[i] == "!")]
    cut = next((i for i in cuts if is_file(text[:i])), cuts[-1])
    return Path(text[:cut]), text[cut + 1 :]


def open_range(text: str, name: str = "") -> Source:
    """Read FILE!Sheet, FILE!Sheet!A1:D9, FILE!Name, or FILE: its range `name`, or else all."""
    path, place = split_range(text)
    if not place:
        return open_file(path, name)
    if is_workbook(str(path)) and (
        named := open_book(str(path)).named_range(place, is_headed=bool(name))
    ):
        return Source((named,))
    sheet, _, cells = place.rpartition("!") if "!" in place else (place, "", "")
    grid = find_sheet(open_file(path).grids, sheet.strip("'"))
    return Source((grid.area(Area.parse(cells)) if cells else grid,))


def call_values(function: WorksheetFunction, words: Sequence[str]) -> list[object]:
    """Words stay text, which every argument reads; @... is a range."""
    values: list[object] = list(words)
    for index, (argument, word) in enumerate(zip(function.arguments, words, strict=False)):
        if not word.startswith("@"):
            continue
        source = open_range(word[1:], INPUT_NAMES.get(argument.name, ""))
        if argument.annotation is not Source and len(source.grids) != 1:
            raise PricerError(
                f"{argument.name} takes one range. Name it, as in {word}!Sheet!A1:D9."
            )
        values[index] = source if argument.annotation is Source else source.grids[0]
    return values
