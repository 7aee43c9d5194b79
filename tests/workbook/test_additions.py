"""Whatever a user types among our results stops the write that would erase it."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from pricer_xl.cells.errors import PricerError
from pricer_xl.tables.layout import Section, Table
from pricer_xl.workbook.file import FileWorkbook
from pricer_xl.workbook.live import LiveWorkbook
from pricer_xl.workbook.results import sheet_for, write_tables
from tests.hosts.excel import Excel
from tests.support import edited, write_book

RELEASES = Path(__file__).parents[1] / "compatibility"
TABLE = Table(
    "TEST",
    1,
    [("spot", 100.0), ("date", None)],
    [
        Section("narrow", ["id", "x"], [["NOTE v2", 1.0], ["[a]", 2.0]]),
        Section("wide", ["a", "b", "c", "d"], [[1.0, np.nan, 3.0, 4.0], [1.0, 2.0, 3.0, ""]]),
    ],
)
BLANKS = [
    (r + 3, c + 1) for r, row in enumerate(TABLE.to_rows()) for c, x in enumerate(row) if x == ""
]


@pytest.fixture
def written(tmp_path):
    write_tables(book := FileWorkbook(write_book(tmp_path / "b.xlsx", A=[[1]])), {"First": TABLE})
    return book.save()


def test_every_blank_of_a_table_is_guarded(written, tmp_path):
    for row, column in [*BLANKS, (2, 1), (1, 3), (30, 1)]:
        path = shutil.copyfile(written, tmp_path / "copy.xlsx")
        edited(path, lambda book, place=(row, column): book["First"].cell(*place, "mine"))
        with pytest.raises(PricerError, match="would be lost"):
            write_tables(FileWorkbook(path), {"First": TABLE})


@pytest.mark.parametrize("cell", ["mine", 5, "=1+1", '=IF(TRUE,"",1)'])
@pytest.mark.parametrize("is_live", [False, True])
def test_the_cell_is_named(written, cell, is_live):
    edited(written, lambda book: book["First"].cell(4, 4, cell))
    book = LiveWorkbook(Excel(written).book()) if is_live else FileWorkbook(written)
    with pytest.raises(PricerError, match="First!D4 "):
        write_tables(book, {"First": TABLE})


def test_a_note_is_guarded_when_the_name_is_gone(written):
    def change(book):
        book["First"]["A40"] = "mine"
        del book.defined_names["First"]

    with pytest.raises(PricerError, match="would be lost"):
        write_tables(FileWorkbook(edited(written, change)), {"First": TABLE})


@pytest.mark.parametrize(("cell", "value"), [("A3", None), ("B4", 5), ("B6", "x"), ("C11", None)])
def test_a_damaged_table_is_still_replaced(written, cell, value):
    def damage(book):
        book["First"][cell] = value

    book = FileWorkbook(edited(written, damage))
    write_tables(book, {"First": TABLE})
    assert book.named_range("First").rows[1][1] == 100


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_sheet_of_an_earlier_release_is_guarded_too(tmp_path, release):
    path = shutil.copyfile(RELEASES / release / "recalibrated.xlsx", tmp_path / "b.xlsx")
    assert sheet_for(FileWorkbook(path), "Fit_Report") == "Fit_Report"
    edited(path, lambda book: book["Fit_Report"].cell(4, 5, "checked"))
    with pytest.raises(PricerError, match="Fit_Report!E4 "):
        sheet_for(FileWorkbook(path), "Fit_Report")
