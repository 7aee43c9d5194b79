"""How one trade's dates and tenors become years from today, on its calendar."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from pricer_xl.cells.dates import LONGEST_EXPIRY, to_expiry
from pricer_xl.cells.errors import Code, PricerError
from pricer_xl.cells.grid import Cell
from quant.dates.calendars import Calendar, Days, Roll, as_days
from quant.dates.periods import shifted


@dataclass(frozen=True)
class Dating:
    """With no calendar a tenor is a length of time, and no date moves."""

    today: date | None
    days_per_year: float
    calendar: Calendar | None = None
    roll: Roll = Roll.FOLLOWING

    @property
    def origin(self) -> date:
        if self.today is None:
            raise PricerError(
                "real dates need a valuation date. Add the option valuation_date.", Code.NA
            )
        return self.today

    def time(self, day: date) -> float:
        return (day - self.origin).days / self.days_per_year

    def times(self, days: Days) -> list[float]:
        return ((days - as_days(self.origin)).astype(float) / self.days_per_year).tolist()

    def day(self, time: float) -> date:
        return self.origin + timedelta(round(time * self.days_per_year))

    def days(self, times: Sequence[float]) -> Days:
        return as_days(self.origin) + np.rint(np.multiply(times, self.days_per_year)).astype(int)

    def rolled(self, times: Sequence[float]) -> list[float]:
        if self.calendar is None:
            return list(times)
        return self.times(self.calendar.rolled(self.days(times), self.roll))

    def unrolled(self, cell: Cell) -> float:
        when = to_expiry(cell)
        if when.day is not None and self.today is not None and when.day < self.today:
            return self.time(when.day)
        if -LONGEST_EXPIRY <= when.whole_years < 0:
            return when.whole_years
        plain = when.years(self.today, self.days_per_year)
        months = 12 * when.whole_years
        if self.calendar is None or when.day or not math.isclose(months, round(months)):
            return plain
        return self.time(shifted(self.origin, round(months), round(when.days)))

    def years(self, cell: Cell) -> float:
        """Return the years to a date or tenor after its roll, which are negative if it is past."""
        return self.rolled([self.unrolled(cell)])[0]
