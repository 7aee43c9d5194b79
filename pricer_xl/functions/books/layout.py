"""A book's tables as cells show them: with a total, and with what that total lacks."""

from collections.abc import Sequence

from pricer_xl.cells.results import Entry, ResultTable
from pricer_xl.desk.books.results import BookTable, Failure


def laid_out(table: BookTable) -> ResultTable:
    """Lay out the rows, any total, and the failed trades that have no row of their own."""
    header = [*_corner(table), *table.columns]
    rows: list[list[Entry]] = []
    for labels, entries, lacks in table.rows:
        rows.append([_marked(labels[0], lacks), *labels[1:], *entries])
    if table.total is not None:
        blanks = [None] * (len(table.index) - 1)
        rows.append([_marked("total", table.failures), *blanks, *table.total])
    if table.row_totals:
        header.append("total")
        for row, total in zip(rows, [*table.row_totals, sum(table.row_totals)], strict=True):
            row.append(total)
    if not table.is_by_trade:
        rows += failure_rows(table.failures, len(header), has_total=table.total is not None)
    return ResultTable(header, rows)


def failure_rows(failures: Sequence[Failure], width: int, *, has_total: bool) -> list[list[Entry]]:
    """Return the reason of each failed trade, under a count if no total's label gives one."""
    rows: list[list[Entry]] = [[name, error] for name, error in failures]
    if failures and not has_total:
        rows.insert(0, [_marked("total", failures), None])
    return [[*row, *[None] * (width - 2)] for row in rows]


def _marked(label: Entry, lacks: Sequence[Failure]) -> Entry:
    return f"{label}, incomplete: {len(lacks)} failed" if lacks else label


def _corner(table: BookTable) -> list[str]:
    """Return the headers of the index, of which the first also says what the columns are."""
    first, *others = table.index
    if table.is_by_trade:
        first = table.across or "id"
    elif table.across:
        first = f"{first} \\ {table.across}"
    if table.noise is not None:
        first = f"{first} (simulated: up to ± {table.noise:.2g} each)"
    return [first, *others]
