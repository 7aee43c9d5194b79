"""Jumps in a series of closes that a split or a typing error explains better than a market does."""

import math
from typing import NamedTuple

import numpy as np

from quant.numerics.arrays import Floats

_RATIOS = np.array([1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
_SMALL_RATIOS = np.array([1.05, 1.1, 1.2, 1.25, 4 / 3])
_SLACK = 0.17  # of the jump, for that day's own move
_UNUSUAL = 8.0  # deviations
_LEAST_SPLIT, _LEAST_SPIKE = 0.3, 0.15  # logarithmic moves
_UNDONE = 0.25  # of a spike, the most that is left of it at the next close
_WILDEST = 2.0  # a yearly deviation that stands in for the usual one where closes are few
_EVIDENT = 6.0  # deviations
_LIKELY, _UNLIKELY = 3.0, 4.0  # deviations
_ADJACENT = 3  # closes


class Jump(NamedTuple):
    place: int
    """The index of the close after the jump."""
    ratio: float
    """The nearest usual ratio of a split: 4 where the price falls to a quarter."""
    is_spike: bool
    """Whether the next close undoes it, as it does a typing error."""


def _usual_moves(moves: Floats, years: Floats) -> Floats:
    """Return the deviation of each move, from the median size, which jumps do not sway."""
    roots = np.sqrt(np.diff(years))
    return 1.48 * np.median(np.abs(moves) / roots) * roots


def jumps_in(prices: Floats, years: Floats) -> list[Jump]:
    """Return the moves of about a split's ratio, and the lone closes far from both neighbours."""
    if prices.size < 2:
        return []
    falls = -np.diff(np.log(prices))
    sizes = np.abs(falls)
    unusual = _UNUSUAL * _usual_moves(falls, years)
    is_huge = sizes > np.maximum(1.0, np.minimum(unusual, _WILDEST * np.sqrt(np.diff(years))))
    left = np.append(np.abs(falls[:-1] + falls[1:]), math.inf)
    jumps: list[Jump] = []
    for n in np.flatnonzero(is_huge | (sizes > np.maximum(unusual, _LEAST_SPIKE))).tolist():
        if jumps and jumps[-1].is_spike and jumps[-1].place == n:
            continue  # This is the way back from a spike.
        misses = np.abs(sizes[n] - np.log(_RATIOS))
        is_split = is_huge[n] or (sizes[n] > _LEAST_SPLIT and misses.min() < _SLACK * sizes[n])
        is_spike = bool(left[n] < _UNDONE * min(sizes[n], 1.0))
        if is_split or is_spike:
            jumps.append(
                Jump(n + 1, float(_RATIOS[misses.argmin()] ** np.sign(falls[n])), is_spike)
            )
    return jumps


def is_adjusted_for(prices: Floats, years: Floats, place: int, ratio: float) -> bool:
    """Tell whether the closes plainly lack the jump that a split at `place` would have made."""
    if not 0 < place < prices.size:
        return False
    falls, size = -np.diff(np.log(prices)), math.log(ratio)
    least = min(_EVIDENT * float(_usual_moves(falls, years)[place - 1]), _LEAST_SPLIT)
    return abs(size) > least and abs(falls[place - 1]) < abs(falls[place - 1] - size)


def places_showing(prices: Floats, years: Floats, place: int, ratio: float) -> list[int]:
    """Return the other places that plainly have the jump of a split, if `place` plainly lacks it.

    The nearest comes first. Those further off need more evidence, as there are more of them.
    """
    if prices.size < 2:
        return []
    falls, size = -np.diff(np.log(prices)), math.log(ratio)
    usual = _usual_moves(falls, years)
    misses = np.abs(falls - size)
    slack = np.maximum(_LIKELY * usual, _SLACK * abs(size))
    if 0 < place < prices.size and misses[place - 1] < max(slack[place - 1], abs(falls[place - 1])):
        return []
    distances = np.abs(np.arange(1, prices.size) - place)
    is_evident = np.abs(falls) > np.where(distances <= _ADJACENT, _UNLIKELY, _EVIDENT) * usual
    showing = np.flatnonzero(is_evident & (misses < np.minimum(slack, abs(size) / 2)))
    return [n + 1 for n in sorted(showing.tolist(), key=lambda n: distances[n])]


def is_left_over(prices: Floats, years: Floats, place: int, ratio: float) -> bool:
    """Tell whether closes that were adjusted for a split of `ratio` still jump at its `place`."""
    falls = -np.diff(np.log(prices))
    size = abs(falls[place - 1])
    usual = _usual_moves(falls, years)[place - 1]
    is_inverse = abs(falls[place - 1] + math.log(ratio)) < _LIKELY * usual
    return bool(
        size > max(_UNUSUAL * usual, _LEAST_SPIKE) or (is_inverse and size > _EVIDENT * usual)
    )


def usual_ratio(fall: float) -> float:
    """Return the usual ratio of a split that is nearest to a logarithmic fall."""
    ratios = np.append(_SMALL_RATIOS, _RATIOS)
    return float(ratios[np.abs(abs(fall) - np.log(ratios)).argmin()] ** np.sign(fall))
