"""A future is worth the forward less its strike, with no discounting."""

import math
from datetime import date

import pytest

import udfs
from tests.pages.support import MODEL, history, text_of, write
from tests.support import records
from tests.trades.support import DAY, FLAT, dated, desk, explained, figures

FUTURE = "type=future; strike=95; expiry=2"
FORWARD = 100 * math.exp(0.06)


@pytest.mark.parametrize("engine", ["auto", "pde", "tree"])
def test_its_price_and_greeks_are_those_of_the_forward(engine):
    right = [FORWARD - 95, FORWARD / 100, 0, 0, -0.03 * FORWARD * DAY, 0.02 * FORWARD]
    assert figures(FLAT, FUTURE, f"engine={engine}") == pytest.approx(right, rel=2e-3, abs=1e-4)


def test_simulation_does_not_discount_it():
    assert udfs.TRADE_PRICE(FLAT, FUTURE, "engine=mc; paths=4096") == pytest.approx(FORWARD - 95)


def test_a_cash_dividend_comes_off_its_price():
    model = udfs.BS_MODEL(100, 0.05, 0, 0.2, [[1, 3.0]])
    forward = 100 * math.exp(0.1) - 3 * math.exp(0.05)
    price, *_, theta, _ = figures(model, FUTURE)
    assert price == pytest.approx(forward - 95, rel=1e-5)
    assert theta == pytest.approx(-0.05 * 100 * math.exp(0.1) * DAY, rel=2e-3)


def test_it_is_worth_nothing_at_its_own_price():
    assert udfs.TRADE_PRICE(FLAT, "type=future; strike=ATMF; expiry=2") == pytest.approx(0)
    assert udfs.TRADE_SOLVE(FLAT, "type=future; expiry=2", "strike", 0) == pytest.approx(FORWARD)


def test_a_book_counts_its_contracts_and_converts_them():
    trade = "type=future; underlying=SPX; strike=6000; expiry=1; contracts=-2; multiplier=50"
    forward = 6000 * math.exp(0.04)
    assert udfs.BOOK_RISK(desk(), trade, "output=price") == pytest.approx(-90 * (forward - 6000))
    stresses = [["name", "spot", "rate"], ["fall", -0.1, 0], ["rates", 0, 0.01]]
    gains = udfs.BOOK_RISK(desk(), trade, "output=stresses", None, stresses)[1][1:]
    assert gains == pytest.approx([9 * forward, -90 * forward * math.expm1(0.01)])


def test_its_profit_is_the_change_in_its_price():
    found = explained(dated("2025-03-03"), dated("2025-03-04", 102), FUTURE)
    growth = math.exp(0.05 * (2 - DAY))
    assert found["delta"] == pytest.approx(2 * growth)
    assert found["profit"] == pytest.approx(102 * growth - 100 * math.exp(0.1))
    assert found.keys() == {"before", "after", "profit", "time", "delta"}


def test_it_pays_the_close_of_its_expiry_less_its_strike():
    trade = "type=future; strike=95; trade_date=2025-01-06; expiry=2025-02-24"
    found = explained(dated("2025-02-20"), dated("2025-02-26"), trade, "", history())
    assert found["cash"] == pytest.approx(dict(history())["2025-02-24"] - 95)
    assert "after" not in found


def test_a_replay_leaves_it_undiscounted():
    trade = "type=future; strike=95; trade_date=2025-01-06; expiry=2026-02-26"
    years = (date(2026, 2, 26) - date(2025, 2, 26)).days * DAY
    found = udfs.TRADE_PRICE(MODEL, trade, None, history())
    assert found == pytest.approx(100 * math.exp(0.02 * years) - 95)


def test_a_split_divides_its_strike_and_multiplies_its_size():
    model, terms = dated("2025-03-03"), "type=future; trade_date=2025-01-06; expiry=2025-12-19"
    found = udfs.TRADE_PRICE(model, f"{terms}; strike=380", "splits=2025-02-03:4")
    assert found == pytest.approx(4 * udfs.TRADE_PRICE(model, f"{terms}; strike=95"))
    assert "split_adjusted" in udfs.TRADE_PRICE(model, f"{terms}; strike=0", "splits=2025-02-03:4")


def test_margin_leaves_no_claim_on_a_counterparty():
    call, options = ["type=call; strike=100; expiry=1"], "paths=1024; hazard_rate=0.02; output=cva"
    cva = udfs.XVA_ADJUSTMENTS(FLAT, [call, [FUTURE]], options)
    assert cva == udfs.XVA_ADJUSTMENTS(FLAT, [call], options)


@pytest.mark.parametrize(
    "terms",
    [
        "type=future option",
        "type=future call",
        "product=future; type=call",
        "type=future; call_put=call",
    ],
)
def test_an_option_on_a_future_is_not_taken_for_the_future(terms):
    assert udfs.TRADE_PRICE(FLAT, f"{terms}; strike=95; expiry=2").startswith("#VALUE!")


def test_it_has_help_a_schedule_and_a_page(tmp_path):
    assert dict(udfs.PRICER_HELP("trades"))["type=future"] == "expiry, strike"
    (row,) = records(udfs.TRADE_SCHEDULE(FLAT, FUTURE, "paths=4096"))
    assert row["amount"] == row["present_value"] == pytest.approx(FORWARD - 95, abs=0.1)
    text = text_of(write(tmp_path / "page.html", FUTURE, MODEL, history()).read_text("utf-8"))
    assert "final level less 95" in text
