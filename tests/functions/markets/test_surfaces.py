from datetime import datetime

import numpy as np
import pytest

import udfs
from pricer_xl.desk.markets import fits
from pricer_xl.pages.sample.market import data_rows
from tests.support import field, through_excel


@pytest.mark.parametrize("form", ["per_expiry", "global", "sqrt"])
def test_a_table_in_cells_gives_what_the_raw_quotes_give(rows, form):
    table = through_excel(udfs.SSVI_FIT(rows, f"form={form}"))
    assert table[0][0] == "SSVI v1"
    points = [[3000, "95%", 7000]], [["1W"], [datetime(2029, 3, 1)], [12]]
    for function in (udfs.SSVI_VOL, udfs.DUPIRE_LV):
        raw = function(rows, *points, f"fit=ssvi; form={form}")
        np.testing.assert_allclose(function(table, *points), raw, rtol=1e-11)


def test_the_quotes_table_stands_for_the_quotes(rows):
    table = through_excel(udfs.MARKET_QUOTES(rows, data_rows()))
    assert udfs.SSVI_VOL(table, 4800, 2) == pytest.approx(udfs.SSVI_VOL(rows, 4800, 2), rel=1e-7)
    assert field(udfs.SSVI_FIT(table), "fingerprint") == field(udfs.SSVI_FIT(rows), "fingerprint")


def test_the_grid_table_is_a_model(rows):
    grid = through_excel(udfs.DUPIRE_GRID(udfs.SSVI_FIT(rows)))
    exact = udfs.DUPIRE_LV(udfs.SSVI_FIT(rows), 4500, 1.2)
    assert udfs.DUPIRE_LV(grid, 4500, 1.2) == pytest.approx(exact, rel=1e-3)
    assert "Pass an SSVI table" in udfs.SSVI_VOL(grid, 4500, 1.2)


def test_an_edited_table_is_checked_again(rows):
    table = udfs.SSVI_FIT(rows, "form=global")
    before, eta = udfs.SSVI_VOL(table, 4000, 1), next(row for row in table if row[0] == "eta")
    eta[1] *= 0.5
    assert udfs.SSVI_VOL(table, 4000, 1) < before
    eta[1] = 3.0
    assert udfs.SSVI_VOL(table, 4000, 1).startswith("#NUM! Butterfly arbitrage")


def test_a_table_cut_short_or_from_the_future_is_refused(rows):
    table = udfs.SSVI_FIT(rows)
    assert "should have 14 rows and has 13" in udfs.SSVI_VOL(table[:-1], 5000, 1)
    table[0][0] = "SSVI v3"
    assert "upgrade" in udfs.SSVI_VOL(table, 5000, 1)


def test_a_market_option_on_a_table_is_refused_not_ignored(rows):
    assert "applies to raw quotes" in udfs.SSVI_VOL(udfs.SSVI_FIT(rows), 5000, 1, "spot=5100")


def test_a_typed_percentage_is_not_taken_for_a_strike(rows):
    assert "Excel turns a typed 95% into 0.95" in udfs.SSVI_VOL(rows, 0.95, 1)
    assert udfs.SSVI_VOL(rows, 0.95, 1, "strike_unit=spot") == udfs.SSVI_VOL(rows, 4750, 1)
    assert udfs.SSVI_VOL(rows, 0.95, 1, "strike_unit=absolute") > 0.4


def test_the_same_content_is_fitted_once_and_a_change_again(rows, monkeypatch):
    calls, measured = [], fits.measured
    monkeypatch.setattr(fits, "measured", lambda *a, **k: calls.append(1) or measured(*a, **k))
    rows[6][37] += 1e-4
    first = [udfs.SSVI_VOL([list(row) for row in rows], 5000, rows[6][0]) for _ in range(3)]
    rows[6][37] += 0.01
    assert udfs.SSVI_VOL(rows, 5000, rows[6][0]) > first[0] == first[2]
    assert len(calls) == 2


def test_forwards_and_what_replaces_them(rows):
    day, time, forward, rate = rows[9][:4]
    assert udfs.SURFACE_FORWARD(rows, day) == pytest.approx(forward, rel=1e-14)
    assert udfs.SURFACE_FORWARD(rows, day, "output=discount") == pytest.approx(np.exp(-rate * time))
    expected = pytest.approx(5000 * np.exp((rate - 0.05) * time))
    assert udfs.SURFACE_FORWARD(rows, day, "dividend_yield=0,05") == expected
    assert udfs.SURFACE_FORWARD(rows, day, "dividend_points=500; dividend_until=2Y") == expected
    assert udfs.SURFACE_FORWARD(udfs.MARKET_QUOTES(rows, None, 0.05), day) == expected
    assert "needs dividend_until" in udfs.SURFACE_FORWARD(rows, day, "dividend_points=500")


def test_a_zero_curve(rows):
    table = udfs.MARKET_QUOTES(rows, [["expiry", "rate"], ["1Y", 0.01], ["5Y", 0.04]])
    rates = udfs.SURFACE_FORWARD(table, [1, 5], "output=rate")
    np.testing.assert_allclose(rates, [[0.01, 0.04]])


def test_the_fit_report_measures_the_fit(rows, quotes):
    table = udfs.SSVI_FIT(rows)
    report = udfs.FIT_REPORT(table, rows)
    fitted = np.ravel(udfs.SSVI_VOL(table, quotes.strikes, quotes.expiries))
    expected = 1e4 * np.sqrt(np.mean((fitted - quotes.vols)[quotes.core] ** 2))
    assert field(report, "fit_error_bp") == pytest.approx(expected)
    assert udfs.FIT_REPORT(table, rows, "output=error") == pytest.approx(expected)
    assert field(report, "pde_vs_fit_bp") < 0.2
    assert field(report, "pde_unresolved") == 0


def test_a_frozen_table_knows_when_the_quotes_have_changed(rows):
    table = through_excel(udfs.SSVI_FIT(rows, "dividend_yield=0.03"))
    assert udfs.TABLE_CURRENT(table, through_excel(rows)) is True
    rows[3][30] += 1e-5
    assert udfs.TABLE_CURRENT(table, rows) is False
