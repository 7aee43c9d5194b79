"""Exposure to counterparties, after netting and collateral.

Paths go through in blocks and leave only their means, so memory does not grow with their number.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from quant.credit.future_values import (
    Axes,
    Future,
    GridValues,
    OnGrid,
    Tabled,
    european_method,
    european_table,
)
from quant.credit.periods import payment_times, period_edges
from quant.credit.regressed_values import Regressed, recorded
from quant.credit.unpaid import Lagged, Owed, Unpaid
from quant.engines.choice import choose
from quant.engines.engine import Settings
from quant.engines.grid.backward_engines import Pde
from quant.engines.simulation.deformation import Deformation, deformed
from quant.engines.simulation.longstaff_schwartz import LongstaffSchwartz, with_policy
from quant.engines.simulation.paths import Block, Simulator, simulation_times
from quant.errors import InputError, QuantError
from quant.models.abilities import HasOperator
from quant.models.local_vol import as_local_vol
from quant.models.model import Model
from quant.numerics.arrays import SAME_TIME, Floats, distinct_times, require
from quant.numerics.compiling.kernels import in_threads, kernel
from quant.numerics.sampling.random import subkey
from quant.payoffs.payoff import Payoff
from quant.products.product import Product

USUAL_PERIODS = 40
_TRAINING_PATHS, _TRAINING_NUMBERS = 2**14, 2**22
_CALLS_A_YEAR = 252


class NettedProduct(NamedTuple):
    """A product, with the set of others against which it nets."""

    product: Product
    netting_set: str = ""
    asset: int | None = None
    """Of a basket, the one that the product is on."""


@dataclass(frozen=True)
class Collateral:
    """Both sides post what they owe beyond `threshold`, in cash, `margin_period` years late."""

    threshold: float = 0.0
    minimum_transfer: float = 0.0
    margin_period: float = 0.0
    final_return: bool = False
    """Whether exposure runs on after a netting set's last payment, until the collateral is back."""


