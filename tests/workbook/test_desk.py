"""The desk workbook through a desk's day, with our own evaluator in place of a spreadsheet."""

import runpy
from datetime import date, datetime
from functools import cache

import pytest
from openpyxl.workbook import defined_name

import udfs
from pricer_xl.actions.inputs import RECALIBRATION
from pricer_xl.actions.overnight import price_book, workbook_trades
from pricer_xl.actions.recalibrate import recalibrate
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Area, Grid, Source
from pricer_xl.cells.options import Options
from pricer_xl.desk.markets.reports import calibration_tables
from pricer_xl.pages.sample import market
from pricer_xl.pages.sample.book import book_rows
from pricer_xl.pages.sample.history import history_rows, yesterday
from pricer_xl.readers.formats.files import open_file
from pricer_xl.readers.formats.names import DefinedName
from pricer_xl.tables.layout import Table
from pricer_xl.workbook.evaluation import evaluate
from pricer_xl.workbook.file import FileWorkbook
from pricer_xl.workbook.results import write_tables
from tests.support import ROOT, field, write_book

SHEETS = (
    *("Start", "Fit", "Autocall", "Script", "Book", "Risk", "Explain", "Exposure", "Models"),
    *("Volatility", "Examples", "Checks"),
)
# The day after the sample and close to its level, so that neither gives the sample away.
NEXT_DAY = market.Day(date(2026, 1, 16), 5020.0)
OWN_TRADE = ["A", "Flow", "european", "call", 5000.0, datetime(2026, 12, 18), 10.0]


@pytest.fixture(scope="module")
def book(desk):
    return FileWorkbook(desk)


class Edited:
    """The workbook with some cells typed over. A formula is worked out again when it is read."""

    def __init__(self, book):
        self.book, self.typed, self.tables = book, {}, {}
        self.formulas = {formula[:3]: formula.text for formula in book.formulas()}
        self.names = {defined.name: defined.target() for defined in book.names()}
        self.result = cache(self._result)

    def type(self, place, rows=((),)):
        """Clear `place`, and enter `rows` at its corner."""
        sheet, (top, left, height, width) = self._target(place, None)
        given = {(r, c): x for r, row in enumerate(rows) for c, x in enumerate(row)}
        for r in range(height):
            self.typed |= {(sheet, top + r, left + c): given.get((r, c)) for c in range(width)}
        self.result.cache_clear()

    def paste(self, day):
        self.type("Pricer_Quotes", market.surface_rows(day))
        self.type("Pricer_Data", market.data_rows(day))

    def fit(self, day, name="Surface_Params", options=None):
        quotes = market.surface_rows(day)
        self.tables[name] = Grid(udfs.SURFACE_FIT(quotes, options))
        if name == "Surface_Params":
            self.tables["Fit_Report"] = Grid(udfs.FIT_REPORT(quotes, quotes, options))
        self.result.cache_clear()

    def __getitem__(self, place):
        sheet, area = self._target(place, None)
        return self.result((sheet, area.top, area.left))

    def _target(self, place, home):
        return self.names.get(place) or DefinedName("", place).target() or (home, Area.parse(place))

    def _result(self, key):
        return evaluate(self.formulas[key], lambda place: self._cells(place, key[0]))

    def _cells(self, place, home):
        if place in self.tables:
            return self.tables[place]
        sheet, area = self._target(place, home)
        top, left, height, width = area
        if place.startswith("Checks!$A$1:"):  # Only the numbers of these rows are used.
            return Grid([[None]] * height)
        saved = self.book.grid(sheet).area(area).rows

        def cell(r, c):
            if (key := (sheet, top + r, left + c)) in self.typed:
                return self.typed[key]
            if key in self.formulas:
                return Grid.of(self.result(key)).rows[0][0]
            return saved[r][c] if r < len(saved) and c < len(saved[r]) else None

        return Grid([[cell(r, c) for c in range(width)] for r in range(height)])


@pytest.fixture
def edited(book):
    return Edited(book)


@pytest.fixture
def own_market(edited):
    """Other quotes, recalibrated, with the user's own trade and no closes."""
    edited.paste(NEXT_DAY)
    edited.fit(NEXT_DAY)
    edited.type("Book!B5:X64", [OWN_TRADE])
    edited.type("Pricer_History")
    return edited


def value(book, place):
    return book.cells(place).rows[0][0]


def test_every_sheet_names_its_market(book):
    banners = [*(f"{sheet}!B3" for sheet in SHEETS), "Prices!D1", "Data!A4"]
    for place in banners:
        assert value(book, place).startswith(
            "Synthetic index (not real quotes), 2026-01-15 at 5,000.00"
        )
    assert {value(book, f"Start!C{row}") for row in range(28, 36)} == {"Ready"}


