"""A series of past prices, and the volatility that it realised."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from quant.errors import InputError
from quant.numerics.arrays import Floats, require_positive


@dataclass(frozen=True, eq=False)
class History:
    """Past prices, oldest first. `periods` counts the periods from the first price, so that a gap
    shows."""

    prices: Floats
    periods: Floats
    periods_per_year: float = 252.0
    dates: tuple[date, ...] | None = None
    implied_vols: Floats | None = None

    def __post_init__(self) -> None:
        require_positive(self.prices, "A price")
        self.require_returns(2, "a volatility")

    def require_returns(self, count: int, purpose: str) -> None:
        if self.prices.size <= count:
            raise InputError(
                f"The history is too short: {purpose} needs {count + 1} prices or more, and it "
                f"has {self.prices.size}. Pass a longer one."
            )

    @property
    def returns(self) -> Floats:
        """The logarithmic returns. One across a gap is scaled to a single period."""
        return np.diff(np.log(self.prices)) / np.sqrt(np.diff(self.periods))


def realised_vols(history: History, window: int) -> tuple[Floats, Floats]:
    """Return the vol over each `window` returns, with no mean taken out, and its standard error.

    The error comes from the fourth powers (Tankov 4.3), so it allows for a volatility that moves.
    """
    history.require_returns(window, f"a window of {window}")
    squares = history.returns**2
    variance, fourth = (sliding_window_view(x, window).mean(axis=1) for x in (squares, squares**2))
    errors = np.sqrt(2 * fourth / (3 * window)) / (2 * np.sqrt(np.maximum(variance, 1e-300)))
    year = math.sqrt(history.periods_per_year)
    return year * np.sqrt(variance), year * errors
