"""What quotes leave unsaid is settled, or stops only the figures that depend on it."""

import math

import pytest

import udfs
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Options
from pricer_xl.desk.markets.sources import load_model, load_quotes
from pricer_xl.desk.options import TABLES
from pricer_xl.pages.sample import market as sample
from pricer_xl.readers.formats.files import open_file
from quant.market.underlying import Underlying
from tests.readers import markets
from tests.support import write_book

DATED = f"spot=4000; valuation_date={markets.TODAY}; rate=0.03"
FX = "spot=1.1; rate=0.05; dividend_yield=0.01"


def test_quotes_with_no_dividends_give_vols_and_no_present_value():
    grid, call = markets.grid(), "type=call; strike=4000; expiry=1Y"
    assert 0.1 < udfs.SURFACE_VOL(grid, 4000, 1, DATED) < 0.4
    table = udfs.SURFACE_FIT(grid, DATED)
    for found in (
        udfs.TRADE_PRICE(grid, call, DATED),
        udfs.TRADE_PRICE(table, call),
        udfs.PDE_CALLSPREAD(table, 3900, 4100, 1),
        udfs.SURFACE_FORWARD(grid, 1, DATED),
    ):
        assert found.startswith("#N/A")
        assert "Set dividend_yield" in found
    assert udfs.SURFACE_FORWARD(table, 1, "output=discount") == pytest.approx(math.exp(-0.03))
    assert udfs.TRADE_PRICE(grid, call, f"{DATED}; dividend_yield=0") > 0


def test_a_table_saved_with_no_codes_keeps_its_meaning():
    def saved(options):
        table = udfs.SURFACE_FIT(markets.grid(), options)
        return [[a, b.partition("] ")[2] if a == "warning" else b, *c] for a, b, *c in table]

    call = "type=call; strike=4000; expiry=1Y"
    assert "Set rate" in udfs.TRADE_PRICE(saved(DATED.removesuffix("; rate=0.03")), call)
    paying_none = udfs.TRADE_PRICE(markets.grid(), call, f"{DATED}; dividend_yield=0")
    assert udfs.TRADE_PRICE(saved(DATED), call) == pytest.approx(paying_none)


def test_superderivatives_vols_follow_the_options(rows):
    low = [rows[0], *([*row[:5], *[2.0] * (len(row) - 5)] for row in rows[1:])]
    assert udfs.SURFACE_VOL(low, 5000, 1, "quote_vols=percent") == pytest.approx(0.02, abs=1e-4)
    assert "quote_vols" in udfs.SURFACE_VOL(low, 5000, 1)
    quotes = markets.read(rows, "quote_strikes=forward").quotes
    assert quotes.strikes[-1] == pytest.approx(2 * rows[-1][2])
    for option in ("quote_strikes=absolute", "quote_expiries=days", "expiries_run=across"):
        assert "does not apply" in udfs.SURFACE_VOL(rows, 5000, 1, option)


def test_a_forward_at_odds_with_its_row_stops_prices(rows):
    rows[6][2] *= 1.1
    assert "C7 of the range does not follow" in udfs.SURFACE_FORWARD(rows, rows[6][0])
    assert udfs.SURFACE_FORWARD(rows, rows[6][0], "forwards=quoted") == pytest.approx(rows[6][2])


@pytest.mark.parametrize(
    ("header", "options", "drift"),
    [("ATMF", "", 0.04), ("ATM fwd", "", 0.04), ("ATM", "", 0.06), ("ATMF", "atm=spot", 0.0)],
)
def test_an_fx_header_says_where_the_money_is(header, options, drift):
    rows = [["Tenor", header, "25D RR", "25D BF"], ["1Y", 20, 1, 0.5], ["2Y", 20, 1, 0.5]]
    quotes = markets.read(rows, f"{FX}; {options}").quotes
    assert quotes.strikes[1] == pytest.approx(1.1 * math.exp(drift))


def test_atmf_among_shares_of_the_spot_is_the_forward():
    rows = [["Tenor", "90%", "ATMF", "110%"], ["1Y", 22, 20, 19], ["2Y", 22, 20, 19]]
    assert markets.read(rows, FX).quotes.strikes[1] == pytest.approx(1.1 * math.exp(0.04))
    with pytest.raises(PricerError, match="depend on the forwards"):
        markets.read(rows, "spot=1.1; rate=0.05")


def test_strikes_by_delta_take_a_curve_of_yields():
    rows = [["Tenor", "ATMF", "25D RR", "25D BF"], ["1Y", 20, 1, 0.5], ["2Y", 20, 1, 0.5]]
    yields = [["Tenor", "Dividend yield"], ["1Y", 0.01], ["2Y", 0.03]]
    table = udfs.MARKET_QUOTES(rows, 0.05, yields, "spot=1.1")
    assert table[-2][2] == pytest.approx(1.1 * math.exp(0.04))


def test_sheets_in_two_layouts_must_agree(tmp_path):
    def vol(level):
        grid = [["Tenor", "90%", "100%", "110%"], ["6M", 22, 20, 19], ["1Y", 22, 20, 19]]
        long = [["Tenor", "Strike", "Vol"]]
        long += [[t, k, level] for t in ("6M", "1Y") for k in (3600, 4000, 4400)]
        path = write_book(tmp_path / f"{level}.xlsx", Grid=grid, Long=long)
        return udfs.SURFACE_VOL(str(path), 4000, 1, f"{DATED}; dividend_yield=0.03")

    assert vol(20) == pytest.approx(0.2, abs=1e-3)
    assert "Set sheet" in vol(30)


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("CAC Spot", Underlying("CAC", "EUR", "XPAR")),
        ("LVMH Spot", Underlying("LVMH")),
        ("Index Spot", Underlying()),
    ],
)
def test_data_names_the_underlying_and_tables_keep_the_name(rows, header, expected):
    data = sample.data_rows()
    data[0][1] = header
    table = udfs.SSVI_FIT(udfs.MARKET_QUOTES(rows, data))
    assert load_model(Source((Grid.of(table),)), Options()).curves.underlying == expected


def test_us_symbols_give_the_currency_and_the_calendar(data):
    chain = open_file(data / "market" / "aapl_chain_semicolon_2025-03.csv")
    options = Options.read(Grid.of("rate=4.2%; valuation_date=2025-03-12"), TABLES)
    assert load_quotes(chain, options).quotes.market.underlying == Underlying("AAPL", "USD", "XNYS")
