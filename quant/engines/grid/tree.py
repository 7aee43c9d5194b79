"""Tankov's trinomial tree (2015, section 3.3): explicit steps on an even grid in ln(level/forward).

Its middle branch follows the forward, and its branches end 5 deviations away.
"""

import math

import numpy as np

from quant.engines.engine import Settings
from quant.engines.grid.meshes import operator_of, time_mesh
from quant.engines.grid.rollback import Rollback
from quant.errors import InputError
from quant.numerics.pde.time_schemes import PdeSettings, Scheme

_NODES_PER_DEVIATION, _MOST_NODES = 40, 2e10


def tree_moves(growth: float, cap: float, step: float) -> tuple[float, float]:
    """Return the moves up and down around the middle branch, for volatilities up to `cap`."""
    down = growth - cap * math.sqrt(step)
    return growth**2 / down, down


class TreeRollback(Rollback):
    def _lay_out(self, settings: Settings) -> None:
        model = self._model
        expiry = self.payoff.expiry
        equation = operator_of(self._model)
        self._settings = PdeSettings(Scheme.EXPLICIT)
        graded = PdeSettings(Scheme.TWO_STAGE, time_steps=settings.time_steps)
        self._times = time_mesh(self.lattice, model, graded, settings.stops)
        low, high = equation.reach(expiry, 5.0)
        middles = 0.5 * (self._times[1:] + self._times[:-1])
        cap = 1.25 * math.sqrt(equation.variance_table(middles, np.linspace(low, high, 200)).max())
        usual = (model.deviation(expiry) / _NODES_PER_DEVIATION / cap) ** 2
        longest = min(expiry / settings.time_steps if settings.time_steps else usual, 0.25 / cap**2)
        gap = math.log(tree_moves(1.0, cap, longest)[0])
        below = math.ceil(-low / gap) + 2
        above = math.ceil(high / gap) + 2
        if (below + above) * expiry / longest > _MOST_NODES:
            raise InputError("The tree would be too large. Lower time_steps, or use engine=pde.")
        self._longest, self._most_variance = longest, cap**2
        self._meshes = [(gap * np.arange(-below, above + 1.0), below)]
