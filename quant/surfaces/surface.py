"""What every implied volatility surface offers, and Dupire's formula on top of it."""

from abc import ABC, abstractmethod
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quant.market.curves import Market
from quant.numerics.arrays import Flags, Floats, floats, require, require_positive
from quant.numerics.compiling.kernels import elementwise, kernel

VARIANCE_LIMITS = (0.01**2, 5.0**2)  # on the local variance of a surface that may have arbitrage
FIRST_INSTANT = 1e-8  # years; stands for time 0, where total variance vanishes


class Variance(NamedTuple):
    """Total implied variance w = vol²·t at k = ln(strike/forward), with its derivatives."""

    w: Floats
    dk: Floats
    dkk: Floats
    dt: Floats


class Extrapolation(StrEnum):
    """What the local volatility of the default fit is after its last expiry."""

    FORWARD = "forward"  # its own mean over the later expiries, which keeps their skew and trend
    SMILE = "smile"  # the implied volatility of the later expiries, which their noise hardly moves
    LOCAL_VOL = "local_vol"  # that between the last two expiries


class Surface(ABC):
    """An implied volatility surface. Times are years, and arguments broadcast."""

    arbitrage_free = True
    """Whether it is free of arbitrage by construction."""
    marks: Floats = np.empty(0)
    """Times beside its pillars at which the time derivative may jump."""

    @property
    def fitted(self) -> "Surface":
        """The surface that has the parameters, where this one is derived from it."""
        return self

    @property
    def extrapolation(self) -> Extrapolation:
        """The rule by which a default fit to its vols should go on after the last expiry."""
        return Extrapolation.LOCAL_VOL if self.fitted is self else self.fitted.extrapolation

    @property
    @abstractmethod
    def market(self) -> Market: ...

    @property
    @abstractmethod
    def pillars(self) -> Floats:
        """The fitted expiries. The time derivative may jump there, and takes its earlier value."""

    @abstractmethod
    def variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Variance:
        """Return total variance and its analytic derivatives, for positive times."""

    @property
    def turns(self) -> Floats:
        """The times at which the pace of its variance may change. A copy must keep them all."""
        return self.pillars

    def total_variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Floats:
        """Return total variance with no derivatives, which some surfaces give far more cheaply."""
        return self.variance(log_moneyness, time).w

    def local_variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Floats:
        """Return Dupire's local variance; NaN where the surface has arbitrage."""
        return elementwise(_dupire_loop, log_moneyness, *self.variance(log_moneyness, time))[0]

    def local_variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        """Return the local variance with a row for each time. Engines spend their time here."""
        return self.local_variance(log_moneyness, times[:, None])

    def is_limited(self, log_moneyness: Floats, time: Floats) -> Flags:
        """Tell where a floor or a cap sets the local volatility that engines use."""
        variance = self.local_variance(log_moneyness, time)
        inside = (variance >= VARIANCE_LIMITS[0]) & (variance <= VARIANCE_LIMITS[1])
        return ~(inside | self.arbitrage_free)

    def vol(self, strike: ArrayLike, expiry: ArrayLike) -> Floats:
        """Return the implied volatility at an absolute strike."""
        log_moneyness, time = coordinates(self.market, strike, expiry)
        return np.sqrt(self.total_variance(log_moneyness, time) / time)


def coordinates(market: Market, level: ArrayLike, time: ArrayLike) -> tuple[Floats, Floats]:
    """Validate an absolute level and a time, and turn them into a surface's own coordinates."""
    require_positive(level, "A strike or level")
    require(floats(time) >= 0, time, "The time must be 0 or more")
    return np.log(floats(level) / market.forward(time)), np.maximum(time, FIRST_INSTANT)


@kernel
def density_factor(k: float, w: float, dk: float, dkk: float) -> float:
    """Return the density over Black's at the same volatility. It is negative under butterfly
    arbitrage."""
    skew = 0.5 * dk / w
    return (1.0 - k * skew) ** 2 - 0.5 * dk * skew - 0.0625 * dk * dk + 0.5 * dkk


def density_factors(k: Floats, w: Floats, dk: Floats, dkk: Floats) -> Floats:
    """Return the density over Black's at the same volatility, for arrays."""
    plain: Any = getattr(density_factor, "py_func", density_factor)
    return plain(k, w, dk, dkk)


@kernel
def dupire(k: float, w: float, dk: float, dkk: float, dt: float) -> float:
    """Return local variance from total variance; NaN in case of arbitrage.

    At fixed k = ln(K/F(t)) the formula holds for any term structure of rates and forwards.
    """
    density = density_factor(k, w, dk, dkk)
    return dt / density if density > 0.0 and dt >= 0.0 else np.nan


@kernel
def _dupire_loop(k: Floats, w: Floats, dk: Floats, dkk: Floats, dt: Floats, local: Floats) -> None:
    for i in range(local.size):
        local[i] = dupire(k[i], w[i], dk[i], dkk[i], dt[i])
