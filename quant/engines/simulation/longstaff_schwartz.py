"""Early exercise by regression (Longstaff and Schwartz 2001).

A policy is learnt on paths of its own, and each choice becomes an ordinary rule: exercise if that
beats a polynomial. No policy beats the best one, so the price errs against the side that chooses,
and its standard error is valid.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from quant.engines.engine import BEFORE, Settings, ex_dates
from quant.engines.simulation.monte_carlo import MonteCarlo
from quant.engines.simulation.path_reader import PathReader, second_factor
from quant.engines.simulation.paths import Simulator, simulation_times
from quant.models.model import Model
from quant.notices import Doubt, Verdict
from quant.numerics.arrays import SAME_TIME, Flags, Floats, Indices, distinct_times, floats
from quant.numerics.compiling.kernels import in_threads
from quant.numerics.lazy import lazy
from quant.numerics.sampling.random import subkey
from quant.payoffs.events import Effect, Event, Exercise, Record
from quant.payoffs.expressions import (
    Expression,
    Op,
    Value,
    clip,
    degree,
    leaves_of,
    level,
    line_of,
    maximum,
    total,
)
from quant.payoffs.layers import regressors
from quant.payoffs.payoff import Payoff
from quant.products.product import Product

_TRAINING_PATHS, _TRAINING_NUMBERS = 2**16, 2**23
_FEWEST = 40  # paths on which exercise may pay; with fewer, there is none on that date
_STILL = 0.02  # a factor's range over its size, under which it tells nothing
_REACH = 1.1  # how far past the range that the fit has seen a variable may go

LEARNT_EXERCISE = Doubt(
    "learnt_exercise",
    Verdict.HARMLESS,
    "A simulation exercises by a rule that it has learnt, so its price errs against the side that "
    "chooses.",
    "On puts, calls on the better of two and callable notes of up to five years, it was at most "
    "0.07% of the spot or notional from the PDE.",
)


class LongstaffSchwartz(MonteCarlo):
    name = "longstaff_schwartz"
    notice = LEARNT_EXERCISE(
        "Longstaff-Schwartz exercises by a learnt rule, on set dates: its price is a lower bound, "
        "or an upper one if the issuer chooses."
    )

    @staticmethod
    def supports(product: Product, model: Model) -> bool:
        return product.payoff.has_choice and product.expiry > SAME_TIME

    @lazy
    def payoffs(self) -> list[Payoff]:
        model, settings = self.model, self.settings
        settled = (self.settled(product.payoff, model, settings) for product in self.products)
        return [with_policy(payoff, model, settings) for payoff in settled]


def with_policy(payoff: Payoff, model: Model, settings: Settings) -> Payoff:
    """Return a settled `payoff` with a learnt rule in place of each choice."""
    if payoff.anytime is not None:
        count = settings.time_steps or min(math.ceil(60 + 40 * payoff.expiry), 250)
        even = np.linspace(0, payoff.expiry, count + 1)[1:]
        dates = distinct_times([*even, *ex_dates(model, payoff.expiry, [BEFORE])])[:-1]
        payoff = replace(payoff.with_events(dates.tolist(), payoff.anytime), anytime=None)
    choices = {n: step for n, (_, step) in enumerate(payoff.events) if isinstance(step, Exercise)}
    if not choices:
        return payoff
    training = _Training(payoff, choices, model, settings)
    events = list(payoff.events)
    for n in reversed(choices):
        events[n] = Event(events[n].time, payoff.ending(training.learn(n), choices[n].value))
    return replace(payoff, events=tuple(events))


def _terms(first: Any, others: Sequence[Any]) -> list[Any]:
    """Return the regression's terms but the constant: the first variable up to its fifth power, and
    each other crossed with it.

    They are arrays while the policy is learnt, and expressions when it is written down.
    """
    powers = [first]
    for _ in range(4):
        powers.append(powers[-1] * first)
    for other in others:
        square = other * other
        powers += [other, *[other * powers[n] for n in range(3)], square, square * first]
    return powers


class _Training:
    """Paths on which nobody exercises, which are then gone through from the last choice back.

    `_paid` is all that each path pays under the policy so far, and `_ends` its level/forward when
    it stops.
    """

    def __init__(
        self, payoff: Payoff, choices: Mapping[int, Exercise], model: Model, settings: Settings
    ) -> None:
        self._payoff, self._choices, self._model = payoff, choices, model
        levels = list(map(level, range(payoff.assets)))
        factors = [second_factor(n) for n, asset in enumerate(model.assets) if asset.factors > 1]
        joint = regressors(payoff) if payoff.assets > 1 else []
        self._variables = [*joint, *levels, *payoff.layers.amounts, *factors]
        self._times = np.array([time for time, _ in payoff.events])
        self._discounts = payoff.settlement.discounts(model.market, self._times)
        self._scale, self._shift = model.assets[0].dividends.level_map(self._times, payoff.expiry)
        records, (self._paid, levels_at_end) = self._simulate(settings)
        self._records = dict(zip(choices, records, strict=True))
        scale, shift = model.assets[0].dividends.level_map(payoff.times[-1:], payoff.expiry)
        self._ends = (levels_at_end - shift) / scale

    def _simulate(self, settings: Settings) -> tuple[NDArray[np.float32], Floats]:
        """Simulate the training paths, and return their records and their ends.

        Each choice has a record: the cash so far, the layer's number or 0 if the choice is not
        open, the value of exercise, and the variables. The ends are all the cash, and the last
        level.
        """
        payoff = self._payoff
        events = list(self._payoff.events)
        number = self._payoff.layers.number
        for n, choice in self._choices.items():
            record = Record((number * choice.allowed, choice.value, *self._variables))
            events[n] = Event(events[n].time, record)
        watched = replace(payoff, events=tuple(events))
        room = _TRAINING_NUMBERS * 5 // (len(self._choices) * max(3 + len(self._variables), 5))
        paths = min(settings.paths, _TRAINING_PATHS, max(room, 4096))
        training = replace(settings, paths=paths, seed=subkey(settings.seed, -2))
        simulator = Simulator(
            self._model, simulation_times([watched], self._model, training), training
        )
        reader = PathReader(watched, simulator.times, drawn=True)
        height = 3 + len(self._variables)
        shape = len(self._choices) * height + 2, simulator.batches * simulator.batch_size
        rows = np.empty(shape, np.float32)
        end = simulator.rows(payoff.expiry)

        def fill(batches: Indices) -> None:
            for n, block in enumerate(simulator.blocks(*batches.tolist())):
                first = batches[0] * simulator.batch_size + n * simulator.block_size
                columns = rows[:, first : first + simulator.block_size]
                columns[:-1], columns[-1:] = reader.read(block), block.levels(0, end, payoff.expiry)

        in_threads(fill, np.array_split(np.arange(simulator.batches), 4))
        return rows[:-2].reshape(-1, height, shape[1]), floats(rows[-2:])

    def learn(self, place: int) -> Value:
        """Learn and return the condition under which the choice at `place` is taken. The later
        choices must be learnt first."""
        choice, layers, conditions = self._choices[place], self._payoff.layers, []
        for number, layer in enumerate(layers.all, start=1):
            taken = self._learn_in(place, self._records[place][1] == number)
            conditions.append(layers.is_in(layer) * taken)
        return total(conditions) * choice.allowed

    def _learn_in(self, place: int, is_open: Flags) -> Value:
        """Learn the condition for exercise from the paths on which the choice `is_open`. Values are
        those of the side that chooses, in money of that date."""
        choice = self._choices[place]
        record = self._records[place]
        discount = self._discounts[place]
        later = (self._paid - record[0]) * (choice.side / discount)
        least = float(later.min(initial=np.inf, where=is_open))
        if (chosen := np.flatnonzero(is_open & (choice.side * record[2] > least))).size < _FEWEST:
            return 0.0
        cash, _, value, *seen = floats(record[:, chosen])
        spots = seen[self._variables.index(level())]
        pairs = list(zip(seen, self._variables, strict=True))
        if degree(leaves_of(choice.value), choice.value) > 1:
            pairs.insert(0, (value, cast(Expression, choice.value)))  # Holding on shares its kinks.
        scaled, formulas = zip(*(_scaled(*pair) for pair in pairs), strict=True)
        ratios = (spots - self._shift[place]) / self._scale[place]
        # Gains on the level up to exercise have a mean of 0, so as regressors they take out noise.
        gains = (self._ends[chosen] - ratios) * self._model.martingale
        terms = [np.ones(chosen.size), *_terms(scaled[0], scaled[1:])]
        design = np.array([*terms, *(gains * term for term in terms[:3])])
        solution = np.linalg.lstsq(design @ design.T, design @ later[chosen], rcond=1e-12)[0]
        fit = solution[: len(terms)]
        slope, constant = self._waiting(place) or (0.0, least)
        continuation = np.maximum(fit @ design[: fit.size], slope * spots + constant)
        better = choice.side * value > continuation
        self._paid[chosen[better]] = (cash + discount * value)[better]
        self._ends[chosen[better]] = ratios[better]
        basis = [1.0, *_terms(formulas[0], formulas[1:])]
        polynomial = total([weight * term for weight, term in zip(fit, basis, strict=True)])
        return maximum(polynomial, slope * level() + constant, least) < choice.side * choice.value

    def _waiting(self, place: int) -> tuple[float, float] | None:
        """Return the slope and constant, in the level, of the worth of taking the same choice a
        date later.

        It is known if nothing else happens by then and exercise is linear in the level. Otherwise
        return None.
        """
        choice = self._choices[place]
        line = line_of(choice.value, level())
        ahead = [step for _, step in self._payoff.events[place + 1 : place + 3]]
        at_expiry = Effect(choice.side * maximum(choice.side * choice.value, 0.0), 1.0, ())
        alone = (ahead[:1] == [choice] or ahead == [at_expiry]) and not self._payoff.continuous
        if not (line and alone and choice.allowed == 1 and self._model.martingale):
            return None
        growth = self._scale[place + 1] / self._scale[place]
        start = self._shift[place + 1] - growth * self._shift[place]
        factor = choice.side * self._discounts[place + 1] / self._discounts[place]
        slope, constant = line
        return factor * slope * growth, factor * (slope * start + constant)


def _scaled(values: Floats, variable: Expression) -> tuple[Floats, Value]:
    """Scale `values` to about -1 to 1, and return them with the formula that does the same to
    `variable`."""
    some = np.sort(values[:4096])
    low, high = float(some[some.size // 1000]), float(some[-1 - some.size // 1000])
    if variable.op is Op.FACTOR and high - low < _STILL * abs(high):
        return 0 * values, 0.0  # A fit to it would be noise, which a move for vega would magnify.
    # The margin is wider than the rounding of the stored paths, in case all are at one value.
    middle = 0.5 * (low + high)
    scale = 2 / (high - low + 1e-4 * abs(high) + 1e-100)
    formula = clip((variable - middle) * scale, -_REACH, _REACH)
    return np.clip((values - middle) * scale, -_REACH, _REACH), formula
