"""SSVI surfaces (Gatheral and Jacquier 2014), free of arbitrage at every time.

A slice is w(k) = θ/2 · (1 + ρφk + √((φk + ρ)² + 1 - ρ²)). Here it is carried as (θ, ψ, χ), with
ψ = θφ and χ = ρψ, because the conditions on those survive linear interpolation:

    butterfly   ψ + |χ| < 4  and  ψ·(ψ + |χ|) ≤ 4θ
    calendar    θ rises, neither wing slope ψ ± χ falls, and φ does not rise

The conditions are sufficient, not necessary, and both extrapolations keep them. Before the first
pillar its smile holds in log-moneyness. Past the last, ψ and χ stay as they are and θ grows at the
last at-the-money volatility.
"""

import math
from abc import abstractmethod
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from quant.errors import ArbitrageError, InputError
from quant.market.curves import Market
from quant.numerics.arrays import (
    SAME_TIME,
    Flags,
    Floats,
    floats,
    frozen,
    require,
    require_increasing,
    require_positive,
)
from quant.numerics.compiling.kernels import elementwise, kernel
from quant.surfaces.surface import Surface, Variance, dupire

_SLACK = 1 + 1e-11  # a condition met exactly must still hold after rounding to 15 digits


class SsviForm(StrEnum):
    PER_EXPIRY = "per_expiry"
    GLOBAL = "global"
    SQRT = "sqrt"


class Ssvi(Surface):
    """What the forms share: `thetas`, the at-the-money total variance at each pillar."""

    form: SsviForm

    def __init__(self, market: Market, pillars: ArrayLike, thetas: ArrayLike) -> None:
        self._market = market
        self._pillars = frozen(pillars)
        self.thetas = frozen(thetas)
        require_increasing(self._pillars, "The expiries")
        self._require_one_each(self.thetas, "theta")
        require_positive(self.thetas, "theta")
        self._refuse(
            np.diff(self.thetas, prepend=0.0) <= 0,
            "Calendar",
            "theta must rise from one expiry to the next",
        )

    @property
    def market(self) -> Market:
        return self._market

    @property
    def pillars(self) -> Floats:
        return self._pillars

    def variance(self, log_moneyness: ArrayLike, time: ArrayLike) -> Variance:
        return Variance(*elementwise(_loop, log_moneyness, *self._slices(floats(time)), outputs=4))

    def local_variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        return _local_table(log_moneyness, np.column_stack(self._slices(times)))

    def _slices(self, time: Floats) -> tuple[Floats, ...]:
        theta = self._along(self.thetas, time, self.thetas[-1] / self.pillars[-1])
        return *theta, *self._shape(time, *theta)

    @abstractmethod
    def _shape(self, time: Floats, theta: Floats, theta_rate: Floats) -> tuple[Floats, ...]:
        """Return ψ, dψ/dt, χ and dχ/dt."""

    def _along(self, values: Floats, time: Floats, last_rate: float) -> tuple[Floats, Floats]:
        """Return the value and slope of the broken line from the origin through `values` at the
        pillars."""
        starts, levels = np.concatenate(([0.0], self.pillars)), np.concatenate(([0.0], values))
        rates = np.concatenate(((values - levels[:-1]) / (self.pillars - starts[:-1]), [last_rate]))
        piece = np.searchsorted(self.pillars, time - SAME_TIME)
        return levels[piece] + rates[piece] * (time - starts[piece]), rates[piece]

    def _require_one_each(self, values: Floats, name: str) -> None:
        if values.shape != self.pillars.shape:
            raise InputError(f"SSVI needs one {name} for each expiry.")

    def _refuse(self, broken: Flags, kind: str, rule: str) -> None:
        if broken.any():
            raise ArbitrageError(
                f"{kind} arbitrage is not ruled out at "
                f"{self.market.name_time(self.pillars[broken][0])}: {rule}. "
                "Undo the change or fit again."
            )


class SlicedSsvi(Ssvi):
    """(θ, φ, ρ) at each pillar (Hendriks and Martini 2019), with θ, ψ and χ linear in time."""

    form = SsviForm.PER_EXPIRY

    def __init__(
        self,
        market: Market,
        pillars: ArrayLike,
        thetas: ArrayLike,
        phis: ArrayLike,
        rhos: ArrayLike,
    ) -> None:
        super().__init__(market, pillars, thetas)
        self.phis, self.rhos = frozen(phis), frozen(rhos)
        self._require_one_each(self.phis, "phi")
        self._require_one_each(self.rhos, "rho")
        require(self.phis >= 0, self.phis, "phi must be 0 or more")
        _require_correlation(self.rhos)
        self._psis = self.thetas * self.phis
        self._chis = self._psis * self.rhos
        steepest = self._psis + np.abs(self._chis)
        self._refuse(
            (steepest >= 4) | (steepest * self.phis > 4 * _SLACK),
            "Butterfly",
            "theta*phi*(1+|rho|) and theta*phi^2*(1+|rho|) must stay under 4",
        )
        for name, slopes in (("+", self._psis + self._chis), ("-", self._psis - self._chis)):
            self._refuse(
                np.diff(slopes, prepend=0.0) < (1 - _SLACK) * self._psis,
                "Calendar",
                f"theta*phi*(1{name}rho) must not fall from one expiry to the next",
            )
        self._refuse(
            self.phis > np.append(np.inf, self.phis[:-1]) * _SLACK,
            "Calendar",
            "phi must not rise from one expiry to the next",
        )

    def _shape(self, time: Floats, theta: Floats, theta_rate: Floats) -> tuple[Floats, ...]:
        return *self._along(self._psis, time, 0.0), *self._along(self._chis, time, 0.0)


