"""Trades across splits and special dividends, against their twins in today's shares."""

import pytest

import udfs
from tests.functions.lives.split_shares import (
    DAYS,
    EX_DATE,
    LEVELS,
    LIVE,
    NOTE,
    SPLIT,
    closes,
    flat,
)
from tests.support import records


def test_apples_split_does_not_knock_a_note_in(apple):
    model = flat(132.69, "2020-12-31", 0.35)
    assert "2020-08-31 (4:1)" in udfs.TRADE_PRICE(model, NOTE, None, apple)
    for option in ("2020-08-31:4", "AAPL 2020-08-31:4:1", "2020-08-31", "all"):
        for initial in ("", "; initial=364.11", "; initial=91.0275"):
            found = udfs.TRADE_PRICE(model, NOTE + initial, f"splits={option}", apple)
            assert found == pytest.approx(105.47, abs=0.02)
    for option in ("accept=price_jump", "splits=none", "splits=2020-08-31:1"):
        assert udfs.TRADE_PRICE(model, NOTE, option, apple) == pytest.approx(42.43, abs=0.02)


@pytest.mark.parametrize(
    ("dealt", "today"),
    [
        ("type=put; strike=380; quantity=10", "type=put; strike=95; quantity=40"),
        ("type=american; strike=95%; quantity=10", "type=american; strike=95; quantity=40"),
        ("type=digital; strike=380; payout=7", "type=digital; strike=95; payout=7"),
        (
            "type=digital; strike=380; payout=asset",
            "type=digital; strike=95; payout=asset; quantity=4",
        ),
        (
            "type=barrier; strike=400; barrier=240; barrier_type=down_out; rebate=8",
            "type=barrier; strike=100; barrier=60; barrier_type=down_out; rebate=2; quantity=4",
        ),
        (
            "type=legs; strikes=380 | 420; call_put=call | digital_call; quantities=1 | -30",
            "type=legs; strikes=95 | 105; call_put=call | digital_call; quantities=4 | -30",
        ),
        (
            "type=one_touch; barrier=600; barrier_type=up; payout=5",
            "type=one_touch; barrier=150; barrier_type=up; payout=5",
        ),
        (
            "type=asian; strike=400; dates=2024-03-01 | 2024-09-02 | 2025-06-20; average=geometric",
            "type=asian; strike=100; dates=2024-03-01 | 2024-09-02 | 2025-06-20; "
            "average=geometric; quantity=4",
        ),
    ],
)
def test_a_trade_is_worth_its_twin_in_todays_shares(dealt, today):
    right = udfs.TRADE_PRICE(flat(), f"{today}; {LIVE}", None, closes())
    for history in (closes(4), closes()):  # A vendor may have adjusted the closes already.
        found = udfs.TRADE_PRICE(flat(), f"{dealt}; {LIVE}", SPLIT, history)
        assert found == pytest.approx(right, rel=1e-9)
    assert udfs.TRADE_PRICE(flat(), f"{today}; {LIVE}", SPLIT, closes(4)) == pytest.approx(right)
    assert "2024-06-10" in udfs.TRADE_PRICE(flat(), f"{dealt}; {LIVE}", None, closes(4))


def test_levels_that_may_be_on_either_side_of_a_split():
    def price(terms):
        return udfs.TRADE_PRICE(flat(), f"type=call; {LIVE}; {terms}", "splits=2024-06-10:2")

    plain = "type=call; expiry=2025-06-20; strike="
    assert price("strike=200") == pytest.approx(2 * udfs.TRADE_PRICE(flat(), f"{plain}100"))
    assert "split_adjusted" in price("strike=100")
    assert price("strike=100; split_adjusted=true") == udfs.TRADE_PRICE(flat(), f"{plain}100")
    assert price("strike=100; split_adjusted=false") == 2 * udfs.TRADE_PRICE(flat(), f"{plain}50")


