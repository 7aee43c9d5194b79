"""Stochastic local volatility: dS/S = carry·dt + L(S, t)·√V·dW.

It has the smiles of the local volatility σ if L² = σ² / E[V | S] (Gyöngy 1986). That conditional
mean is smooth where σ is rough, so it is what the model interpolates.
"""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from quant.errors import InputError
from quant.models.local_vol import LocalVolModel
from quant.models.model import Model
from quant.models.variance_factors import Factor, step_factor
from quant.models.walks import Stepping, Walker, table_nodes
from quant.numerics.arrays import (
    SAME_TIME,
    Floats,
    require,
    require_increasing,
    require_positive,
)
from quant.numerics.compiled import in_threads, kernel
from quant.numerics.lamperti import (
    CELLS,
    DEVIATION,
    LOG,
    MEAN,
    SLOPE,
    Guide,
    cell_of,
    guide_to,
    locate,
    step_at,
    step_law,
)
from quant.surfaces.surface import FIRST_INSTANT

SCORES = np.linspace(-3.5, 3.5, 41)
PROBABILITIES = np.array([0.5 * math.erfc(-score / math.sqrt(2)) for score in SCORES])
"""Of ending under each node of a row."""
LEAST_PARTICLES, MOST_PARTICLES = 256, 2**21


class Regression(StrEnum):
    KERNEL = "kernel"
    BINS = "bins"


@dataclass(frozen=True)
class Particles:
    """How the conditional mean is estimated. Vega and rho need it again."""

    count: int = 2**17
    seed: int = 1
    regression: Regression = Regression.KERNEL
    bins: int = 50

    def __post_init__(self) -> None:
        require(
            LEAST_PARTICLES <= self.count <= MOST_PARTICLES,
            self.count,
            f"particles must lie between {LEAST_PARTICLES} and {MOST_PARTICLES}",
        )
        require(2 <= self.bins <= self.count / 8, self.bins, "bins must be 2 to particles/8")


@dataclass(frozen=True, eq=False)
class Conditional:
    """E[V | k] is `means[i, j]` at `times[i]` and `nodes[i, j]`, up to `horizon`."""

    times: Floats
    nodes: Floats
    means: Floats
    horizon: float

    def __post_init__(self) -> None:
        require_increasing(self.times, "The leverage's times")
        require_positive(self.means, "A leverage")
        require_positive(self.horizon, "until")
        if not (self.nodes.shape == self.means.shape and len(self.nodes) == self.times.size):
            raise InputError("The leverage needs a row of levels and of values for each time.")
        require(np.diff(self.nodes) >= 0, np.diff(self.nodes), "Each row's levels must rise")

    def at(self, time: float) -> tuple[Floats, Floats]:
        """Nodes and means. Both move evenly in √time, and outside the rows the nodes spread so."""
        position = float(np.interp(time**0.5, self.times**0.5, np.arange(self.times.size)))
        early, share = int(position), position % 1
        late = min(early + 1, self.times.size - 1)
        nodes, means = (a[early] + share * (a[late] - a[early]) for a in (self.nodes, self.means))
        return nodes * math.sqrt(time / min(max(time, self.times[0]), self.times[-1])), means


@dataclass(frozen=True, eq=False)
class Slv(Model):
    local: LocalVolModel
    factor: Factor
    conditional: Conditional
    particles: Particles
    elapsed: float = 0.0
    shift: float = 0.0
    """With `elapsed`, where today lies in the time and k of `conditional`."""

    factors = 2

    def __post_init__(self) -> None:
        end, breaks = self.conditional.horizon - self.elapsed, self.local.breaks
        vars(self).update(
            market=self.local.market,
            escrowed=self.local.escrowed,
            target=self.local,
            breaks=np.append(breaks[breaks < end - SAME_TIME], end),
        )

    @property
    def leverage(self) -> Floats:
        """At the nodes of `conditional`."""
        own = self.conditional
        return np.sqrt(local_variances(self.local, own.times, own.nodes) / own.means)

    def deviation(self, time: float) -> float:
        return self.local.deviation(time)

    def usual_steps(self, horizon: float) -> int:
        return math.ceil(min(64 + max(32, 8 * self.factor.speed) * horizon, 1000))

    def walker(self, times: Floats, stepping: Stepping) -> Walker:
        k, variances = step_variances(self.local, times)

        def law(n: int) -> Floats:
            middle = max(0.5 * (times[n] + times[n + 1]), FIRST_INSTANT) + self.elapsed
            nodes, means = self.conditional.at(middle)
            return levered_law(k, variances[n], nodes - self.shift, means, times[n], times[n + 1])

        laws, lengths = np.array(in_threads(law, range(times.size - 1))), np.diff(times)
        guides = np.array([guide_to(law) for law in laws])
        terms, euler = self.factor.terms, stepping == Stepping.EULER
        return lambda noise, walk, _: _walk(laws, guides, lengths, terms, euler, noise, *walk)


