"""Forwards and discount factors from put-call parity: call - put = discount·(forward - strike).

An expiry's own slope says little of its rate when it is short or has few strikes. So the slopes are
pooled into one smooth curve, each by its precision, and each forward is then found on that curve.
"""

from typing import NamedTuple

import numpy as np

from quant.numerics.arrays import Floats

_TUKEY, _MAD = 4.685, 1.4826
SYSTEMATIC = 3e-4  # in ln(discount): quotes err together, by more than their scatter shows
_SHARED = 5.0  # times that, for the part of it that all expiries have in common
_WANDER = 0.004  # of the zero rate, over a factor e in time
_UNKNOWN_RATE, _STATED_RATE = 0.1, 0.005


class Pairs(NamedTuple):
    """One expiry's strikes that have a call and a put."""

    strikes: Floats
    differences: Floats
    """Call less put, at mid."""
    widths: Floats
    """How unsure each difference is, from the two spreads; positive."""


def _robust_weights(residuals: Floats, widths: Floats) -> tuple[Floats, float]:
    """Return Tukey's biweights over the widths, and the residuals' scale in widths."""
    scores = residuals / widths
    scale = _MAD * float(np.median(np.abs(scores)))
    inside = np.maximum(1 - (scores / (_TUKEY * max(scale, 0.1))) ** 2, 0)
    return (inside / widths) ** 2, scale


def log_discount(pairs: Pairs) -> tuple[float, float]:
    """Return ln(discount) from the slope alone, and its standard error: infinite if there is
    none."""
    strikes, differences, widths = pairs
    count = strikes.size
    if count < 2:
        return 0.0, np.inf
    some = np.unique(np.linspace(0, count - 1, 25).astype(int))
    left, right = (some[ends] for ends in np.triu_indices(some.size, 1))
    slope = np.median((differences[right] - differences[left]) / (strikes[right] - strikes[left]))
    residuals = differences - slope * strikes
    residuals = residuals - np.median(residuals)
    for _ in range(5):
        weights, scale = _robust_weights(residuals, widths)
        centred = strikes - weights @ strikes / weights.sum()
        leverage = weights @ centred**2
        if leverage <= 0:
            return 0.0, np.inf
        slope = weights @ (centred * differences) / leverage
        residuals = differences - slope * centred - weights @ differences / weights.sum()
    if slope >= 0:
        return 0.0, np.inf
    error = (scale if count > 4 else max(scale, 0.3)) / np.sqrt(leverage)
    return float(np.log(-slope)), float(max(error, min(SYSTEMATIC, 100 * error), 1e-10))


def zero_rates(times: Floats, expiries: list[Pairs], stated: Floats) -> tuple[Floats, float]:
    """Return the pooled curve of zero rates, and the standard error of its best-known point.

    `stated` holds a vendor's own rates, or NaN. They count as far as parity leaves doubt.
    """
    logs, errors = np.transpose([log_discount(pairs) for pairs in expiries])
    plausible = np.abs(logs) < times + 3 * errors  # a rate of over 100% is a fault in the quotes
    weights = plausible / errors**2
    is_stated = np.isfinite(stated)
    shared = (_SHARED * min(errors.min(), SYSTEMATIC)) ** -2
    precision = times[:, None] * (
        np.diag(weights) - np.outer(weights, weights) / (weights.sum() + shared)
    )
    prior = np.where(is_stated, _STATED_RATE**-2, _UNKNOWN_RATE**-2 / times.size)
    steps = np.diff(np.eye(times.size), axis=0) / np.sqrt(np.diff(np.log(times)))[:, None]
    covariance = np.linalg.inv(precision * times + np.diag(prior) + steps.T @ steps / _WANDER**2)
    rates = covariance @ (prior * np.nan_to_num(stated) - precision @ logs)
    return rates, float(np.sqrt(np.diag(covariance).min()))


def forward(pairs: Pairs, discount: float) -> float:
    """Return the forward that parity gives, or NaN with no pair. Strikes near it count most, as an
    error in `discount` hurts them least."""
    if not pairs.strikes.size:
        return np.nan
    each = pairs.strikes + pairs.differences / discount
    level = float(np.median(each))
    widths = np.hypot(pairs.widths, 10 * SYSTEMATIC * (pairs.strikes - level))
    for _ in range(3):
        weights = _robust_weights(each - level, widths)[0]
        level = float(weights @ each / weights.sum())
    return level if level > 0 else np.nan
