"""A root of a slow function that may be undefined in places, with no bracket given."""

import math
from collections.abc import Callable

import scipy

from quant.errors import NumericalError

_DOUBLINGS = 9


def root_near(
    function: Callable[[float], float], start: float, step: float, tolerance: float
) -> float:
    """Find a root by a search that widens on each side of `start`. `function` gives NaN where it is
    undefined."""
    seen: dict[float, float] = {}

    def at(x: float) -> float:
        if x not in seen:
            seen[x] = function(x)
        return seen[x]

    if abs(at(start)) <= 1e-6 * tolerance:
        return start
    ends, steps = {1: start, -1: start}, {1: step, -1: step}
    for _ in range(2 * _DOUBLINGS):
        for way in sorted(ends, key=lambda w: abs(seen[ends[w]])):
            near, far = ends[way], ends[way] + way * steps[way]
            if math.isnan(at(far)) and not math.isnan(at(near)):
                steps[way] /= 2  # towards the edge of its domain
                continue
            if at(near) * at(far) <= 0:
                root = float(scipy.optimize.brentq(at, near, far, xtol=1e-8 * step, disp=False))
                if abs(at(root)) <= tolerance:
                    return root
            ends[way], steps[way] = far, 2 * steps[way]
    defined = [x for x in seen if not math.isnan(seen[x])] or [start]
    best = min(defined, key=lambda x: abs(seen[x]))
    raise NumericalError(
        f"No value from {min(defined):.6g} to {max(defined):.6g} gives the target. The nearest, "
        f"{best:.6g}, is off by {seen[best]:.6g}. Check the target's units."
    )
