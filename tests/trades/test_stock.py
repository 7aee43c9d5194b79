"""Shares: their value, their risks, and their dividends in the day's profit."""

import math
from datetime import date

import numpy as np
import pytest

import udfs
from tests.pages.support import MODEL, history, text_of, write
from tests.support import records
from tests.trades.support import DAY, FLAT, dated, desk, explained, figures

TEN = "type=stock; quantity=10"
PAYING = dated("2025-03-03", dividends=[[date(2025, 3, 5), 2.0]])


@pytest.mark.parametrize(
    "model", [FLAT, PAYING, udfs.HESTON_MODEL(100, 0.05, 0.02, 0.04, 1.5, 0.05, 0.6, -0.7)]
)
def test_it_is_worth_the_spot_and_has_only_a_delta(model):
    assert figures(model, TEN) == pytest.approx([1000, 10, 0, 0, 0, 0], abs=1e-6)


def test_a_book_converts_it_and_moves_it_with_its_spot():
    trade = f"{TEN}; underlying=SPX; side=sell"
    assert udfs.BOOK_RISK(desk(), trade, "output=price") == pytest.approx(-54_000)
    ladder = udfs.BOOK_RISK(desk(), trade, "output=spot_ladder; moves=-0.1|0.2")
    assert ladder[1][1:] == pytest.approx([5400, -10_800])
    stresses = [["name", "spot", "vol", "rate", "dividend"], ["all", -0.3, 0.1, 0.02, 0.01]]
    gains = udfs.BOOK_RISK(desk(), trade, "output=stresses", None, stresses)
    assert gains[1][1] == pytest.approx(16_200)


def test_its_worst_loss_is_that_of_the_worst_return():
    closes = np.array([row[1] for row in history()[-501:]])
    row = records(udfs.BOOK_RISK(MODEL, TEN, "output=var", history()))[0]
    assert row["worst_loss"] == pytest.approx(1000 * (1 - (closes[1:] / closes[:-1]).min()))


def test_a_dividend_is_cash_on_its_ex_date():
    assert explained(PAYING, dated("2025-03-05", 99), TEN) == pytest.approx(
        {"before": 1000, "after": 990, "cash": 20, "profit": 10, "time": 20, "delta": -10}
    )
    assert "cash" not in explained(PAYING, dated("2025-03-04", 99), TEN)


def test_a_yield_is_cash_on_each_day():
    before, after = (dated(day, dividend_yield=0.04) for day in ("2025-03-03", "2025-03-06"))
    cash = 1000 * (math.exp(0.05 * 3 * DAY) - math.exp(0.01 * 3 * DAY))
    assert explained(before, after, TEN)["cash"] == pytest.approx(cash)


@pytest.mark.parametrize(
    ("deal", "cash"),
    [
        ("trade_date=2025-03-04; cost=1005", 20 - 1005),
        ("trade_date=2025-03-05; cost=985", -985),
        ("close_date=2025-03-04; proceeds=1005", 1005),
        ("close_date=2025-03-05; proceeds=985", 20 + 985),
    ],
)
def test_the_dividend_is_for_whoever_held_it_the_night_before(deal, cash):
    found = explained(PAYING, dated("2025-03-06", 99), f"{TEN}; {deal}")
    assert found["cash"] == pytest.approx(cash)


@pytest.mark.parametrize("terms", ["", "currency=EUR; composite=true"])
def test_a_move_of_its_currency_is_fx(terms):
    found = explained(desk(), desk("2025-03-04", usd=0.95), f"{TEN}; underlying=SPX; {terms}")
    assert found == pytest.approx({"before": 54_000, "after": 57_000, "profit": 3000, "fx": 3000})


def test_a_split_multiplies_the_shares_only_if_they_are_said_to_be_older():
    old, options = f"{TEN}; trade_date=2025-01-06", "splits=2025-02-03:4"
    assert "split_adjusted=false or true" in udfs.TRADE_PRICE(PAYING, old, options)
    assert udfs.TRADE_PRICE(PAYING, f"{old}; split_adjusted=false", options) == 4000
    assert udfs.TRADE_PRICE(PAYING, f"{old}; split_adjusted=true", options) == 1000
    found = explained(dated("2025-03-03"), dated("2025-03-04", 26), TEN, "splits=2025-03-04:4")
    assert found["profit"] == pytest.approx(40)


def test_it_is_no_claim_on_a_counterparty():
    call, options = ["type=call; strike=100; expiry=1"], "paths=1024; hazard_rate=0.02; output=cva"
    hedged = [call, [f"{TEN}; side=sell"]]
    assert udfs.XVA_ADJUSTMENTS(FLAT, hedged, options) == udfs.XVA_ADJUSTMENTS(
        FLAT, [call], options
    )
    methods = udfs.EXPOSURE_PROFILE(FLAT, hedged, "paths=1024; output=methods")
    assert methods[2][1] == "no counterparty"
    assert udfs.XVA_ADJUSTMENTS(FLAT, TEN, "cds_spread=0.02; output=cva") == 0


@pytest.mark.parametrize(
    ("terms", "error"),
    [
        ("type=stock; expiry=1", "expiry does not apply"),
        ("type=stock; notional=1m", "Give quantity"),
        ("type=stock; currency=EUR", "add composite=true"),
        ("type=stock option; strike=100; expiry=1", "both stock and an option"),
        ("product=equity; type=call; strike=100; expiry=1", "both stock and an option"),
        ("product=equity; type=barrier", "both barrier and stock"),
    ],
)
def test_what_is_not_a_plain_share_is_refused(terms, error):
    assert error in udfs.TRADE_PRICE(desk(), f"{terms}; underlying=SPX")


def test_it_has_help_a_page_and_no_dates(tmp_path):
    assert "type=stock" in dict(udfs.PRICER_HELP("trades"))
    assert len(udfs.TRADE_SCHEDULE(MODEL, TEN, None, history())) == 1
    text = text_of(write(tmp_path / "page.html", TEN, MODEL, history()).read_text("utf-8"))
    assert "receives its dividends" in text and "1,000.00" in text and "Expiry" not in text
