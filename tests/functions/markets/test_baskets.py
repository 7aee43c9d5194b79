"""A basket's table and its correlations."""

import numpy as np
import pytest

import udfs
from tests.functions.prices.support import FEW, FLAT, black, price
from tests.support import field, through_excel

OTHER = udfs.BS_MODEL(50, 0.05, 0, 0.3)
PAIR = udfs.BASKET_MODEL(0.5, FLAT, OTHER)


def test_a_basket_table_survives_excel_and_holds_any_models(rows):
    table = udfs.BASKET_MODEL([[1, None, None], [0.5, 1, None], [0.2, 0.3, 1]], PAIR, rows)
    terms = "worst_of; expiry=1; call_put=put"
    options = f"{FEW}; accept=unlike_rates"
    assert price(terms, through_excel(table), options) == pytest.approx(
        price(terms, table, options)
    )
    assert price("european; strike=100; expiry=1; asset=1", table) == pytest.approx(black(100))
    assert "pick one with asset" in price("european; strike=100; expiry=1", table)
    assert "Pass" in price(terms, table[:-3])
    greeks = price("spread; strike=0; weights=1|-2; expiry=1", PAIR, "output=all")
    assert field(greeks, "delta_1") > 0 > field(greeks, "delta_2")


def test_an_impossible_correlation_is_refused_or_repaired():
    matrix = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
    models = (FLAT, FLAT, OTHER, None, None)
    assert "repair=true" in udfs.BASKET_MODEL(matrix, *models)
    table = udfs.BASKET_MODEL(matrix, *models, "repair=true")
    first = [row[0] for row in table].index("asset_1") + 1
    repaired = np.array([row[:3] for row in table[first : first + 3]])
    assert np.abs(repaired) == pytest.approx(0.5 + 0.5 * np.eye(3))
    assert "repaired" in field(table, "warning")
