"""Future values by regression of later values on the state, learnt on paths of their own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quant.credit.future_values import Future
from quant.engines.simulation.path_reader import PathReader, second_factor
from quant.engines.simulation.paths import Block
from quant.models.model import Model
from quant.numerics.arrays import SAME_TIME, Floats
from quant.numerics.compiling.kernels import kernel
from quant.payoffs.events import Record
from quant.payoffs.expressions import level, maximum, sqrt
from quant.payoffs.layers import regressors
from quant.payoffs.payoff import Payoff

_SHARES = np.array([0.001, 0.02, 0.07, 0.15, 0.26, 0.38, 0.5, 0.62, 0.74, 0.85, 0.93, 0.98, 0.999])
_FEW = 600  # paths; with fewer, the fit is a plane


class _Fit(NamedTuple):
    """Piecewise linear in each variable, and the products of pairs."""

    knots: Floats
    coefficients: Floats
    least: float
    most: float

    def at(self, variables: Floats) -> Floats:
        return np.clip(self.coefficients @ _basis(variables, self.knots), self.least, self.most)


@kernel
def _basis(variables: Floats, knots: Floats) -> Floats:
    count, size = knots.shape
    terms = np.empty(
        (1 + count * (size - 1) + 3 * count * (count - 1) // 2 * (size > 2), variables.shape[1])
    )
    terms[0], row, scaled = 1.0, 1, np.empty(variables.shape)
    for a in range(count):
        scale = 1.0 / (knots[a, -1] - knots[a, 0] + 1e-9 * abs(knots[a, 0]) + 1e-100)
        for i in range(variables.shape[1]):
            scaled[a, i] = min(max((variables[a, i] - knots[a, size // 2]) * scale, -2.0), 2.0)
        for j in range(size - 1):
            edge = (knots[a, j] - knots[a, size // 2]) * scale if j else -2.0
            for i in range(variables.shape[1]):
                terms[row, i] = max(scaled[a, i], edge)
            row += 1
        for b in range(a * (size > 2)):
            for i in range(variables.shape[1]):
                both = terms[row, i] = scaled[a, i] * scaled[b, i]
                terms[row + 1, i] = both * (scaled[a, i] > 0.0)
                terms[row + 2, i] = both * (scaled[b, i] > 0.0)
            row += 3
    return terms


def _fit(variables: Floats, flows: Floats, gains: Floats) -> _Fit:
    """Regress the flows on a basis in the variables.

    `gains` have a mean of 0 whatever the state, so as regressors they take out noise.
    """
    knots = np.ascontiguousarray(
        np.quantile(variables[:, :2048], _SHARES if flows.size >= _FEW else [0, 1], axis=1).T
    )
    terms = _basis(variables, knots)
    hedges = terms[: knots.shape[1] : 2] if flows.size >= _FEW else terms[:0]
    design = np.vstack([terms, *(hedges * gain for gain in gains)])
    coefficients = np.linalg.lstsq(design @ design.T, design @ flows, rcond=1e-11)[0][: len(terms)]
    # What is never paid below 0 is never worth less. The scale puts back the mean that this moves.
    least, most = 0.0 if flows.min() >= 0 else -np.inf, 0.0 if flows.max() <= 0 else np.inf
    fitted = coefficients @ terms
    kept = np.clip(fitted, least, most).sum()
    return _Fit(
        knots, coefficients * (fitted.sum() / kept if fitted.sum() * kept > 0 else 1.0), least, most
    )


def recorded(payoff: Payoff, original: Payoff, models: Sequence[Model], times: Floats) -> Payoff:
    """Make `payoff` record its layer's number and its state at each of `times` before its expiry.

    `original` is the same with no policy of exercise, whose polynomials would make poor variables.
    """
    roots = [
        sqrt(maximum(second_factor(n), 0.0)) for n, model in enumerate(models) if model.factors > 1
    ]
    variables = (
        *regressors(original),
        *payoff.layers.amounts,
        *map(level, range(payoff.assets)),
        *roots,
    )
    alive = times[times < payoff.expiry - SAME_TIME].tolist()
    return payoff.with_events(alive, Record((payoff.layers.number, *variables)))


class Regressed(Future):
    """Of a payoff from `recorded`, with a fit for each date and layer."""

    method = "regression"

    def __init__(
        self, payoff: Payoff, size: float, asset: int, dates: int, training: Sequence[Block]
    ) -> None:
        simulator = training[0].simulator
        self._size, self._has_amounts = size, bool(payoff.layers.amounts)
        self._reader = PathReader(payoff, simulator.times, drawn=True, first_asset=asset)
        times = [time for time, step in payoff.events if isinstance(step, Record)]
        self._count, now, end = len(times), simulator.rows(times), simulator.rows(payoff.expiry)
        outputs = np.hstack([self._reader.read(block) for block in training])
        records = self._records(outputs)
        logs = [
            np.hstack([b.walks[asset + n].logs for b in training]) for n in range(payoff.assets)
        ]
        gains = np.stack([np.diff(np.exp(log[[*now, *end]]), axis=0) for log in logs], axis=1)
        gains *= simulator.model.martingale
        self._fits: dict[tuple[int, float], tuple[Floats | None, _Fit]] = {}
        # Each date is fitted to the next. Fits to the final flows would each have an error of their
        # own, and a margin period would mistake the difference of two for a move of the market.
        wealth = outputs[-1]
        for n in reversed(range(self._count)):
            cash, numbers, *variables = records[n]
            later, wealth = wealth - cash, cash.copy()
            for number in np.unique(numbers[numbers > 0]).tolist():
                chosen = numbers == number
                seen = np.array([variable[chosen] for variable in variables])
                index = _best_index(seen, later[chosen]) if self._has_amounts else None
                seen = _with_index(index, seen)
                fit = _fit(seen, later[chosen], gains[n][:, chosen])
                self._fits[n, number] = index, fit
                wealth[chosen] += fit.at(seen)
        self.misses = np.zeros((dates, len(training)))
        """By time and training block, the mean of what the fit left over: its own error."""
        left = size * (outputs[-1] - records[:, 0]) - self._values(records)
        self.misses[: self._count] = left.reshape(self._count, len(training), -1).mean(axis=2)

    def _records(self, outputs: Floats) -> Floats:
        return outputs[:-1].reshape(self._count, -1, outputs.shape[1])

    def _values(self, records: Floats) -> Floats:
        values = np.zeros((self._count, records.shape[2]))
        for (n, number), (index, fit) in self._fits.items():
            values[n] += (records[n, 1] == number) * fit.at(_with_index(index, records[n, 2:]))
        return self._size * values

    def add(self, block: Block, sums: Floats) -> None:
        sums[: self._count] += self._values(self._records(self._reader.read(block)))


def _best_index(variables: Floats, flows: Floats) -> Floats:
    """Return the weights of the one sum of the variables that best explains the flows.

    For an Asian option it is the average if the level stays where it is.
    """
    scales = variables.std(axis=1) + 1e-9 * np.abs(variables[:, 0]) + 1e-100
    centred = (variables - variables.mean(axis=1, keepdims=True)) / scales[:, None]
    return np.linalg.lstsq(centred @ centred.T, centred @ flows, rcond=1e-9)[0] / scales


def _with_index(weights: Floats | None, variables: Floats) -> Floats:
    return variables if weights is None else np.vstack([weights @ variables, variables])
