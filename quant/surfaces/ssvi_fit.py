"""Fit SSVI to quotes by least squares in volatility, all expiries at once.

The no-arbitrage conditions of `quant.surfaces.ssvi` are constraints of the search, not penalties,
and the surface that comes out checks them again.
"""

import math

import numpy as np
import scipy

from quant.errors import InputError
from quant.market.quotes import Quotes
from quant.numerics.arrays import Floats, Indices
from quant.numerics.compiling.kernels import kernel
from quant.surfaces.ssvi import (
    GlobalSsvi,
    SlicedSsvi,
    Ssvi,
    SsviForm,
    global_psi,
    largest_eta,
    slice_terms,
)
from quant.surfaces.weights import Weights, quote_weights

LEAST_QUOTES_PER_SLICE = 3
# Forward variance at the money stays above this share of the implied, so local vol is never 0.
_LEAST_GROWTH = 1e-3
_LEAST_WING = 1e-10  # times √θ: a flat smile, with ρ still defined
_STEEPEST_WING = 3.999
_MOST_RESTARTS = 8
_EXACT = 1e-20  # a sum of squared vol errors that is only rounding
# (θ, ψ, χ) from (θ, up, down), where up and down are the wing slopes ψ ± χ.
_FROM_WINGS = np.array([[1.0, 0.0, 0.0], [0.0, 0.5, 0.5], [0.0, 0.5, -0.5]])


def fit_ssvi(
    quotes: Quotes, form: SsviForm = SsviForm.PER_EXPIRY, weights: Weights = Weights.CORE
) -> Ssvi:
    """Fit the arbitrage-free SSVI surface (Gatheral and Jacquier 2014) nearest to `quotes` in
    volatility. Its `vol` takes an absolute strike and years.

    >>> round(float(fit_ssvi(quotes).vol(100.0, 1.0)), 2)
    0.2
    """
    form = SsviForm(form)
    quotes = quotes.chosen(~quotes.mistyped)
    _require_enough(quotes, form)
    problem = _Problem(quotes, Weights(weights))
    if form == SsviForm.PER_EXPIRY:
        return _fit_sliced(problem)
    return _fit_global(problem, power_law=form == SsviForm.GLOBAL)


def _require_enough(quotes: Quotes, form: SsviForm) -> None:
    counts = np.diff(quotes.pillar_bounds)
    if counts.max() < LEAST_QUOTES_PER_SLICE:
        raise InputError(
            f"Too few quotes: SSVI needs {LEAST_QUOTES_PER_SLICE} strikes at one expiry at least, "
            f"and none has more than {counts.max()}. Add strikes."
        )
    if form == SsviForm.PER_EXPIRY and counts.min() < LEAST_QUOTES_PER_SLICE:
        raise InputError(
            f"Too few quotes: {quotes.market.name_time(quotes.pillars[counts.argmin()])} has "
            f"{counts.min()} and SSVI needs {LEAST_QUOTES_PER_SLICE}. Add strikes there, remove "
            "that expiry, or use form=global."
        )


class _Problem:
    """The weighted errors of slices against quotes, and a first guess with each expiry alone."""

    def __init__(self, quotes: Quotes, weights: Weights) -> None:
        self.quotes = quotes
        k = quotes.log_moneyness
        roots = np.sqrt(quote_weights(quotes, weights))
        self._data = (k, quotes.expiries, quotes.vols, roots, quotes.pillar_bounds)
        w = quotes.vols**2 * quotes.expiries
        self.guess = np.array([_regress(k[r], w[r], roots[r]) for r in quotes.pillar_slices])
        share = np.diff(quotes.pillars, prepend=0.0) / quotes.pillars
        self.least_growth = _LEAST_GROWTH * self.guess[:, 0] * share

    def linearise(self, slices: Floats) -> tuple[Floats, Floats]:
        """Return four errors for each row (θ, ψ, χ), and their derivatives in that row."""
        factors = _reduced_system(np.ascontiguousarray(slices), *self._data)
        return factors[:, :, 3], factors[:, :, :3]


def _regress(k: Floats, w: Floats, roots: Floats) -> Floats:
    """Estimate (θ, up, down) of one smile. A slice obeys the linear w = θ + χk + (ψ² - χ²)/4 ·
    k²/w."""
    at_money = float(np.interp(0.0, k, w))
    z, level = k / math.sqrt(at_money), w / at_money
    weight = roots / np.sqrt(level)
    design = np.column_stack([np.ones_like(z), z, z * z / level]) * weight[:, None]
    theta, chi, quarter = np.linalg.lstsq(design, level * weight)[0]
    if z.size < LEAST_QUOTES_PER_SLICE or not 0.5 < theta < 2:
        theta, chi, quarter = 1.0, 0.0, 0.01
    psi = math.sqrt(chi * chi + 4 * max(quarter, 0.01 * chi * chi))
    wings = np.clip([psi + chi, psi - chi], _LEAST_WING, 2.0) * math.sqrt(at_money)
    return np.append(theta * at_money, wings)


