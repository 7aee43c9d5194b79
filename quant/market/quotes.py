"""Implied volatility quotes with their market."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from quant.errors import InputError
from quant.market.curves import Market
from quant.numerics.arrays import Flags, Floats, Indices, floats, frozen, require_positive

CORE_D1 = 1.6448536269514722  # N(d1) = 0.95
BASIS_POINT = 1e-4
_MISTYPED = 4.0


@dataclass(frozen=True, eq=False)
class Quotes:
    """Implied vols as decimals, with one entry for each quote, sorted by expiry in years and then
    by absolute strike.

    >>> len(Quotes(market, [1.0, 1.0], [90.0, 100.0], [0.22, 0.2]))
    2
    """

    market: Market
    expiries: Floats
    strikes: Floats
    vols: Floats
    spreads: Floats | None = None
    """Ask less bid, in volatility, around `vols`; NaN for a quote that has none."""

    def __post_init__(self) -> None:
        for name in ("expiries", "strikes", "vols"):
            object.__setattr__(self, name, frozen(getattr(self, name)))
            require_positive(getattr(self, name), f"The quotes' {name}")
        if not self.expiries.shape == self.strikes.shape == self.vols.shape == (self.vols.size,):
            raise InputError("Each quote needs one expiry, one strike and one volatility.")
        if self.spreads is not None:
            object.__setattr__(self, "spreads", frozen(self.spreads))
            if self.spreads.shape != self.vols.shape or (self.spreads < 0).any():
                raise InputError("Each quote's bid must be at or under its ask.")
        if self.vols.size == 0:
            raise InputError("Too few quotes: there are none.")
        later, higher = np.diff(self.expiries), np.diff(self.strikes)
        if not np.all((later > 0) | ((later == 0) & (higher > 0))):
            raise InputError("Quotes must be sorted by expiry and then strike, each pair once.")

    def __len__(self) -> int:
        return self.vols.size

    def chosen(self, kept: Flags) -> "Quotes":
        spreads = None if self.spreads is None else self.spreads[kept]
        return Quotes(
            self.market, self.expiries[kept], self.strikes[kept], self.vols[kept], spreads
        )

    @property
    def half_spreads(self) -> Floats:
        return np.full(len(self), np.nan) if self.spreads is None else 0.5 * self.spreads

    @cached_property
    def mistyped(self) -> Flags:
        """Quotes that are several times the median of the five around them, or a fraction of it."""
        is_mistyped = np.zeros(len(self), dtype=bool)
        for rows in self.pillar_slices:
            vols = self.vols[rows]
            if vols.size >= 3:
                width = min(vols.size, 5)
                medians = np.sort(sliding_window_view(vols, width), axis=1)[:, width // 2]
                usual = medians[np.clip(np.arange(vols.size) - width // 2, 0, medians.size - 1)]
                is_mistyped[rows] = np.abs(np.log(vols / usual)) > np.log(_MISTYPED)
        return is_mistyped

    @property
    def pillars(self) -> Floats:
        """The distinct expiries."""
        return self.expiries[self.pillar_bounds[:-1]]

    @cached_property
    def pillar_bounds(self) -> Indices:
        """Pillar i owns the quotes from `pillar_bounds[i]` up to `pillar_bounds[i + 1]`."""
        return np.flatnonzero(np.diff(self.expiries, prepend=0.0, append=np.inf))

    @property
    def pillar_slices(self) -> list[slice]:
        return [slice(*pair) for pair in pairwise(self.pillar_bounds)]

    @cached_property
    def log_moneyness(self) -> Floats:
        """ln(strike / forward)."""
        return np.log(self.strikes / self.market.forward(self.expiries))

    @property
    def d1(self) -> Floats:
        deviation = self.vols * np.sqrt(self.expiries)
        return 0.5 * deviation - self.log_moneyness / deviation

    @cached_property
    def core(self) -> Flags:
        """Quotes with N(d1) between 0.05 and 0.95 at their own volatility, unless mistyped."""
        return (np.abs(self.d1) <= CORE_D1) & ~self.mistyped


def rms_bp(vol_errors: ArrayLike) -> float | None:
    """Return the root mean square of errors in basis points of volatility, or None if there are
    none."""
    errors = floats(vol_errors)
    return float(np.sqrt(np.mean(errors**2)) / BASIS_POINT) if errors.size else None


def share_inside(quotes: Quotes, fitted: Floats, among: Flags) -> float | None:
    """Return the share of the quotes `among` whose bid and ask `fitted` lies between. Only those
    that have both count."""
    among = among & np.isfinite(quotes.half_spreads)
    inside = np.abs(fitted - quotes.vols) <= quotes.half_spreads + 1e-12
    return float(inside[among].mean()) if among.any() else None
