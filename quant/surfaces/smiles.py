"""Quotes expiry by expiry, as a fit takes them."""

import math
from typing import NamedTuple

import numpy as np

from quant import notices
from quant.errors import InputError
from quant.market.curves import Market
from quant.market.quotes import Quotes
from quant.notices import Doubt, Verdict
from quant.numerics.arrays import Floats
from quant.surfaces.weights import Weights, quote_weights

TOO_FEW_QUOTES = Doubt(
    "too_few_quotes",
    Verdict.ERROR,
    "An expiry has fewer quotes than its SABR or SVI smile has parameters.",
    "It is an error, unless an SVI smile's prices are within 0.1% of the forward of those of the "
    "SSVI smile, which three quotes decide.",
    InputError,
)


class Smile(NamedTuple):
    """One expiry's quotes, by increasing k = ln(strike/forward). The largest weight is 1."""

    time: float
    k: Floats
    vols: Floats
    weights: Floats
    half_spreads: Floats
    """Half of ask less bid, in volatility; NaN where there is no bid and ask."""

    @property
    def at_money(self) -> float:
        return float(np.interp(0.0, self.k, self.vols))

    @property
    def deviation(self) -> float:
        return self.at_money * math.sqrt(self.time)


def check_count(smile: Smile, market: Market, fit: str, needed: int, gap: float = math.inf) -> None:
    """Refuse a smile whose quotes do not decide its parameters.

    `gap` is how far its prices are from those of a simpler smile, per unit of forward.
    """
    if smile.k.size < needed:
        text = (
            f"Too few quotes: {market.name_time(smile.time)} has {smile.k.size} and {fit} needs "
            f"{needed}. Add strikes there, or use the default fit."
        )
        notices.warn(TOO_FEW_QUOTES(text, gap))


def smiles_of(quotes: Quotes, weights: Weights, least_weight: float = 1e-30) -> list[Smile]:
    columns = (
        quotes.log_moneyness,
        quotes.vols,
        quote_weights(quotes, Weights(weights)),
        quotes.half_spreads,
    )
    smiles = []
    for rows, time in zip(quotes.pillar_slices, quotes.pillars.tolist(), strict=True):
        k, vols, shares, spreads = (column[rows] for column in columns)
        kept = shares > least_weight * shares.max()
        smiles.append(Smile(time, k[kept], vols[kept], shares[kept] / shares.max(), spreads[kept]))
    return smiles
