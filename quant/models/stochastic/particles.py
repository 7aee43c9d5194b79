"""The leverage of a stochastic local volatility, by particles (Guyon and Henry-Labordère 2012).

V is regressed on the normal score of each particle's rank, not on its level. One bandwidth then
suits every expiry, and follows the density however narrow its peak is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import partial

import numpy as np
import scipy

from quant.errors import InputError
from quant.models.local_vol import LocalVolModel
from quant.models.model import stops_before
from quant.models.stochastic.levered_steps import advance, levered_law, step_variances
from quant.models.variance_factors import Factor
from quant.models.walks import place, table_nodes
from quant.numerics.arrays import (
    SAME_TIME,
    Floats,
    distinct_times,
    require,
    require_increasing,
    require_positive,
)
from quant.numerics.compiling.kernels import in_threads, kernel
from quant.numerics.sampling.lamperti import guide_to
from quant.numerics.sampling.random import LARGEST_NET, Brownian, Sampling, subkey
from quant.numerics.tables import rank

SCORES = np.linspace(-3.5, 3.5, 41)
PROBABILITIES = np.array([0.5 * math.erfc(-score / math.sqrt(2)) for score in SCORES])
"""The probability of ending under each node of a row."""
LEAST_PARTICLES, MOST_PARTICLES = 256, 2**21

_HISTOGRAM = 1024
_SOBOL_STEPS = 24  # each particle's path is quasi-random at this many times, and random between
_BANDWIDTH = 4.0  # in scores, times particles^(-1/5)
# Particles beyond a node; further out the mean of V is not estimated. A whole number would put the
# last node anywhere in the gap between two particles, and rounding would choose the place.
_FEWEST = 12.5
_SMOOTHED_STEPS = 12  # on each side
_FIRST_TIME = 2e-4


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
        """Return the nodes and means at `time`. Both move evenly in √time between the rows, and
        outside the rows the nodes spread as √time."""
        position = float(np.interp(time**0.5, self.times**0.5, np.arange(self.times.size)))
        early, share = int(position), position % 1
        late = min(early + 1, self.times.size - 1)
        nodes, means = (a[early] + share * (a[late] - a[early]) for a in (self.nodes, self.means))
        return nodes * math.sqrt(time / min(max(time, self.times[0]), self.times[-1])), means


def calibration_times(local: LocalVolModel, factor: Factor, horizon: float) -> Floats:
    """Return the times of the fit. Each step is a share of the time so far, but stays short beside
    the factor's memory."""
    longest = max(min(1 / 32, 1 / (8 * factor.speed + 1)), horizon / 600)
    times = [0.0, min(_FIRST_TIME, 0.01 * horizon)]
    for end in distinct_times([*stops_before(local, horizon - SAME_TIME), horizon]):
        while (left := end - times[-1]) > SAME_TIME:
            usual = min(times[-1] * (0.06 + 0.02 / times[-1] ** 0.4), longest * (1 + times[-1] / 4))
            times.append(end if left <= usual else times[-1] + left / math.ceil(left / usual))
    return np.array(times)


class _Cloud:
    """Particles that share one scrambling of Sobol's points, and so one thread."""

    def __init__(self, count: int, key: int, times: Floats, factor: Factor) -> None:
        self._key, self._times, self._terms = key, times, factor.terms
        self._marks = np.unique(np.linspace(0, times.size - 1, _SOBOL_STEPS + 1).astype(int))
        self._left = np.empty((2, self._marks.size, count))
        Brownian.on(times[self._marks], Sampling.SOBOL).fill(self._left, subkey(key, -1), 0)
        self._left[:, :-1] *= np.sqrt(np.diff(times[self._marks]))[:, None]
        self._fine = Brownian.on(np.array([0.0, 1.0]), Sampling.ANTITHETIC)
        self._noise = np.empty((2, 2, count))
        self._state = np.zeros((5, count))
        self._state[1] = factor.v0

    def step(self, n: int, law: Floats, width: float) -> Floats:
        """Take step n, and return the count of particles and the sum of their V at the
        `table_nodes` of `width`."""
        stage = int(np.searchsorted(self._marks, n, side="right")) - 1
        length, ahead = self._times[[n + 1, self._marks[stage + 1]]] - self._times[n]
        self._fine.fill(self._noise, subkey(self._key, n), 0)
        _bridge(self._noise, self._left, stage, length, ahead)
        return _move(law, length, self._terms, self._noise, self._state, width)


