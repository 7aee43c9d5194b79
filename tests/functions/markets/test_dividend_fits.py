"""Fits to quotes under dividends that drop the spot."""

import math

import pytest

import udfs
from pricer_xl.cli.main import main
from pricer_xl.workbook.file import FileWorkbook
from tests.functions.markets.cash_dividends import (
    ESCROWED,
    GRID,
    SPOT,
    fitted,
    generated,
    price,
)
from tests.support import field, through_excel, write_book


def test_a_known_local_volatility_is_recovered():
    assert field(fitted(), "fit_error_bp") < 0.5
    for expiry in (0.4, 0.9, 1.3, 1.9, 2.6):
        found = udfs.DUPIRE_LV(fitted(), [70, 85, 100, 115, 130], expiry)[0]
        assert found == pytest.approx(
            [2.5 / math.sqrt(x) for x in (70, 85, 100, 115, 130)], rel=0.025
        )
    for terms in ("american; strike=90", "barrier; strike=100; barrier=85; barrier_type=down_out"):
        right = price(generated()[0], f"{terms}; expiry=2.9")
        assert price(fitted(), f"{terms}; expiry=2.9") == pytest.approx(right, abs=0.03)


@pytest.mark.parametrize("fit", ["smooth", "ssvi"])
def test_every_engine_reprices_the_fit_and_agrees_on_its_greeks(fit):
    model, put = udfs.SURFACE_FIT(generated()[1], f"fit={fit}"), "put; strike=85; expiry=2"
    for sticky in ("local_vol", "strike", "moneyness"):
        formula, pde = (
            [x for _, x in price(model, put, f"engine={name}; sticky={sticky}; output=all")[:6]]
            for name in ("formula", "pde")
        )
        assert pde == pytest.approx(formula, rel=0.015)
        assert pde[0] == pytest.approx(formula[0], abs=3e-4)
    assert price(model, put, "engine=monte_carlo") == pytest.approx(formula[0], abs=0.02)
    assert price(udfs.DUPIRE_GRID(model), put) == pytest.approx(formula[0], rel=2e-3)
    assert udfs.EXPOSURE_PROFILE(model, f"type={put}")[-2][4] == pytest.approx(formula[0], rel=0.01)


def test_slv_keeps_the_smiles_and_other_models_say_that_they_cannot():
    model, put = (
        udfs.SLV_FIT(fitted(), None, "until=1; particles=16384; xi=0.4"),
        "put; strike=90; expiry=1",
    )
    assert price(through_excel(model), put) == pytest.approx(price(fitted(), put), abs=0.05)
    assert price(model, "forward; strike=0; expiry=1", "output=delta") == pytest.approx(1, abs=2e-3)
    for refused in (udfs.HESTON_FIT(generated()[1]), udfs.CLV_FIT(fitted())):
        assert "cannot drop the spot" in refused


def test_quotes_that_cannot_pay_their_dividends_are_refused():
    assert "dates and amounts" in udfs.SURFACE_FIT(GRID, f"spot=100; rate=0; {SPOT}")
    quotes = udfs.MARKET_QUOTES(GRID, 0.0, [[5, 92]], f"spot=100; {SPOT}")
    assert "dividend_blend" in udfs.SURFACE_FIT(quotes)


def test_recalibrate_writes_every_table(tmp_path):
    options = ["--set=decrement_points=100", "--set=wings=quotes", "--set=closed_day_weight=0.5"]
    path = write_book(tmp_path / "book.xlsx")
    assert main(["recalibrate", str(path), *options]) == 0
    book, call = FileWorkbook(path), "call; strike=100%; expiry=2"
    names = ("Surface_Params", "SSVI_Params", "LocalVol_Grid", "Heston_Params")
    prices = [price(book.cells(name).rows, call) for name in names]
    assert prices == pytest.approx([prices[0]] * 4, rel=0.03)
    assert "as proportional" in str(book.cells("Heston_Params").rows)


@pytest.mark.parametrize("options", [ESCROWED, SPOT])
def test_vega_lies_in_the_bucket_of_the_strike(options):
    model = udfs.BS_MODEL(100, 0.03, 0, 0.28, [[0.5, 9.5]], options)
    header, *rows = udfs.BOOK_RISK(model, "type=call; strike=100; expiry=1", "output=vega_buckets")
    column = [row[header.index(1.0)] for row in rows]
    vega = price(model, "call; strike=100; expiry=1", "output=vega")
    assert max(column) == pytest.approx(vega, rel=0.06)


def test_compared_models_agree_at_the_money():
    call = f"type=call; strike={udfs.SURFACE_FORWARD(fitted(), 1)}; expiry=1"
    _, flat, local, *_ = udfs.MODEL_COMPARE(fitted(), call, "paths=512; particles=512")
    assert flat[1] == pytest.approx(local[1], abs=1e-3)
