"""What is watched at every moment is replayed on each day's low and high."""

import numpy as np
import pytest

import udfs
from quant.history.backtest import backtest
from quant.products.barrier import Barrier
from tests.support import records

KNOCK_OUT = "type=barrier; barrier_type=down_out; strike=100; expiry=2025-06-20; barrier="
DEALT = "trade_date=2025-03-10"
ROWS = [
    ["2025-03-10", 100.0, 112.0, 88.0],
    ["2025-03-11", 101.0, 108.0, 93.0],
    ["2025-03-12", 100.0, 102.0, 99.0],
]
PAST = [["Date", "Close", "High", "Low"], *ROWS]


def flat(spot=100, day="2025-03-13"):
    return udfs.BS_MODEL(spot, 0.04, 0, 0.25, None, f"valuation_date={day}")


def price(trade, past=PAST, options=None):
    return udfs.TRADE_PRICE(flat(), f"{trade}; {DEALT}", options, past)


def unhit(barrier):
    return udfs.TRADE_PRICE(flat(), f"{KNOCK_OUT}{barrier}")


def test_apples_low_of_august_2024_knocks_out(data):
    path = data / "market" / "history_aapl_ohlc_semicolon.csv"
    model = flat(250.42, "2024-12-31")
    trade = "type=barrier; barrier_type=down_out; strike=230; expiry=2025-07-15; barrier="
    assert udfs.TRADE_PRICE(model, f"{trade}200; trade_date=2024-07-15", None, str(path)) == 0
    found = udfs.TRADE_PRICE(model, f"{trade}195; trade_date=2024-07-15", None, str(path))
    assert found == pytest.approx(udfs.TRADE_PRICE(model, f"{trade}195"))


def test_a_trade_lives_from_the_close_of_its_first_day_to_todays_low():
    assert price(f"{KNOCK_OUT}95") == 0
    assert price(f"{KNOCK_OUT}90") == pytest.approx(unhit(90))
    for close in (100.0, None):
        assert price(f"{KNOCK_OUT}90", [*PAST, ["2025-03-13", close, 101.0, 89.0]]) == 0
    later = [*PAST, ["2025-03-14", 100.0, 101.0, 89.0]]
    assert price(f"{KNOCK_OUT}90", later) == pytest.approx(unhit(90))


def test_a_daily_barrier_looks_only_at_closes():
    daily = f"{KNOCK_OUT}95; frequency=daily; calendar=XNYS"
    assert price(daily) == price(daily, [row[:2] for row in PAST]) > 1


@pytest.mark.parametrize(
    ("trade", "state"),
    [
        ("type=lookback; strike=100", "extreme=108"),
        ("type=lookback; strike=floating", "extreme=93"),
        ("type=no_touch; barrier=107; barrier_type=up", "barrier_hit=true"),
        (
            "type=double_barrier; strike=100; lower=94; upper=130; barrier_type=in",
            "barrier_hit=true",
        ),
        (
            "type=reverse_convertible; start=2025-03-10; initial=100; coupon=3%; barrier=94%; "
            "monitoring=continuous",
            "barrier_hit=true",
        ),
    ],
)
def test_every_kind_of_trade_sees_the_range(trade, state):
    trade = f"{trade}; expiry=2025-06-20"
    assert price(trade) == pytest.approx(price(f"{trade}; {state}", None), abs=1e-4)


@pytest.mark.parametrize(
    "past",
    [
        [["Date", "1. open", "4. close", "2. high", "3. low"], *([d, 1, *x] for d, *x in ROWS)],
        [["Séance", "Clôture", "Plus haut", "Plus bas"], *ROWS],
        [["Date", "Ticker", "PX_LAST", "PX_HIGH", "PX_LOW"], *([d, "ABC", *x] for d, *x in ROWS)],
        [["Date", "ABC", "ABC High", "ABC Low", "XYZ"], *([*row, 5.0] for row in ROWS)],
        [
            ["Date", "ABC.Close", "ABC.High", "ABC.Low", "XYZ.Low", "XYZ.Close"],
            *([*row, 4.0, 5.0] for row in ROWS),
        ],
        [
            ["Price", "Low", "Close", "High", "Low", "Close"],
            ["Ticker", "XYZ", "ABC", "ABC", "ABC", "XYZ"],
            *([d, 4.0, *x, 5.0] for d, *x in ROWS),
        ],
    ],
)
def test_layouts(past):
    assert price(f"{KNOCK_OUT}95; underlying=ABC US Equity", past) == 0
    assert price(f"{KNOCK_OUT}90; underlying=ABC", past) == pytest.approx(unhit(90))


def test_closes_alone_serve_unless_they_came_near():
    closes = [row[:2] for row in PAST]
    assert price(f"{KNOCK_OUT}90", closes) == pytest.approx(unhit(90))
    assert price(f"{KNOCK_OUT}100.5", closes) == 0
    assert "high and low for 2025-03-11" in price(f"{KNOCK_OUT}99", closes)
    assert price(f"{KNOCK_OUT}99; barrier_hit=false", closes) == pytest.approx(unhit(99))
    assert price(f"{KNOCK_OUT}99", closes, "accept=closes_only") == pytest.approx(unhit(99))
    assert "closes_only" in price("type=lookback; strike=100; expiry=2025-06-20", closes)


def test_a_mistyped_low_knocks_nothing_out():
    past = [*PAST[:2], ["2025-03-11", 101.0, 108.0, 0.93], PAST[3]]
    assert "high and low for 2025-03-11" in price(f"{KNOCK_OUT}90", past)


def test_the_days_profit_sees_the_low():
    trade = f"{KNOCK_OUT}95; {DEALT}"
    found = udfs.BOOK_EXPLAIN(flat(100, "2025-03-10"), flat(101, "2025-03-11"), trade, None, PAST)
    row = records(found)[0]
    assert (row["after"], row["profit"]) == (0, -row["before"])


@pytest.mark.parametrize("seed", range(5))
def test_a_knock_out_is_dead_exactly_if_a_later_low_reached_it(seed):
    random = np.random.default_rng(seed)
    days = np.busday_offset("2025-03-13", np.arange(-40, 0)).tolist()
    closes = 100 * np.exp(random.normal(0, 0.01, 40))
    lows = closes * np.exp(-random.exponential(0.02, 40))
    past = [
        ["Date", "Close", "Low"],
        *map(list, zip(days, closes.tolist(), lows.tolist(), strict=True)),
    ]
    for step, is_dead in ((0.01, True), (-0.01, False)):
        trade = f"{KNOCK_OUT}{lows[1:].min() + step}; trade_date={days[0]}"
        assert (udfs.TRADE_PRICE(flat(), trade, None, past) == 0) == is_dead


def test_a_back_test_sees_the_lows_after_each_start():
    days = np.busday_offset("2024-01-01", np.arange(100))
    closes, lows = np.full((100, 1), 100.0), np.full((100, 1), 99.0)
    lows[50] = 79.0
    option = Barrier(90.0, 14 / 365, 1, 80.0, False, False)
    found = backtest(option, closes[0], days, closes, 365, (lows, closes))
    assert np.flatnonzero(found.paid == 0).tolist() == list(range(40, 50))
