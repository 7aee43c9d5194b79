"""Solving for a term or a market input."""

import pytest

import udfs
from tests.functions.books.support import FLAT, SPREAD


def test_the_vendors_mid_implies_a_dividend_yield(cac_file):
    found = udfs.TRADE_SOLVE(str(cac_file), SPREAD, "dividend_yield", "12.87%")
    assert found == pytest.approx(0.0285, abs=2e-4)


@pytest.mark.parametrize(
    ("trade", "unknown", "true"),
    [
        ("type=american; call_put=put; expiry=1", "strike", 83.0),
        ("type=barrier; strike=100; barrier_type=up_out; expiry=1", "barrier", 140.0),
        ("type=call_spread; lower=100; expiry=1", "upper", 102.0),
        ("type=phoenix; expiry=2; frequency=6M; coupon_level=80%; barrier=60%", "coupon", 0.031),
        ("type=athena; expiry=2; frequency=6M; coupon=4%", "barrier", 0.55),
    ],
)
def test_the_solver_undoes_the_pricer(trade, unknown, true):
    price = udfs.TRADE_PRICE(FLAT, f"{trade}; {unknown}={true}")
    assert udfs.TRADE_SOLVE(FLAT, trade, unknown, price) == pytest.approx(true, rel=1e-5)


def test_the_solver_on_tables_and_out_of_reach(rows):
    call = "type=european; strike=100%; expiry=2"
    assert udfs.TRADE_SOLVE(
        FLAT, call, "dividend_yield", udfs.BS_PRICE(0.25, 100, 100, 2, 0.03, 0.07)
    ) == pytest.approx(0.07)
    price = udfs.TRADE_PRICE(rows, call, "dividend_yield=0.035")
    assert udfs.TRADE_SOLVE(udfs.SURFACE_FIT(rows), call, "dividend_yield", price) == pytest.approx(
        0.035, abs=5e-5
    )
    assert "gives the target" in udfs.TRADE_SOLVE(FLAT, call, "strike", 150)
    assert "does not apply" in udfs.TRADE_SOLVE(FLAT, call, "coupon", 10)
