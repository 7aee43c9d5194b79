"""pandas objects as arguments."""

import numpy as np
import pandas as pd
import pytest

import udfs
from tests.readers import markets


def frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


@pytest.mark.parametrize(
    "quotes",
    [
        frame(markets.long_table()),
        frame(markets.long_table()).set_index(["Expiry", "Strike"]),
        frame(markets.long_table()).set_index(["Expiry", "Strike"])["Implied Vol"],
        frame(markets.grid()).set_index("Expiry"),
        frame(markets.grid()).set_index("Expiry").T,
        frame(markets.row_per_contract()),
    ],
)
def test_a_frame_of_quotes_is_read_with_its_headers_and_index(quotes):
    markets.assert_is_the_market(
        markets.read(udfs.MARKET_QUOTES(quotes, None, None, markets.TERMS)), tolerance=1e-5
    )


def test_a_frame_of_trades_and_a_series_of_strikes():
    model, strikes = udfs.BS_MODEL(100, 0.03, 0, 0.2), pd.Series([90.0, 110.0], index=["a", "b"])
    trades = pd.DataFrame({"type": "european", "strike": strikes.to_numpy(), "expiry": "1Y"})
    by_formula = udfs.BS_PRICE(0.2, 100, strikes, 1, 0.03)
    np.testing.assert_allclose(np.ravel(udfs.TRADE_PRICE(model, trades)), np.ravel(by_formula))


def test_a_series_of_closes_is_a_history():
    closes = 100 * np.exp(np.random.default_rng(1).normal(0, 0.01, 300).cumsum())
    series = pd.Series(closes, pd.bdate_range("2024-01-01", periods=300), name="Close")
    rows = [["Date", "Close"], *([day.date(), close] for day, close in series.items())]
    assert udfs.HISTORY_VOL(series) == udfs.HISTORY_VOL(rows) == pytest.approx(0.15, abs=0.02)
