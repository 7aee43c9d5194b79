"""One trade as a client's page sees it, with the phrases for its dates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricer_xl.trades.resolved import ResolvedTerms
from pricer_xl.trades.wording.numbers import day_text, listed, plain
from quant.numerics.arrays import SAME_TIME
from quant.payoffs.past import Past
from quant.products.product import Product

_CADENCES = {"weekly": 7, "monthly": 30, "quarterly": 91, "half-yearly": 183, "yearly": 365}
_MOST_NAMED = 3  # dates in one sentence


@dataclass(frozen=True)
class TradeView:
    """What a type writes its words from. The phrases take times on the clock of `agreed`."""

    terms: ResolvedTerms
    """The trade's terms as on its first day if history replays it, and otherwise as of today."""
    agreed: Product
    """One unit, in years from the day of `terms`."""
    product: Product
    """What is left of one unit today."""
    names: tuple[str, ...] = ()
    """The names of the underlyings, if they all have one."""
    past: Past | None = None
    """The steps that history has replayed."""

    @property
    def age(self) -> float:
        """The years from the day of `terms` to today."""
        today = self.terms.today
        return self.terms.dating.time(today) if today else 0.0

    @property
    def years_to_start(self) -> float:
        """The years from today to `start`, which are 0 unless it is still to come."""
        return max(self.terms.start - self.age, 0.0)

    def when(self, time: float) -> str:
        """Write a time as a date, or in years if the market has no date."""
        if self.terms.dating.today is not None:
            return day_text(self.terms.dating.day(time))
        return f"year {plain(round(time, 3))}" if abs(time) > SAME_TIME else "today"

    def on_dates(self, times: Sequence[float] | None) -> str:
        """Say when a thing happens on every one of some dates. None stands for every moment."""
        return "at every moment" if times is None else self._dates(times, "each of", "and")

    def any_date(self, times: Sequence[float] | None) -> str:
        """Say when a thing need happen on only one of some dates. None stands for any moment."""
        return "at any moment" if times is None else self._dates(times, "any of", "or")

    def over_dates(self, times: Sequence[float]) -> str:
        """Name the dates that make one figure together, such as an average."""
        return self._dates(times, "the", "and")

    def _dates(self, times: Sequence[float], which: str, joint: str) -> str:
        if not times:
            return "on no date"
        if len(times) == 1 and abs(times[0] - self.agreed.expiry) <= SAME_TIME:
            return "at expiry"
        if len(times) <= _MOST_NAMED:
            return f"on {listed([self.when(time) for time in times], joint)}"
        cadence = _cadence(times)
        dates = f"{cadence} dates" if cadence else "dates"
        first, last = self.when(times[0]), self.when(times[-1])
        return f"on {which} {len(times):,} {dates} from {first} to {last}"


def _cadence(times: Sequence[float]) -> str | None:
    """Return a word such as monthly, if all the dates are about that far apart."""
    gaps = np.diff(times) * 365
    if np.median(gaps) < 2.5 and gaps.max() < 12:
        return "daily"
    for word, days in _CADENCES.items():
        if np.abs(gaps - days).max() < min(7, days / 2):
            return word
    return None
