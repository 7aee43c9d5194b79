"""What a product will be worth on each path, from a formula, a grid or a quadrature.

Values are discounted to today, and are those just after any payment at that time.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
import scipy

from quant.black.formulas import black_probabilities
from quant.engines.engine import Settings
from quant.engines.fourier import Rows, out_of_the_money
from quant.engines.lattice import Rollback
from quant.engines.paths import Block
from quant.models.black_scholes import BlackScholes
from quant.models.clv import SCORES, Clv
from quant.models.heston import Heston
from quant.models.heston_limits import integrated_variance
from quant.models.local_vol import LocalVolModel
from quant.models.model import Model
from quant.models.walks import place, table_nodes
from quant.numerics.arrays import SAME_TIME, Floats, Indices, distinct_times
from quant.numerics.compiled import kernel
from quant.products.american import American
from quant.products.product import Product, from_start, passed
from quant.products.spreads import VanillaPortfolio

_NODES, _VARIANCES, _ROOTS = 256, 9, 33
_EXERCISE_DATES = 48


class Axes:
    """The nodes that all tables on one asset share: in k at each time, and in Heston's √v."""

    def __init__(self, model: Model, times: Floats) -> None:
        self.model, self.times = model, times
        self.widths = np.array([1.5 * model.deviation(max(t, 1e-6)) for t in times.tolist()])
        self.k = np.array([table_nodes(width, _NODES) for width in self.widths.tolist()])
        self.y, self.highest_root = np.exp(self.k), 1.0
        if isinstance(model, Heston):
            usual = max(model.v0, model.theta)
            memory = min(float(times[-1]), 1 / (model.kappa + 1e-9))
            self.highest_root = min(
                math.sqrt(usual) + 2.2 * model.xi * math.sqrt(memory) + 0.01, 5.0
            )

    def add(self, table: Floats, block: Block, asset: int, held: Floats, total: Floats) -> None:
        """`table` is by time, √v and k. Add `held` times its value on each path to `total`."""
        walk = block.walks[asset]
        _add(
            table,
            self.y,
            self.widths,
            self.highest_root,
            block.rows(self.times),
            walk.logs,
            walk.states,
            held,
            total,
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
    total: Floats,
) -> None:
    last = table.shape[1] - 1
    for n in range(table.shape[0]):
        for i in range(total.shape[1]):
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
            total[n, i] += held[n, i] * (under + (position - low) * (over - under))


class Future(ABC):
    """Of one position."""

    method: str

    @abstractmethod
    def add(self, block: Block, total: Floats) -> None:
        """Add its value to `total`, which has a row for each time and a column for each path."""


class Tabled(Future):
    """European payoffs, whose tables simply add up."""

    def __init__(self, axes: Axes, asset: int, method: str, table: Floats) -> None:
        self._axes, self._asset, self.method, self.table = axes, asset, method, table

    def add(self, block: Block, total: Floats) -> None:
        self._axes.add(self.table, block, self._asset, np.ones(total.shape), total)


def european_method(model: Model) -> str | None:
    if isinstance(model, Clv):
        return None if model.points else "quadrature"
    kinds = {BlackScholes: "formula", Heston: "fourier", LocalVolModel: "pde"}
    return next((name for kind, name in kinds.items() if isinstance(model, kind)), None)


def european_table(product: VanillaPortfolio, axes: Axes, settings: Settings) -> Floats:
    model, method = axes.model, european_method(axes.model)
    if method == "pde":
        return _solved(product, axes, settings)[0][0]
    table = np.zeros((axes.times.size, _ROOTS if method == "fourier" else 1, _NODES + 1))
    forward, discount = model.market.terms(product.expiry)
    rule = _by_quadrature(product, model) if isinstance(model, Clv) else None
    for n, time in enumerate(axes.times[axes.times < product.expiry - SAME_TIME].tolist()):
        if rule is not None:
            table[n] = discount * rule(time, axes.y[n])
            continue
        left, x = product.expiry - time, axes.y[n]
        chances = (
            _heston_chances(model, left, axes.highest_root)
            if isinstance(model, Heston)
            else _black_chances(model.deviation(left))
        )
        for digital, legs in enumerate((product.legs, product.digitals)):
            for quantity, strike, sign in legs:
                asset, cash = chances(np.log(max(strike / forward, 1e-30) / x)) - (sign < 0)
                table[n] += (
                    discount
                    * quantity
                    * (sign * cash if digital else forward * x * asset - strike * cash)
                )
    return table


Chances = Callable[[Floats], Floats]
"""Of ending above each k: with the asset as numeraire, and with cash."""


def _black_chances(deviation: float) -> Chances:
    return lambda k: black_probabilities(1.0, np.exp(k), deviation)[:2]


def _heston_chances(model: Heston, time: float, highest_root: float) -> Chances:
    """By √v. A few smiles are transformed, and splines go between their strikes and their roots."""
    roots, smiles = highest_root * np.linspace(0, 1, _VARIANCES) ** 1.5, []
    for root in roots.tolist():
        own = model.with_variance(max(root * root, 1e-6))
        k = (
            0.3
            * math.sqrt(integrated_variance(own, time) + 1e-10)
            * np.sinh(np.linspace(-4.5, 4.5, 96))
        )
        k = k[np.abs(k) < 12]
        otm, slope = out_of_the_money(own, k, time, Rows.SHAPE, tolerance=1e-7)[:2]
        cash = (k < 0) - slope * np.exp(-k)
        smiles.append(
            scipy.interpolate.CubicSpline(k, np.array([otm - slope + (k < 0), cash]), axis=1)
        )
    blend = scipy.interpolate.CubicSpline(roots, np.eye(roots.size))(
        np.linspace(0, highest_root, _ROOTS)
    )

    def chances(k: Floats) -> Floats:
        found = [np.where(k < s.x[0], 1.0, np.where(k > s.x[-1], 0.0, s(k))) for s in smiles]
        return blend @ np.stack(found, axis=1)

    return chances


