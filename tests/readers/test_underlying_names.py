"""The names of indices and shares."""

import pytest

from pricer_xl.trades.underlyings import is_same_name, underlying_named
from quant.market.underlying import Underlying


@pytest.mark.parametrize(
    "names",
    [
        ("CAC", "CAC 40", "cac index", ".FCHI", "^FCHI", "PX1"),
        ("SPX", "S&P 500", "SPXW", "^GSPC", ".SPX", "$SPX", "SPX Index"),
        ("SX5E", "Euro Stoxx 50", ".STOXX50E", "OESX"),
        ("NKY", "Nikkei 225", "^N225"),
        ("SHSZ300", "CSI 300", "000300.SS"),
        ("AAPL", "AAPL US Equity", "aapl uw", "AAPL.O", "AAPL Equity"),
        ("700 HK Equity", "0700.HK"),
        ("BRK/B US Equity", "BRK.B", "BRK-B"),
    ],
)
def test_the_names_of_one_underlying(names):
    assert all(is_same_name(one, other) for one in names for other in names)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("CAC", "SPX"),
        ("SPX", "SPY"),
        ("SPX", "XSP"),
        ("SAN FP", "SAN SM"),
        ("CAC", "CAC US Equity"),
        ("BRK.A", "BRK.B"),
    ],
)
def test_the_names_of_two(one, other):
    assert not is_same_name(one, other)


def test_a_ticker_gives_the_currency_and_the_calendar():
    assert underlying_named("NESN SW Equity") == Underlying("NESN SW Equity", "CHF", "XSWX")
    assert underlying_named("7203.T") == Underlying("7203.T", "JPY", "XJPX")
    assert underlying_named(" My basket ") == Underlying("My basket")
