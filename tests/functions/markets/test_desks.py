"""A desk's market of several underlyings and currencies."""

import csv
import math

import numpy as np
import pytest
from openpyxl import Workbook
from openpyxl.workbook.defined_name import DefinedName

import udfs
from pricer_xl.actions.overnight import price_book
from pricer_xl.cells.options import Options
from pricer_xl.cli.main import main
from pricer_xl.workbook.file import FileWorkbook
from tests.functions.markets.desk import (
    BOOK,
    DESK,
    FLAT,
    LOGNORMAL,
    MODELS,
    NAMES,
    PAIRS,
    RATES,
    option,
)
from tests.support import records


def test_a_desk_builds_the_model_of_each_trade():
    quanto = udfs.QUANTO_MODEL(MODELS["SPX"], 0.02, 0.08, -0.2)
    own = [MODELS["SX5E"], MODELS["SPX"], quanto, udfs.BASKET_MODEL(0.7, MODELS["SX5E"], quanto)]
    right = [
        udfs.TRADE_PRICE(m, [BOOK[0][3:], row[3:]])[0][0]
        for m, row in zip(own, BOOK[1:], strict=True)
    ]
    assert np.ravel(udfs.TRADE_PRICE(DESK, BOOK)) == pytest.approx(right)
    *rows, total = records(udfs.BOOK_RISK(DESK, BOOK))
    assert [row["trade_price"] for row in rows] == pytest.approx(right)
    assert total["price"] == pytest.approx(np.dot(right, [1, 0.9, 1, 1]))
    assert (total["currency"], total["delta"]) == ("EUR", "")
    assert "output=underlyings" in udfs.BOOK_RISK(DESK, BOOK, "output=delta")


def test_a_cross_rate_has_the_vol_and_correlation_that_its_legs_imply():
    vol = math.sqrt(0.08**2 + 0.11**2 - 2 * 0.5 * 0.08 * 0.11)
    for terms, options in (
        ("", ""),
        ("; composite=true", f"composite=true; fx_spot={0.006 / 0.9}"),
    ):
        model = udfs.QUANTO_MODEL(
            MODELS["N225"], 0.04, vol, (-0.4 * 0.11 - 0.1 * 0.08) / vol, options
        )
        trade = "type=put; strike=95%; expiry=2Y"
        found = udfs.TRADE_PRICE(DESK, f"{trade}; underlying=N225; currency=USD{terms}")
        assert found == pytest.approx(udfs.TRADE_PRICE(model, trade))


def test_risk_by_underlying_is_that_of_moving_each_spot():
    def total(sx5e=0.0, spx=0.0):
        moved = (
            udfs.BS_MODEL(5000 + sx5e, 0.02, 0.03, 0.18),
            udfs.BS_MODEL(6000 + spx, 0.04, 0.01, 0.2),
        )
        desk = udfs.DESK_MARKET(NAMES, RATES, PAIRS, *moved, MODELS["N225"])
        return udfs.BOOK_RISK(desk, book, "output=price")

    book = [[*BOOK[0], "initial"], *BOOK[1:4], [*BOOK[4], "5000 | 6000"]]
    risks = {
        row["underlying"]: row for row in records(udfs.BOOK_RISK(DESK, book, "output=underlyings"))
    }
    assert risks["SX5E"]["delta"] == pytest.approx((total(50) - total(-50)) / 100, rel=2e-3)
    assert risks["SPX"]["delta"] == pytest.approx((total(0, 50) - total(0, -50)) / 100, rel=5e-3)
    assert risks["SPX"]["trades"] == 3


def test_one_curve_discounts_a_currency_and_the_forwards_stay():
    heston = udfs.HESTON_MODEL(100, 0.05, 0.04, 0.04, 1, 0.04, 0.5, -0.7)
    for model in (
        FLAT,
        heston,
        LOGNORMAL["clv"],
        udfs.SLV_FIT(FLAT, heston, "particles=4096; until=1Y"),
    ):
        desk = udfs.DESK_MARKET(
            [["A", "EUR"]], [["EUR", 1, None, "6M:0.01 | 2Y:0.01"]], None, model
        )
        found, own = (
            dict(udfs.TRADE_PRICE(x, option("european", 105, "call"), "output=all; paths=4096"))
            for x in (desk, model)
        )
        for name in ("price", "delta", "vega"):
            assert found[name] == pytest.approx(math.exp(0.02) * own[name], rel=1e-4)


