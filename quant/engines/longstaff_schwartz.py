"""Early exercise by regression (Longstaff and Schwartz 2001).

The rule is learnt on paths of its own, so the price is a lower bound with a valid standard error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from quant.engines.engine import Estimate, Settings, ex_dates
from quant.engines.monte_carlo import MonteCarlo
from quant.engines.paths import Block, Simulator, simulation_times
from quant.models.model import Model
from quant.numerics.arrays import SAME_TIME, Floats, Indices, distinct_times
from quant.numerics.compiled import in_threads, inlined, kernel
from quant.numerics.random import subkey
from quant.products.american import American
from quant.products.product import Flows, Paths, Product, passed

_TERMS = 12
_EARLIER = (0, 0, 1, 2, 3, 4, 0, 1, 2, 3, 6, 7, 0, 1, 2)  # the row that each multiplies
_TRAINING_PATHS, _TRAINING_NUMBERS = 2**16, 2**23
_FEWEST = 40  # paths in the money; with fewer, there is no exercise on that date


class Rule(NamedTuple):
    """By date. Holding on is worth a polynomial in the level, and in the model's second factor."""

    bounds: Floats
    """Of the two variables: the lowest and highest value that the fit has seen."""
    coefficients: Floats
    floors: Floats
    """Slope and constant, in the level, of what it is worth to wait one date and then exercise."""


@inlined
def _scaled(value: float, low: float, high: float) -> float:
    return min(max((2.0 * value - low - high) / (high - low), -1.1), 1.1)


@inlined
def _holding(level: float, state: float, bounds: Floats, c: Floats, floor: Floats) -> float:
    x, v = _scaled(level, bounds[0, 0], bounds[0, 1]), _scaled(state, bounds[1, 0], bounds[1, 1])
    own = c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * (c[4] + x * c[5]))))
    crossed = c[6] + x * (c[7] + x * (c[8] + x * c[9])) + v * (c[10] + x * c[11])
    return max(own + v * crossed, floor[0] * level + floor[1], 1e-12 * level)


@kernel
def _design(levels: Floats, states: Floats, gains: Floats, bounds: Floats, terms: Floats) -> None:
    """Rows in the order of the coefficients of `_holding`, then the first three times `gains`."""
    for i in range(levels.size):
        terms[0, i], terms[1, i] = 1.0, _scaled(levels[i], bounds[0, 0], bounds[0, 1])
        terms[6, i] = _scaled(states[i], bounds[1, 0], bounds[1, 1])
    for j in range(2, _TERMS + 3):
        if j != 6:
            factor = terms[1] if j < 6 else terms[6] if j < _TERMS else gains
            row, earlier = terms[j], terms[_EARLIER[j]]
            for i in range(levels.size):
                row[i] = factor[i] * earlier[i]


@kernel
def _alive(
    levels: Floats,
    states: Floats,
    bounds: Floats,
    coefficients: Floats,
    floors: Floats,
    strike: float,
    sign: float,
    smoothing: float,
) -> Floats:
    """Before each date and after the last. With smoothing, a share of a small range of levels."""
    alive = np.zeros((levels.shape[0] + 1, levels.shape[1]))
    alive[0] = 1.0
    for n in range(levels.shape[0] - 1):
        own, c, floor = bounds[n], coefficients[n], floors[n]
        for i in range(levels.shape[1]):
            down, up = levels[n, i] * (1.0 - smoothing), levels[n, i] * (1.0 + smoothing)
            low = sign * (down - strike) - _holding(down, states[n, i], own, c, floor)
            high = sign * (up - strike) - _holding(up, states[n, i], own, c, floor)
            taken = (max(low, 0.0) + max(high, 0.0)) / (abs(low) + abs(high) + 1e-300)
            alive[n + 1, i] = alive[n, i] * (1.0 - taken)
    return alive


@dataclass(frozen=True, eq=False)
class Exercised(Product):
    """`option`, taken on the first of `dates` on which the rule says so."""

    option: American
    expiry: float
    dates: tuple[float, ...]
    rule: Rule

    @property
    def times(self) -> Floats:
        return np.array(self.dates)

    @property
    def controls(self) -> Sequence[Product]:
        return self.option.controls

    def _alive(self, paths: Paths) -> tuple[Floats, Floats]:
        assert isinstance(paths, Block)
        levels, option = paths.levels(self.dates), self.option
        states = next(iter(paths.states(self.dates)), levels * 0)
        return _alive(
            levels,
            states,
            *self.rule,
            float(option.strike),
            float(option.sign),
            float(paths.smoothing),
        ), levels

    def cash_flows(self, paths: Paths) -> Flows:
        alive, levels = self._alive(paths)
        return Flows(self.times, -np.diff(alive, axis=0) * self.option.exercise_value(levels))

    def holdings(self, paths: Paths, times: Floats) -> Sequence[Floats]:
        return (self._alive(paths)[0][passed(self.dates, times)],)


