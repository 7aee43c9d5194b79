"""A trade's schedule and its comparison of models are the cells' tables, as frames."""

from datetime import date

import pandas as pd

import pricer_xl as px
import udfs
from pricer_xl.cells.cache import clear_all
from tests.support import records


def test_a_schedule_has_real_dates_and_the_cells_amounts():
    market = px.model(
        "black_scholes", spot=100, rate=0.05, vol=0.25, valuation_date=date(2025, 2, 26)
    )
    note = px.Autocall(expiry="1Y", frequency="6M", coupon=0.02, barrier=0.6)
    frame = px.schedule(note, market, paths=1024)
    text = "type=autocall; expiry=1Y; frequency=6M; coupon=2%; barrier=60%"
    rows = records(udfs.TRADE_SCHEDULE(market.to_table(), text, "paths=1024"))
    assert list(frame["date"]) == [pd.Timestamp(row["date"]) for row in rows]
    assert frame["date"].iloc[-1] == pd.Timestamp("2026-02-26")
    for name in ("observed", "probability", "amount", "present_value"):
        assert list(frame[name]) == [row[name] for row in rows]
    assert frame["error"].isna().all()


def test_a_fitted_market_is_compared_under_each_model_and_fit():
    strikes = [70, 85, 100, 115, 130]
    vols = [[years, 0.26, 0.225, 0.2, 0.185, 0.18] for years in (0.25, 0.5, 1)]
    quotes, curves = [["expiry", *strikes], *vols], "spot=100; rate=0.03; dividend_yield=0.01"
    market = px.fit(quotes, spot=100, rate=0.03, dividend_yield=0.01)
    swap = px.VarianceSwap(strike=0.2, expiry=0.25)
    frame = px.compare_models(swap, market, paths=1024, particles=2048).set_index("model")
    clear_all()
    text = "type=variance_swap; strike=0.2; expiry=0.25"
    rows = records(udfs.MODEL_COMPARE(quotes, text, f"{curves}; paths=1024; particles=2048"))
    cells = {row["model"]: row["price"] for row in rows}
    assert list(frame.index) == list(cells)
    assert cells.pop("CLV") == f"#VALUE! {frame.loc['CLV', 'error']}"
    priced = {name: price for name, price in cells.items() if isinstance(price, float)}
    assert frame["price"].dropna().to_dict() == priced
    assert {"Local vol", "SLV", "Fit: ssvi", "Range over fits"} <= set(priced)
