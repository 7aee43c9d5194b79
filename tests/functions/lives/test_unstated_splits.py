"""A jump in the closes that no split explains stops the figures that use it."""

import numpy as np
import pytest

import udfs
from quant.history.jumps import jumps_in
from tests.functions.lives.split_shares import (
    FIGURES,
    closes,
    flat,
)


def test_a_real_crash_can_be_told_from_the_splits(apple):
    splits = "splits=2000-06-21:2 | 2005-02-28:2 | 2014-06-09:7 | 2020-08-31:4"
    assert "2000-09-29" in udfs.HISTORY_VOL(apple, splits)
    found = udfs.HISTORY_VOL(apple, f"{splits} | 2000-09-29:1")
    assert found == udfs.HISTORY_VOL(apple, f"{splits}; accept=price_jump")
    assert found == udfs.HISTORY_VOL(apple, "splits=2000-06-21|2005-02-28|2014-06-09|2020-08-31")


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


@pytest.mark.parametrize("seed", range(10))
def test_a_planted_split_is_found_and_nothing_else(seed):
    random = np.random.default_rng(seed)
    prices, years = np.exp(0.012 * random.standard_t(5, 1000).cumsum()), np.arange(1000) / 252
    assert jumps_in(prices, years) == []
    place, ratio = random.integers(1, 1000), random.choice([0.1, 0.5, 2, 3, 4, 10])
    prices[:place] *= ratio
    assert jumps_in(prices, years) == [(place, pytest.approx(ratio), False)]