def test_correlations_may_be_a_named_matrix():
    matrix = [[None, "SX5E", "SPX", "USD"], ["SX5E", 1], ["SPX", 0.7, 1], ["USD", None, -0.2, 1]]
    desk = udfs.DESK_MARKET(NAMES, RATES, matrix, *MODELS.values())
    assert udfs.TRADE_PRICE(desk, BOOK) == udfs.TRADE_PRICE(DESK, BOOK)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ("type=call; strike=1", "names no underlying"),
        ("type=call; strike=1; underlying=SPY", "SPX"),
        ("type=call; strike=100%; underlying=SPX; currency=GBP", "no currency 'GBP'"),
        ("type=worst_of; underlying=SX5E|SPX", "in EUR and USD"),
        ("type=worst_of; underlying=SX5E|N225; currency=EUR", "no correlation of SX5E and N225"),
        ("type=call; strike=100%; underlying=SX5E; currency=USD", "no correlation of SX5E and USD"),
    ],
)
def test_what_the_desk_lacks_is_named(terms, cause):
    assert cause in udfs.TRADE_PRICE(DESK, f"{terms}; expiry=1")


def test_a_bad_desk_is_refused_and_no_function_takes_a_desk_for_one_model():
    assert "3 rows" in udfs.DESK_MARKET(NAMES, RATES, None, FLAT)
    assert "JPY" in udfs.DESK_MARKET(NAMES, RATES[:3], None, *MODELS.values())
    assert "FX rate of 1" in udfs.DESK_MARKET(NAMES[:2], [["EUR", 1.1]], None, FLAT)
    assert "no 'DAX'" in udfs.DESK_MARKET(NAMES, RATES, [["DAX", "SPX", 0.5]], *MODELS.values())
    assert "many models" in udfs.SURFACE_VOL(DESK, 5000, 1)
    assert "many models" in udfs.EXPOSURE_PROFILE(DESK, BOOK)


def write(path, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return str(path)


def test_the_command_converts_with_a_desk_and_never_adds_without(tmp_path, capsys):
    trades = write(tmp_path / "trades.csv", BOOK)
    assert main(["book", trades, "-m", write(tmp_path / "desk.csv", DESK)]) == 0
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    total = next(row for row in rows if (row["id"], row["underlying"]) == ("total", ""))
    assert float(total["price"]) == pytest.approx(udfs.BOOK_RISK(DESK, BOOK, "output=price"))
    assert [row["underlying"] for row in rows if row["id"] == "risk"] == ["SPX", "SX5E"]
    two = write(tmp_path / "two.csv", [BOOK[0], ["a", "SX5E", "EUR", *BOOK[1][3:]], BOOK[2]])
    markets = [
        f"-m{name}={write(tmp_path / f'{name}.csv', MODELS[name])}" for name in ("SX5E", "SPX")
    ]
    main(["book", two, *markets])
    *_, total = csv.DictReader(capsys.readouterr().out.splitlines())
    assert total["price"] == ""
    assert "EUR and USD" in total["status"]


def test_the_button_takes_the_desk_and_the_history_from_their_names(tmp_path):
    history = [["Date", "SX5E", "SPX"], ["2025-01-15", 4800, 5900], ["2025-02-28", 5010, 5990]]
    trades = [
        [*BOOK[0], "start"],
        ["d", "SX5E | SPX", "EUR", "worst_of", None, "2026-01-15", 1e5, "2025-01-15"],
    ]
    book = Workbook()
    for name, rows in (
        ("Pricer_Trades", trades),
        ("Pricer_Market", DESK),
        ("Pricer_History", history),
    ):
        sheet = book.create_sheet(name[7:])
        for row in rows:
            sheet.append(row)
        book.defined_names[name] = DefinedName(name, attr_text=f"{name[7:]}!$A$1:$H${len(rows)}")
    book.save(tmp_path / "desk.xlsx")
    opened = FileWorkbook(tmp_path / "desk.xlsx")
    assert price_book(opened, Options()) == "Priced 1 of 1 trades."
    opened.save()
    found = FileWorkbook(tmp_path / "desk.xlsx").cells("Book_Values").rows
    typed = "type=worst_of; underlying=SX5E|SPX; currency=EUR; expiry=2026-01-15; initial=4800|5900"
    assert found[-1][2] == pytest.approx(1e5 * udfs.TRADE_PRICE(DESK, typed))
    assert ["currency", "EUR"] in [row[:2] for row in found]
