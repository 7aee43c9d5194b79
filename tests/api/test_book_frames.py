"""px.risk, px.explain, px.exposure and px.xva: the cells' numbers, in frames that can be summed."""

import math

import numpy as np
import pandas as pd
import pytest

import pricer_xl as px
import udfs
from pricer_xl.desk.books import greeks
from quant.errors import NumericalError
from quant.risk.valuation import Valuer
from tests.trades.support import desk

MARKET = px.model("black_scholes", spot=100, rate=0.05, vol=0.2, valuation_date="2025-03-03")
LATER = px.model("black_scholes", spot=102, rate=0.05, vol=0.21, valuation_date="2025-03-04")
BOOK = [
    ["id", "type", "strike", "expiry", "quantity", "desk"],
    ["a", "call", 100, "1Y", 2, "Flow"],
    ["b", "put", 90, "2Y", -1, "Exotics"],
    ["c", "forward", 95, "1Y", 3, "Flow"],
]
BROKEN = [*BOOK, ["d", "call", "high", "1Y", 1, "Flow"]]
DAYS = pd.bdate_range(end="2025-03-03", periods=121, name="date")
CLOSES = pd.DataFrame({"close": 100 * np.exp(0.02 * np.sin(np.arange(-120, 1)))}, DAYS)
STRESSES = [["name", "spot", "vol"], ["Crash", -0.2, 0.1], ["Rally", 0.1, 0]]


def numbers(rows):
    return [[cell for cell in row if isinstance(cell, float)] for row in rows]


@pytest.mark.parametrize(
    ("output", "by"),
    [
        *((name, None) for name in ("standard_errors", "cash_greeks", "vol_ladder", "stresses")),
        *((name, "desk") for name in ("all", "spot_ladder", "var")),
    ],
)
def test_a_table_by_trade_has_the_cells_numbers_and_no_total_row(output, by):
    stresses = STRESSES if output == "stresses" else None
    history = px.read_history(CLOSES)
    frame = px.risk(px.read_trades(BOOK), MARKET, history, stresses, output=output, by=by)
    options = f"output={output}; by={by or ''}"
    header, *rows, total = udfs.BOOK_RISK(MARKET, BOOK, options, CLOSES, stresses)
    assert frame.columns.tolist() == header[1:]
    assert (frame.index.name, frame.index.tolist()) == (by or "id", [row[0] for row in rows])
    assert frame.select_dtypes(float).to_numpy().tolist() == numbers(rows)
    assert numbers([frame.attrs["total"].values()]) == numbers([total])


@pytest.mark.parametrize("output", ["vega_buckets", "curve_buckets", "spot_vol_grid", "var_days"])
def test_a_table_of_the_whole_book_has_the_cells_numbers(output):
    frame = px.risk(BOOK, MARKET, CLOSES, output=output)
    _, *rows = udfs.BOOK_RISK(MARKET, BOOK, f"output={output}", CLOSES)
    rows = [row for row in rows if row[0] != "total"]
    assert frame.index.tolist() == [row[0] for row in rows]
    assert frame.to_numpy().tolist() == [row[1 : 1 + frame.shape[1]] for row in rows]
    assert "total" not in frame.columns


def test_a_column_sums_to_the_total_that_a_cell_gives():
    frame = px.risk(BOOK, MARKET)
    for name in ("price", "delta", "vega"):
        total = udfs.BOOK_RISK(MARKET, BOOK, f"output={name}")
        assert px.risk(BOOK, MARKET, output=name) == total
        assert math.fsum(frame[name]) == pytest.approx(total, rel=1e-14)


def test_dates_are_real_and_notices_outlast_the_cache():
    for _ in range(2):
        frame = px.risk(BOOK, MARKET, CLOSES, output="var")
        assert [notice.code for notice in frame.attrs["notices"]] == ["estimated_vol_moves"]
    assert frame["worst_day"].dtype.kind == "M"
    assert frame.attrs["total"]["var"] < frame["var"].sum()


