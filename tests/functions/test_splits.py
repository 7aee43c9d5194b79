"""Splits, special dividends and mistyped closes, against the same trade typed in today's shares."""

from datetime import date

import numpy as np
import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName

import udfs
from pricer_xl.actions.inputs import options_in
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Grid
from pricer_xl.cells.options import Options
from pricer_xl.readers.histories.splits import SPLITS, Split, read_actions
from pricer_xl.workbook.file import FileWorkbook
from quant.history.jumps import jumps_in
from tests.support import records

NOTE = (
    "type=reverse_convertible; start=2020-07-01; expiry=2021-07-01; frequency=3M; coupon=2%; "
    "barrier=60%; monitoring=daily; notional=100; calendar=XNYS"
)
DAYS = np.arange("2024-01-02", "2024-12-01", dtype="datetime64[D]")
DAYS = DAYS[np.is_busday(DAYS)].tolist()
EX_DATE, SPLIT = date(2024, 6, 10), "splits=2024-06-10:4"
LEVELS = 100 * np.exp(
    np.append(0, np.random.default_rng(5).normal(0, 0.01, len(DAYS) - 1)).cumsum()
)
LIVE = "trade_date=2024-01-02; expiry=2025-06-20"
SWAP = "type=variance_swap; strike=20%; start=2024-01-02; frequency=daily; calendar=weekdays; "
SWAP += "expiry=2025-06-20; vega_notional=1000"


def flat(spot=LEVELS[-1], day=DAYS[-1], vol=0.25):
    return udfs.BS_MODEL(float(spot), 0.01, 0, vol, None, f"valuation_date={day}")


def closes(ratio=1.0, **typed):
    rows = {day: x * (ratio if day < EX_DATE else 1) for day, x in zip(DAYS, LEVELS, strict=True)}
    rows |= {date.fromisoformat(day[1:]): value for day, value in typed.items()}
    return [["Date", "Close"], *([day, float(x)] for day, x in rows.items())]


@pytest.fixture
def apple(data):
    return str(data / "market" / "history_aapl_ohlc_semicolon.csv")


def test_apples_split_does_not_knock_a_note_in(apple):
    model = flat(132.69, "2020-12-31", 0.35)
    assert "2020-08-31 (4:1)" in udfs.TRADE_PRICE(model, NOTE, None, apple)
    for option in ("2020-08-31:4", "AAPL 2020-08-31:4:1", "2020-08-31", "all"):
        for initial in ("", "; initial=364.11", "; initial=91.0275"):
            found = udfs.TRADE_PRICE(model, NOTE + initial, f"splits={option}", apple)
            assert found == pytest.approx(105.47, abs=0.02)
    for option in ("accept=price_jump", "splits=none", "splits=2020-08-31:1"):
        assert udfs.TRADE_PRICE(model, NOTE, option, apple) == pytest.approx(42.43, abs=0.02)


def test_a_real_crash_can_be_told_from_the_splits(apple):
    splits = "splits=2000-06-21:2 | 2005-02-28:2 | 2014-06-09:7 | 2020-08-31:4"
    assert "2000-09-29" in udfs.HISTORY_VOL(apple, splits)
    found = udfs.HISTORY_VOL(apple, f"{splits} | 2000-09-29:1")
    assert found == udfs.HISTORY_VOL(apple, f"{splits}; accept=price_jump")
    assert found == udfs.HISTORY_VOL(apple, "splits=2000-06-21|2005-02-28|2014-06-09|2020-08-31")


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


FIGURES = {
    "variance": lambda option, past: udfs.TRADE_PRICE(flat(), SWAP, option, past),
    "vol": lambda option, past: udfs.HISTORY_VOL(past, option),
    "hedge": lambda option, past: udfs.HEDGE_TEST(
        flat(), "type=call; strike=100; expiry=1M", past, f"output=deviation; {option}"
    ),
    "var": lambda option, past: (lambda table: table if isinstance(table, str) else table[-1][1])(
        udfs.BOOK_RISK(flat(), "type=call; strike=100; expiry=1", f"output=var; {option}", past)
    ),
}


