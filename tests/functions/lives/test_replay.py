"""Trades replayed from closes, and what the closes cannot tell."""

import math
from datetime import date, timedelta

import pytest

import udfs
from tests.every_type import NOTE, SWAP
from tests.functions.lives.support import (
    APRIL,
    ASIAN,
    CLOSES,
    DAYS,
    END,
    RC,
    START,
    WEEKLY,
    desk,
    flat,
    history,
    path,
    sheet,
)
from tests.support import records

BARRIER = (
    f"type=barrier; strike=100; barrier=50; barrier_type=down_out; start={START}; expiry={END}"
)


def test_an_ended_trade_is_worth_what_it_owes():
    trade, later = f"type=forward; strike=50; expiry={END}; payment_lag=5", END + timedelta(2)
    found = dict(udfs.TRADE_PRICE(flat(later), trade, "output=all", CLOSES))
    right = (path(3)[END][0] - 50) * math.exp(-0.03 * 5 / 365.25)
    greeks = [right, 0, right * 0.03 / 365.25, -0.01 * right * 5 / 365.25]
    assert [found[x] for x in ("price", "delta", "theta", "rho")] == pytest.approx(greeks)
    assert udfs.BOOK_RISK(flat("2025-06-02"), trade, "output=price", CLOSES) == 0
    (row,) = records(udfs.TRADE_SCHEDULE(flat(later), trade, None, CLOSES))
    assert (row["status"], row["present_value"]) == ("due, ended", pytest.approx(right))


@pytest.mark.parametrize(
    ("trade", "without", "cause"),
    [
        (ASIAN, [WEEKLY[0]], f"close on {WEEKLY[0]}"),
        (f"{BARRIER}; calendar=XPAR", [DAYS[3]], f"close on {DAYS[3]}"),
        (BARRIER, DAYS[2:8], f"close on {DAYS[2]}"),
        (
            f"type=athena; {NOTE}; start={START}; expiry={END}; calendar=XPAR",
            [START],
            f"close on {START}",
        ),
        (
            f"type=variance_swap; {SWAP}; start={START}; expiry={END}; calendar=weekdays",
            [],
            "2025-04-18. Add it to history, or give the trade a calendar",
        ),
        (
            f"type=athena; {NOTE}; initial=100; missed_coupons=1; start={START}; expiry={END}",
            [],
            "Clear missed_coupons",
        ),
        (f"type=phoenix; {NOTE}; coupon_level=80%; initial=100; expiry={END}", [], "Add start"),
        (f"type=call; strike=100; trade_date={START}; expiry=1Y", [], "Give a date"),
        (f"type=asian; strike=95%; dates={START}|{END}; expiry={END}", [], "Add start"),
    ],
)
def test_what_history_cannot_tell_is_an_error(trade, without, cause):
    closes = [row for row in CLOSES if row[0] not in without]
    assert cause in udfs.TRADE_PRICE(flat("2025-05-02"), trade, None, closes)


def test_holidays_are_no_gap_without_a_calendar_and_percent_counts_from_the_start():
    model = flat("2025-05-02", 90)
    right = udfs.TRADE_PRICE(model, BARRIER.replace(f"start={START};", ""))
    trade = BARRIER.replace("100", "100%").replace("=50", "=50%")
    assert udfs.TRADE_PRICE(model, trade, None, CLOSES) == pytest.approx(right)


def test_the_schedule_shows_the_state_and_adds_up_to_the_price():
    model, trade = desk(3, date(2025, 4, 29)), sheet("phoenix")
    rows = records(udfs.TRADE_SCHEDULE(model, trade, None, history(3)))
    assert [row["date"].date() for row in rows] == WEEKLY
    assert [row["close"] for row in rows[:3]] == [path(3)[day][0] for day in WEEKLY[:3]]
    assert "missed coupons" in rows[2]["state"]
    total = sum(row["present_value"] or 0 for row in rows)
    assert total == pytest.approx(udfs.TRADE_PRICE(model, trade, None, history(3)), rel=1e-4)


def test_solving_and_exposure_take_the_history():
    model, trade = flat("2025-04-29", path(3)[date(2025, 4, 29)][0]), sheet("phoenix")
    price = udfs.TRADE_PRICE(model, trade, None, CLOSES)
    assert udfs.TRADE_SOLVE(model, trade, "coupon", price, None, CLOSES) == pytest.approx(0.01)
    first, *_ = records(udfs.EXPOSURE_PROFILE(model, trade, "paths=4096", CLOSES))
    assert first["ee"] == pytest.approx(price, rel=1e-3)  # One coupon is 1% of it.


def test_a_composite_is_replayed_on_converted_closes_alone():
    model = udfs.QUANTO_MODEL(flat(APRIL), 0.02, 0.08, -0.2, "composite=true; fx_spot=0.9")
    trade = f"type=call; expiry={END}; underlying=A; currency=EUR; strike="
    both = [["Date", "A", "A EUR"], *([day, x, 0.9 * x] for day, x in CLOSES[1:])]
    live = f"{trade}100%; start={START}"
    assert udfs.TRADE_PRICE(model, live, None, both) == pytest.approx(
        udfs.TRADE_PRICE(model, f"{trade}90")
    )
    assert "close of A EUR" in udfs.TRADE_PRICE(model, live, None, CLOSES)


def test_initial_shows_whether_a_note_was_struck_on_its_trade_date():
    def price(terms):
        return udfs.TRADE_PRICE(
            flat(APRIL),
            f"{RC}; coupon=8% p.a.; frequency=6M; expiry=2026-06-22; {terms}",
            None,
            CLOSES,
        )

    assert (
        price(f"trade_date={START}; initial=100")
        == price(f"trade_date={START}")
        == price(f"start={START}")
    )
    assert "Add start" in price(f"trade_date={START}; initial=90")
