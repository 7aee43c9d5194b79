from datetime import datetime

import pytest

import udfs


def test_the_textbook_call():
    assert udfs.BS_PRICE(0.2, 100, 100, 1, 0.05) == pytest.approx(10.450583572185565, rel=1e-14)
    assert udfs.IMPLVOL(10.450583572185565, 100, 100, 1, 0.05) == pytest.approx(0.2, rel=1e-14)


def test_a_row_and_a_column_spill_a_grid():
    grid = udfs.BS_PRICE(0.2, 100, [[90, "100%", 110]], [["6M"], [2]], 0.03, None, "put")
    expected = [
        [udfs.BS_PRICE(0.2, 100, k, t, 0.03, 0, -1) for k in (90, 100, 110)] for t in (0.5, 2)
    ]
    assert grid == expected


def test_one_bad_element_fails_alone():
    column = udfs.IMPLVOL([[None], [8.0], ["#N/A"], [150.0], ["x"], [0.0], [None]], 100, 100, 1, 0)
    assert column[0][0] == pytest.approx(0.2008674, abs=1e-7)
    assert [row[0].split()[0] for row in column[1:4]] == ["#N/A", "#NUM!", "#VALUE!"]
    assert "arbitrage bounds" in column[2][0]
    assert column[4:] == [[0.0]]


def test_blanks_do_not_let_two_columns_slip():
    result = udfs.BS_PRICE([[None], [0.2], [0.3]], 100, [[90], [100], [None]], 1, 0)
    assert result[1][0] == udfs.BS_PRICE(0.2, 100, 100, 1, 0)
    assert [result[0][0][:4], result[2][0][:4]] == ["#N/A", "#N/A"]


def test_ranges_of_different_lengths_are_refused():
    assert "vol has 2, strike has 3" in udfs.BS_PRICE([0.1, 0.2], 100, [90, 100, 110], 1, 0)


def test_a_date_needs_a_valuation_date():
    terms = (0.2, 100, 100, datetime(2026, 1, 1), 0.0)
    assert "needs a valuation date" in udfs.BS_PRICE(*terms)
    dated = udfs.BS_PRICE(*terms, options="valuation_date=2025-01-01; day_count=ACT/365")
    assert dated == udfs.BS_PRICE(0.2, 100, 100, 1, 0)


def test_all_outputs_are_labelled():
    table = dict(udfs.BS_PRICE(0.2, 100, 100, 1, 0.05, options="output=all"))
    assert list(table) == ["price", "delta", "gamma", "vega", "theta", "rho"]
    assert table["delta"] == pytest.approx(0.636831, abs=1e-6)
    assert table["vega"] == pytest.approx(0.375240, abs=1e-6)


def test_a_discounted_intrinsic_price_has_volatility_zero():
    assert udfs.IMPLVOL(udfs.BS_PRICE(0, 100, 80, 2, 0.05, 0.01), 100, 80, 2, 0.05, 0.01) == 0