def test_several_totals_of_one_book_price_it_once(monkeypatch):
    calls, positions_of = [], greeks.positions_of
    monkeypatch.setattr(greeks, "positions_of", lambda *x: calls.append(x) or positions_of(*x))
    for output in ("delta", "vega", "all", "standard_errors"):
        udfs.BOOK_RISK(MARKET, BOOK, f"output={output}; seed=77")
    assert len(calls) == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda **more: px.risk(BROKEN, MARKET, **more),
        lambda **more: px.risk(BROKEN, MARKET, output="spot_vol_grid", **more),
        lambda **more: px.explain(BROKEN, MARKET, LATER, **more),
        lambda **more: px.exposure(BROKEN, MARKET, paths=1024, **more),
    ],
)
def test_a_failed_trade_raises_unless_errors_are_kept(call):
    with pytest.raises(px.PricerError, match=r"1 of the trades failed\. d: .*high.*errors="):
        call()
    frame = call(errors="keep")
    assert "high" in frame["error"].iloc[-1]
    assert [name for name, _ in frame.attrs["failures"]] == ["d"]
    assert "total" not in frame.attrs


def test_a_kept_failure_is_nan_and_marks_its_subtotal():
    frame = px.risk(BROKEN, MARKET, errors="keep")
    assert frame["price"].isna().tolist() == [False, False, False, True]
    assert frame.attrs["incomplete_total"] == px.risk(BOOK, MARKET).attrs["total"]
    by_desk = px.risk(BROKEN, MARKET, by="desk", errors="keep")
    assert by_desk["error"].notna().to_dict() == {"Exotics": False, "Flow": True}
    with pytest.raises(px.PricerError, match="total is incomplete"):
        px.risk(BROKEN, MARKET, output="price", errors="keep")


def test_a_withheld_greek_is_no_silent_nan(monkeypatch):
    def unsound(valuer, _):
        return [{"gamma": NumericalError("Too noisy.")} for _ in valuer.engine.products]

    monkeypatch.setattr(Valuer, "unsound_greeks", unsound)
    with pytest.raises(px.PricerError, match=r"3 of the rows lack a Greek\. a: Too noisy"):
        px.risk(px.read_trades(BOOK), MARKET, seed=78)
    frame = px.risk(px.read_trades(BOOK), MARKET, seed=78, errors="keep")
    assert frame["gamma"].isna().all()
    assert frame["delta"].notna().all()
    assert "gamma" not in frame.attrs["total"]


def test_what_does_not_add_up_has_another_name_and_no_total():
    trades = [px.Stock(underlying="SX5E", quantity=2), px.Stock(underlying="SPX", quantity=1)]
    frame = px.risk(trades, desk())
    assert not {"delta", "gamma"} & {*frame.columns}
    assert frame["delta_per_point"].tolist() == pytest.approx([2, 0.9])
    assert frame["trade_currency"].tolist() == ["EUR", "USD"]
    assert not {"delta_per_point", "trade_price"} & frame.attrs["total"].keys()
    assert (frame.attrs["currency"], frame["price"].sum()) == ("EUR", pytest.approx(15_400))


def test_profit_has_the_cells_numbers():
    frame = px.explain(BOOK, MARKET, LATER)
    header, *rows, total = udfs.BOOK_EXPLAIN(MARKET, LATER, BOOK, "output=all")
    assert frame.columns.tolist() == header[1:]
    assert frame.to_numpy().tolist() == numbers(rows)
    assert list(frame.attrs["total"].values()) == total[1:]
    assert px.explain(BOOK, MARKET, LATER, output="short").columns[-1] == "profit"


def test_exposure_and_its_adjustments_have_the_cells_numbers():
    frame = px.exposure(px.read_trades(BOOK), MARKET, paths=1024, threshold="5")
    header, *rows = udfs.EXPOSURE_PROFILE(MARKET, BOOK, "paths=1024; threshold=5")
    assert frame.reset_index().columns.tolist() == header
    assert frame.reset_index().to_numpy().tolist() == rows
    result = px.xva(BOOK, MARKET, paths=1024, cds_spread="200bp", funding_spread=0.01)
    _, *rows, _ = udfs.XVA_ADJUSTMENTS(MARKET, BOOK, "paths=1024;cds_spread=2%;funding_spread=1%")
    assert [[name, getattr(result, name), x] for name, x in result.stderrs.items()] == rows
    with pytest.raises(px.PricerError, match="1 of the trades failed"):
        px.xva(BROKEN, MARKET, paths=1024, cds_spread=0.02)
    kept = px.xva(BROKEN, MARKET, paths=1024, cds_spread=0.02, errors="keep")
    assert (kept.cva, [failure.name for failure in kept.failures]) == (result.cva, ["d"])
