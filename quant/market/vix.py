"""Variance from listed options, by the method of CBOE's VIX white paper."""

import math
from typing import NamedTuple

import numpy as np

from quant.black.formulas import black_price
from quant.errors import InputError
from quant.market.quotes import Quotes
from quant.numerics.arrays import Floats, require, require_increasing

MINUTES_PER_YEAR, THIRTY_DAYS = 525_600, 30 / 365


class Term(NamedTuple):
    time: float
    variance: float
    """The total variance, and not that per year."""


def listed_term(strikes: Floats, calls: Floats, puts: Floats, time: float, rate: float) -> Term:
    """Return one expiry's variance from its option prices. `calls` and `puts` have a row of bids
    over a row of asks. NaN or 0 is no bid."""
    require_increasing(strikes, "The strikes")
    for bids, asks in (calls, puts):
        if (crossed := bids > asks).any():
            raise InputError(
                f"At the strike {strikes[crossed][0]:g} a bid is above its ask. The columns are "
                "strike, call bid, call ask, put bid, put ask."
            )
    growth = math.exp(rate * time)
    gaps = calls.mean(axis=0) - puts.mean(axis=0)
    quoted = np.isfinite(gaps) & (calls[1] > 0) & (puts[1] > 0)
    if not quoted.any():
        raise InputError("No strike has both a call and a put, so there is no forward. Add some.")
    at = int(np.where(quoted, np.abs(gaps), np.inf).argmin())
    forward = float(strikes[at] + growth * gaps[at])
    mids = [np.where(side[0] > 0, side.mean(axis=0), np.nan) * growth for side in (calls, puts)]
    return Term(time, _strip_variance(strikes, mids[0], mids[1], forward))


def _strip_variance(strikes: Floats, calls: Floats, puts: Floats, forward: float) -> float:
    """Return the total variance of a strip of undiscounted mids, which are NaN with no bid. Each
    wing ends at two of those in a row."""
    centre = int(np.searchsorted(strikes, forward * (1 + 1e-14))) - 1
    if not 0 < centre < strikes.size - 1:
        raise InputError(
            f"The strikes must lie on both sides of the forward, {forward:.7g}. Add some."
        )
    prices = np.where(np.arange(strikes.size) < centre, puts, calls)
    carry = forward - strikes[centre]
    both = np.array([calls[centre] - 0.5 * carry, puts[centre] + 0.5 * carry])
    prices[centre] = np.nanmean(both) if np.isfinite(both).any() else np.nan
    for wing in (prices[:centre][::-1], prices[centre + 1 :]):
        if (ends := np.flatnonzero(np.isnan(wing[1:]) & np.isnan(wing[:-1]))).size:
            wing[ends[0] :] = np.nan
    kept = np.isfinite(prices)
    if not (kept[centre] and kept[:centre].any() and kept[centre + 1 :].any()):
        raise InputError(f"Too few options have a bid around the forward, {forward:.7g}. Add some.")
    total = 2 * np.gradient(strikes[kept]) @ (prices[kept] / strikes[kept] ** 2)
    return float(total - (carry / strikes[centre]) ** 2)


def quoted_term(quotes: Quotes, pillar: int, unbid: Floats) -> Term:
    """Return one expiry's variance from its quoted vols. `unbid` are further strikes of that expiry
    whose option out of the money has no bid."""
    rows = quotes.pillar_slices[pillar]
    time = float(quotes.pillars[pillar])
    forward = quotes.market.terms(time)[0]
    half = np.nan_to_num(quotes.half_spreads[rows])
    quoted = quotes.strikes[rows]
    vols = quotes.vols[rows] + np.array([-half, half])
    strikes = np.union1d(quoted, unbid)
    mids = np.full((2, strikes.size), np.nan)
    for row, sign in zip(mids, (1, -1), strict=True):
        row[np.searchsorted(strikes, quoted)] = black_price(
            forward, quoted, np.maximum(vols, 0), time, sign
        ).mean(axis=0)
    return Term(time, _strip_variance(strikes, mids[0], mids[1], forward))


def interpolated_vol(near: Term, far: Term, time: float = THIRTY_DAYS) -> float:
    """Return the vol at `time` between two expiries, with total variance linear in time."""
    require(far.time > near.time, far.time, "The far expiry must come after the near one")
    share = (time - near.time) / (far.time - near.time)
    variance = near.variance + share * (far.variance - near.variance)
    require(variance > 0, variance, "The interpolated variance must be positive")
    return math.sqrt(variance / time)
