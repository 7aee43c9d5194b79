"""JSON as a table: a row for each record, with the fields of what holds it."""

import json
import re
from collections.abc import Iterable
from typing import Any

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Cell, Rows
from pricer_xl.cells.values import to_word
from pricer_xl.readers.formats.extents import MOST_CELLS, too_many_cells
from pricer_xl.readers.labels import SIDES, label_of

Record = dict[str, Cell]


def json_rows(text: str, name: str) -> Rows | None:
    """Read JSON as a table: one value, or one on each line. Return None for other text."""
    if not re.match(r'\s*(\{\s*"|\[\s*[\[{])', text):
        return None
    try:
        try:
            content = json.loads(text)
        except ValueError:
            content = [json.loads(line) for line in text.splitlines() if line.strip()]
        if isinstance(content, list) and all(
            isinstance(row, list) and not _nested(row) for row in content
        ):
            return content
        records = _records(content, "")
    except (ValueError, RecursionError):
        raise PricerError(f"{name} is not whole JSON. Save it again.") from None
    titles = list(dict.fromkeys(key for record in records for key in record))
    if len(titles) * len(records) > MOST_CELLS:
        raise too_many_cells(name)
    return [list(titles), *([record.get(title) for title in titles] for record in records)]


def _nested(values: Iterable[Any]) -> bool:
    return any(isinstance(value, dict | list) for value in values)


def _records(content: Any, key: str) -> list[Record]:
    """Flatten a JSON value into records. `key` is the name under which `content` stands."""
    side = {"type": key} if to_word(key) in SIDES else {}
    if isinstance(content, list):
        return [side | record for item in content for record in _records(item, "")]
    if not isinstance(content, dict):
        return []
    fields = {name: value for name, value in content.items() if not _nested([value])}
    if columns := _as_columns(content):
        return [
            side | fields | dict(zip(columns, row, strict=True))
            for row in zip(*columns.values(), strict=True)
        ]
    groups = []
    for name, value in content.items():
        records = _records(value, name)
        if isinstance(value, dict) and len(records) == 1 and to_word(name) not in SIDES:
            fields |= {
                f"{name} {field}" if field in fields or label_of(name).meaning else field: cell
                for field, cell in records[0].items()
            }
        elif records:
            groups.append(records)
    # The longest list is the table, with any others that have its fields, such as the puts.
    longest: list[Record] = max(groups, key=len, default=[{}])
    alike = [g for g in groups if 2 * len(g[0].keys() & longest[0].keys()) > len(longest[0])]
    return [side | fields | record for group in alike or [longest] for record in group]


def _as_columns(content: dict[str, Any]) -> dict[str, list[Cell]]:
    """Return the columns of a frame that pandas wrote, or none if the object is no frame.

    pandas writes a frame by column, or split into its columns and its data.
    """
    if isinstance(content.get("columns"), list) and isinstance(content.get("data"), list):
        return {
            str(title): list(cells)
            for title, *cells in zip(content["columns"], *content["data"], strict=True)
        }
    columns = {
        name: list(value.values() if isinstance(value, dict) else value)
        for name, value in content.items()
        if isinstance(value, list) or (isinstance(value, dict) and all(map(str.isdigit, value)))
    }
    is_frame = len(columns) > 2 and len(set(map(len, columns.values()))) == 1
    return columns if is_frame and not any(map(_nested, columns.values())) else {}
