"""European prices from any characteristic function.

With K(z) = ln E[x^z], the out-of-the-money option at k = ln(strike/forward) is worth Black's price
plus (1/π)·∫ Re[exp((1 - z)k)·(exp K(z) - exp K_Black(z)) / z(z - 1)] du along any line z = p + iu.
The control variate removes both poles, so the trapezoid rule converges geometrically. Its step
comes from Chernoff's bounds on the tails, and its range from the decay of the integrand.

One line serves all strikes near the money. A price too small for it is taken again on a line near
its saddle point, which keeps the relative precision of the far wings.
"""

import math
from enum import Enum, StrEnum, auto
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from quant.black.formulas import black_probabilities
from quant.black.normalised import time_value
from quant.errors import NumericalError
from quant.market.curves import Market
from quant.numerics.arrays import SAME_TIME, Floats, floats, require, require_positive
from quant.numerics.compiling.kernels import kernel
from quant.numerics.complex import Complexes, exp, inverse
from quant.numerics.harmonics import direct_sums, fft_pays, fft_sums
from quant.surfaces.from_prices import Prices, PriceSurface, otm_sign

TOLERANCE = 1e-12
_MOST_NODES = 2**21
_WORST_ERROR = 1e-9  # of the forward, when the nodes run out
_TAPERED_NODES = 2**18
_WORST_SLOPE = 1e-4  # the same, in a derivative
_HEIGHTS = 2.0 ** np.arange(-1, 30)
_SPARED = 6.0  # ln of the precision given up to stay clear of an exploding moment


def _powers(distances: Floats) -> Floats:
    inner = distances[distances < 0.4]
    return np.concatenate([-distances[::-1], inner, 1 - inner[::-1], 1 + distances])


_POWERS = _powers(2.0 ** np.arange(-2, 18, 0.667))
_FINE_POWERS = _powers(2.0 ** np.arange(-10, 44, 0.125))


class Transform(Protocol):
    """What the inversion needs of a model: see `quant.models.stochastic.transform.FourierModel`."""

    @property
    def market(self) -> Market: ...

    def cumulant(self, z: Complexes, time: float, derivatives: bool = False) -> Complexes: ...

    def cumulant_bound(self, z: Complexes, time: float) -> Floats: ...


class Method(StrEnum):
    AUTO = "auto"
    QUADRATURE = "quadrature"
    FFT = "fft"


class Rows(Enum):
    """What comes after the row of prices."""

    NONE = auto()
    SHAPE = auto()  # the other fields of `Prices`
    GRADIENT = auto()  # a derivative in each parameter


_COMPLEX_POWERS, _PROBES = _POWERS.astype(complex), 1j * np.append(0.0, _HEIGHTS)


def out_of_the_money(
    model: Transform,
    k: Floats,
    time: float,
    rows: Rows = Rows.NONE,
    method: Method = Method.AUTO,
    tolerance: float = TOLERANCE,
) -> Floats:
    """Return undiscounted prices per unit of forward in the first row, and `rows` below."""
    settings = model, time, rows, method, tolerance
    cumulants = model.cumulant_bound(_COMPLEX_POWERS, time)
    p = _central_line(k, _POWERS, cumulants, tolerance)
    values, doubtful = _along_line(k, p, _POWERS, cumulants, *settings)
    if not doubtful.size:
        return values
    powers, cumulants = _fine_moments(model, time)
    for side in (doubtful[k[doubtful] < 0], doubtful[k[doubtful] >= 0]):
        left = side[np.argsort(np.abs(k[side]))]
        while left.size:
            p, bound = _line_for(k[left[0]], powers, cumulants)
            if bound < -700:
                values[:, left] = 0.0
                break
            # A line that suits this strike still suits the next ones, down to a much smaller price.
            reach = 1 + np.count_nonzero(abs(1 - p) * np.abs(k[left[1:]] - k[left[0]]) < 40)
            try:
                on_line, still = _along_line(k[left[:reach]], p, powers, cumulants, *settings)
            except NumericalError:  # the first line's price stands, unless it is only noise
                values[:, left[values[0, left] < 10 * tolerance]] = 0.0
                break
            done = int(still[still > 0].min(initial=reach))
            values[:, left[:done]], left = on_line[:, :done], left[done:]
    return values


def _fine_moments(model: Transform, time: float) -> tuple[Floats, Floats]:
    """Return the powers that have a finite K, and K at each. They crowd where moments explode, as
    far saddle points do."""

    def finite(powers: Floats) -> tuple[Floats, Floats]:
        cumulants = model.cumulant_bound(powers.astype(complex), time)
        return powers[cumulants < np.inf], cumulants[cumulants < np.inf]

    powers = finite(_FINE_POWERS)[0]
    for side, inner in ((-1, powers[0]), (1, powers[-1])):
        start, gap = inner, side * 0.1 * abs(inner)
        for _ in range(3):
            inner = inner + gap / 32 * (finite(inner + gap * np.arange(32) / 32)[0].size - 1)
            gap = gap / 32
        if inner != start:
            powers = np.append(powers, inner + (start - inner) * 2.0 ** -np.arange(0.5, 14, 0.5))
    return finite(np.sort(powers))


