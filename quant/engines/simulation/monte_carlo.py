"""Monte Carlo. The standard error comes from the spread of independent batches."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial
from itertools import islice

import numpy as np

from quant.engines.analytic.formula_engines import known_price, price_from_curves
from quant.engines.engine import Engine, Estimate, Settings, spots_of
from quant.engines.simulation.adjoint import PathGradient, can_reverse
from quant.engines.simulation.path_reader import PathReader
from quant.engines.simulation.paths import Block, Simulator, joined, simulation_times
from quant.models.basket import Basket
from quant.models.model import Model
from quant.models.moves import Move
from quant.models.scenarios import Scenarios
from quant.numerics.arrays import SAME_TIME, Floats, Indices
from quant.numerics.compiling.kernels import in_threads, thread_count
from quant.numerics.lazy import lazy
from quant.payoffs.events import Record
from quant.payoffs.expressions import Op, Value, parts_of
from quant.payoffs.payoff import Payoff
from quant.payoffs.today import decided, offers_today
from quant.products.product import Product

_TASKS, _EXTENT_BLOCKS = 32, 8
_RAMP, _BUMP = 0.2, 0.25  # deviations between two dates
_EXERCISE_BUMP = 0.15  # deviations to the expiry, where exercise is open at any time
_MOST_BUMP = 0.04  # of the spot; the bias of a difference grows with its square
_TAKEN_BACK = 0.7  # of a move of the spot; see `_tilts`

Measure = Callable[[Block], Sequence[Floats] | Floats]


class MonteCarlo(Engine):
    name = "monte_carlo"
    simulates, least_move = True, 2e-4
    _plain_means: Floats | None = None
    """The batch means that gave the price, if no ramp makes them differ from a Greek's base."""

    def __init__(
        self,
        products: Sequence[Product],
        model: Model,
        settings: Settings,
        scenarios: Scenarios | None = None,
    ) -> None:
        super().__init__(products, model, settings, scenarios)
        self.times = simulation_times(self.payoffs, model, settings)
        self._deviation = cache(lambda time: model.deviation(max(time, 1e-8)))
        # The more products there are, the more it pays to copy blocks into one.
        numbers = 2 ** (21 if len(products) > 2 else 17) // (self.times.size * model.factors)
        self._width = 0 if any(p.continuous for p in self.payoffs) else min(numbers, 4096)

    @staticmethod
    def supports(product: Product, model: Model) -> bool:
        return not product.payoff.has_choice or product.expiry <= SAME_TIME

    @staticmethod
    def shares_work(product: Product) -> bool:
        return True

    @staticmethod
    def kind_of(product: Product) -> Hashable:
        return product.payoff.continuous, _has_threshold(product.payoff), not product.payoff.anytime

    @lazy
    def _has_thresholds(self) -> bool:
        return all(_has_threshold(product.payoff) for product in self.products)

    @lazy
    def _first_date(self) -> float:
        return min(
            float(p.times[p.times > SAME_TIME].min(initial=self.horizon)) for p in self.payoffs
        )

    @lazy
    def _usual_width(self) -> float:
        deviation = self.model.deviation(max(math.sqrt(self._first_date * self.horizon), 1e-8))
        return min(max((0.13 if self._has_thresholds else 0.1) * deviation, 1e-5), 0.05)

    def _ramp(self, gap: float) -> float:
        """Return the relative half width of the ramp that stands for a step in the payoff, on a
        date that comes `gap` after the last. A ramp that is wide beside the move between them has a
        bias."""
        most = self._usual_width
        width = min(max(_RAMP * self._deviation(round(min(gap, self.horizon), 6)), 1e-5), most)
        return most * 1.25 ** round(math.log(width / most, 1.25))  # Like dates share a program.

    @property
    def spot_step(self) -> float:
        if not self._has_thresholds:
            return self._usual_width
        if all(product.payoff.anytime for product in self.products):
            return min(max(_EXERCISE_BUMP * self._deviation(self.horizon), 1e-5), _MOST_BUMP)
        step = min(1.5 * self._usual_width, _BUMP * self._deviation(self._first_date), _MOST_BUMP)
        return max(step, 1e-5)

    @property
    def time_step(self) -> float:
        return min(1e4 * super().time_step, 0.5 * float(self.times[1]), 1 / 365)

    @property
    def is_lowered(self) -> bool:
        settings, usual = self.settings, Settings()
        return (
            settings.paths < usual.paths
            or settings.sampling != usual.sampling
            or not settings.control
        )

    @property
    def path_steps(self) -> int:
        return self.times.size * len(self.model.assets)

    def extent(self, place: int) -> tuple[float, float]:
        return self._extents[place]

    @lazy
    def _extents(self) -> list[tuple[float, float]]:
        blocks = islice(self.simulator(self.model, self.times).blocks(0), _EXTENT_BLOCKS)
        paid = np.hstack(
            [[reader.read(block)[-1].copy() for reader in self._readers] for block in blocks]
        )
        return [(float(row.std()), float(np.abs(row).max())) for row in paid]

    def simulator(self, model: Model, times: Floats) -> Simulator:
        return Simulator(model, times, self.settings, scenarios=self.scenarios)

    @lazy
    def _smoothed(self) -> list[PathReader]:
        return [
            PathReader(payoff, self.times, ramp=self._ramp)
            if any(part.op is Op.AT_LEAST for part in parts_of(*payoff.values))
            else self._readers[n]
            for n, payoff in enumerate(self.payoffs)
        ]

    @lazy
    def _readers(self) -> list[PathReader]:
        return [PathReader(payoff, self.times) for payoff in self.payoffs]

    def revalue(self, model: Model, elapsed: float = 0.0) -> Floats:
        if model is self.model and not elapsed and self._plain_means is not None:
            return self._plain_means
        simulator = self.simulator(model, np.maximum(self.times - elapsed, 0))
        simulator.tilts = self._tilts(model)
        if simulator.tilts is None:
            rows = batch_means(simulator, partial(_present_values, self._smoothed), self._width)
        else:
            rows = batch_means(simulator, partial(_weighted_values, self._smoothed))
            rows = rows[:-1] / rows[-1]
        for n, row in enumerate(rows):
            if (taken := self._taken_today(n, model, float(row.mean()))) is not None:
                row[:] = taken
        return rows

    def _tilts(self, model: Model) -> Floats | None:
        """Return a shift of the noise that takes back most of a move of the spots before the first
        date.

        Few paths then change sides at a threshold, and their weights carry the difference instead.
        This is the likelihood ratio's estimate, in a form that is exact under any model.
        """
        moves = np.log(np.divide(spots_of(model), spots_of(self.model)))
        if not (moves.any() and self._has_thresholds):
            return None
        end = np.searchsorted(self.times, max(self._first_date, self.horizon / 12) - SAME_TIME)
        lengths = np.diff(self.times[: end + 1])
        span = float(self.times[end])
        shifts = -_TAKEN_BACK * moves / [asset.deviation(span) for asset in self.model.assets]
        if np.abs(shifts).max() > 1:  # The weights would be too uneven.
            return None
        if isinstance(self.model, Basket):
            shifts = self.model.factor_shifts(shifts)
        else:
            shifts = np.append(shifts, np.zeros(self.model.factors - 1))
        return np.outer(shifts, np.sqrt(lengths / span))

    def adjoint(self, moves: Sequence[Move], sizes: Sequence[float]) -> Floats:
        # What may end today needs its price first, to know whether it does.
        may_end = any(product.payoff.anytime for product in self.products) and any(
            estimate.stderr == 0 for estimate in self.estimates()
        )
        if may_end or not can_reverse(self.payoffs, self.model, self.settings):
            return super().adjoint(moves, sizes)
        terms = self.model, self.times, self.settings, self._ramp
        return np.array(in_threads(PathGradient(self.payoffs, sizes, *terms).changes, moves))

    def estimates(self) -> list[Estimate]:
        model, count = self.model, len(self.products)
        controls = [self._controls(product) for product in self.products]
        others = [
            decided(control.payoff, spots_of(model))
            for control_prices in controls
            for control in control_prices
        ]
        readers = [*self._readers, *(PathReader(payoff, self.times) for payoff in others)]
        ends = [product.expiry for product in self.products]

        def measure(block: Block) -> list[Floats]:
            rows = block.rows(ends)
            drifts = [block.means(np.expm1(walk.logs[rows])) for walk in block.walks]
            return [*_present_values(readers, block), *np.concatenate(drifts)]

        means = batch_means(self.simulator(model, self.times), measure, self._width)
        if self._smoothed == self._readers and not any(p.payoff.anytime for p in self.products):
            self._plain_means = means[:count]
        assets, first, estimates = len(model.assets), count, []
        drifts = means[-assets * count :].reshape(assets, count, -1)
        for n, control_prices in enumerate(controls):
            misses = [means[first + j] - price for j, price in enumerate(control_prices.values())]
            if self.settings.control and model.martingale:
                misses += list(drifts[:4, n])
            exact = price_from_curves(self.products[n], model) if self.settings.control else None
            if exact is None:
                held = Estimate(*controlled_mean(means[n], misses))
            else:
                held = Estimate(exact)
            taken = self._taken_today(n, model, held.price)
            estimates.append(held if taken is None else Estimate(taken))
            first += len(control_prices)
        return estimates

    def _taken_today(self, place: int, model: Model, held: float) -> float | None:
        """Return what a product that may end at any time pays if it does so today, or None if it is
        held."""
        payoff, best = self.products[place].payoff, held
        discount = payoff.settlement.adjustment(model.market, 0.0)
        for side, amount in reversed(offers_today(payoff, spots_of(model), discount)):
            best = amount if side * amount > side * best else best
        return None if best is held else best

    def by_date(self) -> tuple[Floats, Floats]:
        """Return for each time of the first product the present value of all that it has paid by
        then, and the probability that it goes on."""
        payoff = self.payoffs[0]
        times = self.products[0].times.tolist()
        reader = PathReader(payoff.with_events(times, Record((1.0,))), self.times)
        simulator = self.simulator(self.model, self.times)
        means = batch_means(simulator, lambda block: block.means(reader.read(block))).mean(axis=1)
        return means[:-1:2], means[1::2]

    def at_expiry(self, values: Sequence[Value]) -> Floats:
        """Return the mean of each of `values` at the first product's expiry, where a trade that has
        stopped counts as 0."""
        payoff = self.payoffs[0]
        reader = PathReader(payoff.with_events([payoff.expiry], Record(tuple(values))), self.times)
        simulator = self.simulator(self.model, self.times)
        means = batch_means(simulator, lambda block: block.means(reader.read(block))).mean(axis=1)
        return means[1:-1]

    def _controls(self, product: Product) -> dict[Product, float]:
        wanted = product.controls if self.settings.control and self.horizon > SAME_TIME else ()
        prices = {control: known_price(control, self.model) for control in wanted}
        return {control: price for control, price in prices.items() if price is not None}