def _fit_sliced(problem: _Problem) -> SlicedSsvi:
    def cost(rows: Floats) -> float:
        return float(np.sum(problem.linearise(rows @ _FROM_WINGS.T)[0] ** 2))

    best = _admissible(problem.guess, problem.least_growth)
    for _ in range(_MOST_RESTARTS):
        before = cost(best)
        if before < _EXACT:
            break
        candidate = _admissible(_search(problem, best), problem.least_growth)
        if cost(candidate) < before:
            best = candidate
        if cost(best) >= before * (1 - 1e-4):
            break
    theta, psi, chi = _FROM_WINGS @ best.T
    return SlicedSsvi(problem.quotes.market, problem.quotes.pillars, theta, psi / theta, chi / psi)


def _search(problem: _Problem, start: Floats) -> Floats:
    """Run SLSQP once over rows (θ, up, down), scaled so that its first step is Gauss-Newton's."""
    count = len(start)
    errors, slopes = problem.linearise(start @ _FROM_WINGS.T)
    unit = np.sqrt(start[:, :1]) ** np.array([2, 1, 1])
    slopes = slopes @ _FROM_WINGS * unit[:, None, :]
    curvature = slopes.transpose(0, 2, 1) @ slopes
    curvature += 1e-4 * np.trace(curvature, axis1=1, axis2=2)[:, None, None] * np.eye(3)
    size = float(np.sum(errors**2))
    blocks = np.linalg.inv(np.linalg.cholesky(curvature / size)).transpose(0, 2, 1)
    blocks *= unit[:, :, None]

    def rows(x: Floats) -> Floats:
        return start + (blocks @ x.reshape(count, 3, 1))[:, :, 0]

    def objective(x: Floats) -> tuple[float, Floats]:
        slices = np.maximum(rows(x), unit * [0.01, _LEAST_WING, _LEAST_WING]) @ _FROM_WINGS.T
        errors, slopes = problem.linearise(slices)
        gradient = errors[:, None, :] @ slopes @ _FROM_WINGS @ blocks
        return 0.5 * float(np.sum(errors**2)) / size, gradient.ravel() / size

    def margins(x: Floats) -> tuple[Floats, Floats]:
        values, by_rows = _margins(rows(x), problem.least_growth)
        return values, np.einsum("cia,iab->cib", by_rows, blocks).reshape(values.size, -1)

    origin = np.zeros(3 * count)
    norms = np.linalg.norm(margins(origin)[1], axis=1)
    conditions = {
        "type": "ineq",
        "fun": lambda x: margins(x)[0] / norms,
        "jac": lambda x: margins(x)[1] / norms[:, None],
    }
    options = {"ftol": 1e-9, "maxiter": 30}
    result = scipy.optimize.minimize(
        objective, origin, jac=True, method="SLSQP", constraints=conditions, options=options
    )
    return rows(result.x)


@kernel
def _margins(rows: Floats, least_growth: Floats) -> tuple[Floats, Floats]:
    """Return by how much each condition holds, and its derivatives in the rows (θ, up, down)."""
    count = rows.shape[0]
    values, slopes = np.zeros((count, 6)), np.zeros((count, 6, count, 3))
    for i in range(count):
        theta, psi = rows[i, 0], 0.5 * (rows[i, 1] + rows[i, 2])
        for a in range(3):  # θ and both wings rise
            values[i, a], slopes[i, a, i, a] = rows[i, a], 1.0
            if i > 0:
                values[i, a] -= rows[i - 1, a]
                slopes[i, a, i - 1, a] = -1.0
        values[i, 0] -= least_growth[i]
        for a in (1, 2):  # no butterfly from either wing
            values[i, 2 + a] = 4.0 * theta - psi * rows[i, a]
            slopes[i, 2 + a, i, 0] = 4.0
            slopes[i, 2 + a, i, 1] = slopes[i, 2 + a, i, 2] = -0.5 * rows[i, a]
            slopes[i, 2 + a, i, a] -= psi
        if i > 0:  # φ does not rise
            early_theta, early_psi = rows[i - 1, 0], 0.5 * (rows[i - 1, 1] + rows[i - 1, 2])
            values[i, 5] = early_psi * theta - psi * early_theta
            slopes[i, 5, i, 0], slopes[i, 5, i - 1, 0] = early_psi, -psi
            slopes[i, 5, i, 1] = slopes[i, 5, i, 2] = -0.5 * early_theta
            slopes[i, 5, i - 1, 1] = slopes[i, 5, i - 1, 2] = 0.5 * theta
    steeper = 1 if rows[-1, 1] > rows[-1, 2] else 2  # the first expiry's spare place holds the cap
    values[0, 5], slopes[0, 5, count - 1, steeper] = _STEEPEST_WING - rows[-1, steeper], -1.0
    return values.reshape(6 * count), slopes.reshape((6 * count, count, 3))