@kernel
def _bridge(noise: Floats, left: Floats, stage: int, length: float, ahead: float) -> None:
    """Turn fresh normals into those of a step towards the stage's end, which is `left` away."""
    root, free = math.sqrt(length), math.sqrt(max(1.0 - length / ahead, 0.0))
    for factor in range(2):
        normals, rest = noise[factor, 0], left[factor, stage]
        for i in range(normals.size):
            normals[i] = rest[i] * (root / ahead) + free * normals[i]
            rest[i] -= root * normals[i]


@kernel
def _move(
    law: Floats, length: float, terms: Floats, noise: Floats, state: Floats, width: float
) -> Floats:
    rows = state[0], state[1], state[2], state[3], state[4]
    advance(law, guide_to(law), length, terms, False, noise[0, 0], noise[1, 0], *rows)
    sums = np.zeros((2, _HISTOGRAM + 1))
    # Each is shared between two nodes, so that a small bump moves the sums little.
    for i in range(state.shape[1]):
        k, v = state[2, i], state[3, i]
        position = place(k, width, _HISTOGRAM)
        cell = int(position)
        share, state[0, i], state[1, i] = position - cell, k, v
        sums[0, cell] += 1.0 - share
        sums[0, cell + 1] += share
        sums[1, cell] += (1.0 - share) * v
        sums[1, cell + 1] += share * v
    return sums


@kernel
def _kernel_means(scores: Floats, counts: Floats, sums: Floats, at: Floats, width: float) -> Floats:
    """Estimate the mean of V at the scores `at`, by local parabolas under the quartic kernel, which
    is wider where particles are few."""
    means = np.empty(at.size)
    for j in range(at.size):
        reach = 2.0 * width * math.exp(0.1 * at[j] * at[j])
        m, b = np.zeros(5), np.zeros(3)
        for i in range(rank(scores, at[j] - reach), scores.size):
            u = (scores[i] - at[j]) / reach
            if u >= 1.0:
                break
            weight = (1.0 - u * u) ** 2
            for power in range(5):
                m[power] += weight * counts[i]
                if power < 3:
                    b[power] += weight * sums[i]
                weight *= u
        c0, c1, c2 = m[2] * m[4] - m[3] ** 2, m[2] * m[3] - m[1] * m[4], m[1] * m[3] - m[2] ** 2
        plain, size = b[0] / m[0], c0 * m[0] + c1 * m[1] + c2 * m[2]
        fitted = (c0 * b[0] + c1 * b[1] + c2 * b[2]) / size if size > 1e-9 * m[0] ** 3 else plain
        means[j] = min(max(fitted, 0.4 * plain), 2.5 * plain)
    return means


def _bin_means(counts: Floats, sums: Floats, at: Floats, bins: int) -> Floats:
    """Estimate the mean of V at the scores `at`, by bins. Each bin's mean stands at its mean score.
    Lines join them, and go on to the ends."""
    shares = np.linspace(0, 1, bins + 1)
    below = np.append(0, counts.cumsum()) / counts.sum()
    means = np.diff(np.interp(shares, below, np.append(0, sums.cumsum()))) * bins / counts.sum()
    centres = (
        -np.diff(np.exp(-0.5 * scipy.special.ndtri(shares) ** 2)) * bins / math.sqrt(2 * math.pi)
    )
    ends = [
        max(
            means[a] + (end - centres[a]) * (means[a] - means[b]) / (centres[a] - centres[b]),
            means[a],
        )
        for a, b, end in ((0, 1, -9.0), (-1, -2, 9.0))
    ]
    return np.interp(at, [-9.0, *centres, 9.0], [ends[0], *means, ends[1]])


