"""The layouts of a history, and the underlying that it belongs to."""

import pytest

import udfs
from tests.functions.lives.support import (
    APRIL,
    ASIAN,
    CLOSES,
    END,
    OPTIONS,
    START,
    desk,
    flat,
    history,
)


@pytest.mark.parametrize(
    "layout",
    [
        lambda rows: rows[1:],
        lambda rows: [
            ["Close", "Checked", "Date"],
            *([x, "yes", d] for d, x in rows[1:]),
            [None, None, "Total"],
        ],
        lambda rows: [
            ["Price", "Close", "Close", "Open"],
            ["Ticker", "B", "A", "A"],
            ["Date"],
            *([d, 7, x, 1] for d, x in rows[1:]),
        ],
        lambda rows: [rows[0], *rows[:0:-1]],
        lambda rows: [
            ["Closes"],
            ["Date", "Open", "Adj Close", "Close"],
            *([d, 1, 2 * x, x] for d, x in rows[1:]),
        ],
        lambda rows: [
            ["Date", "B", "a"],
            *([f"{d:%d.%m.%Y}", 7, f"{x:.12f}".replace(".", ",")] for d, x in rows[1:]),
        ],
        lambda rows: [
            ["Date", "Ticker", "Close"],
            *([d, n, x * k] for d, x in rows[1:] for n, k in (("B", 2), ("A", 1))),
        ],
    ],
)
def test_layouts_of_history(layout):
    model, trade = flat("2025-05-02"), f"{ASIAN}; underlying=A; average=geometric"
    assert udfs.TRADE_PRICE(model, trade, None, layout(CLOSES)) == pytest.approx(
        udfs.TRADE_PRICE(model, trade, None, CLOSES)
    )


def test_a_history_of_something_else_is_refused():
    model = flat("2025-05-02")
    assert "The history has A, B" in udfs.TRADE_PRICE(
        model, f"{ASIAN}; underlying=C", None, history(3)
    )
    assert "The history has A, B" in udfs.TRADE_PRICE(model, ASIAN, None, history(3))
    assert "which column" in udfs.TRADE_PRICE(flat("2025-05-02", 5000), ASIAN, None, CLOSES)
    assert "second close" in udfs.TRADE_PRICE(model, ASIAN, None, [*CLOSES, [START, 7]])


def test_one_underlyings_closes_never_serve_for_another():
    trade = f"type=call; strike=100%; start={START}; expiry={END}; underlying=B"
    assert "unnamed closes" in udfs.TRADE_PRICE(desk(3, APRIL), trade, None, CLOSES)
    of_a = [["Date", "RIC", "Close"], *([day, "A", close] for day, close in CLOSES[1:])]
    assert "The history has A" in udfs.TRADE_PRICE(flat(APRIL), trade, None, of_a)
    adjusted = [["Date", "Adj Close"], *CLOSES[1:]]
    assert "no closes" in udfs.TRADE_PRICE(flat(APRIL), trade, None, adjusted)
    basket = udfs.BASKET_MODEL(0.5, flat(APRIL, 100), flat(APRIL, 50))
    worst, swapped = (
        f"type=worst_of; start={START}; expiry={END}",
        [[d, b, a] for d, a, b in history(3)],
    )
    right = udfs.TRADE_PRICE(basket, worst, OPTIONS, history(3))
    assert udfs.TRADE_PRICE(basket, f"{worst}; underlying=A, B", OPTIONS, swapped) == right