def with_rule(option: American, model: Model, settings: Settings) -> Exercised:
    dates = option.times
    if option.dates is None:
        count = settings.time_steps or min(math.ceil(60 + 40 * option.expiry), 250)
        even = np.linspace(0, option.expiry, count + 1)[1:]
        dates = distinct_times([*even, *ex_dates(model, option.expiry)[::2]])
    paths = min(settings.paths, _TRAINING_PATHS, max(_TRAINING_NUMBERS // dates.size, 4096))
    own = replace(settings, paths=paths, seed=subkey(settings.seed, -2))
    simulator = Simulator(model, simulation_times([option], model, own, dates), own)
    levels, states = np.zeros((2, dates.size, simulator.batches * simulator.batch_size))

    def fill(batches: Indices) -> None:
        for n, block in enumerate(simulator.blocks(*batches.tolist())):
            first = batches[0] * simulator.batch_size + n * simulator.block_size
            own = slice(first, first + simulator.block_size)
            levels[:, own] = block.of(option).levels(dates)
            for factor in block.states(dates):
                states[:, own] = factor

    in_threads(fill, np.array_split(np.arange(simulator.batches), 4))
    return Exercised(
        option, option.expiry, tuple(dates.tolist()), _learn(option, model, dates, levels, states)
    )


def _learn(option: American, model: Model, dates: Floats, levels: Floats, states: Floats) -> Rule:
    """Gains on the level up to exercise have a mean of 0, so as regressors they take out noise."""
    (scale, shift), discounts = model.level_map(dates, option.expiry), model.market.discount(dates)
    rule = Rule(
        np.tile([0.0, 1.0], (dates.size, 2, 1)),
        np.zeros((dates.size, _TERMS)),
        np.zeros((dates.size, 2)),
    )
    rule.coefficients[:, 0] = 1e100
    values = discounts[-1] * option.exercise_value(levels[-1])
    ends = (levels[-1] - shift[-1]) / scale[-1]
    room = np.empty((_TERMS + 3) * values.size)
    for n in reversed(range(dates.size - 1)):
        now = option.exercise_value(levels[n])
        if (chosen := np.flatnonzero(now > 0)).size < _FEWEST:
            continue
        seen, bounds = np.array([levels[n, chosen], states[n, chosen]]), rule.bounds[n]
        some = np.sort(seen[:, :4096])
        bounds[:] = some[:, [some.shape[1] // 1000, -1 - some.shape[1] // 1000]]
        bounds[:, 1] += 1e-9 * np.abs(bounds[:, 1]) + 1e-100
        design = room[: (_TERMS + 3) * chosen.size].reshape(_TERMS + 3, -1)
        ratios = (seen[0] - shift[n]) / scale[n]
        _design(seen[0], seen[1], (ends[chosen] - ratios) * model.martingale, bounds, design)
        if model.martingale:
            growth = scale[n + 1] / scale[n]
            rule.floors[n] = growth, shift[n + 1] - growth * shift[n] - option.strike
            rule.floors[n] *= option.sign * discounts[n + 1] / discounts[n]
        fit = np.linalg.lstsq(
            design @ design.T, design @ values[chosen] / discounts[n], rcond=1e-12
        )[0]
        rule.coefficients[n] = fit[:_TERMS]
        holding = np.maximum(
            fit[:_TERMS] @ design[:_TERMS], rule.floors[n, 0] * seen[0] + rule.floors[n, 1]
        )
        better = now[chosen] > holding
        values[chosen[better]] = discounts[n] * now[chosen[better]]
        ends[chosen[better]] = ratios[better]
    return rule


class LongstaffSchwartz(MonteCarlo):
    name = "longstaff_schwartz"

    def __init__(self, products: Sequence[Product], model: Model, settings: Settings) -> None:
        self._options = [product for product in products if isinstance(product, American)]
        super().__init__([with_rule(o, model, settings) for o in self._options], model, settings)

    @staticmethod
    def supports(product: Product, model: Model) -> bool:
        return isinstance(product, American) and product.expiry > SAME_TIME

    def _today(self, model: Model) -> list[float]:
        spot = np.array(model.market.spot)
        return [float(o.exercise_value(spot)) * (o.dates is None) for o in self._options]

    def estimates(self) -> list[Estimate]:
        return [
            later if later.price >= now else Estimate(now)
            for later, now in zip(super().estimates(), self._today(self.model), strict=True)
        ]

    def revalue(self, model: Model, elapsed: float = 0.0) -> Floats:
        later, now = super().revalue(model, elapsed), np.array(self._today(model))[:, None]
        return np.where(later.mean(axis=1, keepdims=True) >= now, later, now)
