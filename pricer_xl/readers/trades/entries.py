"""One trade as it was written. Only the readers see this form."""

from pricer_xl.cells.grid import Cell
from pricer_xl.trades.values import text_of

Entries = list[tuple[Cell, list[Cell]]]
"""Each term, or else the label as written, with its filled cells. It is empty for a blank row."""


def label_in(entries: Entries, name: str) -> str:
    """Return a term's first value as text, which is blank if it is not given."""
    for label, cells in entries:
        if label == name and cells:
            return text_of(cells[0])
    return ""
