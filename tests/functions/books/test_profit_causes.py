"""The causes of a book's profit from one day to another."""

import pytest

import udfs
from tests.functions.lives.support import APRIL, CLOSES, END, OPTIONS, RC, START, flat
from tests.support import records


def test_each_cause_is_black_and_scholess():
    def price(days=0, spot=100, vol=0.25, rate=0.03, payout=0.01):
        return udfs.BS_PRICE(vol, spot, 100, (365 - days) / 365.25, rate, payout)

    new = flat("2025-04-08", 103, 0.27, 0.031, 0.012)
    (row, _) = records(
        udfs.BOOK_EXPLAIN(
            flat(START), new, "type=call; strike=100; expiry=2026-04-07", "output=all"
        )
    )
    assert row["time"] == pytest.approx(price(1) - price())
    assert row["delta"] + row["gamma"] == pytest.approx(price(1, 103) - price(1))
    assert row["rates"] == pytest.approx(price(1, 103, 0.27, 0.031) - price(1, 103, 0.27))
    assert row["dividends"] == pytest.approx(
        price(1, 103, 0.27, 0.031, 0.012) - price(1, 103, 0.27, 0.031)
    )
    assert row["vega"] == pytest.approx(price(1, 100, 0.27) - price(1))
    cross = price(1, 103, 0.27) - price(1, 100, 0.27)
    assert row["unexplained"] == pytest.approx(cross - (price(1, 103) - price(1)))


def test_new_and_closed_trades_are_trading():
    book = [
        ["id", "type", "strike", "expiry", "trade_date", "cost", "close_date", "proceeds"],
        ["new", "call", 100, "2026-04-07", "2025-04-08", 11, None, None],
        ["closed", "call", 100, "2026-04-07", "2025-01-08", 9, "2025-04-08", 12],
        ["both", "call", 100, "2026-04-07", "2025-04-08", 11, "2025-04-08", 12],
        ["gone", "call", 100, "2025-03-07", None, None, "2025-03-01", 3],
        ["later", "call", 100, "2026-04-07", "2025-04-09", None, None, None],
        ["no cost", "call", 100, "2026-04-07", "2025-04-08", None, None, None],
    ]
    old, new = flat(START), flat("2025-04-08", 101)
    before, after = (
        udfs.TRADE_PRICE(x, "type=call; strike=100; expiry=2026-04-07") for x in (old, new)
    )
    *rows, failed, total = records(udfs.BOOK_EXPLAIN(old, new, book, "output=all"))
    assert [row["profit"] for row in rows] == pytest.approx([after - 11, 12 - before, 1, 0, 0])
    assert [row["trading"] for row in rows] == pytest.approx([after - 11, 12 - after, 1, 0, 0])
    assert "Add its cost" in failed["profit"]
    assert "incomplete" in total["id"]


@pytest.mark.parametrize(
    ("trade", "cause"),
    [
        (f"type=variance_swap; strike=0.2; start={START}; expiry={END}", "frequency=daily"),
        (
            "type=asian; strike=100%; start=2025-05-06; frequency=1W; expiry=2025-06-03",
            "starts later",
        ),
    ],
)
def test_a_trade_that_would_change_its_meaning_from_day_to_day_is_refused(trade, cause):
    assert cause in udfs.TRADE_PRICE(flat(APRIL), trade, None, CLOSES)


def test_a_trade_that_is_dealt_and_closed_between_the_dates_keeps_its_coupon():
    trade = (
        f"{RC}; coupon=1%; frequency=1W; start={START}; expiry={END}; calendar=XPAR; "
        "trade_date=2025-04-11; cost=100; close_date=2025-04-16; proceeds=99.5; status=closed"
    )
    row, _ = records(udfs.BOOK_EXPLAIN(flat("2025-04-10"), flat("2025-04-23"), trade, None, CLOSES))
    assert (row["profit"], row["trading"]) == pytest.approx((0.5, 0.5))


@pytest.mark.parametrize("own", [flat(START), udfs.CEV_MODEL(100, 0.03, 0.01, 0.25, 0.7)])
@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        ((0.02, 0.08, -0.2), (0.03, 0.08, -0.2), "rates"),
        ((0.02, 0.08, -0.2), (0.02, 0.08, 0.3), "vega"),
        (*((0.02, 0.08, 0.5, f"composite=true; fx_spot={x}") for x in (0.9, 0.91)), "fx"),
    ],
)
def test_a_move_across_currencies_has_its_own_cause(own, before, after, cause):
    models = (udfs.QUANTO_MODEL(own, *terms) for terms in (before, after))
    row, _ = records(
        udfs.BOOK_EXPLAIN(*models, "type=put; strike=95; expiry=1", f"{OPTIONS}; output=all")
    )
    assert row[cause] == pytest.approx(row["profit"], rel=0.01)
