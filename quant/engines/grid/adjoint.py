"""A price's derivatives in every local variance and forward, from one transposed rollback."""

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from quant.engines.grid.rollback import Rollback
from quant.models.dupire.response import Response, covering
from quant.models.local_vol import LocalVolModel
from quant.models.model import Model
from quant.models.moves import FIRST_ORDER, Move
from quant.numerics.arrays import Floats, Indices
from quant.numerics.pde.time_schemes import Journal

_Reshaping = tuple[Response, Indices, Floats]
_RESHAPINGS: WeakKeyDictionary[LocalVolModel, dict[Move, _Reshaping | None]] = WeakKeyDictionary()


def changes_on_grid(grid: Rollback, model: Model, moves: Sequence[Move]) -> Floats:
    """What each small move of the vols or the curves adds to the price, to first order.

    It is NaN for a move of the curves under cash dividends, which changes more than a forward.
    """
    journal, payoff = Journal(), grid.payoff
    solved = grid.solve(model, journal=journal)
    slopes = np.zeros((grid.lattice.size, grid.nodes.size))
    slopes[:, solved.origin] = grid.side * grid.lattice.held_today
    times, by_variance, by_rates = journal.transpose(slopes)
    own, middles = model.in_own_currency.as_local_vol(), 0.5 * (times[1:] + times[:-1])
    found, by_cells = np.zeros(len(moves)), dict[Response, Floats]()
    horizon = covering(own, payoff.expiry)
    for n, move in enumerate(moves):
        if reshaping := _reshaping(own, move, horizon):
            response, cells, changes = reshaping
            if response not in by_cells:
                by_cells[response] = response.gather(middles, grid.nodes, by_variance).ravel()
            found[n] = by_cells[response][cells] @ changes
        if move.has_curves:
            before, after = (
                (*x.level_map(times, payoff.expiry), payoff.settlement.discounts(x.market, times))
                for x in (model, model.moved(move))
            )
            growths = np.log([after[0] / before[0], after[2] / before[2]])
            found[n] += solved.price * growths[1, -1] - np.vdot(np.diff(growths), by_rates.T)
            found[n] += np.nan if before[1].any() or model.market.drops else 0.0
    return found


def _reshaping(model: LocalVolModel, move: Move, horizon: float) -> _Reshaping | None:
    """The cells whose variance a move changes, and by what share. Each is kept with its surface."""
    known = _RESHAPINGS.setdefault(model, {})
    if (move := replace(move, horizon=horizon)) not in known:
        if reshaping := model.moved(move.scaled(FIRST_ORDER)).reshaping:
            response, change = reshaping[0], reshaping[1] / FIRST_ORDER
            cells = np.flatnonzero(np.abs(change) > 1e-9 * np.abs(change).mean())
            known[move] = response, cells, change.ravel()[cells]
        else:
            known[move] = None
    return known[move]
