"""Static arbitrage among quotes: portfolios that never lose and cost less than nothing."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quant.black.formulas import black_price
from quant.market.quotes import Quotes
from quant.numerics.arrays import Floats

_ROUNDING = 1e-10  # of the forward


class Violation(NamedTuple):
    kind: str
    quote: int
    """The higher strike of a vertical, the body of a butterfly, or the near leg of a calendar."""
    size: float
    """What the portfolio brings in, as a present value, for one option on that quote."""


def violations(quotes: Quotes) -> list[Violation]:
    """List the arbitrages in the order of the quotes, buying at the ask and selling at the bid
    where there are any."""
    market, y = quotes.market, np.exp(quotes.log_moneyness)
    half = np.nan_to_num(quotes.half_spreads)
    bids, asks = black_price(
        1.0, y, np.maximum([quotes.vols - half, quotes.vols + half], 0), quotes.expiries
    )
    scale = market.discount(quotes.expiries) * market.forward(quotes.expiries)
    arbitrages = [
        Violation(kind, int(index), float(gain * scale[index]))
        for kind, indices, gains in _portfolios(quotes.pillar_slices, y, bids, asks)
        for index, gain in zip(indices[gains > _ROUNDING], gains[gains > _ROUNDING], strict=True)
    ]
    return sorted(arbitrages, key=lambda violation: violation.quote)


def _portfolios(
    smiles: list[slice], y: Floats, bids: Floats, asks: Floats
) -> Iterator[tuple[str, np.ndarray, Floats]]:
    for rows, later in zip(smiles, [*smiles[1:], None], strict=True):
        indices = np.arange(rows.start, rows.stop)
        gaps = np.diff(y[rows])
        bid = bids[rows]
        ask = asks[rows]
        yield "vertical", indices[1:], np.maximum(bid[1:] - ask[:-1], bid[:-1] - ask[1:] - gaps)
        wings = (ask[:-2] * gaps[1:] + ask[2:] * gaps[:-1]) / (gaps[1:] + gaps[:-1])
        yield "butterfly", indices[1:-1], bid[1:-1] - wings
        if later is not None:
            # Two later calls around a strike are worth at least the later call at that strike.
            cover = np.interp(y[rows], np.append(0.0, y[later]), np.append(1.0, asks[later]))
            yield "calendar", indices, bid - cover
