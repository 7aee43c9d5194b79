"""The one way to move a market. Each model's `moved` gives its copy after a `Move`."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from quant.market.curves import Market
from quant.numerics.arrays import Floats, distinct_times
from quant.surfaces.shifts import TENORS, Shape, ShiftedSurface
from quant.surfaces.surface import Surface

Assets = int | tuple[int, ...] | None
"""Places in a basket. None stands for all."""

FIRST_ORDER = 0.01
"""The share of a bucket's move that local variance follows in a straight line. A bucket bends the
smile, so local variance moves a thousand times as much as the vols do."""


class Sticky(StrEnum):
    """What stays fixed when the spot moves or a day passes."""

    LOCAL_VOL = "local_vol"
    STRIKE = "strike"
    MONEYNESS = "moneyness"


@dataclass(frozen=True)
class Move:
    """A change of the market. With no arguments it is the base scenario."""

    horizon: float = 0.0
    """The last time that matters, in years."""
    spot: float = 1.0
    """The factor by which the spot is multiplied."""
    elapsed: float = 0.0
    """The years that pass. The spot stays, and the curves roll forward."""
    rate: float = 0.0
    """Added to each zero rate. Yields and vols per strike stay."""
    dividend: float = 0.0
    """Added to each dividend yield. Rates and vols per strike stay."""
    tenor: int | None = None
    """With a place among `TENORS`, only that one's rate or yield moves. It fades to its
    neighbours, so that the moves of all tenors add up to a parallel one."""
    vol: float = 0.0
    """Added to each implied vol, or to those of `bucket`."""
    bucket: Shape | None = None
    asset: Assets = None
    """The only asset or assets of a basket that move."""
    correlation: float = 0.0
    """Added to the correlation of each two moved assets. The nearest valid matrix is then taken."""
    sticky: Sticky = Sticky.LOCAL_VOL
    refit: bool = False
    """Fit the model again to its moved vols. Only `vol` and `curves` then count, and they may be
    large. Otherwise a local volatility follows to first order, which suits a Greek."""
    curves: Market | None = None
    """With `refit`, these replace the market's. Vols per strike stay."""
    spot_varies: bool = False
    """Treat the spot as moved even if its factor is 1. The base of a ladder of spots needs this to
    take the same engine as the other rungs, so that the engine's error cancels."""
    smile_varies: bool = False
    """Treat the smile as bent even if there is no `bucket`. The base of bucketed risk needs this
    to take the engine and the time steps that the buckets do."""

    @property
    def moves_spot_or_date(self) -> bool:
        return self.spot != 1 or bool(self.elapsed) or self.spot_varies

    @property
    def bends_smile(self) -> bool:
        return self.bucket is not None or self.smile_varies

    def spot_and_date(self) -> "Move":
        """Return the part of this move that changes the spot and the date."""
        return Move(
            self.horizon, self.spot, self.elapsed, sticky=self.sticky, spot_varies=self.spot_varies
        )

    def vols_and_curves(self) -> "Move":
        """Return this move without its changes of the spot and the date."""
        return replace(self, spot=1.0, elapsed=0.0, spot_varies=False)

    @property
    def holds_vols(self) -> bool:
        """Whether implied vols stay as the spot or the date moves, and the dynamics give way."""
        return self.sticky != Sticky.LOCAL_VOL

    def scaled(self, share: float) -> "Move":
        """Return this move with that share of its changes of the vols, rates and yields."""
        return replace(
            self, vol=share * self.vol, rate=share * self.rate, dividend=share * self.dividend
        )

    def applies_to(self, asset: int) -> bool:
        chosen = self.asset
        return chosen is None or (asset in chosen if isinstance(chosen, tuple) else asset == chosen)

    @property
    def has_curves(self) -> bool:
        """Whether it moves rates or yields."""
        return bool(self.rate or self.dividend)

    def _span(self, times: Floats) -> Floats:
        if self.tenor is None:
            return times
        knots = np.append(0.0, TENORS)
        spans = np.interp(times, knots, knots * (np.arange(knots.size) == self.tenor + 1))
        return spans * np.maximum(times / TENORS[-1], 1.0)

    def growth(self, times: Floats) -> Floats:
        """Return what the move of the rates and yields adds to ln(forward)."""
        return (self.rate - self.dividend) * self._span(times)

    @property
    def slide(self) -> float:
        """How far the smiles follow the spot, in ln(strike)."""
        return math.log(self.spot) if self.sticky == Sticky.MONEYNESS else 0.0

    def shift(self, market: Market) -> float:
        """Return what to add to ln(level/forward) after the move, to find the same place before."""
        rolled = math.log(market.growth(self.elapsed)) if self.elapsed else 0.0
        return math.log(self.spot) - self.slide - rolled

    def on_curves(self, market: Market) -> Market:
        """Return `market` after the moves of the rates, the yields and the date.

        What a move of the spot does depends on the dividends: see `DividendPolicy.market_after`.
        """
        if self.has_curves:
            times = market.times if self.tenor is None else distinct_times([*market.times, *TENORS])
            forwards = market.spot * market.growth(times) * np.exp(self.growth(times))
            discounts = market.discount(times) * np.exp(-self.rate * self._span(times))
            market = replace(market, times=times, forwards=forwards, discounts=discounts)
        return market.rolled(self.elapsed) if self.elapsed else market

    def surface(self, base: Surface, market: Market) -> Surface:
        """Return `base` on the moved `market`, where the move fixes the implied vols."""
        return ShiftedSurface(base, market, self.vol, self.bucket, self.elapsed, self.slide)
