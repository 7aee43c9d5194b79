"""The default fit: each expiry's local volatility in turn, by penalised least squares.

The penalty grows with the noise in the quotes, so clean quotes are met closely and noisy ones are
smoothed. `quant.surfaces.smile_loss` says which quotes are missed where they have arbitrage.
"""

import math
from typing import NamedTuple

import numpy as np

from quant import notices
from quant.black.formulas import black_price
from quant.black.implied import implied_loop
from quant.market.quotes import Quotes
from quant.notices import Doubt, Verdict
from quant.numerics.arrays import Floats, Indices, floats, require
from quant.numerics.compiling.kernels import kernel
from quant.numerics.normal import pdf
from quant.numerics.pde.chain import march, responses
from quant.surfaces.diffusion import (
    DiffusionSurface,
    Lattice,
    Span,
    control_times,
    spline_prices,
    vol_limits,
)
from quant.surfaces.smile_loss import REACH, CoreLoss, QuotesLoss, Wings
from quant.surfaces.smiles import Smile, smiles_of
from quant.surfaces.surface import Extrapolation
from quant.surfaces.weights import Weights

UNSETTLED_FIT = Doubt(
    "unsettled_fit",
    Verdict.ERROR,
    "The default fit of one expiry was still moving at its last step. It has no arbitrage.",
    "It is an error once the last half of the steps move a quote's price by 0.1% of the forward.",
)

NODES = 32
_NOTABLE = 1e-4  # of the forward
_MARGIN = 0.75  # the nodes end this many deviations past a d1 of `REACH`, or the last quote
_LEAST_PENALTY, _PENALTY_PER_NOISE = 2.5e-9, 1e-4
_SLOPE_PENALTY, _MEMORY = 0.02, 0.002  # beside that on curvature; they settle what no quote does
_MOST_STEPS, _PLAIN_STEPS, _LONGEST_STEP = 200, 2, 0.7
_RESPONSE_STARTS = np.array([0.0, 0.4, 0.7, 0.9])


def span_of(smile: Smile) -> Span:
    deviations = smile.vols * math.sqrt(smile.time)
    scale = smile.deviation
    rising = np.maximum.accumulate(smile.k / deviations - 0.5 * deviations)
    low, high = np.interp([-REACH, REACH], rising, smile.k).tolist()
    return Span(min(low - _MARGIN * scale, -scale), max(high + _MARGIN * scale, scale), scale)


def fit_diffusion(
    quotes: Quotes,
    smoothing: float = 1.0,
    weights: Weights = Weights.CORE,
    wings: Wings = Wings.QUOTES,
    extrapolation: Extrapolation | None = None,
) -> DiffusionSurface:
    """Fit the arbitrage-free surface nearest to `quotes`; `smoothing` scales the penalty.

    Its parameter is the local volatility, as in Andreasen and Huge (2011). Its `vol` takes an
    absolute strike and years.

    >>> round(float(fit_diffusion(quotes).vol(100.0, 1.0)), 2)
    0.2
    """
    require(0 < smoothing <= 1e9, smoothing, "smoothing must be positive, and at most 1e9")
    smiles = smiles_of(quotes, weights)
    spans = [span_of(smile) for smile in smiles]
    lattice, rows = Lattice(spans), []
    state = _State(0.0, lattice.start, 0 * lattice.y)
    shape = smiles[0].k / spans[0].scale, np.log(smiles[0].vols)
    for smile, span in zip(smiles, spans, strict=True):
        places = span.nodes(NODES) / span.scale
        interval = _Interval(lattice, state, smile, span, Wings(wings))
        logs, state, drift = interval.solve(np.interp(places, *shape), smoothing)
        if drift > _NOTABLE:
            text = (
                f"The fit of the expiry {quotes.market.name_time(smile.time)} did not converge: "
                f"its prices still move by {drift:.2%} of the forward. Raise smoothing."
            )
            notices.warn(UNSETTLED_FIT(text, drift))
        rows.append(logs)
        shape = places, logs
    return DiffusionSurface(
        quotes.market,
        quotes.pillars,
        spans,
        np.exp(rows),
        extrapolation or extrapolation_for(quotes),
    )


def extrapolation_for(quotes: Quotes) -> Extrapolation:
    """Choose the rule that suits the quotes: those with bids and asks are noisy at the far end."""
    return Extrapolation.FORWARD if quotes.spreads is None else Extrapolation.SMILE


class _State(NamedTuple):
    time: float
    masses: Floats
    otm: Floats