def _along_line(
    k: Floats,
    p: float,
    powers: Floats,
    moments: Floats,
    model: Transform,
    time: float,
    rows: Rows,
    method: Method,
    tolerance: float,
) -> tuple[Floats, np.ndarray]:
    """Integrate along the line Re z = p. Return the rows, and which strikes have too small a price
    for this line."""
    decay = model.cumulant_bound(p + _PROBES, time)
    z, step, level, w, unit = _plan(k, p, powers, moments, decay, tolerance, rows == Rows.SHAPE)
    if is_slow := not z.size:
        if tolerance > TOLERANCE and rows == Rows.GRADIENT:  # A fit had better move on.
            raise _too_slow(time)
        z = p + 1j * step * np.arange(_TAPERED_NODES)
    cumulants = model.cumulant(z, time, rows != Rows.NONE)
    terms = _terms(z, cumulants, level, w, rows == Rows.SHAPE)
    by_fft = method == Method.FFT or (method == Method.AUTO and fft_pays(z.size, k.size))
    sums = fft_sums if by_fft else direct_sums
    if is_slow:
        # The density has a spike. Terms that fade out smoothly blur only that, so a strike away
        # from it gets the same sum from half as many.
        rough, values = (sums(_tapered(terms, z.size // n), step * k) for n in (2, 1))
        gaps = np.abs(values - rough) * np.exp(level + (1 - p) * k) * step / math.pi
        if gaps[0].max() > _WORST_ERROR or gaps.max() > _WORST_SLOPE:
            raise _too_slow(time)
    else:
        values = sums(terms, step * k)
    doubtful = _finish(values, k, p, step, level, w, unit * tolerance**0.5)
    if rows == Rows.SHAPE:
        strike, sign = np.exp(k), otm_sign(k)
        _, exercised, peak = black_probabilities(1.0, strike, math.sqrt(w), sign)
        values[1] -= sign * strike * exercised
        values[2] += peak / math.sqrt(w)
    return values, doubtful


def _tapered(terms: Complexes, count: int) -> Complexes:
    return terms[:, :count] * np.exp(-36 * np.linspace(0, 1, count) ** 8)


def _too_slow(time: float) -> NumericalError:
    return NumericalError(
        f"At {time:.4g} years the characteristic function decays too slowly to be inverted. "
        "Move rho away from -1 or 1, or raise the variance against the vol of vol."
    )


@kernel
def _line_for(k: float, powers: Floats, cumulants: Floats) -> tuple[float, float]:
    """Return a p near the saddle point, and ln of Chernoff's bound on the price."""
    bounds = cumulants + (1.0 - powers) * k
    best = 0
    for i in range(powers.size):
        if bounds[i] < bounds[best] or not bounds[best] < math.inf:
            best = i
    # The nearer p is to an exploding moment, the finer the step must be.
    inward, chosen = (1 if powers[best] < 0.5 else -1), best
    while bounds[chosen + inward] < bounds[best] + _SPARED and abs(powers[chosen] - 0.5) > max(
        0.8 * abs(powers[best] - 0.5), 0.3
    ):
        chosen += inward
    return powers[chosen], bounds[best]


@kernel
def _period(
    low: float,
    high: float,
    p: float,
    level: float,
    powers: Floats,
    cumulants: Floats,
    target: float,
) -> float:
    """Return the trapezoid rule's period in k: it adds the tails from that far away, where they
    meet `target`."""
    half_w, right, left = level / (p * (p - 1.0)), math.inf, math.inf
    for i in range(powers.size):
        q = powers[i]
        if cumulants[i] < math.inf and q != p:
            distance = (max(cumulants[i], half_w * q * (q - 1.0)) - level - target) / abs(q - p)
            if q > p:
                right = min(right, distance - low)
            else:
                left = min(left, distance + high)
    return max(left, right)


@kernel
def _ends(k: Floats) -> tuple[float, float]:
    low = high = k[0]
    for each in k:
        low, high = min(low, each), max(high, each)
    return low, high


@kernel
def _central_line(k: Floats, powers: Floats, cumulants: Floats, tolerance: float) -> float:
    """Choose, of the p that magnify no error, the one that needs the fewest nodes."""
    (low, high), best, shortest = _ends(k), 0.5, math.inf
    for i in range(powers.size):
        p = powers[i]
        if cumulants[i] + max((1.0 - p) * low, (1.0 - p) * high) < 2.5:
            period = _period(low, high, p, cumulants[i], powers, cumulants, math.log(tolerance))
            if period < shortest:
                best, shortest = p, period
    return best


@kernel
def _plan(
    k: Floats,
    p: float,
    powers: Floats,
    cumulants: Floats,
    decay: Floats,
    tolerance: float,
    shape: bool,
) -> tuple[Complexes, float, float, float, float]:
    """Return the nodes, their step, K(p), Black's variance with that K(p), and a typical price/exp
    K."""
    level = decay[0]
    w = max(2.0 * level / (p * (p - 1.0)), 1e-300)
    unit = min(1.0 / (abs(p * (p - 1.0)) * math.sqrt(w) + 1.0 / math.sqrt(w)), 1.0)
    target = math.log(tolerance * unit)
    low, high = _ends(k)
    step = 2.0 * math.pi / _period(low, high, p, level, powers, cumulants, target)
    # What lies beyond the height u is at most about |exp K|/u for a price, and |exp K| for a
    # density.
    top, before, reached = math.inf, -target, math.inf
    for i in range(_HEIGHTS.size):
        u = _HEIGHTS[i]
        size = max(decay[1 + i] - level, -0.5 * w * u * u)
        if u <= step * _MOST_NODES:
            reached = size - math.log(u)
        size -= math.log(100.0 * tolerance) if shape else math.log(u) + target
        if size < 0.0:
            top = 0.5 * u * 2.0 ** (before / (before - size)) ** 0.6
            break
        before = size
    if not top <= step * _MOST_NODES:
        if not reached < math.log(_WORST_ERROR):
            return np.empty(0, np.complex128), step, level, w, unit
        top = step * _MOST_NODES
    z = np.empty(int(top / step) + 4, np.complex128)
    for n in range(z.size):
        z[n] = complex(p, step * n)
    return z, step, level, w, unit


@kernel
def _terms(z: Complexes, cumulants: Complexes, level: float, w: float, shape: bool) -> Complexes:
    terms = np.empty((4 if shape else max(cumulants.shape[0] - 1, 1), z.size), np.complex128)
    for n in range(z.size):
        a, weight = z[n] * (z[n] - 1.0), 0.5 if n == 0 else 1.0
        transform, over_a = weight * exp(cumulants[0, n] - level), inverse(a)
        black = 0.5 * w * a - level
        excess = transform - weight * exp(black) if black.real > -60.0 else transform
        terms[0, n] = excess * over_a
        if shape:
            terms[1, n], terms[2, n] = (1.0 - z[n]) * terms[0, n], excess
            terms[3, n] = transform * cumulants[1, n] * over_a
        else:
            for row in range(1, terms.shape[0]):
                terms[row, n] = transform * cumulants[row + 1, n] * over_a
    return terms


@kernel
def _finish(
    sums: Floats, k: Floats, p: float, step: float, level: float, w: float, least: float
) -> np.ndarray:
    doubtful, count = np.empty(k.size, np.intp), 0
    for j in range(k.size):
        scale, strike = math.exp(level + (1.0 - p) * k[j]), math.exp(k[j])
        for row in range(sums.shape[0]):
            sums[row, j] *= scale * step / math.pi
        price = sums[0, j] + time_value(1.0, strike, math.sqrt(w))
        sums[0, j] = min(max(price, 0.0), 1.0, strike)
        doubtful[count] = j
        count += sums[0, j] < least * scale or scale > 100.0
    return doubtful[:count]


def price(
    model: Transform,
    strike: ArrayLike,
    expiry: float,
    sign: ArrayLike = 1,
    method: Method = Method.AUTO,
    tolerance: float = TOLERANCE,
) -> Floats:
    """Return present values of calls (sign +1) or puts (-1) at absolute strikes; `expiry` in
    years."""
    strike = floats(strike)
    forward, discount = model.market.terms(expiry)
    if not (expiry >= 0 and strike.min() > 0):
        require(expiry >= 0, expiry, "The expiry must be 0 or more")
        require_positive(strike, "The strike")
    values = np.maximum((forward - strike) * floats(sign), 0.0)
    if expiry > SAME_TIME:
        k = np.log(strike / forward).ravel()
        otm = out_of_the_money(model, k, float(expiry), Rows.NONE, method, tolerance)[0]
        values = values + forward * otm.reshape(strike.shape)
    return discount * values


class FourierSurface(PriceSurface):
    """The implied volatilities of a model, and the local volatility that has the same."""

    def __init__(self, model: Transform) -> None:
        self.model = model

    @property
    def market(self) -> Market:
        return self.model.market

    @property
    def pillars(self) -> Floats:
        return np.empty(0)

    def prices(self, log_moneyness: Floats, time: float) -> Prices:
        return Prices(*out_of_the_money(self.model, log_moneyness, time, Rows.SHAPE))

    def prices_alone(self, log_moneyness: Floats, time: float) -> Prices:
        (otm,) = out_of_the_money(self.model, log_moneyness, time)
        return Prices(otm, otm, otm, otm)

    def resolved(self, time: float, smallest: float) -> tuple[float, float]:
        powers = _FINE_POWERS
        room = self.model.cumulant_bound(powers.astype(complex), time) - math.log(smallest)
        left = (room / -powers)[powers < 0].min(initial=np.inf)
        right = (room / (powers - 1))[powers > 1].min(initial=np.inf)
        return -min(float(left), 60.0), min(float(right), 60.0)