def _by_quadrature(product: VanillaPortfolio, model: Clv) -> Callable[[float, Floats], Floats]:
    levels = model.market.terms(product.expiry)[0] * np.exp(model.log_map(product.expiry))
    payoff, widths = np.zeros(levels.size), np.gradient(levels) + 1e-300
    for quantity, strike, sign in product.legs:
        payoff += quantity * np.maximum(sign * (levels - strike), 0)
    for quantity, strike, sign in product.digitals:
        payoff += quantity * np.clip(0.5 + sign * (levels - strike) / widths, 0, 1)

    def values(time: float, x: Floats) -> Floats:
        scores = np.interp(np.log(x), model.log_map(time), SCORES)
        tie = model.process.correlation(time, product.expiry)
        exponents = -0.5 * (SCORES - tie * scores[:, None]) ** 2 / max(1 - tie * tie, 1e-4)
        weights = np.exp(np.maximum(exponents, -50))
        return weights @ payoff / weights.sum(axis=1)

    return values


def _solved(
    product: Product, axes: Axes, settings: Settings, watched: Floats | None = None
) -> tuple[Floats, Floats]:
    """A table for each layer; and at each `watched` time, the levels between which to exercise."""
    model, watched = axes.model, np.empty(0) if watched is None else watched
    assert isinstance(model, LocalVolModel)
    alive = axes.times[axes.times < product.expiry - SAME_TIME]
    grid = Rollback(
        product, model, Settings(settings.space_steps), distinct_times([*alive, *watched]).tolist()
    )
    tables = np.zeros((len(grid.lattice.weights), axes.times.size, 1, _NODES + 1))
    ranges = np.tile([np.inf, -np.inf], (watched.size, 1))

    def visit(time: float, layers: Floats) -> None:
        for n in np.flatnonzero(np.abs(alive - time) <= SAME_TIME).tolist():
            for table, values in zip(tables, layers, strict=True):
                beyond = (
                    np.maximum(axes.y[n] - grid.y[-1], 0)
                    * (values[-1] - values[-2])
                    / (grid.y[-1] - grid.y[-2])
                )
                table[n] = np.interp(axes.y[n], grid.y, values) + beyond
        for n in np.flatnonzero(np.abs(watched - time) <= SAME_TIME).tolist():
            assert isinstance(product, American)
            (scale,), (shift,) = model.level_map(np.array([time]), product.expiry)
            levels = scale * grid.y + shift
            now = model.market.terms(time)[1] * product.exercise_value(levels)
            if (
                taken := np.flatnonzero(((now > 0) & (now >= layers[0] * (1 - 1e-12)))[1:-1]) + 1
            ).size:
                edges = np.concatenate(
                    [[-np.inf] * 2, 0.5 * (levels[1:-2] + levels[2:-1]), [np.inf]]
                )
                ranges[n] = edges[taken[0]], edges[taken[-1] + 1]
                if (
                    product.dates is None and n
                ):  # what touches between two dates (Broadie, Glasserman and Kou)
                    ends = grid.nodes[taken[[0, -1]]]
                    variance = model.variance_table(np.array([time]), ends)[0] * watched[1]
                    ranges[n] *= np.exp(0.5826 * np.sqrt(variance) * [-1, 1])

    grid.solve(model, visit)
    return tables, ranges


def exercise_dates(product: Product) -> Floats:
    """Before the expiry. Those of an American option are shared with others of its expiry."""
    if not isinstance(product, American):
        return np.empty(0)
    if product.dates is not None:
        return product.times[:-1]
    step = 2.0 ** math.floor(math.log2(product.expiry / _EXERCISE_DATES * 1.5))
    return np.arange(0.0, product.expiry - step / 2, step)


class OnGrid(Future):
    """A product with layers, of which each path holds some."""

    method = "pde"

    def __init__(
        self, product: Product, size: float, axes: Axes, asset: int, settings: Settings
    ) -> None:
        self._product = product
        self._axes = axes
        self._asset = asset
        self._dates = exercise_dates(product)
        tables, self._ranges = _solved(product, axes, settings, self._dates)
        self._count = int((axes.times < product.expiry - SAME_TIME).sum())
        self._tables = size * tables[:, : self._count]

    def add(self, block: Block, total: Floats) -> None:
        paths, times = block.of(self._product, self._asset), self._axes.times[: self._count]
        holdings = self._product.holdings(paths, times)
        if self._dates.size:
            levels = paths.levels(self._dates)
            kept = (levels < self._ranges[:, :1]) | (levels > self._ranges[:, 1:])
            holdings = [
                from_start(1.0, kept.astype(float)).cumprod(axis=0)[passed(self._dates, times)]
            ]
        for table, held in zip(self._tables, holdings, strict=True):
            self._axes.add(
                table, block, self._asset, held + np.zeros((self._count, total.shape[1])), total
            )