def _admissible(rows: Floats, least_growth: Floats) -> Floats:
    """Return rows (θ, up, down) near `rows` that meet every condition exactly.

    Wings that stay as they were at the previous expiry always do, so each rise is cut to fit.
    """
    result = np.empty_like(rows)
    theta, wings, phi = 0.0, np.zeros(2), math.inf
    for i, row in enumerate(rows):
        theta = max(row[0], theta + least_growth[i])
        rise = np.maximum(row[1:] - wings, 0.0 if i else _LEAST_WING * math.sqrt(theta))
        rise = np.minimum(rise, np.maximum(_STEEPEST_WING - wings, 0.0))
        psi, psi_rise, share = wings.mean(), rise.mean(), 1.0
        if psi_rise > 0:
            share = min(share, max(phi * theta - psi, 0.0) / psi_rise)
        for wing, wing_rise in zip(wings, rise, strict=True):
            room = max(4 * theta - psi * wing, 0.0)
            linear = psi * wing_rise + psi_rise * wing
            square = psi_rise * wing_rise
            if linear + square > room:
                share = min(share, 2 * room / (linear + math.sqrt(linear**2 + 4 * square * room)))
        wings = wings + share * rise
        phi = wings.mean() / theta
        result[i] = theta, *wings
    return result


def _fit_global(problem: _Problem, *, power_law: bool) -> GlobalSsvi:
    """Fit the global form. The variables are each rise of θ, ρ, η as a share of the largest
    allowed, and γ."""
    unit, up, down = problem.guess.T
    count, least = unit.size, problem.least_growth / unit
    size = count + (3 if power_law else 2)
    rho = np.clip(np.median((up - down) / (up + down)), -0.9, 0.9)
    share = min(np.median((up + down) / np.sqrt(unit)) / 4, 0.9)
    start = np.append(np.maximum(np.diff(unit, prepend=0.0) / unit, least), [rho, share, 0.45])
    lower = np.append(least, [-0.9999, 0.0, 0.0])
    upper = np.append(np.full(count, np.inf), [0.9999, 1.0, 0.5])

    def parameters(x: Floats) -> tuple[Floats, float, float, float | None]:
        thetas = np.cumsum(x[:count] * unit)
        rho = float(x[count])
        gamma = float(x[-1]) if power_law else None
        return thetas, rho, float(x[count + 1] * largest_eta(rho, gamma, thetas[-1])), gamma

    def slices(x: Floats) -> Floats:
        thetas, rho, eta, gamma = parameters(x)
        psi = global_psi(thetas, eta, gamma)[0]
        return np.column_stack([thetas, psi, rho * psi])

    def jacobian(x: Floats) -> Floats:
        base, step = slices(x), 1e-8
        inner = np.stack([slices(x + step * way) - base for way in np.eye(size)], axis=-1) / step
        return (problem.linearise(base)[1] @ inner).reshape(-1, size)

    result = scipy.optimize.least_squares(
        lambda x: problem.linearise(slices(x))[0].ravel(),
        start[:size],
        jacobian,
        bounds=(lower[:size], upper[:size]),
        ftol=1e-10,
        xtol=1e-12,
        gtol=1e-14,
        max_nfev=300,
    )
    return GlobalSsvi(problem.quotes.market, problem.quotes.pillars, *parameters(result.x))


@kernel
def _reduced_system(
    slices: Floats, k: Floats, expiries: Floats, vols: Floats, roots: Floats, bounds: Indices
) -> Floats:
    """Return per expiry the 4×4 triangular factor of [Jacobian in (θ, ψ, χ) | weighted errors].

    It has the same sum of squares, gradient and Gauss-Newton step as the quotes that it stands
    for, so the optimiser's own work does not grow with the number of strikes.
    """
    factors, row = np.zeros((slices.shape[0], 4, 4)), np.empty(4)
    for pillar in range(slices.shape[0]):
        theta, psi, chi = slices[pillar, 0], slices[pillar, 1], slices[pillar, 2]
        for i in range(bounds[pillar], bounds[pillar + 1]):
            if roots[i] < 1e-12:
                continue
            w, _, _, by_theta, by_psi, by_chi = slice_terms(k[i], theta, psi, chi)
            vol = math.sqrt(w / expiries[i])
            scale = 0.5 * roots[i] * vol / w
            row[0], row[1], row[2] = scale * by_theta, scale * by_psi, scale * by_chi
            row[3] = roots[i] * (vol - vols[i])
            for a in range(4):  # Givens rotations fold the row into the factor
                length = math.sqrt(factors[pillar, a, a] ** 2 + row[a] ** 2)
                if length > 0.0:
                    cos, sin = factors[pillar, a, a] / length, row[a] / length
                    for b in range(a, 4):
                        kept = factors[pillar, a, b]
                        factors[pillar, a, b] = cos * kept + sin * row[b]
                        row[b] = cos * row[b] - sin * kept
    return factors
