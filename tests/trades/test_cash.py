"""Cash in hand, and cash that is paid later."""

import csv
import math

import pytest

import udfs
from pricer_xl.cli.main import main
from pricer_xl.trades.catalogue import TYPES
from tests.every_type import CONTRACTS
from tests.pages.support import MODEL, PAIR, history, text_of, write
from tests.support import records
from tests.trades.support import DAY, FLAT, dated, desk, explained, figures

HELD, LATER = "type=cash; quantity=1000", "type=cash; notional=1k; expiry=2"
BOOK = [
    ["id", "type", "underlying", "currency", "quantity", "expiry"],
    ["shares", "stock", "SPX", None, 10, None],
    ["in hand", "cash", None, "USD", -500, None],
    ["due", "cash", "USD", "USD", 1000, "1Y"],
]


def test_every_type_that_is_no_contract_has_a_file_here():
    assert TYPES.keys() - set(CONTRACTS) == {"stock", "future", "cash"}


@pytest.mark.parametrize("model", [FLAT, PAIR])
def test_cash_in_hand_has_no_risk(model):
    assert figures(model, HELD) == [1000, 0, 0, 0, 0, 0]


def test_a_later_payment_is_discounted():
    value = 1000 * math.exp(-0.1)
    right = [value, 0, 0, 0, 0.05 * value * DAY, -0.02 * value]
    assert figures(FLAT, LATER) == pytest.approx(right, rel=1e-4)


def test_on_a_desk_it_needs_a_currency_and_no_underlying():
    *rows, total = records(udfs.BOOK_RISK(desk(), BOOK))
    assert [row["price"] for row in rows] == pytest.approx([54_000, -450, 900 * math.exp(-0.04)])
    assert [row["underlying"] for row in rows] == ["SPX", "", ""]
    assert total["delta"] == pytest.approx(9)
    assert "names no currency" in udfs.TRADE_PRICE(desk(), HELD)


def test_only_a_rate_stresses_it():
    stresses = [["name", "spot", "vol", "rate"], ["crash", -0.3, 0.2, 0], ["rates", 0, 0, 0.01]]
    _, _, held, due, _ = udfs.BOOK_RISK(desk(), BOOK, "output=stresses", None, stresses)
    assert held[1:] == [0, 0]
    assert due[1:] == pytest.approx([0, 900 * (math.exp(-0.05) - math.exp(-0.04))])


def test_it_adds_nothing_to_value_at_risk():
    closes = [["Date", "SPX"], *([day, 60 * close] for day, close in history()[1:])]
    shares, held, due, total = records(udfs.BOOK_RISK(desk(), BOOK, "output=var", closes))
    assert held["var"] == due["var"] == 0 and total["var"] == shares["var"] > 0


def test_its_profit_is_fx():
    found = explained(desk(), desk("2025-03-04", spx=5000, usd=0.95), f"{HELD}; currency=USD")
    assert found == pytest.approx({"before": 900, "after": 950, "profit": 50, "fx": 50})


def test_a_payment_between_two_dates_needs_no_history():
    trade, before = f"{HELD}; expiry=2025-03-05", 1000 * math.exp(-0.1 * DAY)
    assert explained(dated("2025-03-03"), dated("2025-03-06", 90), trade) == pytest.approx(
        {"before": before, "cash": 1000, "profit": 1000 - before, "time": 1000 - before}
    )


def test_a_past_payment_is_worth_nothing_if_there_is_a_history():
    trade = f"{HELD}; expiry=2025-02-24"
    assert "expired" in udfs.TRADE_PRICE(MODEL, trade)
    assert udfs.TRADE_PRICE(MODEL, trade, None, history()) == 0
    new = f"{trade}; trade_date=2025-02-21; cost=999"
    assert (
        "dealt and paid"
        in udfs.BOOK_EXPLAIN(dated("2025-02-20"), MODEL, new, None, history())[1][1]
    )


def test_only_a_later_payment_is_a_claim():
    rows = records(udfs.EXPOSURE_PROFILE(FLAT, [[HELD], [LATER]], "paths=1024; periods=4"))
    right = [1000 * math.exp(-0.05 * (2 - row["years"])) for row in rows]
    assert [row["ee"] for row in rows] == pytest.approx(right) and rows


@pytest.mark.parametrize(
    ("terms", "error"),
    [
        (f"{HELD}; notional=1000", "both give the size"),
        ("product=call; type=cash; strike=100; expiry=1", "both cash and an option"),
        ("product=digital; type=cash; strike=100; expiry=1", "both cash and digital"),
    ],
)
def test_what_may_be_another_trade_is_refused(terms, error):
    assert error in udfs.TRADE_PRICE(FLAT, terms)


def test_the_words_are_only_labels_in_other_columns():
    rows = [
        ["type", "strike", "expiry", "book", "strategy", "id"],
        ["call", 100, 1, "cash", "stock", "future"],
    ]
    assert udfs.TRADE_PRICE(FLAT, rows) == [[udfs.BS_PRICE(0.2, 100, 100, 1, 0.05, 0.02)]]


def test_the_command_prices_it_beside_shares(tmp_path):
    for name, rows in {"market": desk(), "book": BOOK}.items():
        with (tmp_path / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    book, market, out = (str(tmp_path / f"{name}.csv") for name in ("book", "market", "out"))
    assert main(["book", book, "--market", market, "--out", out]) == 0
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        prices = [float(row["price"]) for row in list(csv.DictReader(file))[:3]]
    assert prices == pytest.approx([54_000, -450, 900 * math.exp(-0.04)])


def test_it_has_help_a_schedule_and_a_page(tmp_path):
    assert dict(udfs.PRICER_HELP("trades"))["type=cash"] == "[expiry, notional]"
    (row,) = records(udfs.TRADE_SCHEDULE(FLAT, LATER, "paths=1024"))
    assert [row["amount"], row["present_value"]] == pytest.approx([1000, 1000 * math.exp(-0.1)])
    page = write(tmp_path / "page.html", f"{HELD}; currency=USD", desk())
    text = text_of(page.read_text("utf-8"))
    assert "cash in hand" in text and "1,000.00" in text and "Level today" not in text
