"""Files as people save them."""

import csv
import shutil
import struct
import tracemalloc
import zipfile
from datetime import datetime

import numpy as np
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from pricer_xl.cells.errors import EXPECTED, PricerError
from pricer_xl.readers.formats import files
from tests.readers import markets
from tests.readers.markets import TERMS, assert_is_the_market, read
from tests.support import converted, write_book

LAYOUTS = {
    "grid": markets.grid,
    "ovdv": markets.ovdv,
    "long": markets.long_table,
    "cboe": markets.cboe,
    "monitor": markets.option_monitor,
    "contracts": markets.row_per_contract,
}


def french(cell):
    if isinstance(cell, float):
        return f"{cell:,.10f}".replace(",", "\xa0").replace(".", ",")
    return f"{cell:%d/%m/%Y}" if isinstance(cell, datetime) else cell


def american(cell):
    if isinstance(cell, float):
        return f"{cell:,.10f}"
    return f"{cell:%m/%d/%y}" if isinstance(cell, datetime) else cell


def write_text(path, rows, delimiter=",", encoding="utf-8", write=american):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([write(c) for c in row] for row in rows)
    return path


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("name", "delimiter", "encoding", "write"),
    [
        ("q.csv", ",", "utf-8-sig", american),
        ("q.csv", ";", "cp1252", french),
        ("q.txt", "\t", "utf-16", french),
        ("q.dat", "|", "utf-16-le", american),
        ("q.xls", "\t", "utf-8", american),
    ],
)
def test_delimited_text(tmp_path, layout, name, delimiter, encoding, write):
    rows = [["Société Générale"], [], *LAYOUTS[layout]()]
    rows.append(["Total", *(1e6 if isinstance(cell, float) else "" for cell in rows[-1][1:])])
    assert_is_the_market(
        read(write_text(tmp_path / name, rows, delimiter, encoding, write), TERMS), tolerance=5e-6
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_1904_workbook_with_a_title_and_a_margin(tmp_path, layout):
    rows = [["Morning run"], [], *([None, None, *row] for row in LAYOUTS[layout]())]
    path = write_book(
        tmp_path / "q.xlsm",
        lambda book: setattr(book, "epoch", CALENDAR_MAC_1904),
        Notes=[["Read me"]],
        Vols=rows,
    )
    assert_is_the_market(read(path, TERMS), tolerance=5e-6)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice writes these files")
@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_older_and_open_workbooks(tmp_path, suffix):
    path = write_book(tmp_path / "q.xlsx", Vols=markets.grid())
    assert_is_the_market(read(converted(path, suffix), TERMS))


def record(kind, body=b""):
    head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
    return head + bytes([len(body)]) + body


def write_binary_book(path, rows):
    """The fewest records of [MS-XLSB] that make a sheet of numbers and text."""

    def text(word):
        return struct.pack("<I", len(word)) + word.encode("utf-16-le")

    def cell(column, value):
        head = struct.pack("<II", column, 0)
        return (
            record(6, head + text(value))
            if isinstance(value, str)
            else record(5, head + struct.pack("<d", value))
        )

    cells = b"".join(
        record(0, struct.pack("<I13x", r)) + b"".join(cell(*pair) for pair in enumerate(row))
        for r, row in enumerate(rows)
    )
    extent = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    sheets = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Vols"))
    links = (
        '<Relationships><Relationship Id="rId1" '
        'Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{}" '
        'Target="{}"/></Relationships>'
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("_rels/.rels", links.format("officeDocument", "xl/workbook.bin"))
        archive.writestr(
            "xl/workbook.bin", record(131) + record(143) + sheets + record(144) + record(132)
        )
        archive.writestr(
            "xl/_rels/workbook.bin.rels", links.format("worksheet", "worksheets/sheet1.bin")
        )
        archive.writestr(
            "xl/worksheets/sheet1.bin",
            record(129) + extent + record(145) + cells + record(146) + record(130),
        )
    return path


def test_a_binary_workbook(tmp_path):
    assert_is_the_market(
        read(write_binary_book(tmp_path / "q.xlsb", markets.grid(expiry=str)), TERMS)
    )


@pytest.mark.parametrize("cell", ["#NAME?", '=BDP("SPX Index", "IVOL")'])
def test_vendor_cells_with_no_value_say_so(tmp_path, cell):
    path = write_book(tmp_path / "q.xlsx", Vols=markets.grid(write=lambda _: cell))
    with pytest.raises(PricerError, match="add-in"):
        read(path, TERMS)


def test_two_cells_far_apart_are_refused_in_little_memory(tmp_path):
    path = write_book(
        tmp_path / "q.xlsx",
        lambda book: book["Vols"].cell(1_000_000, 16_000, 1.0),
        Vols=markets.grid(),
    )
    tracemalloc.start()
    with pytest.raises(PricerError, match="5,000,000 cells"):
        read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**24


@pytest.mark.parametrize(
    ("limit", "message"), [("LARGEST_FILE", "is over"), ("LARGEST_UNPACKED", "unpacks to over")]
)
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit, message):
    monkeypatch.setattr(files, limit, 1000)
    with pytest.raises(PricerError, match=message):
        read(write_book(tmp_path / f"{limit}.xlsx", Vols=markets.grid()))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_damaged_range_is_read_correctly_or_refused(layout):
    """No junk here is a plausible number, so whatever is still read must be a true quote."""
    junk = [
        None,
        "",
        "n/a",
        "#N/A",
        "#NAME?",
        True,
        "-",
        "see note",
        -1e308,
        float("nan"),
        float("inf"),
        "\0",
    ]
    random, still_read, whole = np.random.default_rng(7), 0, LAYOUTS[layout]()
    for _ in range(150):
        rows = [list(row) for row in whole]
        for _ in range(random.integers(1, 4)):
            row = rows[random.integers(len(rows))]
            row[random.integers(len(row))] = junk[random.integers(len(junk))]
        if random.random() < 0.3:
            rows.insert(random.integers(len(rows)), [])
        try:
            quotes = read(rows, TERMS).quotes
        except EXPECTED:
            continue
        still_read += 1
        np.testing.assert_allclose(
            quotes.vols, markets.vol(quotes.strikes, quotes.expiries), atol=1e-4, err_msg=str(rows)
        )
    assert still_read > 30


@pytest.mark.parametrize("name", ["q.csv", "q.xlsx"])
def test_damaged_bytes_raise_only_our_errors(tmp_path, name):
    path, random, refused = tmp_path / name, np.random.default_rng(3), 0
    whole = (
        write_text(path, markets.cboe())
        if name == "q.csv"
        else write_book(path, Vols=markets.cboe())
    ).read_bytes()
    for _ in range(100):
        data = np.frombuffer(whole, np.uint8).copy()
        data[random.integers(data.size, size=8)] = random.integers(256, size=8)
        path.write_bytes(data[: random.choice([data.size, random.integers(data.size)])].tobytes())
        try:
            assert np.isfinite(read(path).quotes.vols).all()
        except EXPECTED:
            refused += 1
    assert refused
