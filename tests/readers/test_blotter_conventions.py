"""The options for reading trades reach every function, command and button."""

import csv
import pickle

import pytest
from openpyxl.workbook.defined_name import DefinedName

import udfs
from pricer_xl.actions.overnight import price_book
from pricer_xl.cells.grid import Grid
from pricer_xl.cells.options import Options
from pricer_xl.cli.main import main
from pricer_xl.functions import FUNCTIONS
from pricer_xl.readers.trades.sheets import read_sheet
from pricer_xl.workbook.file import FileWorkbook
from tests.readers.blotters import CALL, INDEX, MODEL, model_at, price, same
from tests.support import write_book

QUICK = {
    "TRADE_PRICE": lambda t, o: udfs.TRADE_PRICE(MODEL, t, o),
    "TRADE_SOLVE": lambda t, o: udfs.TRADE_SOLVE(MODEL, t, "strike", 5, o),
    "TRADE_SCHEDULE": lambda t, o: udfs.TRADE_SCHEDULE(MODEL, t, f"paths=512; {o}"),
    "BOOK_RISK": lambda t, o: udfs.BOOK_RISK(MODEL, t, o),
    "BOOK_EXPLAIN": lambda t, o: udfs.BOOK_EXPLAIN(MODEL, model_at(101), t, o),
    "EXPOSURE_PROFILE": lambda t, o: udfs.EXPOSURE_PROFILE(MODEL, t, f"paths=512; periods=2; {o}"),
    "XVA_ADJUSTMENTS": lambda t, o: udfs.XVA_ADJUSTMENTS(
        MODEL, t, f"paths=512; periods=2; cds_spread=0.01; {o}"
    ),
    "HEDGE_TEST": lambda t, o: udfs.HEDGE_TEST(MODEL, t, None, f"paths=512; rebalances=2; {o}"),
    "MODEL_COMPARE": lambda t, o: udfs.MODEL_COMPARE(MODEL, t, f"paths=512; particles=256; {o}"),
}


@pytest.mark.parametrize("name", QUICK)
def test_the_options_reach_the_trades_of_every_function_under_a_table(name):
    typed = "type=call; strike=100; expiry=05/04/2025; qty=1,125; Sales region=EU; x=1"
    options = "date_order=dmy; decimal_mark=comma; ignore_columns=sales region | X"
    expected = QUICK[name]("type=call; strike=100; expiry=2025-04-05; qty=1.1250", "")
    assert not isinstance(expected, str), expected
    assert QUICK[name](typed, options) == expected


def test_every_function_that_takes_trades_is_tried_above():
    takers = {
        name for name, f in FUNCTIONS.items() if {"trade", "trades"} & {a.name for a in f.arguments}
    }
    assert takers == QUICK.keys()


def test_the_options_are_still_idle_where_there_are_no_trades():
    assert "applies to raw quotes" in udfs.SURFACE_VOL(MODEL, 100, 1, "date_order=dmy")


def test_a_book_is_not_remembered_across_conventions():
    trade = f"{CALL}; quantity=1,125"
    small, large = (
        udfs.BOOK_RISK(MODEL, trade, f"output=price; decimal_mark={m}") for m in ("comma", "point")
    )
    assert same(large, 1000 * small)


def test_a_convention_travels_to_a_worker():
    rows = [["type", "strike", "quantity"], ["call", "99,5", "10.000"]]
    (row,) = pickle.loads(pickle.dumps(read_sheet(Grid(rows), Options()).rows))
    assert row.trade.quantity.convention.mark == ","


@pytest.mark.parametrize(
    ("delimiter", "row", "settings", "quantity"),
    [
        (";", "A;european;8000;19.12.2025;10.000", [], 10_000),
        (";", "A;european;8000;2025-12-19;1.125", [], None),
        (";", "A;european;8000;2025-12-19;1.125", ["--set", "decimal_mark=comma"], 1125),
        (";", "A;european;8000.00;19.12.2025;10.000", [], 10),  # as the Swiss write it
        (",", "A,european,8000,2025-12-19,10.000", [], 10),
        (",", 'A,european,8000,2025-12-19,"10,000"', [], 10_000),
    ],
)
def test_the_book_command_weighs_the_kind_of_file(
    delimiter, row, settings, quantity, tmp_path, capsys
):
    header = delimiter.join(["id", "type", "strike", "expiry", "quantity"])
    (tmp_path / "trades.csv").write_text(f"{header}\n{row}\n", "utf-8")
    with (tmp_path / "model.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(INDEX)
    main(["book", str(tmp_path / "trades.csv"), "-m", str(tmp_path / "model.csv"), *settings])
    found = next(csv.DictReader(capsys.readouterr().out.splitlines()))
    if quantity is None:
        assert "1.125 or 1125" in found["status"]
    else:
        one = price("type=call; strike=8000; expiry=2025-12-19", INDEX)
        assert float(found["price"]) == pytest.approx(quantity * one)


def test_the_button_takes_the_columns_to_skip_from_the_workbooks_options(tmp_path):
    def add_trades(book):
        sheet = book.create_sheet("Trades")
        sheet.append(["Product", "Strike", "Maturity", "Region"])
        sheet.append(["Call", "ATM", "1Y", "EU"])
        book.create_sheet("Notes").append(["ignore_columns=region"])
        book.defined_names["Pricer_Options"] = DefinedName("Pricer_Options", attr_text="Notes!$A$1")

    path = write_book(tmp_path / "book.xlsx", add_trades)
    assert price_book(FileWorkbook(path), Options()) == "Priced 1 of 1 trades."
    assert main(["recalibrate", str(path)]) == 0


@pytest.mark.parametrize(
    "rows",
    [
        [["Date", "Close"]],
        [["Datum", "Schlusskurs"]],
        [["Date", "Open", "High", "Low", "Close"], [None] * 5],
    ],
)
def test_a_history_with_only_a_header_says_so(rows):
    assert "a header, at A1 of the range, and no prices" in udfs.HISTORY_VOL(rows)


def test_the_book_command_carries_the_desks_own_columns(tmp_path, capsys):
    rows = [
        "Trader,type,strike,expiry,Premium,#note",
        "=Zoé,call,8000,1Y,640.5,x",
        ",put,8000,1Y,,",
    ]
    (tmp_path / "trades.csv").write_text("\n".join(rows), "utf-8")
    with (tmp_path / "model.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(INDEX)
    main(["book", str(tmp_path / "trades.csv"), "-m", str(tmp_path / "model.csv")])
    header, call, put, total = csv.reader(capsys.readouterr().out.splitlines())
    assert header[-3:] == ["status", "Trader", "Premium"]
    assert call[-2:] == ["'=Zoé", "640.5"]
    assert put[-2:] == total[-2:] == ["", ""]
