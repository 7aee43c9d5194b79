import errno
import os
import shutil
import zipfile
from contextlib import closing
from datetime import datetime

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.workbook.defined_name import DefinedName

import udfs
from pricer_xl.actions.formulas import repair_links
from pricer_xl.actions.recalibrate import recalibrate
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.options import Options
from pricer_xl.desk.markets.reports import NAMES
from pricer_xl.functions import FUNCTIONS
from pricer_xl.workbook.file import FileWorkbook
from quant import notices
from tests.support import CAC_TERMS, field, write_book


def run(path):
    book = FileWorkbook(path)
    recalibrate(book, Options())
    return book.save()


def named(path, name):
    """Read by openpyxl, which shares no code with the writer."""
    with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
        ((sheet, cells),) = book.defined_names[name].destinations
        return [[cell.value for cell in row] for row in book[sheet][cells]]


def parts(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def edit(path, change):
    book = openpyxl.load_workbook(path)
    change(book)
    book.save(path)


def test_the_vendors_workbook_is_kept_and_does_not_grow(cac_file, tmp_path):
    path = run(shutil.copyfile(cac_file, tmp_path / "desk é.xlsx"))
    before, after = parts(cac_file), parts(path)
    changed = {name for name in before if after[name] != before[name]}
    indices = {"[Content_Types].xml", "xl/_rels/workbook.xml.rels", "xl/workbook.xml"}
    assert changed == indices | {"xl/styles.xml"}
    first = path.read_bytes()
    assert run(path).read_bytes() == first
    raw = udfs.PDE_CALLSPREAD(str(cac_file), *CAC_TERMS, "fit=ssvi")
    assert udfs.PDE_CALLSPREAD(named(path, "SSVI_Params"), *CAC_TERMS) == pytest.approx(
        raw, rel=1e-9
    )


def test_every_name_holds_its_whole_table(tmp_path):
    path = run(write_book(tmp_path / "b.xlsm"))
    tables = {name: named(path, name) for name in NAMES}
    assert len({field(table, "fingerprint") for table in tables.values()}) == 1
    for name in set(NAMES) - {"Fit_Report", "Arbitrage_Report"}:
        assert udfs.SURFACE_FORWARD(tables[name], 0) == 5000


def test_fewer_quotes_shrink_the_range_and_leave_no_stale_cell(tmp_path):
    path = run(write_book(tmp_path / "b.xlsx"))
    tall = len(named(path, "SSVI_Params"))
    edit(path, lambda book: book["Surface"].delete_rows(2, 3))
    run(path)
    assert len(named(path, "SSVI_Params")) == tall - 9
    assert openpyxl.load_workbook(path)["SSVI_Params"].max_row == tall - 9 + 2


def test_a_1904_workbook_keeps_its_dates(tmp_path):
    path = write_book(tmp_path / "b.xlsx", lambda book: setattr(book, "epoch", CALENDAR_MAC_1904))
    assert field(named(run(path), "SSVI_Params"), "valuation_date") == datetime(2026, 1, 15)


def test_a_users_text_stays_text(tmp_path, rows):
    path = run(write_book(tmp_path / "b.xlsx", **{"=1+1 <&>": rows}))
    cell = openpyxl.load_workbook(path)["Market_Quotes"]["E100"]
    assert (cell.data_type, cell.value[:9]) == ("s", "=1+1 <&>!")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda book: book.create_sheet("ssvi_params"), "a sheet ssvi_params of its own"),
        (
            lambda book: book.defined_names.add(DefinedName("Fit_Report", attr_text="Data!$A$1")),
            "a name Fit_Report of its own",
        ),
        (lambda book: setattr(book.security, "lockStructure", True), "structure is protected"),
        (lambda book: book.remove(book["Surface"]), "No quotes found"),
    ],
)
def test_what_is_the_users_is_never_overwritten(tmp_path, change, reason):
    path = write_book(tmp_path / "b.xlsx", change)
    before = path.read_bytes()
    with pytest.raises(PricerError, match=reason):
        run(path)
    assert path.read_bytes() == before


def test_a_note_on_our_sheet_is_not_lost(tmp_path):
    path = run(write_book(tmp_path / "b.xlsx"))
    edit(path, lambda book: book["SSVI_Params"].cell(4, 20, "my note"))
    with pytest.raises(PricerError, match=r"SSVI_Params!T4 .* would be lost"):
        run(path)


@pytest.mark.parametrize(
    ("step", "error", "cure"),
    [
        ("fsync", OSError(errno.ENOSPC, "No space left"), "disk has room"),
        ("replace", PermissionError(errno.EACCES, "In use"), "open in Excel"),
        ("fsync", KeyboardInterrupt("stopped"), "stopped"),
    ],
)
def test_a_failed_write_leaves_the_original_whole(tmp_path, monkeypatch, step, error, cure):
    path = write_book(tmp_path / "b.xlsx")
    before = path.read_bytes()

    def fail(*_):
        raise error

    monkeypatch.setattr(os, step, fail)
    with pytest.raises((PricerError, KeyboardInterrupt), match=cure):
        run(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_a_file_open_in_excel_is_left_alone(tmp_path):
    (tmp_path / "~$b.xlsx").touch()
    with pytest.raises(PricerError, match="is open in Excel"):
        run(write_book(tmp_path / "b.xlsx"))


def test_a_file_saved_meanwhile_is_left_alone(tmp_path):
    book = FileWorkbook(write_book(tmp_path / "b.xlsx"))
    recalibrate(book, Options())
    edit(book.path, lambda other: other.create_sheet("Mine"))
    with pytest.raises(PricerError, match="changed in the meantime"):
        book.save()


def test_a_function_that_a_new_name_hides_is_reported_and_repaired(tmp_path):
    path = write_book(tmp_path / "b.xlsx", lambda b: b["Data"].cell(9, 1, "=FIT_REPORT(A1,A1)"))
    book = FileWorkbook(path)
    with notices.collected() as warnings:
        recalibrate(book, Options())
    assert "Data!A9 calls a function that has the name of a range" in warnings[-1].text
    repair_links(book)
    assert book.formulas()[0].text == "=FIT_TABLE(A1,A1)"


def test_every_function_named_like_a_range_has_a_second_name():
    assert all(FUNCTIONS[name.upper()].twin for name in NAMES if name.upper() in FUNCTIONS)


def test_the_workbooks_own_options_are_used(desk, tmp_path):
    path = shutil.copyfile(desk, tmp_path / "desk.xlsx")
    edit(path, lambda book: book["Start"].cell(8, 3, "form=global"))
    assert field(named(run(path), "SSVI_Params"), "form") == "global"