def test_the_par_coupon_prices_the_note_at_par(book):
    note = dict(row for row in book.cells("Pricer_Note").rows if row[0])
    note["coupon"] = value(book, "Autocall!M5")
    assert note["coupon"] == pytest.approx(0.0376, abs=1e-4)
    price = udfs.TRADE_PRICE(book.cells("Surface_Params").rows, list(map(list, note.items())))
    assert price == pytest.approx(100, abs=1e-3)
    # 15 January 2028 is a Saturday.
    assert (value(book, "Autocall!G30"), value(book, "Autocall!L30")) == (
        date(2028, 1, 17),
        date(2028, 1, 24),
    )


def test_the_risk_and_the_profit_add_up(book):
    *desks, total = book.cells("Risk!B7:K10").rows
    assert [row[0] for row in desks] == ["Exotics", "Flow", "Hedges"]
    assert total[1] == pytest.approx(-1_976_807, rel=1e-4)
    assert total[1:] == pytest.approx([sum(x) for x in list(zip(*desks, strict=True))[1:]])
    assert value(book, "Risk!L46") == pytest.approx(total[4], rel=1e-3)
    *causes, profit = (row[0] for row in book.cells("Explain!C6:C14").rows)
    assert profit == pytest.approx(sum(causes)) == pytest.approx(-7108, rel=1e-2)


def test_the_sample_files_are_current_and_give_the_workbooks_profit(book, tmp_path):
    folder = ROOT / "workbooks"
    runpy.run_path(str(folder / "build.py"))["write_samples"](tmp_path)
    for name in ("sample_book.csv", "sample_history.csv"):
        assert (folder / name).read_text("utf-8") == (tmp_path / name).read_text("utf-8")
    names = ("market_yesterday.xlsx", "market.xlsx", "book.csv", "history.csv")
    *files, closes = (str(folder / f"sample_{name}") for name in names)
    header, *_, total = udfs.BOOK_EXPLAIN(*files, None, closes)
    assert total[header.index("profit")] == pytest.approx(value(book, "Explain!C14"), rel=1e-4)


def test_price_book_reads_the_same_trades(desk):
    assert price_book(FileWorkbook(desk), Options()) == "Priced 7 of 7 trades."


def test_price_book_refuses_sample_trades_on_real_quotes(tmp_path):
    def flag(book):
        book.create_sheet("Checks")["A1"] = True
        book.defined_names.add(
            defined_name.DefinedName("Sample_Trades_Left", attr_text="Checks!$A$1")
        )

    with pytest.raises(PricerError, match="sample trades"):
        workbook_trades(FileWorkbook(write_book(tmp_path / "real.xlsx", flag)), Options())


def test_repair_links_can_enter_every_array_formula(book):
    assert max(len(f.text) for f in book.formulas() if "NA()" in f.text) <= 255


def test_examples_keep_all_their_columns(book):
    header = next(row for row in book.grid("Examples").rows if "before" in row)
    assert "trading" in header


def test_new_quotes_withhold_every_frozen_figure(edited):
    edited.paste(NEXT_DAY)
    for sheet in set(SHEETS) - {"Fit"}:
        assert edited[f"{sheet}!B3"].startswith("Index, 2026-01-16 at 5,020.00.  STALE"), sheet
    gated = {"Autocall", "Script", "Risk", "Explain", "Exposure", "Models", "Volatility"}
    for formula in edited.book.formulas():
        if formula.sheet in gated and ("_Params" in formula.text or "History" in formula.text):
            assert edited[formula.place] == "", formula.place


@pytest.mark.parametrize("options", ["dividend_yield=0.03", "fit=svi"])
def test_new_options_make_the_tables_stale(edited, options):
    edited.type("Pricer_Options", [[options]])
    assert "not fitted with the options" in edited["Autocall!B3"]
    edited.fit(market.TODAY, options=options)
    assert edited["Market_Ready"] is True


