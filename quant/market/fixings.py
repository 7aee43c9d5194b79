"""The closes that a trade has lived through."""

from dataclasses import dataclass
from datetime import date, timedelta

from quant.black.formulas import DAYS_PER_YEAR
from quant.errors import InputError
from quant.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Fixings:
    """Past closes. `levels` has a row for each of `times`, which rise, and a column for each asset.
    A close that should be there and is not known is NaN. The next four serve the message about
    it."""

    times: Floats
    levels: Floats
    origin: date | None = None
    """The date at time 0."""
    days_per_year: float = DAYS_PER_YEAR
    names: tuple[str, ...] = ()
    cure: str = "Add it."
    lows: Floats | None = None
    highs: Floats | None = None
    """Each day's low and high, laid out as `levels`. The close stands for one that is missing."""

    def day(self, time: float) -> str:
        """Return the date of a time, as a message gives it."""
        days = round(time * self.days_per_year)
        return f"{self.origin + timedelta(days)}" if self.origin else f"day {days}"

    def missing(self, time: float, asset: int) -> InputError:
        whose = f" of {self.names[asset]}" if self.names and self.names[asset] else ""
        return InputError(f"The trade needs the close{whose} on {self.day(time)}. {self.cure}")
