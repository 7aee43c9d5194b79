"""Dates at a regular period, and the odd period that is left at one end."""

from calendar import monthrange
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from enum import StrEnum
from itertools import count, islice
from typing import NamedTuple

from quant.errors import InputError

TRADING_DAYS = 252
MOST_DATES = 10_000


class Stub(StrEnum):
    """Where the odd period lies. A long one takes in the regular period beside it."""

    SHORT_FIRST = "short_first"
    LONG_FIRST = "long_first"
    SHORT_LAST = "short_last"
    LONG_LAST = "long_last"

    @property
    def is_first(self) -> bool:
        return self in (Stub.SHORT_FIRST, Stub.LONG_FIRST)


class Periods(NamedTuple):
    ends: list[float]
    shares: list[float]
    """Each one's length, in regular periods."""


def shifted(day: date, months: int, days: float = 0.0) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    moved = date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
    return moved + timedelta(days)


def dates_from(anchor: date, months: int, days: float) -> Iterator[date]:
    """Yield `anchor`, then each period after it, without end. A negative period counts back."""
    return (shifted(anchor, n * months, n * days) for n in count())


def periods(marks: Iterable[float], start: float, end: float, stub: Stub, slack: float) -> Periods:
    """Cut the time from `start` to `end` at `marks`, which run back from the end if the stub is
    first, and else on from the start. An odd period that is shorter than `slack` is no period."""
    way, limit = (-1, start) if stub.is_first else (1, end)
    inner: list[float] = []
    for mark in islice(marks, MOST_DATES + 1):
        if way * (limit - mark) <= slack:
            break
        inner.append(mark)
    else:
        raise InputError(f"frequency gives over {MOST_DATES:,} dates. Lengthen it.")
    if not inner:
        return Periods([end], [1.0])
    shares = [1.0] * len(inner)
    if way * (mark - limit) > slack:
        shares[-1] = (limit - inner[-1]) / (mark - inner[-1])
        if stub in (Stub.LONG_FIRST, Stub.LONG_LAST) and len(inner) > 1:
            inner = inner[:-1]
            shares = [*shares[:-2], 1 + shares[-1]]
    if stub.is_first:
        return Periods(inner[::-1], shares[::-1])
    return Periods([*inner[1:], end], shares)
