"""SVI smiles in their raw, natural and jump-wings forms (Gatheral and Jacquier 2014)."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike

from quant.errors import ArbitrageError, InputError
from quant.market.curves import Market
from quant.numerics.arrays import Floats, require, require_positive
from quant.surfaces.slices import SlicedSurface
from quant.surfaces.surface import density_factors

FORMS = {
    "raw": ("a", "b", "rho", "m", "sigma"),
    "natural": ("delta", "mu", "rho", "omega", "zeta"),
    "jump_wings": ("v", "psi", "p", "c", "v_min"),
}
CHECKED = np.sinh(np.linspace(-7.0, 7.0, 5601))  # in at-the-money deviations


def _rows(a: float, b: float, rho: float, m: float, sigma: float, k: Floats) -> Floats:
    root = np.sqrt((k - m) ** 2 + sigma**2)
    return np.array(
        [a + b * (rho * (k - m) + root), b * (rho + (k - m) / root), b * sigma**2 / root**3]
    )


@dataclass(frozen=True)
class Svi:
    """Total variance a + b·(rho·(k - m) + √((k - m)² + sigma²))."""

    a: float
    b: float
    rho: float
    m: float
    sigma: float

    def __post_init__(self) -> None:
        require(self.b >= 0, self.b, "b must be 0 or more")
        require(abs(self.rho) < 1, self.rho, "rho must lie strictly between -1 and 1")
        require_positive(self.sigma, "sigma")
        require_positive(self.least, "The smile's least total variance")

    @property
    def least(self) -> float:
        return self.a + self.b * self.sigma * math.sqrt(1 - self.rho**2)

    @property
    def slopes(self) -> Floats:
        return self.b * np.array([1 - self.rho, 1 + self.rho])

    def rows(self, k: Floats) -> Floats:
        return _rows(self.a, self.b, self.rho, self.m, self.sigma, k)

    def checked_points(self) -> Floats:
        return math.sqrt(self.rows(np.zeros(1))[0, 0]) * CHECKED

    def to_form(self, form: str, time: float) -> tuple[float, ...]:
        rest = math.sqrt(1 - self.rho**2)
        if form == "natural":
            omega = 2 * self.b * self.sigma / rest
            return (
                self.a - omega * rest**2 / 2,
                self.m + self.rho * self.sigma / rest,
                self.rho,
                omega,
                rest / self.sigma,
            )
        if form == "jump_wings":
            w, slope, _ = self.rows(np.zeros(1))[:, 0].tolist()
            return (
                w / time,
                slope / (2 * w**0.5),
                *(self.slopes / w**0.5).tolist(),
                self.least / time,
            )
        return astuple(self)

    @classmethod
    def from_form(cls, form: str, values: Sequence[float], time: float) -> "Svi":
        if form == "natural":
            delta, mu, rho, omega, zeta = values
            require(abs(rho) < 1, rho, "rho must lie strictly between -1 and 1")
            require_positive(zeta, "zeta")
            return cls(
                delta + omega * (1 - rho**2) / 2,
                omega * zeta / 2,
                rho,
                mu - rho / zeta,
                math.sqrt(1 - rho**2) / zeta,
            )
        if form == "jump_wings":
            v, psi, p, c, least = values
            require_positive([v, p, c, least], "Each of v, p, c and v_min")
            b = math.sqrt(v * time) * (c + p) / 2
            rho = (c - p) / (c + p)
            beta = rho - 4 * psi / (c + p)
            room = 1 - rho * beta - math.sqrt((1 - rho**2) * max(1 - beta**2, 0))
            if abs(beta) >= 1 or least >= v or room < 1e-14:
                raise InputError(
                    "Jump-wings parameters need -p < 2*psi < c, psi not 0, and v_min under v."
                )
            distance = (v - least) * time / (b * room)
            sigma = distance * math.sqrt(1 - beta**2)
            return cls(
                least * time - b * sigma * math.sqrt(1 - rho**2), b, rho, beta * distance, sigma
            )
        return cls(*values)


def fault_of(smile: Svi, earlier: Svi | None) -> str | None:
    """Describe the first arbitrage found, on a dense grid and in the limits of the wings, or return
    None."""
    k = smile.checked_points()
    rows = smile.rows(k)
    factors = density_factors(k, *rows)
    if factors.min() < -1e-9:
        place = f"ln(strike/forward) = {k[factors.argmin()]:.3f}"
        return f"butterfly arbitrage: g = {factors.min():.4g} at {place}"
    if smile.slopes.max() > 2:
        return "a wing that breaks Lee's bound: b*(1+|rho|) must be at most 2"
    if earlier is not None and (
        (rows[0] < earlier.rows(k)[0] * (1 - 1e-10)).any()
        or (smile.slopes < earlier.slopes * (1 - 1e-10)).any()
    ):
        return "calendar arbitrage: it crosses the smile before it"
    return None


class SviSurface(SlicedSurface):
    def __init__(self, market: Market, pillars: ArrayLike, smiles: Sequence[Svi]) -> None:
        super().__init__(market, pillars, smiles)
        self.smiles = tuple(smiles)
        for time, smile, earlier in zip(self.pillars, smiles, [None, *smiles], strict=False):
            if fault := fault_of(smile, earlier):
                raise ArbitrageError(
                    f"The SVI smile at {market.name_time(time)} has {fault}. Undo the change or "
                    "fit again."
                )

    def slice(self, index: int, k: Floats) -> Floats:
        return self.smiles[index].rows(k)