@dataclass(frozen=True, eq=False)
class Exposure:
    """Discounted to today. Arrays have a row for each time and a column for each batch of paths."""

    edges: Floats
    times: Floats
    """The middle of each period between the edges."""
    positive: Floats
    negative: Floats
    """At most 0."""
    potential: Floats
    misses: Floats
    """Independent samples of the error that regression leaves in a mean."""
    methods: Mapping[NettedProduct, str | QuantError]

    @classmethod
    def of_nothing(cls, horizon: float, periods: int) -> "Exposure":
        """Return an exposure that is 0 in each of so many equal periods."""
        edges = np.linspace(0.0, horizon, periods + 1)
        zeros = np.zeros((periods, 2))  # A standard error takes two batches.
        return cls(edges, 0.5 * (edges[1:] + edges[:-1]), zeros, zeros, zeros, zeros, {})

    def mean(self, samples: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Return weighted sums over time of one of the arrays, with their standard errors."""
        # Regression's error counts in full wherever there is any exposure of that sign.
        parts = weights @ samples, (weights * samples.any(axis=1)) @ self.misses
        variance = sum(part.var(axis=-1, ddof=1) / part.shape[-1] for part in parts)
        return parts[0].mean(axis=-1), np.sqrt(variance)


class _Plan:
    """Each position's future values, by the cheapest method that is sound for it."""

    def __init__(
        self,
        sizes: Mapping[NettedProduct, float],
        model: Model,
        times: Floats,
        settings: Settings,
        deform: bool,
    ) -> None:
        self._model, self._times, self._settings = model, times, settings
        # After the last expiry only payments are left, which need no paths.
        live = times[: max(np.searchsorted(times, max(p.product.expiry for p in sizes)), 1)]
        self._axes = [Axes(as_local_vol(a) if deform else a, live) for a in model.assets]
        self.methods: dict[NettedProduct, str | QuantError] = {}
        self.futures: dict[str, list[Future]] = defaultdict(list)
        self._tables: dict[tuple[str, int], Tabled] = {}
        self._on_grids: list[tuple[NettedProduct, GridValues, float]] = []
        self._regressed: list[tuple[NettedProduct, Payoff, float]] = []
        self._lagged: list[tuple[NettedProduct, Lagged, float]] = []
        self._payoffs: list[Payoff] = []
        for position, size in sizes.items():
            try:
                self.methods[position] = self._place(position, size, deform)
            except QuantError as error:
                self.methods[position] = error
        self.driver = deformed(model) if deform else model
        self.grid = np.append(0.0, live)
        self._payoffs += [lagged.payoff for _, lagged, _ in self._lagged]
        if self._payoffs:
            self.grid = simulation_times(self._payoffs, self.driver, settings, live)
        for (_, name, asset), lagged, size in self._lagged:
            self.futures[name].append(Unpaid(lagged, size, asset or 0, self.grid))
        for (_, name, asset), values, size in self._on_grids:
            future = OnGrid(values, size, self._axes[asset or 0], asset or 0, self.grid)
            self.futures[name].append(future)
        self._on_grids.clear()
        self._payoffs.clear()
        self.misses = self._train()

    def _place(self, position: NettedProduct, size: float, deform: bool) -> str:
        product, name, asset = position.product, position.netting_set, position.asset or 0
        model = self._model if position.asset is None else self._model.assets[asset]
        choose(product, model, Deformation.name if deform else None)
        if product.expiry > self._times[0] + SAME_TIME:
            method, payoff = self._place_unfixed(position, size, model)
        else:
            method, payoff = "ends before the first date", product.payoff
        if product.settlement.owed:
            self.futures[name].append(Owed(product.settlement, size, model.market, self._times))
        if product.settlement.lags and not payoff.has_choice:
            self._lagged.append((position, Lagged(payoff, self._times), size))
        return method

    def _place_unfixed(
        self, position: NettedProduct, size: float, model: Model
    ) -> tuple[str, Payoff]:
        """Value what is still to be fixed. Return the method, and the payoff that paths follow."""
        product, name, asset = position.product, position.netting_set, position.asset or 0
        axes = self._axes[asset]
        if product.vanillas is not None and (method := european_method(axes.model)):
            table = size * european_table(product.vanillas, axes, self._settings)
            if (name, asset) in self._tables:
                self._tables[name, asset].table += table
            else:
                self._tables[name, asset] = Tabled(axes, asset, method, table)
                self.futures[name].append(self._tables[name, asset])
            if not self._payoffs or product.expiry > self._payoffs[-1].expiry:
                self._payoffs.append(product.payoff)  # for the horizon alone
            return method, product.payoff
        if (
            product.assets == 1
            and isinstance(axes.model, HasOperator)
            and Pde.supports(product, axes.model)
        ):
            payoff = Pde.settled(product.payoff, axes.model, self._settings)
            values = GridValues(payoff, axes, self._settings)
            self._on_grids.append((position, values, size))
            self._payoffs.append(values.payoff)
            return OnGrid.method, values.payoff
        payoff = LongstaffSchwartz.settled(product.payoff, model, self._settings)
        ruled = with_policy(payoff, model, self._settings)
        self._payoffs.append(recorded(ruled, payoff, model.assets, self._times))
        self._regressed.append((position, self._payoffs[-1], size))
        return Regressed.method, ruled

    def _train(self) -> Floats:
        if not self._regressed:
            return np.zeros((self._times.size, 2))
        room = max(_TRAINING_NUMBERS // (self.grid.size * len(self._model.assets)), 4096)
        paths = min(self._settings.paths, _TRAINING_PATHS, 1 << room.bit_length() - 1)
        simulator = Simulator(
            self.driver,
            self.grid,
            replace(self._settings, paths=paths, seed=subkey(self._settings.seed, -5)),
        )
        batches = in_threads(
            lambda n: [block.kept() for block in simulator.blocks(n)],
            range(simulator.batches),
        )
        training, misses = [block for batch in batches for block in batch], []
        for position, payoff, size in self._regressed:
            future = Regressed(payoff, size, position.asset or 0, self._times.size, training)
            self.futures[position.netting_set].append(future)
            misses.append(
                future.misses.reshape(self._times.size, simulator.batches, -1).mean(axis=2)
            )
        return np.sum(misses, axis=0)


@kernel
def _balances(values: Floats, discounts: Floats, threshold: float, least: float) -> Floats:
    """Return the collateral held after each call, which is made only if it is large enough."""
    balances, held = np.empty(values.shape), np.zeros(values.shape[1])
    for n in range(values.shape[0]):
        for i in range(held.size):
            due = math.copysign(
                max(abs(values[n, i]) - threshold * discounts[n], 0.0), values[n, i]
            )
            if abs(due - held[i]) >= least * discounts[n]:
                held[i] = due
            balances[n, i] = held[i]
    return balances


def _periods(
    positions: Iterable[NettedProduct], count: int, collateral: Collateral
) -> tuple[Floats, dict[str, float]]:
    """Return the edges of the periods, and the time at which each netting set's exposure ends."""
    payments, ends, is_american = [], defaultdict[str, float](float), False
    for product, name, _ in positions:
        with suppress(QuantError):  # The trade fails again, and alone, when it is valued.
            payments.append(payment_times(product))
            end = payments[-1][-1] + (collateral.margin_period if collateral.final_return else 0.0)
            ends[name] = max(ends[name], end)
            is_american |= product.vanillas is None and product.payoff.anytime is not None
    if not any(times[-1] > 1e-5 for times in payments):
        raise InputError("No trade has time left, so there is no exposure. Pass a live one.")
    payments.append(distinct_times([*ends.values()]))
    return period_edges(payments, count, collateral.margin_period, is_american=is_american), ends


def exposure(
    positions: Sequence[tuple[NettedProduct, float]],
    model: Model,
    settings: Settings | None = None,
    *,
    periods: int = USUAL_PERIODS,
    collateral: Collateral | None = None,
    quantile: float = 0.95,
    deform: bool = False,
) -> Exposure:
    """Return the exposure of products with their sizes, added up over the netting sets.

    `deform` takes each date's levels from sample deformation, not from the model's paths.
    """
    require(0 < quantile < 1, quantile, "The quantile must lie between 0 and 1")
    settings, sizes = settings or Settings(paths=2**15), defaultdict[NettedProduct, float](float)
    for position, size in positions:
        sizes[position] += size
    if deform and collateral and (collateral.margin_period or collateral.minimum_transfer):
        raise InputError(
            "Deformation is right at each date alone, so it takes no margin_period or "
            "minimum_transfer. Drop the engine."
        )
    terms = collateral or Collateral()
    edges, ends = _periods(sizes, periods, terms)
    times = 0.5 * (edges[1:] + edges[:-1])
    calls = last_calls = np.maximum(times - terms.margin_period, 1e-7)
    if terms.minimum_transfer:  # What is held then depends on every earlier call.
        calls = distinct_times([*calls, *np.arange(1e-7, calls[-1], 1 / _CALLS_A_YEAR)])
    marks = distinct_times([*times, *calls])
    now, called = (np.searchsorted(marks, x - 2 * SAME_TIME) for x in (times, calls))
    last = np.searchsorted(calls, last_calls - 2 * SAME_TIME)
    plan, discounts = _Plan(sizes, model, marks, settings, deform), model.market.discount(calls)
    simulator = Simulator(plan.driver, plan.grid, settings)

    def signed(block: Block) -> Floats:
        sums = np.zeros((2, times.size, block.walks[0].logs.shape[1]))
        for name, futures in plan.futures.items():
            total = np.zeros((marks.size, sums.shape[2]))
            for future in futures:
                future.add(block, total)
            net = total[now]
            if collateral:
                held = _balances(total[called], discounts, terms.threshold, terms.minimum_transfer)
                net -= held[last]
                net[times > ends[name]] = 0.0
            sums += np.maximum(net, 0), np.minimum(net, 0)
        return sums

    def run(batch: int) -> Floats:
        # Only the quantile needs each path, and so only the positive exposure is kept.
        owed, owing = np.empty((times.size, simulator.batch_size)), np.zeros(times.size)
        for n, block in enumerate(simulator.blocks(batch)):
            sums, size = signed(block), simulator.block_size
            owed[:, n * size : (n + 1) * size] = sums[0]
            owing += sums[1].sum(axis=1) / simulator.batch_size
        mean = owed.mean(axis=1)
        highest = np.quantile(owed, quantile, axis=1, method="hazen", overwrite_input=True)
        return np.array([mean, owing, highest])

    positive, negative, potential = np.stack(in_threads(run, range(simulator.batches)), axis=2)
    misses = plan.misses[now]
    if collateral and not collateral.threshold:  # The collateral was called on the same errors.
        misses = misses - plan.misses[called[last]]
    return Exposure(edges, times, positive, negative, potential, misses, plan.methods)
