"""One of our names is read, or is an error. It is never passed over for a search of the sheets."""

import shutil
import struct

import pytest
import xlsxwriter
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table as ExcelTable

import udfs
from pricer_xl.actions.overnight import workbook_trades
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.options import Options
from pricer_xl.cli.arguments import open_book, open_range
from pricer_xl.tables.layout import Table
from pricer_xl.workbook import live
from pricer_xl.workbook.file import FileWorkbook
from pricer_xl.workbook.live import LiveWorkbook
from pricer_xl.workbook.results import users_grids, write_tables
from tests.hosts.excel import Excel
from tests.readers.test_files import record, write_binary_book
from tests.readers.test_omissions import rewritten
from tests.support import converted, write_book

HEADER = ["id", "type", "strike", "expiry", "side"]
OLD = [HEADER, ["old", "call", 100, 1, "buy"]]
NEW = [HEADER, ["a", "call", 100, 1, "sell"], ["b", "put", 90, 2, "sell"]]


def book_with(path, refers_to, name="Pricer_Trades", change=None, table="Deals"):
    def define(book):
        book["My deals"].add_table(ExcelTable(displayName=table, ref="A1:E3"))
        book.defined_names.add(DefinedName("Other", attr_text="'My deals'!$A$1:$E$3"))
        if refers_to:
            book.defined_names.add(DefinedName(name, attr_text=refers_to))
        if change:
            change(book)

    return write_book(path, define, Trades=OLD, **{"My deals": NEW})


@pytest.fixture(params=["file", "live"])
def opened(request, tmp_path):
    def opened(*words, **named):
        path = book_with(tmp_path / "b.xlsx", *words, **named)
        return FileWorkbook(path) if request.param == "file" else LiveWorkbook(Excel(path).book())

    return opened


def ids(book):
    return [line.name for line in workbook_trades(book, Options())]


@pytest.mark.parametrize(
    "refers_to",
    [
        "Deals[#All]",
        "deals[[#Headers],[#Data]]",
        "'My deals'!$A:$E",
        "Other",
        "Deals",
        "Deals[]",
        "Deals[#Data]",
        "'My deals'!$A$2:$E$3",
    ],
)
def test_a_table_whole_columns_and_another_name_are_read(opened, refers_to):
    assert ids(opened(refers_to)) == ["a", "b"]


def test_a_table_may_bear_the_name_itself(opened):
    assert ids(opened(None, table="Pricer_Trades")) == ["a", "b"]


def test_a_tables_header_and_totals(tmp_path):
    def add_totals(book):
        book["My deals"].tables["Deals"].totalsRowCount = 1

    for name, refers_to, rows in (
        ("Pricer_Trades", "Deals[#All]", NEW[:2]),
        ("Pricer_History", "Deals[]", NEW[:2]),
        ("Pricer_Options", "Deals[]", NEW[1:2]),
    ):
        book = FileWorkbook(book_with(tmp_path / "b.xlsx", refers_to, name, add_totals))
        assert book.named_range(name).rows == rows


def test_a_command_reads_a_tables_body_with_its_header(tmp_path):
    path = book_with(tmp_path / "b.xlsx", "Deals[]", "Mine")
    assert open_range(f"{path}!Mine", "Pricer_Trades").grids[0].rows == NEW


@pytest.mark.parametrize("name", ["Pricer_Trades", "pricer_options"])
@pytest.mark.parametrize(
    ("refers_to", "reason"),
    [
        ("OFFSET('My deals'!$A$1,0,0,3,5)", "no plain range"),
        ("Deals[strike]", "no plain range"),
        ("'My deals'!#REF!", "deleted"),
        ("#REF!", "deleted"),
    ],
)
def test_any_other_formula_is_an_error(opened, name, refers_to, reason):
    with pytest.raises(PricerError, match=f"{name} is .*{reason}"):
        ids(opened(refers_to, name))


