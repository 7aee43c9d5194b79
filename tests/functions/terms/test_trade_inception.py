"""Tenors and levels that count from the day on which a trade began."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

import udfs

MODEL = udfs.BS_MODEL(100, 0.03, 0.01, 0.25, None, "valuation_date=2025-02-26")
PHOENIX = "type=phoenix; frequency=3M; coupon=2%; coupon_level=70%; barrier=60%; notional=100"
OLDER = "trade_date=2024-11-26; expiry=2026-11-26"


def dates_of(trade):
    return [row[0].date() for row in udfs.TRADE_SCHEDULE(MODEL, trade, "paths=512")[1:]]


def test_a_tenor_counts_from_a_start_that_is_a_date():
    dates = dates_of(f"{PHOENIX}; start=2025-03-26; expiry=5Y")
    assert (dates[1], dates[-1]) == (date(2025, 6, 26), date(2030, 3, 26))
    assert dates_of(f"{PHOENIX}; start=2024-11-26; initial=90; expiry=2Y")[-1] == date(2026, 11, 26)


def test_tenors_from_a_start_are_those_of_quantlib():
    random, paris = np.random.default_rng(3), ql.TARGET()
    for days, months in random.integers((1, 1), (400, 60), (20, 2)).tolist():
        start = paris.adjust(ql.Date.from_date(date(2025, 2, 26) + timedelta(days)))
        trade = f"type=forward_start; start={start.ISO()}; expiry={months}M; calendar=TARGET"
        assert dates_of(trade)[-1] == paris.advance(start, months, ql.Months).to_date()


@pytest.mark.parametrize(
    "trade",
    [
        "type=forward_start; expiry={1}",
        "type=cliquet; frequency=3M; local_cap=3%; expiry={1}",
        "type=athena; coupon=3%; dates={0} | {1}; expiry={1}",
        "type=reverse_convertible; coupon=3%; barrier=70%; barrier_dates={0} | {1}; expiry={1}",
        "type=capital_protected; initial_dates={0}; expiry={1}",
        "type=script; expiry={1}; calls={0} | {1}; on calls: pay perf",
        "type=script; expiry={1}; on {0} only: pay perf",
    ],
)
def test_every_tenor_of_such_a_trade_counts_from_it(trade):
    by_tenor, by_date = (
        udfs.TRADE_PRICE(MODEL, f"start=2025-03-26; {trade.format(*times)}", "paths=1024")
        for times in (("6M", "1Y"), ("2025-09-26", "2026-03-26"))
    )
    assert isinstance(by_date, float)
    assert by_tenor == by_date


def test_round_years_beside_such_a_start_may_count_from_either_day():
    trade = "type=forward_start; start=2025-03-26; expiry="
    assert "may count from start" in udfs.TRADE_PRICE(MODEL, f"{trade}5")
    assert isinstance(udfs.TRADE_PRICE(MODEL, f"{trade}5.0760"), float)


@pytest.mark.parametrize(
    ("trade", "cure"),
    [
        (f"{PHOENIX}; {OLDER}", "Add initial"),
        (
            f"type=snowball; frequency=3M; coupon=9%; barrier=70%; initial=100; barrier_hit=false; "
            f"{OLDER}",
            "Add start",
        ),
        (f"type=shark_fin; barrier=130%; {OLDER}", "Add initial"),
        (f"type=range_accrual; coupon=3%; lower=80%; initial=100; {OLDER}", "Add start"),
        (f"type=call; strike=95%; {OLDER}", "Give points"),
        (f"type=barrier; strike=100; barrier=70%; barrier_type=down_in; {OLDER}", "Give points"),
        (f"type=asian; strike=100; frequency=1M; {OLDER}", "Add start and fixings"),
        (f"type=cliquet; frequency=3M; {OLDER}", "Add start and fixings"),
        (f"type=lookback; strike=floating; {OLDER}", "Add extreme"),
        (f"type=variance_swap; strike=0.2; {OLDER}", "accrued_variance"),
        (f"type=script; {OLDER}; on expiry: pay perf", "Add initial"),
        ("type=call; strike=100; trade_date=2024-11-26; expiry=2Y", "Give a date"),
        (f"type=forward_start; start=6M; {OLDER}", "Give a date"),
        ("type=call; strike=95%; trade_date=01/12/2024; expiry=2026-11-26", "Give points"),
        (
            "type=asian; strike=100%; start=2025-01-10; frequency=1M; fixings=90; expiry=1Y",
            "Give points",
        ),
        (f"{PHOENIX}; initial=100; expiry=2026-01-10", "Add start"),
        ("type=snowball; frequency=3M; coupon=9%; barrier=70%; initial=90; expiry=1Y", "Add start"),
    ],
)
def test_what_depends_on_an_earlier_day_is_not_read_as_of_today(trade, cure):
    error = udfs.TRADE_PRICE(MODEL, trade)
    assert cure in error
    assert error.endswith("accept=no_start.")
    assert isinstance(udfs.TRADE_PRICE(MODEL, trade, "accept=no_start; paths=512"), float)


@pytest.mark.parametrize(
    "trade", ["type=call; strike=95", f"{PHOENIX}; initial=130", "type=american; strike=100"]
)
def test_an_older_trade_that_gives_its_dates_and_levels_needs_nothing_more(trade):
    price = udfs.TRADE_PRICE(MODEL, f"{trade}; {OLDER}")
    assert price == pytest.approx(udfs.TRADE_PRICE(MODEL, f"{trade}; expiry=2026-11-26"))


def test_a_trade_that_is_about_to_be_dealt_has_a_price():
    call = "type=call; strike=100%; expiry=1Y"
    assert udfs.TRADE_PRICE(MODEL, f"{call}; trade_date=2025-02-27") == udfs.TRADE_PRICE(
        MODEL, call
    )


def test_a_script_does_not_miss_an_anniversary_by_a_quarter_of_a_day():
    script = "type=script; start=2025-03-26; expiry=2Y; on semiannual: if {} then pay 1"
    assert "Count the dates with n" in udfs.TRADE_PRICE(MODEL, script.format("t >= 1"))
    counted = udfs.TRADE_PRICE(MODEL, script.format("n >= 2"))
    assert udfs.TRADE_PRICE(MODEL, script.format("t > 0.9")) == counted
    assert udfs.TRADE_PRICE(MODEL, script.format("1 < t")) < counted


BOOK = [
    ["id", "type", "strike", "expiry", "trade_date", "close_date"],
    ["held", "call", 100, "2026-02-26", "2025-02-26", None],
    ["later", "call", 100, "2026-02-26", "2025-02-27", None],
    ["gone", "call", 100, "2026-02-26", "2025-01-10", "2025-02-26"],
]


def test_a_book_leaves_out_and_marks_the_trades_that_it_does_not_hold():
    header, held, later, gone, total = udfs.BOOK_RISK(MODEL, BOOK, "output=all")
    engine = header.index("engine")
    assert (later[engine], gone[engine]) == ("not yet dealt", "closed")
    assert not any(later[1:engine] + gone[1:engine])
    assert total[:engine] == ["total", *held[1:engine]]


def test_so_does_its_exposure():
    whole, held = (
        udfs.EXPOSURE_PROFILE(MODEL, x, "paths=512; periods=4") for x in (BOOK, BOOK[:2])
    )
    assert whole == held


def test_a_trade_date_that_may_lie_on_either_side_of_today_fails_its_trade():
    book = [BOOK[0], ["either", "call", 100, "2026-02-26", "01/03/2025", None]]
    assert "day or month first" in udfs.BOOK_RISK(MODEL, book, "output=price")
