"""Quotes and fits in Python give exactly what the cells give."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import pricer_xl as px
import udfs
from pricer_xl.cells.cache import clear_all
from pricer_xl.cells.options import Options
from pricer_xl.desk import options as known
from pricer_xl.desk.markets.sources import is_raw, load_for_pricing
from tests.support import field, write_book

STRIKES, EXPIRIES = ["80%", "100%", "125%"], [["3M"], [date(2030, 11, 12)]]


def test_a_fit_of_the_cac_is_that_of_the_cells(cac_file):
    quotes = px.read_quotes(cac_file)
    market = px.fit(quotes)
    clear_all()
    table = udfs.SURFACE_FIT(cac_file)
    assert (quotes.to_table(), market.to_table()) == (udfs.MARKET_QUOTES(cac_file), table)
    for cells in (cac_file, table):
        assert market.vol(STRIKES, EXPIRIES).tolist() == udfs.SURFACE_VOL(cells, STRIKES, EXPIRIES)
        local_vols = udfs.DUPIRE_LV(cells, STRIKES, EXPIRIES)
        assert market.local_vol(STRIKES, EXPIRIES).tolist() == local_vols
        assert market.forward("5Y") == udfs.SURFACE_FORWARD(cells, "5Y")
    assert (market.spot, market.valuation_date) == (field(table, "spot"), date(2025, 2, 26))
    assert list(map(str, market.notices)) == [row[1] for row in table if row[0] == "warning"]
    assert "stated_dividend" in [notice.code for notice in quotes.notices]


@pytest.mark.parametrize(
    ("keywords", "cell"),
    [
        ({"fit": "ssvi"}, udfs.SSVI_FIT),
        ({"fit": "sabr", "beta": 1}, lambda x: udfs.SURFACE_FIT(x, "fit=sabr; beta=1")),
        ({"model": "heston", "kappa": 2}, lambda x: udfs.HESTON_FIT(x, "kappa=2")),
        ({"model": "clv", "kernel": "ou"}, lambda x: udfs.CLV_FIT(x, "kernel=ou")),
        (
            {"model": "slv", "until": "1M", "particles": 2048},
            lambda x: udfs.SLV_FIT(x, None, "until=1M; particles=2048"),
        ),
    ],
)
def test_each_fit_has_the_table_of_its_formula(rows, keywords, cell):
    market = px.fit(px.read_quotes(rows), **keywords)
    assert market.to_table() == cell(rows)
    assert market.vol("90%", "1M") == udfs.SURFACE_VOL(market.to_table(), "90%", "1M")


def test_a_heston_market_is_the_start_of_a_fit_or_the_variance_of_slv(rows):
    heston = px.model("heston", spot=100, rate=0, v0=0.04, kappa=2, theta=0.05, xi=0.3, rho=-0.5)
    refitted = px.fit(rows, "heston", heston=heston)
    assert refitted.to_table() == udfs.HESTON_FIT(rows, heston.to_table())
    slv = px.fit(rows, "slv", heston=heston, until="1M", particles=2048)
    assert field(slv.to_table(), "xi") == 0.3
    with pytest.raises(px.PricerError, match="heston goes with"):
        px.fit(rows, heston=heston)


@pytest.mark.parametrize("model", ["local_vol", "heston"])
def test_curves_reach_the_fit_and_are_not_mixed_up_in_the_cache(rows, model):
    for rate in (0.01, 0.05):
        quotes = px.read_quotes(rows, rates={"1Y": rate, "5Y": rate}, dividends=0.02)
        market = px.fit(quotes, model)
        assert market.forward(2) == pytest.approx(market.spot * np.exp(2 * (rate - 0.02)), 1e-12)


def test_cash_dividends_give_the_table_of_the_cells(rows):
    quotes = px.read_quotes(rows, 0.03, {0.5: 40, 1.5: 45})
    table = udfs.MARKET_QUOTES(rows, 0.03, [[0.5, 40], [1.5, 45]])
    assert quotes.to_table() == table
    assert px.fit(quotes).vol("90%", 2) == udfs.SURFACE_VOL(table, "90%", 2)


def test_a_market_is_fitted_again_with_only_the_options_that_change(rows):
    market = px.fit(rows, fit="ssvi", rate=0.04, dividend_points=100, dividend_until="1Y")
    again = px.fit(market, dividend_yield=0.01)
    assert again.to_table() == udfs.SSVI_FIT(rows, "rate=0.04; dividend_yield=0.01")
    assert is_raw(market)
    assert load_for_pricing(market, Options()) is market
    lower = Options().with_value(known.DIVIDEND_YIELD, 0.01)
    assert load_for_pricing(market, lower).model is again.model


def test_naming_a_fit_drops_the_settings_of_the_last_one(rows):
    assert px.fit(px.fit(rows, form="global"), fit="spline").fit == "spline"
    assert (
        px.fit(px.fit(rows, fit="sabr", beta=1), fit="sabr").model is px.fit(rows, fit="sabr").model
    )
    assert px.fit(px.fit(rows, fit="sabr", beta=1), form="global").fit == "ssvi"


def test_worksheet_functions_take_the_objects_as_their_tables(rows):
    quotes = px.read_quotes(rows)
    market = px.fit(quotes, fit="ssvi")
    assert udfs.SSVI_VOL(market, "90%", 1) == market.vol("90%", 1)
    assert udfs.SURFACE_FORWARD(quotes, 1) == market.forward(1)


def test_a_rate_that_is_nan_is_not_taken_for_no_rate(rows):
    with pytest.raises(px.PricerError, match="rates is nan"):
        px.read_quotes(rows, rates=np.nan)


def test_a_table_is_not_fitted_again(rows):
    saved = px.read_market(udfs.SSVI_FIT(rows))
    with pytest.raises(px.PricerError, match="quotes are needed"):
        px.fit(saved, rate=0.01)
    with pytest.raises(px.PricerError, match="rate applies to raw quotes"):
        load_for_pricing(saved, Options().with_value(known.ZERO_RATE, 0.01))


def test_quotes_come_from_a_frame_and_go_back_to_one():
    day = date(2026, 1, 5)
    frame = pd.DataFrame(
        {"expiry": pd.Timestamp("2027-01-05"), "strike": [90, 100, 110], "vol": [0.25, 0.2, 0.18]}
    )
    quotes = px.read_quotes(frame, spot=100, valuation_date=day, underlying="SX5E")
    back = quotes.to_frame()
    assert back[list(frame)].values.tolist() == frame.values.tolist()
    assert (quotes.spot, quotes.valuation_date, quotes.underlying.currency) == (100, day, "EUR")
    assert back.attrs["notices"] == quotes.notices != ()
    assert repr(quotes) == "<MarketQuotes: SX5E, 2026-01-05, spot 100, 3 quotes at 1 expiries>"
    market = px.fit(quotes)
    assert market.vol(90, back["expiry"].to_numpy()) == pytest.approx([0.25] * 3, abs=2e-3)
    with pytest.raises(px.PricerError, match="Set rate") as caught:
        market.forward(1)
    assert caught.value.code == "#N/A"


def test_a_saved_market_is_read_from_rows_a_frame_or_a_workbook(rows, desk, tmp_path):
    table = udfs.SSVI_FIT(rows)
    for saved in (table, pd.DataFrame(table)):
        assert px.read_market(saved).to_table() == table
    assert px.read_market(desk).kind == "SURFACE"
    assert px.read_market(desk, "Heston_Params").kind == "HESTON"
    with pytest.raises(px.PricerError, match="no range 'Heston'"):
        px.read_market(desk, "Heston")
    with pytest.raises(px.PricerError, match="use fit"):
        px.read_market(write_book(tmp_path / "quotes.xlsx"))


def test_a_market_draws_its_smiles_through_the_quotes(rows):
    market = px.fit(rows)
    figure, quotes = market.plot(), px.read_quotes(rows).to_frame()
    assert len(figure.data) == 2 * quotes["years"].nunique()
    line, points = figure.data[-2:]
    assert set(points.y) <= set(quotes["vol"])
    assert np.median(np.abs(np.interp(points.x, line.x, line.y) - points.y)) < 5e-4