@pytest.mark.parametrize("figure", FIGURES.values(), ids=FIGURES)
def test_each_figure_of_a_history_meets_its_jumps(figure):
    right = figure("", closes())
    for ratio, stated in ((4, "4"), (1.5, "3:2"), (0.1, "1 for 10")):
        assert "2024-06-10" in figure("", closes(ratio))
        assert figure(f"splits=2024-06-10:{stated}", closes(ratio)) == pytest.approx(right)
    for wrong in ("splits=2024-06-10:2", "splits=2024-06-11:4", "splits=2024-06-10:0.25"):
        assert "2024-06-10" in figure(wrong, closes(4))
    for typed in (0.9731, 973.1, 69.31):
        assert "2024-09-04" in figure("", closes(**{"_2024-09-04": typed}))


def test_a_jump_stops_only_the_figures_that_use_its_date():
    mistyped = closes(**{"_2024-09-04": 0.9731})
    note = "type=athena; expiry=2026-01-02; frequency=3M; coupon=2%; barrier=60%; start="
    called = f"{note}2024-01-02; call_level=50%"
    for trade, past in (
        (f"{note}2024-01-02; call_level=150%", mistyped),
        (f"{note}2024-07-02; call_level=150%", closes(4)),
        (called, closes(4)),
        ("type=call; strike=100; expiry=1", closes(4)),
    ):
        right = udfs.TRADE_PRICE(flat(), trade, None, closes())
        assert udfs.TRADE_PRICE(flat(), trade, None, past) == pytest.approx(right)
    assert udfs.HISTORY_VOL(closes(4), "window=60") == udfs.HISTORY_VOL(closes(), "window=60")


@pytest.mark.parametrize(
    "trade",
    [
        "type=reverse_convertible; coupon=5%; strike=0.9; barrier=0.6",
        "type=forward_start; strike=1",
        "type=call_spread; lower=95; upper=110%",
    ],
)
def test_a_trade_that_has_read_only_its_first_close_meets_a_later_jump(trade):
    trade = f"{trade}; start=2024-01-02; expiry=2025-06-20"
    assert "2024-06-10" in udfs.TRADE_PRICE(flat(), trade, None, closes(4))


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


def test_a_workbook_states_its_splits_in_a_range(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Ex-date", "Underlying", "Split", "Dividend", "Comment"],
        [date(2020, 8, 31), "AAPL", "4 for 1", None, "checked"],
        [date(2023, 12, 27), "COST", None, 15],
    ):
        book.active.append(row)
    book.defined_names["Pricer_Actions"] = DefinedName(
        "Pricer_Actions", attr_text="Sheet!$A$1:$E$9"
    )
    book.save(tmp_path / "desk.xlsx")
    found = options_in(FileWorkbook(tmp_path / "desk.xlsx"), Options())[SPLITS]
    assert found == SPLITS.parse("AAPL 2020-08-31:4 | COST:2023-12-27:dividend 15")
    assert found.of("AAPL US Equity").listed == (Split(date(2020, 8, 31), 4.0),)


@pytest.mark.parametrize(("hours", "minutes"), [(4, 1), (3, 2), (1, 10), (20, 1)])
def test_a_ratio_that_excel_took_for_a_time(hours, minutes):
    rows = [["date", "split"], ["2020-08-31", (60 * hours + minutes) / 1440]]
    with pytest.raises(PricerError, match=f"Type {hours} for {minutes}"):
        read_actions(Grid(rows), Options())


