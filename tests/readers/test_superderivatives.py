import csv
from datetime import date, datetime

import numpy as np
import pytest

from pricer_xl.cells.errors import PricerError
from pricer_xl.pages.sample.market import data_rows
from pricer_xl.readers.formats.files import open_file
from pricer_xl.readers.quotes.layouts import read_quotes
from tests.support import read_rows, write_book


def assert_same(reading, quotes):
    found = reading.quotes
    assert found.market.valuation_date == quotes.market.valuation_date
    for name in ("expiries", "strikes", "vols"):
        np.testing.assert_allclose(getattr(found, name), getattr(quotes, name), rtol=1e-11)
    np.testing.assert_allclose(found.market.forwards, quotes.market.forwards, rtol=1e-11)


def test_the_real_sheet(cac_file):
    source = open_file(cac_file)
    reading = read_quotes(source)
    market = reading.quotes.market
    assert (market.spot, market.valuation_date) == (8143.92, date(2025, 2, 26))
    assert (market.times.size, reading.missing_dividend) == (22, 950.6374)
    alone = read_rows(next(grid.rows for grid in source.grids if grid.sheet == "Surface"))
    assert_same(alone, reading.quotes)
    assert alone.warnings == ()


def test_the_surface_alone_gives_spot_and_date(rows):
    market = read_rows(rows).quotes.market
    assert (market.spot, market.valuation_date) == (5000, date(2026, 1, 15))
    assert read_rows(rows, data_rows()).warnings == ()


def test_a_file_reads_like_a_range(tmp_path, quotes):
    assert_same(read_quotes(open_file(write_book(tmp_path / "é 1.xlsx"))), quotes)


@pytest.mark.parametrize(
    ("delimiter", "encoding"), [(",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16")]
)
def test_delimited_text(tmp_path, rows, quotes, delimiter, encoding):
    mark = "." if delimiter == "," else ","
    with (tmp_path / "q.txt").open("w", encoding=encoding, newline="") as file:
        lines = [[str(cell).replace(".", mark) for cell in row] for row in rows]
        csv.writer(file, delimiter=delimiter).writerows([["Volatilité"], *lines])
    assert_same(read_quotes(open_file(tmp_path / "q.txt")), quotes)


def test_margins_titles_order_and_percent_do_not_matter(rows, quotes):
    header = [cell.upper() if isinstance(cell, str) else cell for cell in rows[0]]
    body = [[*row[:5], *(100 * vol for vol in row[5:])] for row in reversed(rows[1:])]
    messy = [["Vols"], [], *([None, *row] for row in [header, *body]), [], [None, "checked"]]
    reading = read_rows(messy)
    assert_same(reading, quotes)
    assert "read as percentages" in reading.warnings[0].text


@pytest.mark.parametrize("count", [1, 2, 14])
def test_any_number_of_rows(rows, count):
    assert read_rows(rows[: count + 1]).quotes.pillars.size == count


def test_blank_and_error_vols_are_left_out_and_counted(rows, quotes):
    rows[2][6], rows[3][7], rows[4][8], rows[5][9] = None, "#N/A", -2146826243, "n/a"
    reading = read_rows(rows)
    assert len(reading.quotes) == len(quotes) - 4
    assert [item.cell for item in reading.left_out] == ["G3", "H4", "I5", "J6"]
    assert reading.warnings[0].text == "3 quotes left out (blank or error), first at G3."


@pytest.mark.parametrize(
    ("row", "column", "value", "reason"),
    [
        (0, 2, "fwd?", "column 'forward' is missing"),
        (3, 2, None, "forward in C4 of the range: it is blank"),
        (3, 3, 2.5, "rate in D4.*0.02 for 2%"),
        (3, 0, datetime(2026, 1, 23), "Duplicate expiry 2026-01-23: A2 .* and A4"),
        (3, 1, 0.5, "timeToMaturity in B4 .* is 0.5"),
        (0, 7, 20.0, "strike 20 is a duplicate: F1 and H1"),
        (0, 7, None, "H1 of the range is not a strike"),
    ],
)
def test_a_fault_is_named_with_its_cell(rows, row, column, value, reason):
    rows[row][column] = value
    with pytest.raises(PricerError, match=reason):
        read_rows(rows)


def test_sheets_refreshed_apart_are_refused(rows):
    data = data_rows()
    data[1][1] = 5100.0
    with pytest.raises(PricerError, match=r"spot 5100.*Refresh both"):
        read_rows(rows, data)


@pytest.mark.parametrize(
    ("content", "reason"),
    [(b"", "empty"), (b"PK\x03\x04junk", "cannot be read"), (b"hello", "not a workbook")],
)
def test_a_damaged_file(tmp_path, content, reason):
    (tmp_path / "q.xlsx").write_bytes(content)
    with pytest.raises(PricerError, match=reason):
        open_file(tmp_path / "q.xlsx")
