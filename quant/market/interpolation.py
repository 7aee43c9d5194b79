"""The quotes themselves between their strikes and expiries: a yardstick for a fit, not a model."""

import numpy as np

from quant.market.quotes import Quotes
from quant.numerics.arrays import SAME_TIME, Floats


def quoted_vols(quotes: Quotes, strikes: Floats, expiry: float) -> Floats | None:
    """Interpolate the quotes: monotone cubic in strike, and linear in total variance at fixed
    strike/forward.

    None if any point lies outside the quotes. The result may admit arbitrage.
    """
    pillars, forward = quotes.pillars, quotes.market.forward
    if not pillars[0] - SAME_TIME <= expiry <= pillars[-1] + SAME_TIME:
        return None
    late = int(np.searchsorted(pillars, expiry - SAME_TIME))
    used = [late] if pillars[late] - expiry <= SAME_TIME else [late - 1, late]
    variances = []
    for index in used:
        rows, time = quotes.pillar_slices[index], pillars[index]
        if rows.stop - rows.start < 2:
            return None
        moved = strikes * (forward(time) / forward(expiry))
        variances.append(monotone_cubic(quotes.strikes[rows], quotes.vols[rows], moved) ** 2 * time)
    variance = [np.interp(expiry, pillars[used], column) for column in np.transpose(variances)]
    return None if np.isnan(variance).any() else np.sqrt(np.array(variance) / expiry)


def monotone_cubic(nodes: Floats, values: Floats, at: Floats) -> Floats:
    """Interpolate as SciPy's PCHIP does, with NaN outside the nodes.

    `pricer-xl price` shows this yardstick, and importing SciPy's would slow it by over a third.
    """
    gaps = np.diff(nodes)
    chords = np.diff(values) / gaps
    slopes = np.full(nodes.size, chords[0])
    if nodes.size > 2:
        before = 2 * gaps[1:] + gaps[:-1]
        after = gaps[1:] + 2 * gaps[:-1]
        product = chords[:-1] * chords[1:]
        mixed = before * chords[1:] + after * chords[:-1]
        slopes[1:-1] = np.divide(
            (before + after) * product, mixed, out=0 * mixed, where=product > 0
        )
        for end, inner in ((0, 1), (-1, -2)):
            turn = chords[end] - chords[inner]
            slope = chords[end] + gaps[end] * turn / (gaps[end] + gaps[inner])
            slopes[end] = np.median([0.0, slope, 3 * chords[end]])
    cell = np.clip(np.searchsorted(nodes, at) - 1, 0, gaps.size - 1)
    u = (at - nodes[cell]) / gaps[cell]
    chord = chords[cell]
    bow = (1 - u) * ((1 - u) * (slopes[cell] - chord) - u * (slopes[cell + 1] - chord))
    return np.where((u >= 0) & (u <= 1), values[cell] + gaps[cell] * u * (chord + bow), np.nan)
