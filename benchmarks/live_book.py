"""A desk's live book: five underlyings in two currencies, replayed from a year of closes."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np

import udfs
from benchmarks.measure import CAC_FILE, Row, data_file, timed
from quant.dates.calendars import Calendar
from quant.numerics.compiling.kernels import thread_count

_TODAY = date(2025, 2, 26)
_HOMES = {"CAC": "EUR", "SX5E": "EUR", "DAX": "EUR", "SPX": "USD", "NDX": "USD"}
_NOTE = "frequency=3M; coupon=8% p.a.; barrier=60%; notional=1m; payment_lag=5"
_MIX = {  # each with its share of the book
    "type=european; strike={level}%": 0.35,
    "type=american; call_put=put; strike={level}%": 0.1,
    "type=barrier; strike={level}%; barrier=80%; barrier_type=down_out": 0.15,
    "type=asian; strike={level}%; frequency=1M": 0.05,
    "type=variance_swap; strike=0.2; frequency=daily; vega_notional=100k": 0.02,
    f"type=phoenix; {_NOTE}; coupon_level=70%; memory=true; call_level={{level}}%": 0.15,
    f"type=athena; {_NOTE}; first_call=1Y; call_level={{level}}%": 0.08,
    f"type=reverse_convertible; {_NOTE}; strike={{level}}%; monitoring=continuous": 0.07,
    "type=worst_of; call_put=put; strike={level}%; notional=1m": 0.03,
}


def market() -> tuple[Any, list[list[Any]]]:
    """The DESK table and its history. The CAC has its real surface, and the others a skew."""
    cac = udfs.SURFACE_FIT(str(data_file("market", CAC_FILE)))
    spots = [next(row[1] for row in cac if row[0] == "spot"), 5500.0, 22_500.0, 5950.0, 21_000.0]
    others = [
        udfs.CEV_MODEL(spot, rate, 0.015, 0.19, 0.7)
        for spot, rate in zip(spots[1:], (0.022, 0.022, 0.043, 0.043), strict=True)
    ]
    pairs = [[a, b, 0.7] for a in _HOMES for b in _HOMES if a < b]
    pairs += [[name, "USD", -0.15] for name in _HOMES]
    currencies = [["EUR", 1, None], ["USD", 0.95, 0.08]]
    desk = udfs.DESK_MARKET(list(map(list, _HOMES.items())), currencies, pairs, cac, *others)
    days = Calendar().open_days(_TODAY - timedelta(400), _TODAY).tolist()
    walks = np.random.default_rng(1).normal(0, 0.008, (len(days), 5)).cumsum(axis=0)
    closes = (spots * np.exp(walks - walks[-1])).tolist()
    return desk, [["date", *_HOMES], *([day, *row] for day, row in zip(days, closes, strict=True))]


def trades(count: int, *, live: bool) -> list[list[str]]:
    """The same terms and lives, struck within the last year or else today. A tenth are quantos."""
    draw, rows = np.random.default_rng(2), []
    for terms in draw.choice(list(_MIX), count, p=list(_MIX.values())).tolist():
        names = draw.choice(list(_HOMES), 2 if "worst" in terms else 1, replace=False).tolist()
        if "variance" in terms:
            names = [names[0].replace("CAC", "DAX")]  # The CAC fit's far wings refuse a swap.
        start = _TODAY - timedelta(int(draw.integers(1, 360)) * live)
        expiry = start + timedelta(int(draw.choice([365, 730, 1095])))
        currency = "EUR" if draw.random() < 0.25 else _HOMES[names[0]]
        own = terms.format(level=round(draw.uniform(95, 110), 2))
        rows.append(
            [
                f"{own}; underlying={'|'.join(names)}; currency={currency}; start={start}; "
                f"expiry={expiry}; calendar={'XNYS' if _HOMES[names[0]] == 'USD' else 'XPAR'}"
            ]
        )
    return rows


def compare() -> Iterator[Row]:
    desk, history = market()

    def seconds(count: int, *, live: bool) -> float:
        book = trades(count, live=live)
        taken, table = timed(
            lambda: udfs.BOOK_RISK(desk, book, "paths=8192; accept=closes_only", history)
        )
        assert table[-1][0] == "total", next(row for row in table if "#" in str(row[1]))
        return taken

    new, live = seconds(1000, live=False), seconds(1000, live=True)
    task, threads = "1,000 live trades on five underlyings, with Greeks", thread_count()
    yield Row(task, "ours on the same trades, new", live, new, threads=threads)
    yield Row(
        "10,000 such live trades",
        "ours on 1,000",
        seconds(10_000, live=True),
        live,
        threads=threads,
    )
