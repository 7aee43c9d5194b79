"""What is known of Heston's model in closed form (Tankov 2015, section 4.4 and chapter 5).

Times are years and k = ln(strike/forward). Jumps count in the moments and wings only.
"""

import math

import numpy as np
import scipy

from quant.errors import InputError
from quant.models.heston import Heston
from quant.models.stochastic.transform import FourierModel
from quant.models.walks import memory_of

_HIGHEST_POWER = 1e15


def _expected_variance(model: Heston, time: float) -> float:
    return model.theta + (model.v0 - model.theta) * math.exp(-model.kappa * time)


def _weighted_variance(model: Heston, time: float, power: int) -> float:
    """Integrate E[v(t)]·memory(time - t)^power by quadrature, as the closed forms cancel at small
    κ."""
    return scipy.integrate.quad(
        lambda t: _expected_variance(model, t) * memory_of(float(model.kappa), time - t) ** power,
        0.0,
        time,
        epsabs=0.0,
        epsrel=1e-12,
    )[0]


def variance_of_integrated_variance(model: Heston, time: float) -> float:
    return model.xi**2 * _weighted_variance(model, time, 2)


def critical_powers(model: FourierModel, time: float) -> tuple[float, float]:
    """Return the two powers p between which E[x^p] is finite. They may be infinite."""

    def edge(start: float, direction: float) -> float:
        def finite(distance: float) -> bool:
            return bool(
                np.isfinite(
                    model.cumulant_bound(np.array([start + direction * distance + 0j]), time)
                )
            )

        near, far = 1e-15, _HIGHEST_POWER
        if finite(far):
            return direction * math.inf
        for _ in range(60):
            middle = math.sqrt(near * far)
            near, far = (middle, far) if finite(middle) else (near, middle)
        return start + direction * near

    return edge(0.0, -1.0), edge(1.0, 1.0)


def wing_slopes(model: FourierModel, time: float) -> tuple[float, float]:
    """Return Lee's limits of total implied variance over |k|, to the left and to the right."""
    low, high = critical_powers(model, time)
    left, right = (2 / (math.sqrt(p + 1) + math.sqrt(p)) ** 2 for p in (-low, high - 1))
    return left, right


def small_xi_vol(model: Heston, k: float, time: float) -> float:
    """Return the implied volatility to first order in ξ."""
    total = model.integrated_variance(time)
    skew = model.rho * model.xi * _weighted_variance(model, time, 1) / (2 * total)
    return math.sqrt(total / time) * (1 + skew * (k / total + 0.5))


def short_time_vol(model: Heston, k: float) -> float:
    """Return the limit of the implied volatility as the expiry goes to 0, by large deviations."""
    if model.v0 == 0 or abs(model.rho) == 1:
        raise InputError("The short-time smile needs v0 above 0 and rho strictly between -1 and 1.")
    y, rho = k * model.xi / model.v0, model.rho
    if abs(y) < 1e-3:
        return math.sqrt(model.v0) * (1 + rho * y / 4 + (2 - 5 * rho**2) * y * y / 48)
    rest = math.sqrt(1 - rho**2)
    side = math.copysign(1.0, y)

    def shortfall(p: float) -> float:
        return p / (rest / math.tan(0.5 * p * rest) - rho) - p * y

    pole = side * 2 / rest * math.acos(side * rho)
    rate = -scipy.optimize.minimize_scalar(
        shortfall, bounds=sorted((0.0, pole)), options={"xatol": 1e-13}
    ).fun
    return math.sqrt(model.v0) * abs(y) / math.sqrt(2 * rate)


def long_time_vol(model: Heston) -> float:
    """Return the limit of the implied volatility at any fixed strike, as the expiry grows."""
    pull = 2 * model.kappa - model.rho * model.xi
    if model.kappa <= max(model.rho * model.xi, 0):
        raise InputError("The long-time smile needs kappa above both 0 and rho*xi.")
    spread = math.hypot(pull, model.xi * math.sqrt(1 - model.rho**2))
    return math.sqrt(4 * model.kappa * model.theta / (pull + spread))
