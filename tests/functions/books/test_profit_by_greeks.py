"""A profit between two markets is explained by the Greeks."""

import pytest

import udfs
from tests.functions.books.support import BOOK, FLAT, TRADES


def test_a_profit_is_explained_by_the_greeks():
    call, later = "type=european; strike=100; expiry=1", udfs.BS_MODEL(101, 0.031, 0.01, 0.26)
    header, row, _ = udfs.BOOK_EXPLAIN(FLAT, later, call, "days=2")
    found = dict(zip(header, row, strict=True))
    greek = dict(udfs.TRADE_PRICE(FLAT, call, "output=all"))
    assert found["after"] == pytest.approx(
        udfs.BS_PRICE(0.26, 101, 100, 1 - 2 / 365.25, 0.031, 0.01)
    )
    expected = [
        2 * greek["theta"],
        greek["delta"],
        greek["gamma"] / 2,
        greek["rho"] / 10,
        greek["vega"],
    ]
    assert row[2:7] == pytest.approx(expected, rel=0.04)
    assert sum(row[2:7]) == pytest.approx(found["profit"])


def test_a_small_profit_is_the_greeks_alone():
    """The cross terms, which take 2% of a day's causes, shrink with the moves."""
    call = "type=european; strike=100; expiry=1"
    later = udfs.BS_MODEL(100.01, 0.03001, 0.01, 0.2501)
    _, row, _ = udfs.BOOK_EXPLAIN(FLAT, later, call, "days=0.02")
    greek = dict(udfs.BS_PRICE(0.25, 100, 100, 1, 0.03, 0.01, "call", "output=all"))
    moves = {"theta": 0.02, "delta": 0.01, "gamma": 0.01**2 / 2, "rho": 0.001, "vega": 0.01}
    assert row[2:7] == pytest.approx([greek[name] * x for name, x in moves.items()], rel=1e-3)


def test_one_market_explains_nothing_and_a_passed_date_is_refused(rows):
    assert udfs.BOOK_EXPLAIN(rows, rows, BOOK[:5])[-1][2:7] == pytest.approx([0] * 5, abs=1e-6)
    assert "between the two dates" in udfs.BOOK_EXPLAIN(FLAT, FLAT, TRADES[5], "days=40")[1][1]


def test_a_new_dividend_is_not_a_move_in_vol(rows):
    row = udfs.BOOK_EXPLAIN(
        udfs.SURFACE_FIT(rows), udfs.SURFACE_FIT(rows, "dividend_yield=0.04"), TRADES[0]
    )[1]
    assert row[5] == pytest.approx(row[-1], rel=0.01)
