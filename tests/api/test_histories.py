"""px.read_history."""

from datetime import date

import pandas as pd
import pytest

import pricer_xl as px
import udfs

AMBIGUOUS = [["Date", "Close"], ["02/01/2025", 90.0], ["03/01/2025", 95.0]]


def test_closes_come_back_as_they_were_read():
    days = pd.DatetimeIndex(["2025-01-02", "2025-01-03"], name="date")
    history = px.read_history(pd.DataFrame({"CAC": [7000.0, 7100.0], "SPX": [5800.0, None]}, days))
    frame = history.to_frame()
    assert list(frame.index.date) == [date(2025, 1, 2), date(2025, 1, 3)]
    assert frame["CAC"].tolist() == [7000, 7100]
    assert frame["SPX"].isna().tolist() == [False, True]
    assert repr(history) == "<MarketHistory: CAC | SPX, 2 days from 2025-01-02 to 2025-01-03>"


def test_a_history_keeps_the_date_order_with_which_it_was_read():
    model = udfs.BS_MODEL(100, 0, 0, 0.2)
    trade = "type=forward; strike=100%; start=2025-01-02; expiry=2026-01-02"
    options = "valuation_date=2025-03-03; output=price"
    day_first = px.read_history(AMBIGUOUS, date_order="dmy")
    assert udfs.BOOK_RISK(model, trade, options, day_first) == pytest.approx(100 - 90)
    month_first = px.read_history(AMBIGUOUS, date_order="mdy")
    assert "2025-01-02" in udfs.BOOK_RISK(model, trade, options, month_first)


def test_a_history_with_no_closes_is_refused():
    with pytest.raises(px.PricerError, match="no dated closes"):
        px.read_history([["Date", "Close"], ["none", "none"]])