@pytest.mark.parametrize("seed", range(10))
def test_a_planted_split_is_found_and_nothing_else(seed):
    random = np.random.default_rng(seed)
    prices, years = np.exp(0.012 * random.standard_t(5, 1000).cumsum()), np.arange(1000) / 252
    assert jumps_in(prices, years) == []
    place, ratio = random.integers(1, 1000), random.choice([0.1, 0.5, 2, 3, 4, 10])
    prices[:place] *= ratio
    assert jumps_in(prices, years) == [(place, pytest.approx(ratio), False)]


CONVERTIBLE = (
    "type=reverse_convertible; start=2024-01-02; expiry=2025-01-02; coupon=8%; barrier=85%; "
    "monitoring=daily; calendar=weekdays"
)


@pytest.mark.parametrize("day", ["2024-06-07", "2024-06-11", "2024-05-20", "2024-07-08"])
@pytest.mark.parametrize(
    ("ratio", "size"), [(1.25, "5:4"), (4, "4"), (0.1, "1:10"), (1.1, "dividend 9")]
)
def test_a_split_on_the_wrong_day_names_the_right_one(day, ratio, size):
    for figure in (FIGURES["vol"], lambda *given: udfs.TRADE_PRICE(flat(), CONVERTIBLE, *given)):
        assert f"of {day} on 2024-06-10" in figure(f"splits={day}:{size}", closes(ratio))
        right = pytest.approx(figure("", closes()), rel=0.01 if "dividend" in size else 1e-9)
        assert figure(f"splits=2024-06-10:{size}", closes(ratio)) == right


def test_a_payment_date_that_is_still_to_come_is_no_ex_date():
    past = closes(1.25)[: 4 + DAYS.index(EX_DATE)]
    model = flat(past[-1][1], past[-1][0])
    assert "on 2024-06-10" in udfs.TRADE_PRICE(model, CONVERTIBLE, "splits=2024-06-20:5:4", past)


def test_a_true_move_near_a_split_can_be_stated():
    found = udfs.HISTORY_VOL(closes(1.25), "splits=2024-06-20:5:4 | 2024-06-10:1")
    assert found == pytest.approx(udfs.HISTORY_VOL(closes(1.25)))


@pytest.mark.parametrize("stated", ["2", "3", "5", "40", "1:4"])
def test_a_wrong_ratio_is_told_the_right_one(apple, stated):
    model = flat(132.69, "2020-12-31", 0.35)
    found = udfs.TRADE_PRICE(model, NOTE, f"splits=2020-08-31:{stated}", apple)
    assert "about 4:1 on 2020-08-31" in found
    assert "as in 2020-08-31:4." in found


def test_a_wrong_ratio_stops_a_call_that_reads_no_close():
    call = f"type=call; strike=200; {LIVE}; split_adjusted=false"
    assert "about 4:1" in udfs.TRADE_PRICE(flat(), call, "splits=2024-06-10:2", closes(4))


@pytest.mark.parametrize(("ratio", "stated"), [(1.25, "4:5"), (1.25, "3:2"), (1.1, "10:11")])
def test_a_small_split_with_a_wrong_ratio(ratio, stated):
    found = udfs.HISTORY_VOL(closes(ratio), f"splits=2024-06-10:{stated}")
    assert f"about {ratio}:1" in found


@pytest.mark.parametrize("seed", range(20))
def test_a_split_that_is_rightly_stated_is_not_doubted(seed):
    random = np.random.default_rng(seed)
    levels = 100 * np.exp(random.normal(0, 0.02, len(DAYS)).cumsum())
    ratio = random.choice([0.1, 1.02, 1.05, 1.1, 1.25, 1.5, 4])
    raw = levels * np.where(np.array(DAYS) < EX_DATE, ratio, 1)
    right = udfs.HISTORY_VOL(list(zip(DAYS, levels.tolist(), strict=True)))
    found = udfs.HISTORY_VOL(
        list(zip(DAYS, raw.tolist(), strict=True)), f"splits={EX_DATE}:{ratio}"
    )
    assert found == pytest.approx(right)
