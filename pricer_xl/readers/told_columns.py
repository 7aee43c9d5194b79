"""The option `columns`, by which a user says what each column of a table holds."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pricer_xl.cells.errors import PricerError, refuse_error, short_text, shown
from pricer_xl.cells.grid import Cell, Grid, column_letters
from pricer_xl.cells.kinds import POSITIVE
from pricer_xl.cells.values import split_bars, suggestion, to_number, to_word
from pricer_xl.readers.labels import MEANINGS, SIDES, Label, Told
from pricer_xl.readers.numbers import number_in, price_in

_ITEM = re.compile(r"(?P<name>.+):\s*(?P<meaning>[A-Za-z_ ]+?)\s*(?:(?P<way>[*/])(?P<by>.+))?")
_PARTS = re.compile(r"^(call|put)?(.*?)(days|months|years)?$")
_SEARCHED_ROWS = 300


class Column(NamedTuple):
    name: str
    """A header, or a column's letter."""
    label: Label
    scale: float = 1.0


def told_columns(cell: Cell) -> tuple[Column, ...]:
    refuse_error(cell)
    return tuple(_column(item) for item in split_bars(str(cell)) if item)


def _column(text: str) -> Column:
    if (item := _ITEM.fullmatch(text)) is None:
        raise PricerError(f"{shown(text)} is not header:meaning. Write it like K:strike | Px:bid.")
    side, word, unit = _PARTS.findall(to_word(item["meaning"]))[0]
    names = {to_word(meaning): meaning for meaning in MEANINGS} | {"ignore": "", "price": "mid"}
    if word not in names:
        raise PricerError(
            f"{shown(item['meaning'])} is not a meaning. {suggestion(word, [*MEANINGS, 'ignore'])}"
        )
    by = POSITIVE.parse(to_number(item["by"] or 1, decimal_comma=item["way"] == "*"))
    label = Label(names[word], SIDES.get(side, 0), unit)
    return Column(item["name"].strip(), label, 1 / by if item["way"] == "/" else by)


def name_of(label: Label) -> str:
    """Spell a label as the option `columns` does, such as call_bid."""
    side, meaning = (
        {1: "call", -1: "put"}.get(label.side),
        {"side": "mid"}.get(label.meaning, label.meaning),
    )
    return "_".join(filter(None, [side, meaning, label.unit])) if meaning else "ignore"


def with_told_columns(grids: Sequence[Grid], columns: Sequence[Column]) -> list[Grid]:
    """Return the grids that have these columns, with their headers replaced and values scaled."""
    if not columns:
        return list(grids)
    if not (found := [own for grid in grids if (own := _rewritten(grid, columns)) is not None]):
        names = " | ".join(column.name for column in columns)
        raise PricerError(
            f"No row has all the headers that columns names ({short_text(names, 80)}). Check "
            "their spelling, or give column letters."
        )
    return found


def _rewritten(grid: Grid, columns: Sequence[Column]) -> Grid | None:
    letters = {column_letters(grid.left + n): n for n in range(grid.shape[1])}
    wanted, rows = {_key(column.name) for column in columns}, grid.rows[:_SEARCHED_ROWS]
    named = [len(wanted & set(map(_key, row))) for row in rows]
    header = named.index(max(named))
    if not max(named):  # The header is then the row above the first number in those columns.
        places = [letters[column.name] for column in columns if column.name in letters]
        counts = [sum(number_in(row[place]) > 0 for place in places) for row in rows]
        header = next((r for r, count in enumerate(counts) if 2 * count >= max(counts)), 0) - 1
    if header < 0:
        grid, header = replace(grid, rows=[[None] * len(letters), *grid.rows], top=grid.top - 1), 0
    cells, keys = [list(row) for row in grid.rows], list(map(_key, grid.rows[header]))
    for name, label, scale in columns:
        places = [n for n, key in enumerate(keys) if key == _key(name)]
        if not places and name not in letters:
            return None
        for place in places or [letters[name]]:
            cells[header][place] = told = Told(grid.rows[header][place] or name)
            told.label = label
            for row in cells[header + 1 :] if scale != 1 else ():
                number = price_in(row[place])
                row[place] = float(f"{scale * number:.14g}") if number == number else row[place]
    return replace(grid, rows=cells)


def _key(cell: Cell) -> str:
    return " ".join(cell.casefold().split()) if isinstance(cell, str) else ""
