"""The terms that give a trade dates before its expiry."""

from typing import ClassVar

from pricer_xl.trades.dates.schedule import DATE_TERMS, NO_DATES
from pricer_xl.trades.trade import Contract
from pricer_xl.trades.values import Times


class Scheduled(Contract):
    """It may have dates: a list, a frequency, or a number that are evenly spaced."""

    dates: Times | None = None
    frequency: str | int | None = None
    observations: int | None = None
    stub: str | None = None


class Dated(Scheduled):
    """It must have dates."""

    needs_one_of = DATE_TERMS
    cures: ClassVar = {"dates": NO_DATES}