class _Interval:
    """The fit from the previous expiry to that of `smile`. The unknowns are ln σ at the nodes."""

    def __init__(
        self, lattice: Lattice, start: _State, smile: Smile, span: Span, wings: Wings
    ) -> None:
        self._lattice, self._start, self._smile = lattice, start, smile
        self._basis = span.basis(lattice.k, NODES)
        self._lengths = np.diff(control_times(start.time, smile.time)[1])
        ends = np.cumsum(self._lengths)
        self._groups = np.unique(np.searchsorted(ends, ends[-1] * _RESPONSE_STARTS))
        self._k = np.array(smile.k)
        self._places = np.interp(smile.k, lattice.k[1:-1], np.arange(1.0, lattice.k.size - 1))
        gap = (math.asinh(span.high / span.scale) - math.asinh(span.low / span.scale)) / (NODES - 1)
        first, second = np.diff(np.eye(NODES), axis=0), np.diff(np.eye(NODES), 2, axis=0)
        self._memory = _MEMORY * gap
        self._roughness = second.T @ second / gap**3 + _SLOPE_PENALTY * first.T @ first / gap
        self._roughness += self._memory * np.eye(NODES)
        self._loss = CoreLoss(smile) if wings == Wings.CORE else QuotesLoss(smile)
        floor, cap = vol_limits(span, smile.time)
        self._limits = np.log([floor, min(self._loss.headroom * cap, 99.0)])

    def _end(self, logs: Floats) -> _State:
        lattice = self._lattice
        start = self._start
        variance = np.exp(2 * (self._basis @ logs))
        masses, gains = march(start.masses, lattice.y, lattice.weights, variance, self._lengths)
        return _State(self._smile.time, masses, start.otm + gains.sum(axis=0))

    def _linearise(self, logs: Floats) -> tuple[Floats, Floats]:
        """Return the errors in volatility, which are exact, and their Jacobian, which is close."""
        lattice, start, smile = self._lattice, self._start, self._smile
        grid, steps = (lattice.knots, lattice.y, lattice.weights), (self._lengths, self._groups)
        variance = np.exp(2 * (self._basis @ logs))
        vols, jacobian = _vols_and_slopes(
            *grid,
            start.masses,
            start.otm,
            *steps,
            variance,
            self._basis,
            self._k,
            self._places,
            smile.time,
        )
        return vols - smile.vols, jacobian

    def solve(self, guess: Floats, smoothing: float) -> tuple[Floats, _State, float]:
        """Return ln σ, the chain at the expiry, and how far prices still moved if steps ran out."""
        (low, high), at_money = self._limits, self._smile.at_money
        logs = guess = np.clip(guess, low, high)
        previous: Floats = np.zeros(NODES)
        damping, history = 1.0, []
        for count in range(_MOST_STEPS):
            errors, jacobian = self._linearise(logs)
            history.append(errors)
            loss = self._loss.plain if count < _PLAIN_STEPS else self._loss.robust
            slope, curvature, noise = loss(errors)
            penalty = smoothing * (_LEAST_PENALTY * at_money**2 + _PENALTY_PER_NOISE * noise)
            gradient = slope @ jacobian + penalty * (self._roughness @ logs - self._memory * guess)
            hessian = (jacobian.T * curvature) @ jacobian + penalty * self._roughness
            held = np.flatnonzero(
                ((logs <= low) & (gradient > 0)) | ((logs >= high) & (gradient < 0))
            )
            hessian[held, held] = 1e6
            step = -floats(np.linalg.solve(hessian, gradient))
            if step @ previous < -0.5 * math.sqrt((step @ step) * (previous @ previous)):
                damping *= 0.6  # it is swinging to and fro
            size, previous = np.abs(step).max(), step
            logs = np.clip(logs + step * min(damping, _LONGEST_STEP / max(size, 1e-9)), low, high)
            effect = damping * np.abs(jacobian @ step * self._smile.weights).max()
            if count >= _PLAIN_STEPS and damping * size < 0.1 and effect < 1e-5 * at_money:
                return logs, self._end(logs), 0.0
        smile = self._smile
        late = np.array(history[_MOST_STEPS // 2 :])
        prices = black_price(1.0, np.exp(smile.k), smile.vols + late, smile.time)
        return logs, self._end(logs), float(np.ptp(prices, axis=0).max())


@kernel
def _vols_and_slopes(
    knots: Floats,
    y: Floats,
    weights: Floats,
    masses: Floats,
    otm: Floats,
    lengths: Floats,
    groups: Indices,
    variance: Floats,
    basis: Floats,
    k: Floats,
    places: Floats,
    time: float,
) -> tuple[Floats, Floats]:
    gains, otm = march(masses, y, weights, variance, lengths)[1], otm.copy()
    grouped, spans, group = np.zeros((groups.size, y.size)), np.zeros(groups.size), 0
    for n in range(lengths.size):
        group += group + 1 < groups.size and n == groups[group + 1]
        spans[group] += lengths[n]
        for i in range(y.size):
            grouped[group, i] += gains[n, i]
            otm[i] += gains[n, i]
    prices = spline_prices(knots, y, otm, gains[-1], k)
    strikes = np.empty(k.size)
    signs = np.empty(k.size)
    ones = np.ones(k.size)
    vols = np.empty(k.size)
    for j in range(k.size):
        prices[0, j] = max(prices[0, j], 1e-150)
        strikes[j] = math.exp(k[j])
        signs[j] = -1.0 if k[j] < 0.0 else 1.0
    implied_loop(prices[0], ones, strikes, ones, signs, vols)
    change = responses(grouped, weights, variance, spans, basis)
    slopes = np.empty((k.size, basis.shape[1]))
    root, stretch = math.sqrt(time), spans.sum() / lengths[-1]
    for j in range(k.size):
        deviation = 15.0 if math.isnan(vols[j]) else vols[j]
        cell = int(places[j])
        share = places[j] % 1.0
        for n in range(basis.shape[1]):
            slopes[j, n] = (1.0 - share) * change[cell, n] + share * change[cell + 1, n]
        # A few long steps overstate the tails. But scaling all variance is scaling time, which
        # gives each row's sum exactly.
        vega = pdf(0.5 * deviation - k[j] / deviation) * root + 1e-200
        scale, vols[j] = 2.0 * stretch * prices[3, j] / vega / slopes[j].sum(), deviation / root
        for n in range(basis.shape[1]):
            slopes[j, n] *= scale
    return vols, slopes
