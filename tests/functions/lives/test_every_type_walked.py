"""Every type is walked through its life: its replayed price and its daily profits."""

from datetime import timedelta
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import udfs
from pricer_xl.trades.catalogue import SCRIPTS
from tests.every_type import CONTRACTS, WALKED_TERMS
from tests.functions.lives.support import (
    DAYS,
    END,
    ON_CLOSES,
    OPTIONS,
    START,
    WEEKLY,
    desk,
    history,
    path,
    sheet,
)
from tests.support import records

NEEDS_HISTORY = ("range_accrual",)  # No term states their past.


def typed_state(name, seed, today):
    """What a user would have kept by hand, from the closes before today. None once it has ended."""
    closes = {day: row[0] for day, row in path(seed).items() if day < today}
    weekly, now = [closes[day] for day in WEEKLY if day in closes], path(seed)[today][0]
    levels = np.array([*closes.values(), now])
    if name in ("asian", "cliquet"):
        return "fixings=" + "|".join(map(repr, [100.0] * (name == "cliquet") + weekly))
    if "variance" in name or "swap" in name:
        weights = {"corridor_swap": levels[:-1] >= 95, "gamma_swap": levels[1:] / 100}.get(name, 1)
        accrued = 252 * np.mean(weights * np.diff(np.log(levels)) ** 2)
        return f"accrued_variance={accrued:.15g}" + "; initial=100" * (name == "gamma_swap")
    ends = {"barrier out": [x <= 96 for x in weekly], "autocall": [x >= 101 for x in weekly]}
    ends |= {"athena": [x >= 97 for x in weekly[2:]], "phoenix": [x >= 110 for x in weekly]}
    daily = list(closes.values())[1:]
    ends |= {kind: [x >= 103 for x in weekly] for kind in ("snowball", "fixed_coupon_note")}
    ends |= {"accumulator": [x >= 108 for x in daily], "decumulator": [x <= 95 for x in daily]}
    ends |= {"no_touch": levels >= 110}
    low, is_out = min([100, *daily]), levels.min() <= 96 or levels.max() >= 110
    missed = len(weekly) - max((n for n, x in enumerate(weekly, 1) if x >= 98), default=0)
    states = {
        "barrier": f"barrier_hit={levels.min() <= 96}",
        "lookback": f"extreme={levels.min():.15g}",
        "autocall": f"initial=100; barrier_hit={levels.min() <= 96}",
        "phoenix": f"initial=100; missed_coupons={missed}; barrier_hit={min([99, *weekly]) < 96}",
        **dict.fromkeys(
            ("snowball", "fixed_coupon_note", "shark_fin"), f"initial=100; barrier_hit={low <= 96}"
        ),
        "twin_win": f"initial=100; barrier_hit={low < 90}",
        "callable_note": f"initial=100; missed_coupons={missed}",
        "double_barrier": f"barrier_hit={is_out}",
        **dict.fromkeys(
            ("barrier out", "accumulator", "decumulator", "no_touch"), "barrier_hit=false"
        ),
        "one_touch": f"barrier_hit={levels.min() <= 96}",
        "script": f"initial=100; resume=true; low={low / 100!r}",
        **dict.fromkeys(("worst_of", "best_of"), "initial=100|50"),
        **dict.fromkeys(
            ("athena", "forward_start", "reverse_convertible", "capital_protected"), "initial=100"
        ),
    }
    return None if any(ends.get(name, ())) else states.get(name, "")


def test_every_type_is_walked():
    assert {name.split()[0] for name in WALKED_TERMS} == set(CONTRACTS)


@pytest.mark.parametrize("seed", [3, 8])
@pytest.mark.parametrize("name", [x for x in WALKED_TERMS if x not in NEEDS_HISTORY])
def test_the_replayed_price_is_that_with_the_state_typed_in(name, seed):
    trade = sheet(name, lag=0)
    keeps_start = "frequency" in trade or name in ("forward_start", *SCRIPTS, "script")
    for today in DAYS[1 : DAYS.index(END) + 1]:
        state, model = typed_state(name, seed, today), desk(seed, today)
        typed = f"{trade if keeps_start else trade.replace(f'start={START};', '')}; {state}"
        typed = typed.replace("low=1; ", "")
        right = 0.0 if state is None else udfs.TRADE_PRICE(model, typed, OPTIONS)
        for last in (today - timedelta(1), DAYS[-1]):
            found = udfs.TRADE_PRICE(model, trade, OPTIONS, history(seed, last))
            # With today's close a simulated trade has one date fewer, and so other random numbers.
            error = udfs.TRADE_PRICE(model, typed, f"{OPTIONS}; output=stderr") if right else 0.0
            assert found == pytest.approx(right, rel=2e-5, abs=6 * error + 1e-9), today


@cache
def walked(seed):
    book = [[f"id={name}; {sheet(name)}"] for name in WALKED_TERMS]
    return [
        {
            row["id"]: row
            for row in records(
                udfs.BOOK_EXPLAIN(desk(seed, a), desk(seed, b), book, OPTIONS, history(seed))
            )
        }
        for a, b in pairwise(DAYS)
    ]


@pytest.mark.parametrize("name", WALKED_TERMS)
def test_daily_profits_add_up_to_the_cash_paid_less_the_first_price(name, seed=3):
    days, rates = (
        [day[name] for day in walked(seed)],
        {day: row[-1] for day, row in path(seed).items()},
    )
    rows = records(udfs.TRADE_SCHEDULE(desk(seed, DAYS[-1]), sheet(name), ON_CLOSES, history(seed)))
    # Cash is converted on the first day after it is paid.
    cash = sum(
        row["amount"] * rates[DAYS[DAYS.index(row["payment_date"].date()) + 1]]
        for row in rows
        if row["amount"]
    )
    assert sum(day["cash"] for day in days) == pytest.approx(cash)
    assert sum(day["profit"] for day in days) == pytest.approx(cash - days[0]["before"], abs=1e-6)
    assert days[-1]["after"] == 0
    for day in days:
        parts = ("time", "delta", "gamma", "rates", "dividends", "vega", "fx", "unexplained")
        assert sum(day[part] for part in parts) == pytest.approx(day["profit"], abs=1e-9)


def test_little_is_unexplained():
    causes = ("time", "delta", "gamma", "rates", "dividends", "vega", "fx")
    rest, gross = (
        np.array(
            [
                [sum(abs(day[name][x]) for x in columns) for name in WALKED_TERMS]
                for day in walked(3)
            ]
        )[: DAYS.index(END)]
        for columns in (["unexplained"], causes)
    )
    assert (rest.sum(axis=1) < 0.02 * gross.sum(axis=1)).all()
    assert (rest.sum(axis=0) < 0.02 * gross.sum(axis=0)).all()
    assert rest.sum() > 1e-4 * gross.sum()  # It is measured, and no cause takes it up.
