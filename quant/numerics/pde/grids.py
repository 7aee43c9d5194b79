"""Grids for finite differences."""

import math

import numpy as np

from quant.numerics.arrays import SAME_TIME, Floats
from quant.numerics.compiling.kernels import kernel


@kernel
def _stretch(x: float, centres: Floats, widths: Floats) -> tuple[float, float]:
    position = density = 0.0
    for c in range(centres.size):
        z = (x - centres[c]) / widths[c]
        root = math.sqrt(1.0 + z * z)
        position += math.copysign(math.log(abs(z) + root), z)
        density += 1.0 / (widths[c] * root)
    return position, density


@kernel
def concentrated_grid(
    low: float, high: float, steps: int, centres: Floats, widths: Floats
) -> tuple[Floats, int]:
    """Return nodes from about `low` < 0 to about `high` > 0, and the index of the one at 0.

    They are evenly spaced in Σ asinh((x - centre)/width), which is smooth, so that differences
    keep their second order (Tavella and Randall 2000).
    """
    first, zero = _stretch(low, centres, widths)[0], _stretch(0.0, centres, widths)[0]
    step = (_stretch(high, centres, widths)[0] - first) / steps
    origin = min(max(round((zero - first) / step), 1), steps - 1)
    nodes = np.zeros(steps + 1)
    for direction in (-1, 1):
        i, gap = origin + direction, direction * step / _stretch(0.0, centres, widths)[1]
        while 0 <= i <= steps:
            previous, target = nodes[i - direction], zero + (i - origin) * step
            near, far = 0.0, math.inf  # bounds on the distance from the previous node
            for _ in range(100):
                position, density = _stretch(previous + gap, centres, widths)
                change = (target - position) / density
                if direction * change > 0.0:
                    near = abs(gap)
                else:
                    far = abs(gap)
                gap += change
                if abs(change) < 1e-4 * abs(gap):
                    break
                if not near < direction * gap < far:
                    gap = direction * 0.5 * (near + far)
            nodes[i] = previous + gap
            if i != origin + direction:  # Gaps grow smoothly, which gives the next guess.
                gap *= gap / (previous - nodes[i - 2 * direction])
            i += direction
    return nodes, origin


@kernel
def time_grid(horizon: float, breaks: Floats, steps: int, early_share: float) -> Floats:
    """Lay about `steps` steps from 0 to `horizon`, with a node on each of the rising `breaks`.

    `early_share` of them are spread evenly in √time and the rest in time, as everything moves
    fastest at the start. Every gap between breaks gets one step at least.
    """
    nodes, count = np.zeros(steps + breaks.size + 2), 0
    late_share, done = 1.0 - early_share, 0.0
    for b in range(breaks.size + 1):
        end = breaks[b] if b < breaks.size else horizon
        if b < breaks.size and not nodes[count] + SAME_TIME < end < horizon - SAME_TIME:
            continue
        clock = early_share * math.sqrt(end / horizon) + late_share * end / horizon
        parts = max(math.ceil(steps * (clock - done) - 1e-6), 1)
        for part in range(1, parts):
            tick = done + (clock - done) * part / parts
            root = 2.0 * tick / (early_share + math.sqrt(early_share**2 + 4.0 * late_share * tick))
            nodes[count + part] = horizon * root * root
        count += parts
        nodes[count], done = end, clock
    return nodes[: count + 1]


def path_grid(marks: Floats, steps: int) -> Floats:
    """Return times from 0 through each of the increasing `marks`, even between them, and finer
    early."""
    horizon = marks[-1]
    early = horizon * np.array([1 / 256, 1 / 64, 1 / 16] if steps > 8 else [])
    ends = np.append(0.0, marks[marks > SAME_TIME])
    ends = np.union1d(ends, [t for t in early if np.abs(ends - t).min() > 0.5 * t])
    if ends.size == 1:
        return ends
    clock = 0.3 * np.sqrt(ends / horizon) + 0.7 * ends / horizon
    ticks = np.append(0, np.maximum(np.ceil(steps * np.diff(clock) - 0.2), 1).cumsum())
    return np.interp(np.arange(ticks[-1] + 1), ticks, ends)
