"""How a model's level pays cash dividends: in proportion to it, from escrow, or by dropping.

A model describes x, a martingale from 1 that does not jump on an ex-date. Its policy turns x into
the level, so an engine needs no step of its own for a dividend.
"""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from quant.market import cash_dividends
from quant.market.cash_dividends import CashSplit
from quant.market.curves import Market
from quant.models.moves import Move
from quant.numerics.arrays import Floats

RUIN = 1e-100
"""Of the forward: stands for a level of 0, so that a logarithm or a return stays a number."""


class DividendPolicy(ABC):
    """The dividends of `market`, and what they do to the level."""

    may_ruin: ClassVar[bool] = False
    """Whether the level may be too low to pay. It then stays at 0, so that its mean is above the
    market's forward."""
    is_geared: ClassVar[bool] = False
    """Whether the model's smiles are those of a level that is not in proportion to x."""

    def __init__(self, market: Market) -> None:
        self.market = market

    def on(self, market: Market) -> Self:
        """Return the same policy for another market."""
        other = copy(self)
        other.market = market
        return other

    @property
    @abstractmethod
    def is_proportional(self) -> bool:
        """Whether the level is always forward·x, as no dividend is a certain amount."""

    def is_proportional_until(self, expiry: float) -> bool:
        """Tell whether the level is forward·x in a trade that ends at `expiry`."""
        return self.is_proportional

    @property
    def depends_on_expiry(self) -> bool:
        """Whether `level_map` differs between trades that end at different times."""
        return False

    @property
    def drop_times(self) -> list[float]:
        """The ex-dates on which the volatility at a fixed level jumps."""
        return []

    @property
    def grid_market(self) -> Market:
        """The market on which a grid of local volatilities at absolute levels is laid out."""
        return self.market

    def level_map(self, times: Floats, expiry: float) -> tuple[Floats, Floats]:
        """Return the scale and shift for which level = scale·x + shift, in a trade that ends at
        `expiry`. Where that is negative, the level is 0."""
        return self.smile_map(times)

    def smile_map(self, times: Floats) -> tuple[Floats, Floats]:
        """Return the scale and shift that turn x into a strike of the model's smiles."""
        return self.market.forward(times), np.zeros(times.shape)

    def market_after(self, move: Move) -> Market:
        """Return the market after `move`."""
        market = move.curves or self.market
        if move.spot != 1:
            market = self._with_spot(market, move.spot)
        return move.on_curves(market)

    @abstractmethod
    def _with_spot(self, market: Market, factor: float) -> Market:
        """Return `market` with its spot multiplied by `factor`."""


class Proportional(DividendPolicy):
    """Each dividend is its stated amount times level/forward."""

    @property
    def is_proportional(self) -> bool:
        return True

    def _with_spot(self, market: Market, factor: float) -> Market:
        return _scaled(market, factor, dividend_factor=factor)


class Escrowed(DividendPolicy):
    """The dividends that are due before a trade ends are certain, and x drives what is left."""

    @property
    def is_proportional(self) -> bool:
        return not self.market.dividends

    def is_proportional_until(self, expiry: float) -> bool:
        return not self.market.paid(expiry)

    @property
    def depends_on_expiry(self) -> bool:
        return not self.is_proportional

    def level_map(self, times: Floats, expiry: float) -> tuple[Floats, Floats]:
        if self.is_proportional:
            return self.smile_map(times)
        market = self.market
        scale = (market.spot - market.paid(expiry)) * market.growth(times)
        return scale, market.forward(times) - scale

    def _with_spot(self, market: Market, factor: float) -> Market:
        return _scaled(market, factor, dividend_factor=1.0)


class SpotDrops(DividendPolicy):
    """The level falls by the cash of each dividend, as `split` describes."""

    may_ruin = is_geared = True

    def __init__(self, split: CashSplit) -> None:
        super().__init__(split.market)
        self._split = split

    @property
    def is_proportional(self) -> bool:
        return False

    @property
    def drop_times(self) -> list[float]:
        return [time for time, _ in self.market.dividends]

    @property
    def grid_market(self) -> Market:
        return self.market.undivided

    def smile_map(self, times: Floats) -> tuple[Floats, Floats]:
        return self._split.level_map(times)

    def _with_spot(self, market: Market, factor: float) -> Market:
        return cash_dividends.with_spot(market, factor)


def _scaled(market: Market, factor: float, dividend_factor: float) -> Market:
    return replace(
        market,
        spot=factor * market.spot,
        forwards=factor * market.forwards,
        dividends=tuple((time, dividend_factor * amount) for time, amount in market.dividends),
    )