@pytest.mark.parametrize(
    ("options", "price"), [("", 1164.8), ("wings=core; forwards=quoted", 1469.8)]
)
def test_the_real_sheet_is_pasted_and_recalibrated(desk, cac_file, options, price):
    edited, grids = Edited(FileWorkbook(desk)), open_file(cac_file).grids
    for name, grid in zip(("Pricer_Data", "Pricer_Quotes"), grids, strict=True):
        edited.type(name, grid.rows)
    edited.type("Pricer_Options", [[options]])
    edited.type("Start!C5:C7", [[7226.98], [9756.423], [datetime(2030, 11, 12)]])
    given = Options.read(Grid.of(options), RECALIBRATION)
    for name, table in calibration_tables(Source(grids), given, lambda _: None).items():
        edited.tables[name] = Grid(table.to_rows())
    for sheet in ("Autocall", "Script", "Models"):
        assert edited[f"{sheet}!B3"] == (
            "CAC, 2025-02-26 at 8,143.92.  Up to date. See the notes on Start."
        )
    assert "950.6374 points" in edited["Start!B24"]
    assert [edited["Start!C12"], edited["Start!D12"]] == pytest.approx([price] * 2, abs=2.5)
    assert edited["Start!D20"] == pytest.approx(edited["Start!C20"])


def test_a_new_dividend_makes_the_tables_stale(edited):
    header, row = market.data_rows()
    edited.type("Pricer_Data", [header, [*row[:3], 2 * row[3]]])
    assert "STALE" in edited["Autocall!B3"]


def test_the_samples_are_refused_on_other_quotes(own_market):
    assert own_market["Risk!B3"].endswith("Up to date.")
    right = udfs.TRADE_PRICE(
        market.surface_rows(NEXT_DAY), "type=european; strike=5000; expiry=2026-12-18"
    )
    assert own_market["Risk!B6"][1][:2] == ["Flow", pytest.approx(10 * right)]
    assert "Only one of the two markets is synthetic" in own_market["Explain!B3"]
    own_market.type("Pricer_History", [*history_rows(), [datetime(2026, 1, 16), 5020.0]])
    assert "The closes are synthetic" in own_market["Risk!B3"]
    assert own_market["Volatility!C13"] == own_market["Risk!B6"] == ""
    own_market.type("Book!B6:X6", [book_rows()[1]])
    assert "sample trades" in own_market["Risk!B3"]


@pytest.mark.parametrize(
    ("day", "close", "words"),
    [
        (datetime(2026, 1, 15), 4990.0, "Up to date."),
        (datetime(2026, 1, 2), 4990.0, "(2026-01-02 at 4,990.00) is too far"),
        (datetime(2026, 1, 15), 8000.0, "(2026-01-15 at 8,000.00) is too far"),
        (datetime(2026, 2, 2), 4990.0, "No close is dated on or before"),
    ],
)
def test_closes_must_lead_up_to_the_quotes(own_market, day, close, words):
    own_market.type("Pricer_History", [["Date", "Close"], [day, close]])
    assert words in own_market["Book!B3"]


@pytest.mark.parametrize(
    ("previous", "is_ready"),
    [((2026, 1, 15, 4990.0), True), ((2026, 1, 5, 4990.0), False), ((2026, 1, 15, 8000.0), False)],
)
def test_the_previous_market_must_lead_up_to_the_quotes(own_market, previous, is_ready):
    own_market.fit(market.Day(date(*previous[:3]), previous[3]), "Previous_Params")
    assert own_market["Explain_Ready"] is is_ready


def test_a_bad_trade_is_an_error_and_leaves_no_total(own_market):
    own_market.type("Book!B9:H9", [["B", "Flow", "europen", *OWN_TRADE[3:]]])
    assert "A trade cannot be priced" in own_market["Risk!B3"]
    assert own_market["Risk!B6"] == own_market["Exposure!E5"] == ""
    _, good, bad, total, spare, *_ = own_market["Risk!B49"]
    assert (good[0], total[0], set(spare)) == ("A", "total, incomplete: 1 failed", {""})
    assert "Did you mean european" in bad[1]


def test_a_trade_under_the_range_is_noticed(edited):
    edited.type("Book!B65:H65", [OWN_TRADE])
    assert "outside Pricer_Trades" in edited["Risk!B3"]


@pytest.mark.parametrize(
    ("frozen", "kept"),
    [
        (market.Day(date(2026, 1, 13), 4900.0), 4900.0),
        (market.TODAY, yesterday().spot),
        (NEXT_DAY, yesterday().spot),
    ],
)
def test_recalibrate_keeps_the_old_surface_only_if_it_is_of_an_earlier_day(desk, frozen, kept):
    book = FileWorkbook(desk)
    old = Table.from_grid(Grid(udfs.SURFACE_FIT(market.surface_rows(frozen))))
    write_tables(book, {"Surface_Params": old})
    recalibrate(book, Options())
    previous = book.cells("Previous_Params").rows
    assert field(previous, "spot") == udfs.SURFACE_FORWARD(previous, 0) == pytest.approx(kept)
