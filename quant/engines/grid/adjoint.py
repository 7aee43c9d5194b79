"""A price's derivatives in every local variance and forward, from one transposed rollback."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quant.engines.grid.rollback import Rollback
from quant.models.abilities import in_own_currency
from quant.models.dupire.response import Response, covering
from quant.models.local_vol import LocalVolModel, as_local_vol
from quant.models.model import Model
from quant.models.moves import FIRST_ORDER, Move
from quant.numerics.arrays import Floats, Indices
from quant.numerics.memory import remembered
from quant.numerics.pde.time_schemes import Journal

_Reshaping = tuple[Response, Indices, Floats]
_MOST_RESHAPINGS = 2048  # enough for every bucket at each horizon


def changes_on_grid(grid: Rollback, model: Model, moves: Sequence[Move]) -> Floats:
    """Return what each small move of the vols or the curves adds to the price, to first order.

    It is NaN for a move of the curves under cash dividends, which changes more than a forward.
    """
    journal, payoff = Journal(), grid.payoff
    solved = grid.solve(model, journal=journal)
    slopes = np.zeros((grid.lattice.size, grid.nodes.size))
    slopes[:, solved.origin] = grid.side * grid.lattice.held_today
    times, by_variance, by_rates = journal.transpose(slopes)
    local = as_local_vol(in_own_currency(model))
    middles = 0.5 * (times[1:] + times[:-1])
    price_changes = np.zeros(len(moves))
    by_cells = dict[Response, Floats]()
    horizon = covering(local, payoff.expiry)
    for n, move in enumerate(moves):
        if reshaping := _reshaping(local, replace(move, horizon=horizon)):
            response, cells, changes = reshaping
            if response not in by_cells:
                by_cells[response] = response.gather(middles, grid.nodes, by_variance).ravel()
            price_changes[n] = by_cells[response][cells] @ changes
        if move.has_curves:
            before, after = (
                (
                    *state.dividends.level_map(times, payoff.expiry),
                    payoff.settlement.discounts(state.market, times),
                )
                for state in (model, model.moved(move))
            )
            growths = np.log([after[0] / before[0], after[2] / before[2]])
            price_changes[n] += solved.price * growths[1, -1] - np.vdot(
                np.diff(growths), by_rates.T
            )
            if not model.dividends.is_proportional_until(payoff.expiry):
                price_changes[n] = np.nan
    return price_changes


@remembered(_MOST_RESHAPINGS)
def _reshaping(model: LocalVolModel, move: Move) -> _Reshaping | None:
    """Return the cells whose local variance a move changes, and by what share."""
    if (reshaping := model.moved(move.scaled(FIRST_ORDER)).reshaping) is None:
        return None
    response, small_change = reshaping
    change = small_change / FIRST_ORDER
    cells = np.flatnonzero(np.abs(change) > 1e-9 * np.abs(change).mean())
    return response, cells, change.ravel()[cells]