def _has_threshold(payoff: Payoff) -> bool:
    """Tell whether the payoff compares a level with a number, and not only with its own past. A
    rule for exercise at any time does."""
    tests = (part for part in parts_of(*payoff.values) if part.op is Op.AT_LEAST)
    return bool(payoff.anytime) or any(all(x.op is Op.LEVEL for x in test.leaves) for test in tests)


def _present_values(readers: Sequence[PathReader], block: Block) -> list[Floats]:
    return [block.means(reader.read(block)[-1]) for reader in readers]


def _weighted_values(readers: Sequence[PathReader], block: Block) -> list[Floats]:
    """Return each reader's mean present value under the paths' weights, and last the mean
    weight."""
    assert block.weights is not None
    values = (reader.read(block)[-1] * block.weights for reader in readers)
    return [*map(block.means, values), block.means(block.weights)]


def batch_means(simulator: Simulator, measure: Measure, width: int = 0) -> Floats:
    """Return the `Block.means` that `measure` takes, with a column for each batch.

    Blocks are joined up to `width` paths, which pays when `measure` takes many small steps.
    """

    def run(batches: Indices) -> Floats:
        blocks = simulator.blocks(*batches.tolist())
        means = np.hstack([np.reshape(measure(b), (-1, b.parts)) for b in joined(blocks, width)])
        return means.reshape(len(means), batches.size, -1).mean(axis=2)

    # Each task has its own arrays, so there are few. Those that join must not follow the threads,
    # as the shape of an array can change its rounding.
    paths = simulator.batches * simulator.batch_size
    joins = width >= 2 * simulator.block_size
    count = min(simulator.batches, _TASKS, max(paths // width, 2) if joins else 3 * thread_count())
    return np.hstack(in_threads(run, np.array_split(np.arange(simulator.batches), count)))


def controlled_mean(samples: Floats, misses: Sequence[Floats] = ()) -> tuple[float, float]:
    """Return the mean of `samples` and its standard error, by regression on `misses`, whose true
    mean is 0.

    The regression is across batches, as Sobol's points leave other errors than single paths have.
    """
    useful = [row / row.std() for row in misses if row.std() > max(0.02 * abs(row.mean()), 1e-13)]
    design = np.column_stack([np.ones(samples.size), *useful])
    inverse = np.linalg.pinv(design, rcond=1e-9)
    fit = inverse @ (samples - samples[0])
    residuals = samples - samples[0] - design @ fit
    variance = residuals @ residuals / (samples.size - design.shape[1])
    return float(samples[0] + fit[0]), math.sqrt(variance * (inverse[0] @ inverse[0]))