def local_variances(local: LocalVolModel, times: Floats, nodes: Floats) -> Floats:
    """With a row of k for each time."""
    return np.array([local.variance_table(times[n : n + 1], k)[0] for n, k in enumerate(nodes)])


def step_variances(local: LocalVolModel, times: Floats) -> tuple[Floats, Floats]:
    """Values of k, and the local variance there in the middle of each step."""
    k = table_nodes(0.5 * local.deviation(max(times[-1], 1e-4)))
    return k, local.variance_table(np.maximum(0.5 * (times[1:] + times[:-1]), FIRST_INSTANT), k)


def levered_law(
    k: Floats, variance: Floats, nodes: Floats, means: Floats, start: float, end: float
) -> Floats:
    """`lamperti.step_law` for the leverage, per unit of ∫V·dt. It is flat outside `nodes`."""
    clock, law = np.exp(np.interp(k, nodes, np.log(means))), np.empty((CELLS + 1, 4))
    inside = np.interp(np.minimum(np.maximum(k, nodes[0]), nodes[-1]), k, variance)
    length, reach = max(end - start, 1e-18), math.sqrt(clock.max() / clock[k.size // 2])
    step_law(k, inside / clock, clock, length, reach * (start + length), law)
    spans = length * np.interp(law[:, LOG], k, clock)
    law[:, MEAN] /= spans
    law[:, DEVIATION] /= np.sqrt(spans)
    return law


@kernel
def advance(
    law: Floats,
    guide: Guide,
    length: float,
    terms: Floats,
    euler: bool,
    own: Floats,
    other: Floats,
    k: Floats,
    v: Floats,
    k_after: Floats,
    v_after: Floats,
    variance: Floats,
) -> None:
    """The factor's step at a fixed leverage gives a shock, which is then taken in ∫dk/L."""
    work = np.empty((4, k.size))
    positions, leverage, drifts, slopes = work[0], work[1], work[2], work[3]
    locate(law, guide, k, positions)
    for i in range(k.size):
        cell = cell_of(positions[i])
        drifts[i], deviation = step_at(law, cell, positions[i])
        slopes[i] = law[cell, SLOPE]
        leverage[i] = slopes[i] * deviation
    step_factor(terms, euler, length, own, other, leverage, k, v, k_after, v_after, variance)
    if euler:
        return
    for i in range(k.size):  # the divisions, in a loop with no look-up, which is vectorised
        drifts[i] *= variance[i] / (leverage[i] * leverage[i])
    for i in range(k.size):
        slopes[i] = 1.0 / slopes[i]
        positions[i] += (k_after[i] - k[i] + 0.5 * variance[i]) * slopes[i] + drifts[i]
    for i in range(k.size):
        reached = cell_of(positions[i])
        k_after[i] = max(law[reached, LOG] + (positions[i] - reached) * law[reached, SLOPE], -300.0)
        variance[i] *= law[reached, SLOPE] * slopes[i]


@kernel
def _walk(
    laws: Floats,
    guides: Guide,
    lengths: Floats,
    terms: Floats,
    euler: bool,
    noise: Floats,
    logs: Floats,
    variances: Floats,
    states: Floats,
) -> None:
    states[0] = terms[0]
    for n in range(lengths.size):
        rows = logs[n], states[n], logs[n + 1], states[n + 1], variances[n]
        advance(laws[n], guides[n], lengths[n], terms, euler, noise[0, n], noise[1, n], *rows)