def test_what_cannot_be_adjusted_is_refused():
    script = [["type", "script"], ["start", "2024-01-02"], ["expiry", "2025-06-20"]]
    script.append(["on expiry", "pay MAX(level - 400, 0)"])
    asian = f"type=asian; strike=400; dates=2024-03-01 | 2025-06-20; fixings=390; {LIVE}"
    for trade in (script, asian):
        assert "split_adjusted=true" in udfs.TRADE_PRICE(flat(), trade, SPLIT, closes(4))


def test_a_special_dividend_follows_the_ratio_method():
    ratio = 1 + 6 / LEVELS[DAYS.index(EX_DATE) - 1]
    call, option = f"type=call; strike=100; {LIVE}", "splits=2024-06-10:dividend 6"
    right = ratio * udfs.BS_PRICE(0.25, LEVELS[-1], 100 / ratio, 203 / 365.25, 0.01)
    assert udfs.TRADE_PRICE(flat(), call, option, closes(ratio)) == pytest.approx(right)
    assert "needs the close before it" in udfs.TRADE_PRICE(flat(), call, option)


def test_a_split_on_the_valuation_day_and_one_still_to_come():
    def price(model, option, past):
        note = "type=reverse_convertible; start=2024-01-02; expiry=2025-01-02; coupon=8%"
        return udfs.TRADE_PRICE(model, note, option, past[: 1 + DAYS.index(EX_DATE)])

    model = flat(LEVELS[DAYS.index(EX_DATE)], EX_DATE)
    assert "2024-06-10" in price(model, "", closes(2))
    for past in (closes(2), closes()):
        found = price(model, "splits=2024-06-10:2 | 2024-07-01:3", past)
        assert found == pytest.approx(price(model, "", closes()))


def test_several_underlyings_need_names():
    basket = udfs.BASKET_MODEL(0.5, flat(), flat())
    past = [["Date", "A", "B"]]
    past += [[*row, split[1]] for row, split in zip(closes()[1:], closes(4)[1:], strict=True)]
    put = "type=worst_of; call_put=put; underlying=A | B; expiry=2025-06-20"
    right = udfs.TRADE_PRICE(basket, f"{put}; initial=100 | 100")
    live = f"{put}; initial=100 | 400; trade_date=2024-01-02"
    assert udfs.TRADE_PRICE(basket, live, "splits=B 2024-06-10:4", past) == pytest.approx(right)
    assert "names none" in udfs.TRADE_PRICE(basket, live, SPLIT, past)
    assert "closes of B" in udfs.TRADE_PRICE(basket, live, "splits=A 2024-06-10:4", past)


@pytest.mark.parametrize("past", [None, closes(4)], ids=["no history", "history"])
def test_the_days_profit_across_a_split(past):
    before, after = LEVELS[DAYS.index(EX_DATE) - 1 :][:2]
    later, call = flat(after, EX_DATE), f"type=call; {LIVE}; strike="
    right = udfs.BOOK_EXPLAIN(flat(before, "2024-06-07"), later, f"{call}100; quantity=4")
    found = udfs.BOOK_EXPLAIN(flat(4 * before, "2024-06-07"), later, f"{call}400", SPLIT, past)
    for name in ("before", "after", "delta", "gamma", "time"):
        assert records(found)[0][name] == pytest.approx(records(right)[0][name])


@pytest.mark.parametrize(
    "model",
    [
        lambda spot: udfs.HESTON_MODEL(spot, 0.03, 0, 0.04, 1.5, 0.04, 0.5, -0.7),
        lambda spot: udfs.CEV_MODEL(spot, 0.03, 0, 0.25, 0.5),
    ],
    ids=["heston", "cev"],
)
def test_a_smile_is_restated_across_a_split(model):
    put, days = f"type=put; {LIVE}; strike=", "valuation_date=2024-06-07; days=3"
    right = udfs.BOOK_EXPLAIN(model(100), model(102), f"{put}90; quantity=4", days)
    found = udfs.BOOK_EXPLAIN(model(400), model(102), f"{put}360", f"{days}; {SPLIT}")
    for name in ("after", "delta", "vol"):
        assert records(found)[0][name] == pytest.approx(records(right)[0][name], abs=0.01)