class GlobalSsvi(Ssvi):
    """One ρ, and φ = η / (θ^γ·(1 + θ)^(1-γ)); with `gamma=None`, the square-root φ = η/√θ."""

    def __init__(
        self,
        market: Market,
        pillars: ArrayLike,
        thetas: ArrayLike,
        rho: float,
        eta: float,
        gamma: float | None,
    ) -> None:
        super().__init__(market, pillars, thetas)
        self.rho, self.eta, self.gamma = rho, eta, gamma
        self.form = SsviForm.SQRT if gamma is None else SsviForm.GLOBAL
        _require_correlation(rho)
        require(eta >= 0, eta, "eta must be 0 or more")
        if gamma is not None:
            require(0 <= gamma <= 0.5, gamma, "gamma must lie between 0 and 0.5")
        most = largest_eta(rho, gamma, self.thetas[-1])
        if eta > most * _SLACK:
            raise ArbitrageError(
                f"Butterfly arbitrage is not ruled out: with rho = {rho:g}, eta must be at most "
                f"{most:.6g}, not {eta:g}. Undo the change or fit again."
            )

    def _shape(self, time: Floats, theta: Floats, theta_rate: Floats) -> tuple[Floats, ...]:
        # Followed down to θ = 0, φ would grow without bound, and so would the local-vol gamma.
        inside = np.clip(theta, self.thetas[0], self.thetas[-1])
        psi, slope = global_psi(inside, self.eta, self.gamma)
        early = time - SAME_TIME <= self.pillars[0]
        psi, slope = (
            np.where(early, psi * theta / inside, psi),
            np.where(early, psi / inside, slope),
        )
        psi_rate = np.where(time - SAME_TIME > self.pillars[-1], 0.0, slope * theta_rate)
        return psi, psi_rate, self.rho * psi, self.rho * psi_rate


def global_psi(theta: Floats, eta: float, gamma: float | None) -> tuple[Floats, Floats]:
    """Return ψ = θφ(θ) and dψ/dθ."""
    if gamma is None:
        return eta * np.sqrt(theta), 0.5 * eta / np.sqrt(theta)
    psi = eta * (theta / (1 + theta)) ** (1 - gamma)
    return psi, psi * (1 - gamma) / (theta * (1 + theta))


def largest_eta(rho: float, gamma: float | None, last_theta: float) -> float:
    """Return the largest η that meets the butterfly conditions at every time."""
    most = 2 / math.sqrt(1 + abs(rho))
    return min(most, 3.999 / (1 + abs(rho)) / math.sqrt(last_theta)) if gamma is None else most


def _require_correlation(rho: ArrayLike) -> None:
    require(np.abs(rho) < 1, rho, "rho must lie strictly between -1 and 1")


@kernel
def slice_terms(
    k: float, theta: float, psi: float, chi: float
) -> tuple[float, float, float, float, float, float]:
    """Return w, its first two derivatives in k, and its derivatives in θ, ψ and χ."""
    spread = (psi - chi) * (psi + chi)
    line = theta + chi * k
    root = math.sqrt(line * line + spread * k * k)
    inverse = 1.0 / root
    # Where the line is negative, line + root would cancel.
    w = 0.5 * (line + root if line >= 0.0 else spread * k * k / (root - line))
    return (
        w,
        (chi * w + 0.5 * spread * k) * inverse,
        0.5 * spread * theta * theta * inverse**3,
        w * inverse,
        0.5 * psi * k * k * inverse,
        0.5 * k * (1.0 + theta * inverse),
    )


@kernel
def _loop(
    k: Floats,
    theta: Floats,
    theta_rate: Floats,
    psi: Floats,
    psi_rate: Floats,
    chi: Floats,
    chi_rate: Floats,
    w: Floats,
    dk: Floats,
    dkk: Floats,
    dt: Floats,
) -> None:
    for i in range(w.size):
        w[i], dk[i], dkk[i], by_theta, by_psi, by_chi = slice_terms(k[i], theta[i], psi[i], chi[i])
        dt[i] = by_theta * theta_rate[i] + by_psi * psi_rate[i] + by_chi * chi_rate[i]


@kernel
def _local_table(k: Floats, slices: Floats) -> Floats:
    table = np.empty((slices.shape[0], k.size))
    for n in range(slices.shape[0]):
        theta, theta_rate, psi, psi_rate, chi, chi_rate = slices[n]
        for i in range(k.size):
            w, dk, dkk, by_theta, by_psi, by_chi = slice_terms(k[i], theta, psi, chi)
            dt = by_theta * theta_rate + by_psi * psi_rate + by_chi * chi_rate
            table[n, i] = dupire(k[i], w, dk, dkk, dt)
    return table
