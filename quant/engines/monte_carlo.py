"""Monte Carlo. The standard error comes from the spread of independent batches."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from quant.engines.engine import Engine, Estimate, Settings
from quant.engines.formulas import known_price
from quant.engines.paths import Block, Simulator, joined, simulation_times
from quant.models.model import Model
from quant.numerics.arrays import SAME_TIME, Floats, Indices
from quant.numerics.compiled import in_threads, thread_count
from quant.products.american import American
from quant.products.product import Product

_TASKS = 32

Measure = Callable[[Block], Sequence[Floats] | Floats]


class MonteCarlo(Engine):
    name = "monte_carlo"
    shares_work, least_move = True, 2e-4

    def __init__(self, products: Sequence[Product], model: Model, settings: Settings) -> None:
        super().__init__(products, model, settings)
        self.times = simulation_times(products, model, settings)
        # The more products there are, the more it pays to copy blocks into one.
        numbers = 2 ** (21 if len(products) > 2 else 17) // (self.times.size * model.factors)
        self._width = 0 if any(p.continuous for p in products) else min(numbers, 4096)

    @staticmethod
    def supports(product: Product, model: Model) -> bool:
        return not isinstance(product, American) or product.expiry <= SAME_TIME

    @cached_property
    def spot_step(self) -> float:
        """Also the half width of the ramps that stand for steps in the payoff."""
        first = min(
            float(p.times[p.times > SAME_TIME].min(initial=self.horizon)) for p in self.products
        )
        return min(
            max(0.1 * self.model.deviation(max(math.sqrt(first * self.horizon), 1e-8)), 1e-5), 0.05
        )

    @property
    def time_step(self) -> float:
        return min(1e4 * super().time_step, 0.5 * float(self.times[1]), 1 / 365)

    def simulator(self, model: Model, times: Floats) -> Simulator:
        return Simulator(model, times, self.settings)

    def revalue(self, model: Model, elapsed: float = 0.0) -> Floats:
        products = (
            [product.aged(elapsed) for product in self.products] if elapsed else self.products
        )
        simulator = self.simulator(model, np.maximum(self.times - elapsed, 0))
        return batch_means(simulator, _present_values(products, model), self.spot_step, self._width)

    def estimates(self) -> list[Estimate]:
        model, count = self.model, len(self.products)
        controls = [self._controls(product) for product in self.products]
        values = _present_values([*self.products, *(c for own in controls for c in own)], model)
        ends = [product.expiry for product in self.products]

        def measure(block: Block) -> list[Floats]:
            rows = block.rows(ends)
            return [
                *values(block),
                *np.concatenate([block.means(np.expm1(walk.logs[rows])) for walk in block.walks]),
            ]

        means = batch_means(self.simulator(model, self.times), measure, width=self._width)
        assets, first, found = len(model.assets), count, []
        drifts = means[-assets * count :].reshape(assets, count, -1)
        for n, own in enumerate(controls):
            misses = [means[first + j] - price for j, price in enumerate(own.values())]
            if self.settings.control and model.martingale:
                misses += list(drifts[:4, n])
            found.append(Estimate(*controlled_mean(means[n], misses)))
            first += len(own)
        return found

    def statistics(self) -> dict[str, float]:
        """Those of the first product."""
        product, names = self.products[0], dict[str, None]()

        def measure(block: Block) -> list[Floats]:
            figures = product.statistics(block.of(product))
            names.update(dict.fromkeys(figures))
            return [block.means(values) for values in figures.values()]

        means = batch_means(self.simulator(self.model, self.times), measure)
        return dict(zip(names, means.mean(axis=1).tolist(), strict=True))

    def _controls(self, product: Product) -> dict[Product, float]:
        wanted = product.controls if self.settings.control and self.horizon > SAME_TIME else ()
        prices = {control: known_price(control, self.model) for control in wanted}
        return {control: price for control, price in prices.items() if price is not None}


def _present_values(products: Sequence[Product], model: Model) -> Measure:
    discounts: dict[int, Floats] = {}

    def measure(block: Block) -> list[Floats]:
        values = []
        for n, product in enumerate(products):
            times, amounts = product.cash_flows(block.of(product))
            if n not in discounts:
                discounts[n] = model.market.discount(times)
            values.append(discounts[n] @ block.means(amounts))
        return values

    return measure


def batch_means(
    simulator: Simulator, measure: Measure, smoothing: float = 0.0, width: int = 0
) -> Floats:
    """A column for each batch, of the `Block.means` that `measure` takes.

    Blocks are joined up to `width` paths, which pays when `measure` takes many small steps.
    """

    def run(batches: Indices) -> Floats:
        blocks = simulator.blocks(*batches.tolist(), smoothing=smoothing)
        means = np.hstack([np.reshape(measure(b), (-1, b.parts)) for b in joined(blocks, width)])
        return means.reshape(len(means), batches.size, -1).mean(axis=2)

    # Each task has its own arrays, so there are few. Those that join must not follow the threads,
    # as the shape of an array can change its rounding.
    paths = simulator.batches * simulator.batch_size
    joins = width >= 2 * simulator.block_size
    count = min(simulator.batches, _TASKS, max(paths // width, 2) if joins else 3 * thread_count())
    return np.hstack(in_threads(run, np.array_split(np.arange(simulator.batches), count)))


def controlled_mean(samples: Floats, misses: Sequence[Floats] = ()) -> tuple[float, float]:
    """The mean and its standard error, by regression on `misses`, whose true mean is 0.

    The regression is across batches, as Sobol's points leave other errors than single paths have.
    """
    useful = [row / row.std() for row in misses if row.std() > max(0.02 * abs(row.mean()), 1e-13)]
    design = np.column_stack([np.ones(samples.size), *useful])
    inverse = np.linalg.pinv(design, rcond=1e-9)
    fit = inverse @ (samples - samples[0])
    residuals = samples - samples[0] - design @ fit
    variance = residuals @ residuals / (samples.size - design.shape[1])
    return float(samples[0] + fit[0]), math.sqrt(variance * (inverse[0] @ inverse[0]))
