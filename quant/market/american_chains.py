"""The curves of a chain of American options, and whether a chain is American.

Parity holds once the premium for early exercise is out, and that premium depends on the rate. The
slope of a call less a put then says almost nothing of the rate, so one flat rate is fitted to how
the premium bends that line, and to the fact that no stock pays a negative dividend.
"""

from dataclasses import replace

import numpy as np

from quant.market.chains import (
    Chain,
    Curves,
    Known,
    european_curves,
    implied_vols,
    parity_curves,
    parity_pairs,
)
from quant.market.early_exercise import exercise_premium
from quant.numerics.arrays import SAME_TIME, Floats

_ROUNDS, _SETTLED = 25, 2e-5
_SOON = 0.03  # years; an expiry this near tells the spot at the time of the quotes
_LARGE_PREMIUM = 0.5  # of the time value; past it a price says more of exercise than of parity
_TRIED_RATES = np.array([0.0, 0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.15])
_MOST_PAIRS = 160  # for the fit of the rate, which values a tree for each quote at each try
_STALE_SPOT = 0.003
_FAR_CLOSER = 0.3  # the ratio of two losses


def american_curves(chain: Chain, known: Known) -> Curves:
    given = np.isfinite(known.rates)
    if given.any():
        rates = np.interp(chain.times, chain.times[given], known.rates[given])
        error = 0.0
    else:
        rate, error, _ = _fitted_rate(chain, known)
        rates = np.full(chain.times.size, rate)
    return _at_rates(chain, known, rates, _SETTLED)._replace(rate_error=error)


def style_of(chain: Chain, known: Known, european: Curves, *, compare: bool) -> str | None:
    """Return "european" or "american" if the prices show which, and else None. With `compare`, both
    are fitted."""
    puts = chain.paired_puts
    spots = [_spot(chain, known, european, 0.0), _spot(chain, known, european, np.inf)]
    misses = _misses(chain, european)
    # No American option is offered for less than exercise pays. A stale quote may be, but then it
    # breaks parity.
    worth = np.min([chain.signs * (spot - chain.strikes) for spot in spots], axis=0)
    cheap = chain.asks < worth - 0.004 * spots[0]
    is_european = (cheap[puts] | cheap[puts + 1]) & (np.abs(misses) < 2)
    if np.count_nonzero(is_european) > max(2, 0.01 * puts.size):
        return "european"
    if not compare or puts.size < 8 or np.mean(np.abs(misses) > 2) < 0.1:
        return None
    return closer_style(chain, known)


def closer_style(chain: Chain, known: Known) -> str | None:
    """Return the style under which the prices keep far more closely to parity, if there is one."""
    if not chain.paired_puts.size:
        return None
    some = _thinned(chain)
    european = _loss(_misses(some, european_curves(some, known)))
    american = _fitted_rate(chain, known)[2]
    if american < _FAR_CLOSER * european:
        return "american"
    return "european" if european < _FAR_CLOSER * american else None


def _spot(chain: Chain, known: Known, curves: Curves, soon: float = _SOON) -> float:
    """Return the stated spot, unless an expiry within `soon` years shows it."""
    prepaid = curves.forwards * np.exp(-curves.rates * chain.times)
    first = int(np.isfinite(prepaid).argmax())
    paid = _paid(chain, known, curves)[first]
    return known.spot if known.spot and chain.times[first] > soon else float(prepaid[first] + paid)


def _paid(chain: Chain, known: Known, curves: Curves) -> Floats:
    """Return the present value of the cash dividends up to each expiry."""
    days, amounts = np.reshape(known.dividends, (-1, 2)).T
    due = days <= chain.times[:, None] + SAME_TIME
    return (due * np.exp(-curves.rates[:, None] * days)) @ amounts


def _payouts(chain: Chain, known: Known, curves: Curves) -> Floats:
    """Return the yield times the years to each expiry, beside the cash dividends."""
    prepaid = curves.forwards * np.exp(-curves.rates * chain.times)
    return np.log((_spot(chain, known, curves) - _paid(chain, known, curves)) / prepaid)


def _at_rates(chain: Chain, known: Known, rates: Floats, settled: float) -> Curves:
    """Find the curves at given rates by iteration, as the premiums depend on the forwards and the
    forwards on the premiums."""
    puts, times = chain.paired_puts, chain.times[chain.pillar]
    fixed = replace(known, rates=rates, rates_are_fixed=True)
    curves = european_curves(chain, fixed)
    for _ in range(_ROUNDS):
        forwards = curves.forwards[chain.pillar]
        vols = implied_vols(chain, curves, chain.mids)
        yields = np.maximum(_payouts(chain, known, curves) / chain.times, 0)[chain.pillar]
        outside = puts + (chain.strikes[puts] > forwards[puts])
        vols[puts] = vols[puts + 1] = vols[outside]
        terms = forwards, chain.strikes, vols, times, rates[chain.pillar], yields, chain.signs
        premiums = np.nan_to_num(exercise_premium(*terms, known.dividends))
        small = (
            np.maximum(premiums[puts], premiums[puts + 1]) < _LARGE_PREMIUM * chain.mids[outside]
        )
        lacking = np.bincount(chain.pillar[puts], small, chain.times.size) == 0
        before = curves
        curves = parity_curves(chain, fixed, premiums, puts[small | lacking[chain.pillar[puts]]])
        if np.nanmax(np.abs(np.log(curves.forwards / before.forwards))) < settled:
            break
    return curves


def _misses(chain: Chain, curves: Curves) -> Floats:
    """Return how far each pair is from parity, in the widths of its quotes."""
    strikes, differences, widths = parity_pairs(chain, curves.premiums, chain.paired_puts)
    pillar = chain.pillar[chain.paired_puts]
    expected = np.exp(-curves.rates * chain.times)[pillar] * (curves.forwards[pillar] - strikes)
    return np.nan_to_num((differences - expected) / widths)


def _loss(misses: Floats) -> float:
    """Return Cauchy's loss, in which a stale quote counts for little."""
    return float(np.log1p(misses**2).sum())


def _thinned(chain: Chain) -> Chain:
    puts = chain.paired_puts[:: chain.paired_puts.size // _MOST_PAIRS + 1]
    kept = np.sort(np.concatenate([puts, puts + 1]))
    columns = chain.strikes, chain.signs, chain.bids, chain.asks
    return Chain(chain.times, chain.pillar[kept], *(column[kept] for column in columns))


def _fitted_rate(chain: Chain, known: Known) -> tuple[float, float, float]:
    """Fit one flat rate. Return it, half the range of those that fit about as well, and the
    loss."""
    some = _thinned(chain)

    def loss(rate: float) -> float:
        curves = _at_rates(some, known, np.full(some.times.size, rate), 5 * _SETTLED)
        gifts = np.nan_to_num(np.minimum(_payouts(some, known, curves), 0)) / _STALE_SPOT
        return _loss(_misses(some, curves)) + float(gifts @ gifts)

    tried = {rate: loss(rate) for rate in _TRIED_RATES.tolist()}
    step = 0.01
    while step > 5e-5:
        best = min(tried, key=tried.__getitem__)
        tried |= {rate: loss(rate) for rate in (best - step, best + step) if rate not in tried}
        step /= 2
    best = min(tried, key=tried.__getitem__)
    rates, losses = np.transpose(sorted(tried.items()))
    grid = np.linspace(rates[0], rates[-1], 1000)
    close = grid[np.interp(grid, rates, losses) < 1.05 * tried[best] + 1]
    return best, 0.5 * float(np.ptp(np.append(close, best))), tried[best]
