"""What a product will be worth on each path, from a formula, a grid or a quadrature.

Values are discounted to today, and are those just after any payment at that time.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from quant.engines.engine import BEFORE, Settings, ex_dates
from quant.engines.grid.meshes import operator_of
from quant.engines.grid.rollback import Rollback
from quant.engines.simulation.path_reader import PathReader
from quant.engines.simulation.paths import Block
from quant.models.abilities import HasLaterMoments, HasOperator, HasVarianceProcess
from quant.models.model import Model
from quant.models.walks import place, table_nodes
from quant.numerics.arrays import SAME_TIME, Floats, Indices
from quant.numerics.compiling.kernels import kernel
from quant.payoffs.events import Effect, Event, Exercise, Record
from quant.payoffs.expressions import Value, level, total
from quant.payoffs.payoff import Payoff
from quant.products.product import VanillaPortfolio

_NODES = 256
_EXERCISE_DATES = 48


class Axes:
    """The nodes that all tables on one asset share: in k at each time, and in the root of the
    model's second factor."""

    def __init__(self, model: Model, times: Floats) -> None:
        self.model, self.times = model, times
        self.widths = np.array([1.5 * model.deviation(max(t, 1e-6)) for t in times.tolist()])
        self.k = np.array([table_nodes(width, _NODES) for width in self.widths.tolist()])
        self.y, self.roots = np.exp(self.k), np.zeros(1)
        if isinstance(model, HasVarianceProcess):
            self.roots = model.factor_roots(float(times[-1]))

    def add(self, table: Floats, block: Block, asset: int, held: Floats, sums: Floats) -> None:
        """Add to `sums` each path's value in `table` (by time, √v and k), times `held`."""
        walk = block.walks[asset]
        _add(
            table,
            self.y,
            self.widths,
            float(self.roots[-1]) or 1.0,
            block.rows(self.times),
            walk.logs,
            walk.states,
            held,
            sums,
        )


@kernel
def _add(
    table: Floats,
    y: Floats,
    widths: Floats,
    highest_root: float,
    rows: Indices,
    logs: Floats,
    states: Floats,
    held: Floats,
    sums: Floats,
) -> None:
    last = table.shape[1] - 1
    for n in range(table.shape[0]):
        for i in range(sums.shape[1]):
            if held[n, i] == 0.0:
                continue
            k = logs[rows[n], i]
            j = int(place(k, widths[n], _NODES))
            u = (math.exp(k) - y[n, j]) / (y[n, j + 1] - y[n, j])  # exact on a forward
            position = last * math.sqrt(max(states[rows[n], i], 0.0)) / highest_root
            low = min(int(position), max(last - 1, 0))
            high = min(low + 1, last)
            under = table[n, low, j] + u * (table[n, low, j + 1] - table[n, low, j])
            over = table[n, high, j] + u * (table[n, high, j + 1] - table[n, high, j])
            sums[n, i] += held[n, i] * (under + (position - low) * (over - under))


class Future(ABC):
    """Of one position."""

    method: str

    @abstractmethod
    def add(self, block: Block, sums: Floats) -> None:
        """Add its value to `sums`, which has a row for each time and a column for each path."""


class Tabled(Future):
    """European payoffs, whose tables simply add up."""

    def __init__(self, axes: Axes, asset: int, method: str, table: Floats) -> None:
        self._axes, self._asset, self.method, self.table = axes, asset, method, table

    def add(self, block: Block, sums: Floats) -> None:
        self._axes.add(self.table, block, self._asset, np.ones(sums.shape), sums)


def european_method(model: Model) -> str | None:
    """Name the method that gives later values of European payoffs, if the model has one."""
    if isinstance(model, HasLaterMoments) and model.later_method:
        return model.later_method
    return "pde" if isinstance(model, HasOperator) else None


def european_table(product: VanillaPortfolio, axes: Axes, settings: Settings) -> Floats:
    model, table = axes.model, np.zeros((axes.times.size, axes.roots.size, _NODES + 1))
    if not (isinstance(model, HasLaterMoments) and model.later_method):
        (values,) = GridValues(product.payoff, axes, settings).tables
        table[: len(values)] = values
        return table
    forward, discount = model.market.terms(product.expiry)
    discount *= product.settlement.adjustment(model.market, product.expiry)
    for n, time in enumerate(axes.times[axes.times < product.expiry - SAME_TIME].tolist()):
        moments = model.later_moments(time, product.expiry, axes.y[n], axes.roots)
        for digital, legs in enumerate((product.legs, product.digitals)):
            for quantity, strike, sign in legs:
                asset, cash = moments(max(strike / forward, 1e-30), sign)
                paid = cash if digital else sign * (forward * asset - strike * cash)
                table[n] += discount * quantity * paid
    return table