def test_a_circle_of_names_and_two_local_names_are_errors(tmp_path):
    def on_each_sheet(book):
        for sheet in book:
            sheet.defined_names.add(
                DefinedName("Pricer_Trades", attr_text=f"'{sheet.title}'!$A:$E")
            )

    with pytest.raises(PricerError, match="no plain range"):
        ids(FileWorkbook(book_with(tmp_path / "b.xlsx", "Pricer_Trades")))
    with pytest.raises(PricerError, match="each have a name"):
        ids(FileWorkbook(book_with(tmp_path / "b.xlsx", None, change=on_each_sheet)))


def test_a_merged_side_is_seen(opened):
    def merge(book):
        del book["My deals"].tables["Deals"]
        book["My deals"].merge_cells("E2:E3")

    _, second = workbook_trades(opened("Other", change=merge), Options())
    assert "merged with My deals!E2" in second.label("side")


def test_a_sheet_too_large_to_read_is_not_passed_over(tmp_path, monkeypatch):
    def opened(change):
        return LiveWorkbook(Excel(book_with(tmp_path / "b.xlsx", "Other", change=change)).book())

    monkeypatch.setattr(live, "MOST_CELLS", 100)
    formatted = opened(lambda book: setattr(book["Trades"]["Z50"], "number_format", "0.0"))
    assert [grid.shape for grid in users_grids(formatted)] == [(2, 5), (3, 5)]
    book = opened(lambda book: book["Trades"].cell(50, 26, "stray"))
    assert ids(book) == ["a", "b"]
    with pytest.raises(PricerError, match="Trades is too large"):
        users_grids(book)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice writes these files")
@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_older_and_open_workbooks_have_names_too(tmp_path, suffix):
    def add_formula(book):
        book.defined_names.add(DefinedName("Pricer_Note", attr_text="OFFSET(Trades!$A$1,0,0,2,2)"))

    path = book_with(tmp_path / "b.xlsx", "'My deals'!$A$1:$E$3", change=add_formula)
    book = open_book(str(converted(path, suffix)))
    assert ids(book) == ["a", "b"]
    with pytest.raises(PricerError, match="no plain range"):
        book.named_range("Pricer_Note")


def test_a_binary_workbook_has_names_too(tmp_path):
    label = struct.pack("<IBiI", 0, 0, -1, 13) + "Pricer_Trades".encode("utf-16-le")
    area = struct.pack("<IBHIIHH", 15, 0x3B, 0, 2, 4, 0, 4)
    names = record(357) + record(362, struct.pack("<4i", 1, 0, 0, 0)) + record(39, label + area)
    path = rewritten(
        write_binary_book(tmp_path / "b.xlsb", [*OLD, *NEW]),
        "xl/workbook.bin",
        lambda data: data.replace(record(144), record(144) + names),
    )
    assert ids(open_book(str(path))) == ["a", "b"]


@pytest.mark.parametrize(("source", "is_old"), [("First", True), ("Mine!D1", True), ("E1", False)])
def test_a_model_made_from_tables_that_were_since_written_is_refused(tmp_path, source, is_old):
    with xlsxwriter.Workbook(path := tmp_path / "b.xlsx") as made:
        sheet = made.add_worksheet("Mine")
        for number, row in enumerate(model := udfs.BS_MODEL(100, 0.03, 0, 0.2)):
            sheet.write_row(number, 0, row[:2])
        sheet.write_formula("A1", f"=BS_MODEL({source},0.03,0,0.2)", None, model[0][0])
        sheet.write_formula("D1", "=INDEX(First,2,2)", None, 100)
        made.define_name("Pricer_Market", "=Mine!$A$1:$B$9")
    write_tables(book := FileWorkbook(path), {"First": Table("TEST", 1, [("spot", 90.0)])})
    if is_old:
        with pytest.raises(PricerError, match=r"Mine!A1, which has not been calculated"):
            book.named_range("Pricer_Market")
    else:
        assert book.named_range("Pricer_Market").rows[0][0] == model[0][0]
