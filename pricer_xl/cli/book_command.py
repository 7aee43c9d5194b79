"""pricer-xl book."""

import csv
import io
import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from pricer_xl.actions import overnight as action
from pricer_xl.actions.closes import closes_in
from pricer_xl.actions.cluster import on_cluster
from pricer_xl.actions.splits import with_splits_in
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Rows
from pricer_xl.cells.options import Options
from pricer_xl.cli import arguments, progress
from pricer_xl.cli.output import csv_field, echo, tell, warnings_shown
from pricer_xl.cli.overwriting import CSV_HEADER, require_replaceable
from pricer_xl.desk.books.book_lines import FIGURES
from pricer_xl.readers.histories.closes import Closes, read_closes
from pricer_xl.readers.options import ACCEPT
from pricer_xl.readers.trades.rows import TradeRow
from pricer_xl.readers.trades.sheets import trades_in
from pricer_xl.tables import book_results as book_table
from pricer_xl.tables.book_results import Valued
from pricer_xl.workbook.formatting import result_sheet
from pricer_xl.workbook.fresh import workbook_of
from pricer_xl.workbook.results import HISTORY_NAME, TRADES_NAME
from pricer_xl.workbook.saving import refuse_if_open, save_atomically
from pricer_xl.workbook.seals import BLANK_SEAL, sealed
from quant import notices
from quant.notices import Notice

_SHOWN_FAILURES = 20
_EXPLORERS_FILES = ("desktop.ini", "thumbs.db")  # Windows hides them in many a folder


def _markets(words: Sequence[str], options: Options) -> dict[str, Callable[[], action.Quoted]]:
    """From NAME=FILE, a folder of files named after their underlyings, or one FILE for all."""
    found: dict[str, Callable[[], action.Quoted]] = {}
    for word in words:
        name, equals, place = word.partition("=")
        if arguments.is_folder(word):
            pairs = [
                (p.stem, str(p))
                for p in sorted(Path(word).iterdir())
                if p.is_file() and p.name[0] not in ".~" and p.name.lower() not in _EXPLORERS_FILES
            ]
        else:
            pairs = [
                (name.strip(), place) if equals and not arguments.is_file(word) else ("", word)
            ]
        for name, place in pairs:
            if name.casefold() in map(str.casefold, found):
                raise PricerError(
                    f"There are two markets for {name or 'every trade'}. Give each as NAME=FILE, "
                    "once."
                )
            found[name] = partial(_market, place, options)
    return found


def _market(text: str, options: Options) -> action.Quoted:
    if arguments.is_workbook(text):
        return action.book_market_in(arguments.open_book(text), options)
    return arguments.open_range(text), options


def _closes(history: str | None, trades: str, options: Options) -> Closes | None:
    if history is not None:
        return read_closes(arguments.open_range(history, HISTORY_NAME), options)
    return (
        closes_in(arguments.open_book(trades), options) if arguments.is_workbook(trades) else None
    )


def _lines(text: str, options: Options) -> list[TradeRow]:
    if arguments.is_workbook(text):
        return action.lines_in(arguments.open_book(text), options)
    return trades_in(arguments.open_range(text, TRADES_NAME), options)


def _as_csv(valued: Sequence[Valued], lines: Sequence[TradeRow], seal: str = "") -> str:
    """Lay out the figures, then the blotter's own columns. `seal` stands for the total's engine."""
    carried = [line.own_columns for line in lines]
    titles = list(dict.fromkeys(title for own in carried for title in own))
    rows: Rows = [list(CSV_HEADER)]
    rows[0] += [f"{title} (blotter)" if title in rows[0] else title for title in titles]
    for line, own in zip(valued, carried, strict=True):
        figures = (line.figures.get(name, "") for name in FIGURES)
        rows.append(
            [
                line.name,
                line.underlying,
                line.type,
                *figures,
                line.engine,
                f"failed: {line.error}" if line.error else "ok",
                *(own.get(title, "") for title in titles),
            ]
        )
    totals = book_table.totals(valued, FIGURES)
    rows += [
        [
            "total",
            "" if row is totals[-1] else row[0],
            "",
            *row[2:-1],
            seal if row is totals[-1] else "",
            row[-1],
            *[""] * len(titles),
        ]
        for row in totals
    ]
    for name, _, *risks in book_table.risk_rows(line.risks for line in valued):
        row = {"id": "risk", "underlying": name, **dict(zip(book_table.RISKS, risks, strict=True))}
        rows.append([row.get(title, "") for title in rows[0]])
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(csv_field, row) for row in rows)
    return text.getvalue()


def _as_file(
    out: Path, valued: Sequence[Valued], lines: Sequence[TradeRow], warnings: Sequence[Notice]
) -> bytes:
    if out.suffix.lower() == ".csv":
        return sealed(_as_csv(valued, lines, BLANK_SEAL).encode("utf-8-sig"))
    table = book_table.write(valued, FIGURES, warnings)
    return workbook_of(result_sheet(action.BOOK_NAME, action.BOOK_NAME, table))


def _check_output(out: Path, inputs: Sequence[str]) -> None:
    """Before the run, which may be long."""
    if out.suffix.lower() not in (".xlsx", ".csv") or not out.resolve().parent.is_dir():
        raise PricerError(
            f"{out} cannot be written. Name an .xlsx or .csv file in a folder that exists."
        )
    for word in inputs if out.exists() else ():
        paths = [arguments.split_range(text)[0] for text in (word, word.partition("=")[2]) if text]
        if not (found := list(filter(os.path.exists, paths))):
            raise PricerError(f"The file {paths[-1]} was not found, so {out} was left as it was.")
        if any(map(out.samefile, found)):
            raise PricerError(
                f"{out} is one of the inputs, and would be lost. Write to another file."
            )
    refuse_if_open(out)


def run(
    trades: str,
    markets: Sequence[str],
    out: Path | None,
    options: Options,
    scheduler: str | None,
    history: str | None = None,
    overwrite: bool = False,
) -> bool:
    """Whether every trade was priced."""
    if out is not None:
        _check_output(out, [trades, *markets, *filter(None, [history])])
        require_replaceable(out, overwrite)
    if not markets and not arguments.is_workbook(trades):
        raise PricerError(
            "The trades have no market. Add --market FILE, or NAME=FILE for each underlying."
        )
    runner = partial(on_cluster, scheduler) if scheduler else action.in_process

    def priced(count: int) -> None:
        progress.stage(f"Priced {count:,} of {len(lines):,} trades")

    with warnings_shown() as warnings, notices.accepting(options[ACCEPT]):
        progress.stage("Reading the trades")
        if arguments.is_workbook(trades):
            options = with_splits_in(arguments.open_book(trades), options)
        lines = _lines(trades, options)
        priced(0)
        valued = action.price_all(
            lines,
            _markets(markets or [trades], options),
            runner,
            priced,
            _closes(history, trades, options),
        )
    is_kept = out is not None and out.exists() and all(line.error for line in valued)
    if out is None:
        echo(_as_csv(valued, lines), nl=False)
    elif not is_kept:
        require_replaceable(out, overwrite)  # Someone may have saved it during the run.
        save_atomically(out, _as_file(out, valued, lines, warnings))
    failed = [line for line in valued if line.error]
    for line in failed[:_SHOWN_FAILURES]:
        tell(f"{line.name}: {line.error.partition(' ')[2]}", "failed", "red")
    tell(
        f"Priced {len(valued) - len(failed):,} of {len(valued):,} trades."
        + (
            f" {out} was left as it was."
            if is_kept
            else " The totals are incomplete." * bool(failed)
        )
    )
    return not failed