class GridValues:
    """A payoff's rows on the PDE's grid at the exposure dates, and its choices as rules.

    `payoff` records at each of those dates how much of each of `tables` a path holds.
    """

    def __init__(self, payoff: Payoff, axes: Axes, settings: Settings) -> None:
        self._axes, times = axes, axes.times[axes.times < payoff.expiry - SAME_TIME]
        # An American option is watched on dates that it shares with others of its expiry.
        self._step = 2.0 ** math.floor(math.log2(payoff.expiry / _EXERCISE_DATES * 1.5))
        dates = np.arange(0.0, payoff.expiry - self._step / 2, self._step).tolist()
        dates += ex_dates(axes.model, payoff.expiry, [BEFORE])
        dated = payoff.with_events(dates, payoff.anytime) if payoff.anytime else payoff
        dated = replace(dated.with_events(times.tolist(), Record()), anytime=None)
        # A path needs the value of holding on, so the solver shows its rows just after each choice.
        # A choice that is always open needs no event here, as the solver imposes it as a floor.
        shown: list[Event] = []
        self._places: dict[int, int] = {}
        for n, (time, step) in enumerate(dated.events):
            shown += (
                [] if isinstance(step, Record) or step is payoff.anytime else [Event(time, step)]
            )
            if not isinstance(step, Effect):
                self._places[len(shown)] = n
                shown.append(Event(time, Record()))
        grid = Rollback(
            replace(payoff, events=tuple(shown)), axes.model, Settings(settings.space_steps)
        )
        self._grid, self._dated, self._events = grid, dated, list(dated.events)
        self._anytime = payoff.anytime
        self.tables = np.zeros((grid.lattice.size, times.size, 1, _NODES + 1))
        grid.solve(axes.model, visit=self._visit)
        self.payoff = replace(dated, events=tuple(self._events))

    def _visit(self, place: int, levels: Floats, rows: Floats) -> None:
        time, step = self._dated.events[index := self._places[place]]
        if isinstance(step, Exercise):
            self._events[index] = Event(
                time, self._dated.ending(self._taken(step, time, levels, rows), 0.0)
            )
            return
        self._events[index] = Event(time, Record(tuple(self._grid.lattice.holdings)))
        n, y = int(np.abs(self._axes.times - time).argmin()), np.exp(self._grid.nodes)
        beyond = np.maximum(self._axes.y[n] - y[-1], 0) / (y[-1] - y[-2])
        for table, values in zip(self.tables, rows, strict=True):
            table[n] = np.interp(self._axes.y[n], y, values) + beyond * (values[-1] - values[-2])

    def _taken(self, choice: Exercise, time: float, levels: Floats, rows: Floats) -> Value:
        """Build the condition that the level is in a range in which the grid exercises."""
        lattice, model, conditions = self._grid.lattice, self._axes.model, []
        discounts = self._dated.settlement.discounts(model.market, [time])
        gains = lattice.gains(choice, levels[None, None], discounts)[0]
        taken = (gains >= choice.side * rows - 1e-12 * np.abs(rows))[:, 1:-1]
        edges = np.concatenate([[-np.inf], 0.5 * (levels[1:-2] + levels[2:-1]), [np.inf]])
        for layer, is_taken in zip(lattice.layers, taken, strict=True):
            ends = np.flatnonzero(np.diff(is_taken, prepend=False, append=False))
            bounds = edges[ends].reshape(-1, 2)
            if choice is self._anytime and time > 0 and ends.size:
                # Wider, for the paths that touch between dates (Broadie, Glasserman and Kou 1997).
                variance = operator_of(model).variance_table(
                    np.array([time]), self._grid.nodes[ends]
                )
                bounds *= np.exp(0.5826 * np.sqrt(variance * self._step).reshape(-1, 2) * [-1, 1])
            outside = math.prod(
                1 - (level() >= low) * (level() < high) for low, high in bounds.tolist()
            )
            conditions.append(self._dated.layers.is_in(layer) * (1 - outside))
        return total(conditions)


class OnGrid(Future):
    """A product with rows of values, of which each path holds some."""

    method = "pde"

    def __init__(
        self, values: GridValues, size: float, axes: Axes, asset: int, times: Floats
    ) -> None:
        self._axes, self._asset, self._tables = axes, asset, size * values.tables
        self._reader = PathReader(values.payoff, times, drawn=True, first_asset=asset)

    def add(self, block: Block, sums: Floats) -> None:
        records = self._reader.read(block)[:-1].reshape(-1, 1 + len(self._tables), sums.shape[1])
        for n, table in enumerate(self._tables, start=1):
            self._axes.add(table, block, self._asset, records[:, n].copy(), sums)