def _regress(histogram: Floats, width: float, particles: Particles) -> tuple[Floats, Floats]:
    """Return k and E[V | k] at `SCORES`, from the histogram of the particles."""
    (counts, sums), total = histogram, histogram[0].sum()
    shares = (counts.cumsum() - 0.5 * counts) / total
    scores = scipy.special.ndtri(np.clip(shares, 1e-12, 1 - 1e-12))
    widest = -scipy.special.ndtri(_FEWEST / total)
    at = np.clip(SCORES, -widest, widest)
    if particles.regression == Regression.BINS:
        means = _bin_means(counts, sums, at, particles.bins)
    else:
        means = _kernel_means(scores, counts, sums, at, _BANDWIDTH * total**-0.2)
    floor = 1e-3 * sums.sum() / total + 1e-12
    return np.interp(at, scores, table_nodes(width, _HISTOGRAM)), np.fmax(means, floor)


def fit_conditional(
    local: LocalVolModel,
    factor: Factor,
    times: Floats,
    particles: Particles,
    progress: Callable[[float], None] = lambda _: None,
) -> Conditional:
    """Fit E[V | k] by particles. It has a row in the middle of each step, which is extrapolated
    from the two ends before it."""
    size = min(1 << (particles.count // 2).bit_length() - 1, LARGEST_NET)
    keys = [subkey(particles.seed, -3 - n) for n in range(math.ceil(particles.count / size))]
    clouds = in_threads(lambda key: _Cloud(size, key, times, factor), keys)
    k, variances = step_variances(local, times)
    roots = np.sqrt(times)
    middles = 0.5 * (times[1:] + times[:-1])
    rows = np.empty((2, middles.size, SCORES.size))
    first = math.sqrt(variances[0, k.size // 2]) * SCORES
    before = now = first, np.full(SCORES.size, factor.v0)  # the nodes are per √time
    for n, root in enumerate(np.sqrt(middles).tolist()):
        ahead = min((root - roots[n]) / (roots[n] - roots[n - 1]), 1.0) if n else 0.0
        rows[0, n] = root * np.maximum.accumulate(now[0] + ahead * (now[0] - before[0]))
        rows[1, n] = now[1] * np.clip(now[1] / before[1], 0.5, 2.0) ** ahead
        law = levered_law(k, variances[n], rows[0, n], rows[1, n], times[n], times[n + 1])
        width = max(0.5 * float(now[0][26] - now[0][14]) * roots[n + 1], 1e-9)
        histogram = sum(in_threads(partial(_Cloud.step, n=n, law=law, width=width), clouds))
        nodes, means = _regress(np.asarray(histogram), width, particles)
        if not np.isfinite([nodes, means]).all():
            raise InputError(
                f"The particles are lost at {times[n + 1]:.3g} years. Lower mixing, or use a "
                "smoother surface."
            )
        before, now = now, (nodes / roots[n + 1], means)
        progress((n + 1) / middles.size)
    return Conditional(middles, rows[0], _smoothed(rows[1]), float(times[-1]))


def _smoothed(means: Floats) -> Floats:
    """Smooth the means by local parabolas in time, which halve the noise and keep the variance that
    has added up."""
    lags = np.subtract.outer(*[np.arange(len(means))] * 2) / _SMOOTHED_STEPS
    powers = np.sqrt(np.maximum(1 - lags**2, 0))[..., None] * lags[..., None] ** np.arange(3)
    return np.exp((np.linalg.pinv(powers)[:, 0] * powers[..., 0]) @ np.log(means))
