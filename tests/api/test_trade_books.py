"""px.read_trades, and the forms that the argument `trades` may take."""

import pandas as pd
import pytest

import pricer_xl as px

MARKET = px.model("black_scholes", spot=100, rate=0.05, vol=0.2)
ROWS = [
    ["id", "type", "strike", "expiry", "quantity", "desk"],
    ["a", "call", 100, "1Y", 2, "Flow"],
    ["b", "put", "90%", "2Y", -1, "Exotics"],
]
UNREADABLE = ["c", "cal spred", 100, "1Y", 1, "Flow"]


def test_a_book_is_a_sequence_of_typed_trades():
    book = px.read_trades(ROWS)
    assert [(type(trade), trade.strike) for trade in book] == [
        (px.European, 100),
        (px.European, "90%"),
    ]
    assert repr(book[1:]) == "<TradeBook: 1 trade>"
    assert book.to_frame().loc["a", ["type", "quantity", "desk"]].tolist() == ["call", 2, "Flow"]


def test_an_unreadable_row_is_kept_and_shown():
    book = px.read_trades([*ROWS, UNREADABLE])
    assert (len(book), len(book.readable)) == (3, 2)
    assert [failure.name for failure in book.failures] == ["c"]
    assert "1 unreadable. c: " in repr(book)
    assert book.to_frame()["error"].notna().tolist() == [False, False, True]
    with pytest.raises(px.PricerError, match=r"^c: .*cal spred"):
        list(book)


def test_every_form_of_trades_gives_the_same_risk(tmp_path):
    frame, path = pd.DataFrame(ROWS[1:], columns=ROWS[0]), tmp_path / "book.csv"
    frame.to_csv(path, index=False)
    book = px.read_trades(path)
    expected = px.risk(ROWS, MARKET)
    forms = (path, str(path), frame.set_index("id"), book, list(book), iter(book))
    for trades in (*forms, book.to_frame().drop(columns="error")):
        pd.testing.assert_frame_equal(px.risk(trades, MARKET), expected)
    for trades in (frame, pd.Series(list(book))):
        pd.testing.assert_frame_equal(px.risk(trades, MARKET).set_index("id"), expected)
    pd.testing.assert_frame_equal(px.risk(book[0], MARKET), expected[:1])


def test_an_ignored_column_is_still_there_for_subtotals():
    rows = [[*row, cell] for row, cell in zip(ROWS, ["Zone", "East", "West"], strict=True)]
    assert len(px.read_trades(rows).failures) == 2
    book = px.read_trades(rows, ignore_columns="zone")
    assert px.risk(book, MARKET, by="zone").index.tolist() == ["East", "West"]
    with pytest.raises(px.PricerError, match="Give ignore_columns to read_trades"):
        px.risk(book, MARKET, ignore_columns="zone")


@pytest.mark.parametrize(
    ("trades", "error"),
    [
        ([], "no trades"),
        ([px.Stock(), "type=cash"], "mixes"),
        (None, "trades is blank"),
        (MARKET, "Swap"),
        ({"a": px.Stock()}, "dict"),
    ],
)
def test_what_is_no_book_is_refused(trades, error):
    with pytest.raises(px.PricerError, match=error):
        px.risk(trades, MARKET)


def test_dicts_may_hold_lists_and_different_terms():
    legs = {"type": "legs", "strikes": [90, 110], "quantities": [1, -1], "expiry": 1}
    spread = {"type": "call_spread", "lower": 90, "upper": 110, "expiry": 1}
    expected = px.price(spread, MARKET).price
    assert px.risk([legs, spread], MARKET).price.tolist() == pytest.approx([expected] * 2)


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda: px.European(100, "1Y"), r"keywords. Write European\(.*strike="),
        (lambda: px.risk(ROWS, MARKET, by=["type", "expiry"]), "takes one column"),
        (lambda: px.risk(pd.DataFrame(columns=ROWS[0]), MARKET), "DataFrame is empty"),
        (lambda: px.risk([px.European(strike=..., expiry=1)], MARKET), "strike is left open"),
        (lambda: px.price(px.WorstOf(expiry=1), MARKET), "px.basket"),
        (lambda: px.price(px.Cash(notional=-200), MARKET), "200 with side=sell or quantity=-1"),
        (
            lambda: px.price(px.VarianceSwap(strike=0.2, expiry=1, vega_notional=-5), MARKET),
            "side=sell",
        ),
    ],
)
def test_a_slip_is_told_its_cure(call, error):
    with pytest.raises(px.PricerError, match=error):
        call()
