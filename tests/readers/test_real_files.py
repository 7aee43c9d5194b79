from datetime import date

import pytest

from pricer_xl.actions.check import findings
from pricer_xl.cells.grid import Grid
from pricer_xl.cells.options import Options
from pricer_xl.desk import options as known
from pricer_xl.readers.formats.files import open_file


def check(data, name, options=""):
    return findings(open_file(data / "market" / name), Options.read(Grid.of(options), known.TABLES))


def test_the_cboe_chain(data):
    found = check(data, "cboe_spx_2022-02-04.csv")
    expiries = {row["date"]: row for row in found["expiries"]}
    assert expiries[date(2022, 3, 18)]["forward"] == pytest.approx(4486.9, abs=1)
    assert expiries[date(2022, 12, 16)]["forward"] == pytest.approx(4482.4, abs=1)
    assert all(0 < row["rate"] < 0.025 for row in expiries.values())
    assert found["inside_bid_ask"] >= 0.98
    assert found["fit_arbitrage"] == 0


def test_american_options_give_sane_rates(data):
    found = check(data, "aapl_chain_semicolon_2025-03.csv", "valuation_date=2025-03-14")
    assert found["spot"] == pytest.approx(213.49, abs=0.3)
    assert all(0.035 < row["rate"] < 0.05 for row in found["expiries"])
    assert found["inside_bid_ask"] > 0.98


@pytest.mark.parametrize(
    ("name", "options", "error_bp"),
    [
        ("spx_tenor_x_strike_grid_2025.xlsx", "spot=5768.7", 1),
        ("bbg_ovdv_sx5e_2026-01-28_long.csv", "rate=1.933%", 30),
        ("eurusd_atm_rr_bf_and_spx_2023.xlsx", "spot=1.09; rate=5.3%; dividend_yield=3.9%", 1),
        ("vix_whitepaper_near.dat", "expiry=0.06835", 30),
        ("vix_whitepaper_next.dat", "expiry=0.08827", 30),
    ],
)
def test_each_file_reaches_a_surface(data, name, options, error_bp):
    found = check(data, name, options)
    assert found["fit_error_bp"] < error_bp
    assert found["fit_arbitrage"] == 0
