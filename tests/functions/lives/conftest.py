import pytest


@pytest.fixture
def apple(data):
    return str(data / "market" / "history_aapl_ohlc_semicolon.csv")
