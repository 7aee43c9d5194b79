"""A cell that calamine gives as a blank, and that is none, never takes a default."""

import csv
import shutil
import struct
import zipfile
from datetime import date

import numpy as np
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import udfs
from pricer_xl.cells.errors import PricerError, excel_error
from pricer_xl.cells.grid import Area, is_blank
from pricer_xl.cells.options import Options
from pricer_xl.cli.main import main
from pricer_xl.desk.method import OPTIONS
from pricer_xl.readers.formats.files import open_file
from tests.readers import markets
from tests.readers.test_files import record, write_binary_book
from tests.support import converted, write_book

MODEL = udfs.BS_MODEL(100, 0.03, 0, 0.25, None, "valuation_date=2025-02-26")
CALL = udfs.BS_PRICE(0.25, 100, 100, 1, 0.03)
HEADER = ["id", "type", "strike", "expiry", "side", "quantity", "trader"]


def blotter(**changed):
    second = dict(zip(HEADER, ["b", "call", 100, 1, "sell", 10, "Zoë"], strict=True)) | changed
    return [HEADER, ["a", "call", 100, 1, "sell", 10, "Zoë"], list(second.values())]


@pytest.fixture
def prices(tmp_path, capsys):
    """Gives the price of each trade of a file, or the reason for which it failed."""
    with (model := tmp_path / "model.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(MODEL)

    def priced(path):
        main(["book", str(path), "-m", str(model)])
        rows = csv.DictReader(capsys.readouterr().out.splitlines())
        return [
            x["status"] if not x["price"] else float(x["price"]) for x in rows if x["id"] != "total"
        ]

    return priced


def assert_only_the_second_fails(found, reason):
    assert found[0] == pytest.approx(-10 * CALL)
    assert reason in found[1]


@pytest.mark.parametrize("term", ["side", "quantity"])
@pytest.mark.parametrize(
    ("cell", "reason"), [("#N/A", "#N/A"), ("#DIV/0!", "#DIV/0!"), ("=E2", "no saved value")]
)
def test_an_error_or_an_unsaved_formula_fails_its_trade(prices, tmp_path, term, cell, reason):
    path = write_book(tmp_path / "b.xlsx", Trades=blotter(**{term: cell}))
    assert_only_the_second_fails(prices(path), reason)


@pytest.mark.parametrize("cells", ["E2:E3", "F2:F3", "E3:F3"])
def test_a_merged_term_fails_its_trade(prices, tmp_path, cells):
    path = write_book(tmp_path / "b.xlsm", lambda b: b.active.merge_cells(cells), Trades=blotter())
    assert_only_the_second_fails(prices(path), f"merged with Trades!{cells[:2]}")


def test_merged_titles_labels_and_totals_fail_nothing(prices, tmp_path):
    def merge(book):
        for cells in ("A1:G1", "G3:G4", "A5:E5"):
            book.active.merge_cells(cells)

    path = write_book(tmp_path / "b.xlsx", merge, Trades=[["My book"], *blotter(), ["Total"]])
    assert prices(path) == pytest.approx([-10 * CALL] * 2)


def test_a_term_sheets_value_may_be_merged_across_but_not_down(tmp_path):
    rows = [["type", "call"], ["strike", 100], ["expiry", 1], ["quantity", 1], ["side"]]

    def price(cells):
        path = write_book(tmp_path / "b.xlsx", lambda b: b.active.merge_cells(cells), Terms=rows)
        return udfs.TRADE_PRICE(MODEL, open_file(path).grids[0])

    assert [price("B2:D2"), price("A5:B5")] == pytest.approx([CALL] * 2)
    assert "merged with Terms!B4" in price("B4:B5")


@pytest.mark.parametrize(("value", "fails"), [(0, True), (10, False)])
def test_the_zero_that_xlsxwriter_saves_is_no_value(prices, tmp_path, value, fails):
    with xlsxwriter.Workbook(path := tmp_path / "b.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(blotter()):
            sheet.write_row(number, 0, row)
        sheet.write_formula("F3", "=F2", None, value)
    if fails:
        assert_only_the_second_fails(prices(path), "no saved value")
    else:
        assert prices(path) == pytest.approx([-10 * CALL] * 2)


def rewritten(path, part, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in (parts | {part: change(parts[part])}).items():
            archive.writestr(name, data)
    return path


def test_empty_text_is_blank_and_a_cell_needs_no_address(tmp_path):
    cells = b'<row><c t="str"><f>T(1)</f><v></v></c><c><v>1</v></c><c t="e"><v>#REF!</v></c></row>'
    path = rewritten(
        write_book(tmp_path / "b.xlsx", Sheet=[["a"]]),
        "xl/worksheets/sheet1.xml",
        lambda data: data.replace(b"</sheetData>", cells + b"</sheetData>"),
    )
    assert open_file(path).grids[0].rows[1] == ["", 1, "#REF!"]


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        (record(3, struct.pack("<IIB", 4, 0, 42)), "#N/A"),
        (record(11, struct.pack("<IIB10x", 4, 0, 7)), "#DIV/0!"),
        (record(176, struct.pack("<4I", 1, 2, 4, 4)), "merged with Vols!E2"),
    ],
    ids=["error", "formula", "merged"],
)
def test_a_binary_workbook(prices, tmp_path, cell, reason):
    rows = [[*row[:4], *row[4:5] * (n < 2)] for n, row in enumerate(blotter())]
    is_merge = "merged" in reason
    path = rewritten(
        write_binary_book(tmp_path / "b.xlsb", rows),
        "xl/worksheets/sheet1.bin",
        lambda data: data.replace(
            record(146), record(146) + cell if is_merge else cell + record(146)
        ),
    )
    first, second = prices(path)
    assert (first, reason in second) == (pytest.approx(-CALL), True)


def from_1904(book):
    book.epoch = CALENDAR_MAC_1904


SERIAL = (date(2026, 2, 26) - date(1904, 1, 1)).days
DATED_CALL = udfs.BS_PRICE(0.25, 100, 100, 365 / 365.25, 0.03)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice writes these files")
@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_older_and_open_workbooks(prices, tmp_path, suffix):
    def change(book):
        from_1904(book)
        book.active.merge_cells("E2:E3")

    rows = [*blotter(), blotter(side="=NA()")[2], blotter(expiry=SERIAL, trader='=""')[2]]
    path = write_book(tmp_path / "b.xlsx", change, Trades=rows)
    first, merged, error, dated = prices(converted(path, suffix))
    assert [first, dated] == pytest.approx([-10 * CALL, -10 * DATED_CALL])
    assert ("merged with" in merged, "#N/A" in error) == (True, True)


def test_a_bare_number_is_a_date_of_its_own_workbook(prices, tmp_path):
    path = write_book(
        tmp_path / "b.xlsx", from_1904, Trades=blotter(expiry=SERIAL, quantity=SERIAL)
    )
    assert prices(path) == pytest.approx([-10 * CALL, -SERIAL * DATED_CALL])
    path = write_book(tmp_path / "c.xlsx", from_1904, Trades=[[f"type=call; expiry={SERIAL}"]])
    with pytest.raises(PricerError, match=r"Trades!A1 .* from 1904"):
        open_file(path)


@pytest.mark.parametrize("layout", [markets.grid, markets.long_table, markets.row_per_contract])
def test_quotes_with_bare_dates_from_1904(tmp_path, layout):
    def bare(cell):
        return cell.toordinal() - date(1904, 1, 1).toordinal() if isinstance(cell, date) else cell

    rows = [list(map(bare, row)) for row in layout()]
    path = write_book(tmp_path / "q.xlsx", from_1904, Vols=rows)
    markets.assert_is_the_market(markets.read(path, markets.TERMS), tolerance=5e-6)


@pytest.mark.parametrize("cell", ["#N/A", "=B1", None])
def test_an_option_is_not_dropped(tmp_path, cell):
    def merge(book):
        if cell is None:
            book.active.merge_cells("B1:B2")

    path = write_book(tmp_path / "b.xlsx", merge, Options=[["paths", 4096], ["seed", cell]])
    with pytest.raises(PricerError, match="Option seed"):
        Options.read(open_file(path).grids[0], OPTIONS)


def test_every_cell_of_a_random_sheet_keeps_its_place(tmp_path):
    random = np.random.default_rng(11)
    for trial in range(20):
        rows = random.choice(np.array([None, None, 1.5, "#N/A", "=1+1"]), (5, 6)).tolist()
        grid = open_file(write_book(tmp_path / f"{trial}.xlsx", A=[[1]], B=rows)).grids[1]
        found = grid.area(Area(0, 0, 5, 6)).rows
        assert {
            (r, c): excel_error(x) or x
            for r, row in enumerate(found)
            for c, x in enumerate(row)
            if not is_blank(x)
        } == {
            (r, c): "#NAME?" if x == "=1+1" else x
            for r, row in enumerate(rows)
            for c, x in enumerate(row)
            if x
        }
