from datetime import datetime

import numpy as np
import pytest

import udfs
from tests.support import field, through_excel


@pytest.mark.parametrize(
    "options",
    [
        "",
        "fit=tikhonov",
        "fit=svi",
        "fit=svi; parameters=jw",
        "fit=svi; parameters=natural",
        "fit=sabr; beta=1",
        "fit=spline",
        "fit=ssvi",
    ],
)
def test_every_fit_prices_from_its_table(rows, options):
    rows = rows[:1] + rows[6:9]
    table = through_excel(udfs.SURFACE_FIT(rows, options))
    plain = options.partition("; parameters")[0]
    points = [[4000, 5200]], [[0.1], [0.7], [3]]
    np.testing.assert_allclose(
        udfs.SURFACE_VOL(table, *points), udfs.SURFACE_VOL(rows, *points, plain), rtol=1e-9
    )
    figures = dict(udfs.PDE_CALLSPREAD(table, 4500, 5500, 0.8, "output=all"))
    assert figures["price"] == pytest.approx(figures["replication"], abs=0.1)
    assert udfs.FIT_REPORT(table, rows, "output=error") < 40


def test_an_option_of_another_fit_is_refused(rows):
    assert "smoothing does not apply to fit=ssvi" in udfs.SSVI_FIT(rows, "smoothing=3")
    errors = [field(udfs.SURFACE_FIT(rows, f"smoothing={s}"), "fit_error_bp") for s in (1, 1000)]
    assert errors[0] < errors[1]


def test_the_report_lists_each_violation_with_its_cell(rows):
    assert field(udfs.ARBITRAGE_REPORT(rows), "[violations]") == 0
    rows[8][37] += 0.004
    rows[12][30] *= 10
    report = udfs.ARBITRAGE_REPORT(rows)
    listed = {(row[0], row[1]): row for row in report}
    assert listed["butterfly", "AL9"][6] > 1
    assert listed["butterfly", "AL9"][7] == pytest.approx(-40, abs=6)
    assert {("mistyped", "AE13"), ("vertical", "AE13"), ("calendar", "AE13")} <= set(listed)
    assert "AE13" in field(report, "warning")


def test_a_surface_with_arbitrage_says_so_and_its_floors_are_counted(rows):
    rows[8][37] += 0.004
    assert "has arbitrage" in field(udfs.SURFACE_FIT(rows, "fit=spline"), "warning")
    assert udfs.DUPIRE_LV(rows, 5000, rows[8][0], "fit=spline").startswith(
        "#NUM! The surface has arbitrage"
    )
    assert field(udfs.FIT_REPORT(rows, rows, "fit=spline"), "capped_or_floored") > 0


def test_distribution_outputs(rows):
    median = udfs.SURFACE_QUANTILE(rows, 0.5, 2)
    assert udfs.SURFACE_VOL(rows, median, 2, "output=probability") == pytest.approx(0.5)
    flat = udfs.BS_MODEL(100, 0.02, 0, 0.3)
    assert udfs.SURFACE_VOL(flat, 90, 2, "output=forward_vol; forward_start=1Y") == pytest.approx(
        0.3
    )


def test_cash_dividends_and_a_curve_reach_forwards_dupire_and_the_pde(rows):
    schedule = [
        ["ex-date", "amount"],
        [datetime(2025, 5, 1), 99],
        [datetime(2026, 5, 15), 120],
        [1.4, 130],
    ]
    table = through_excel(udfs.MARKET_QUOTES(rows, 0.03, schedule))
    first = 120 / 365.25
    expected = [
        5000 * np.exp(0.03 * 0.3),
        (5000 - 120 * np.exp(-0.03 * first) - 130 * np.exp(-0.042)) * np.exp(0.06),
    ]
    fitted = through_excel(udfs.SURFACE_FIT(table))
    np.testing.assert_allclose(udfs.SURFACE_FORWARD(fitted, [0.3, 2]), [expected])
    figures = dict(udfs.PDE_CALLSPREAD(fitted, 4500, 6000, 2, "output=all"))
    assert figures["price"] == pytest.approx(figures["replication"], abs=0.05)


def test_bs_model_with_a_curve_and_dated_dividends():
    schedule = [["valuation_date", datetime(2026, 1, 1)], [datetime(2026, 7, 2), 2.0]]
    model = through_excel(udfs.BS_MODEL(100, [["1Y", 0.02], ["2Y", 0.04]], 0.01, 0.2, schedule))
    expected = (100 - 2 * np.exp(-0.01 * 182 / 365.25)) * np.exp(0.06)
    assert udfs.SURFACE_FORWARD(model, "2Y") == pytest.approx(expected)
    assert "valuation_date" in udfs.BS_MODEL(100, 0.02, 0, 0.2, schedule[1:])
    assert "worth more than the spot" in udfs.BS_MODEL(100, 0.02, 0, 0.2, [[1, 200]])
