"""A barrier that has been watched already, and the term that says when it is watched."""

import math

import pytest
import QuantLib as ql

import udfs
from tests.flat_quantlib import flat_process

MODEL = udfs.BS_MODEL(100, 0.04, 0, 0.3, None, "valuation_date=2025-03-12")
END = "expiry=2025-12-19; calendar=XNYS"
KNOCK_OUT = "type=barrier; strike=100; barrier=80; barrier_type=down_out"
NOTE = "initial=100; frequency=3M; coupon=2%"
ASKS = "Add barrier_hit=true or false"
# Each with a barrier that the spot has not reached, and one that it has.
WATCHED = [
    ("type=barrier; strike=100; barrier_type=down_out", "barrier=80", "barrier=105"),
    ("type=barrier; strike=100; barrier_type=up_in; monitoring=daily", "barrier=120", "barrier=95"),
    ("type=double_barrier; strike=100; lower=70", "upper=130", "upper=95"),
    ("type=no_touch; barrier_type=down", "barrier=80", "barrier=105"),
    ("type=one_touch; barrier_type=up; paid_at=expiry", "barrier=120", "barrier=95"),
    ("type=accumulator; strike=90", "barrier=110", "barrier=95"),
    ("type=decumulator; strike=110", "barrier=90", "barrier=105"),
    ("type=shark_fin; barrier=130%", "initial=100", "initial=70"),
    ("type=twin_win; barrier=60%", "initial=100", "initial=200"),
    *(
        (f"type={kind}; {NOTE}; monitoring={when}", "barrier=60%", "barrier=105%")
        for kind in ("reverse_convertible", "fixed_coupon_note")
        for when in ("daily", "continuous")
    ),
]


def price(terms, *history, model=MODEL):
    return udfs.TRADE_PRICE(model, terms, None, *history)


@pytest.mark.parametrize("began", ["trade_date=2024-12-19", "start=2024-12-19"])
@pytest.mark.parametrize(("terms", "clear", "past"), WATCHED)
def test_a_watched_barrier_needs_its_past_unless_the_spot_tells(terms, clear, past, began):
    trade = f"{terms}; {began}; {END}"
    assert ASKS in price(f"{trade}; {clear}")
    alive, hit = (price(f"{trade}; {clear}; barrier_hit={x}") for x in ("false", "true"))
    assert abs(alive - hit) > 1e-3
    assert price(f"{trade}; {past}") == pytest.approx(price(f"{trade}; {past}; barrier_hit=true"))


def test_history_or_the_term_gives_the_price():
    trade = f"{KNOCK_OUT}; trade_date=2025-03-10; {END}"
    history = [["Date", "Close"], ["2025-03-10", 90], ["2025-03-11", 79], ["2025-03-12", 100]]
    assert udfs.TRADE_PRICE(MODEL, trade, "accept=price_jump", history) == 0
    assert price(f"{trade}; barrier_hit=false") == price(f"{KNOCK_OUT}; {END}")


@pytest.mark.parametrize(
    "terms",
    [
        f"{KNOCK_OUT}; trade_date=2025-03-12",
        f"{KNOCK_OUT}; trade_date=2025-03-11; monitoring=daily",
        f"{KNOCK_OUT}; trade_date=2025-03-03; frequency=monthly",
        f"{KNOCK_OUT}; trade_date=2024-07-15; dates=2025-06-20|2025-12-19",
        f"{KNOCK_OUT}; trade_date=2024-07-15; monitoring=expiry",
        f"type=reverse_convertible; {NOTE}; barrier=60%; start=2024-12-19; monitoring=dates",
        f"type=reverse_convertible; {NOTE}; barrier=60%; start=2024-06-19",
        "type=accumulator; strike=90; trade_date=2024-07-15",
    ],
)
def test_a_barrier_that_nobody_has_watched_needs_nothing(terms):
    assert isinstance(price(f"{terms}; {END}"), float)


@pytest.mark.parametrize(
    "terms",
    [
        f"{KNOCK_OUT}; dates=2025-01-17|2025-12-19",
        f"{KNOCK_OUT}; trade_date=2025-02-03; frequency=monthly",
        f"type=reverse_convertible; {NOTE}; barrier=60%; start=2024-06-19; monitoring=dates",
        # The spot is past these, but it is not watched today, or the cash may have been paid.
        f"{KNOCK_OUT.replace('80', '105')}; trade_date=2024-07-15; frequency=monthly",
        f"{KNOCK_OUT.replace('80', '105')}; trade_date=2024-07-15; rebate=5",
        "type=one_touch; barrier=95; barrier_type=up; trade_date=2024-07-15",
    ],
)
def test_what_the_spot_cannot_tell_is_asked(terms):
    assert ASKS in price(f"{terms}; {END}")


def test_todays_date_of_a_daily_barrier_counts():
    trade = f"{KNOCK_OUT.replace('80', '101')}; monitoring=daily; rebate=5; trade_date=2024-07-15"
    assert price(f"{trade}; barrier_hit=false; {END}") == 5


def test_a_script_with_a_past_trade_date_needs_its_state():
    script = [
        ["type=script; expiry=2025-12-19; trade_date=2024-07-15; hit=0", None],
        ["on weekly", "if level < 80 then hit = 1"],
        ["on expiry", "pay hit"],
    ]
    assert "Add resume=true" in price(script)
    assert 0 < price([*script, ["resume", True]]) < 1


def test_monitoring_has_its_plain_meaning():
    model, trade = udfs.BS_MODEL(100, 0.04, 0, 0.3), f"{KNOCK_OUT.replace('80', '95')}; expiry=1"

    def formula(barrier):
        today = ql.Settings.instance().evaluationDate
        payoff, end = ql.PlainVanillaPayoff(ql.Option.Call, 100), ql.EuropeanExercise(today + 365)
        option = ql.BarrierOption(ql.Barrier.DownOut, barrier, 0.0, payoff, end)
        option.setPricingEngine(ql.AnalyticBarrierEngine(flat_process(100, 0.04, 0, 0.3)))
        return option.NPV()

    daily = formula(95 * math.exp(-0.5826 * 0.3 / math.sqrt(252)))  # Broadie, Glasserman and Kou
    assert price(f"{trade}; monitoring=daily", model=model) == pytest.approx(daily, abs=0.02)
    assert price(f"{trade}; monitoring=continuous", model=model) == pytest.approx(formula(95))
    assert "given twice" in price(f"{trade}; monitoring=daily; frequency=weekly", model=model)
    for other in (
        "type=lookback; strike=100; expiry=3M",
        "type=accumulator; strike=90; barrier=110; expiry=3M",
    ):
        own = price(f"{other}; frequency=daily", model=model)
        assert price(f"{other}; monitoring=daily", model=model) == pytest.approx(own)
