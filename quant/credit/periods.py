"""The periods in whose middles exposure is measured.

Exposure jumps at each payment. With collateral it jumps back one margin period later, and those
few days can cost more than all the rest. No jump may be missed, or stand for a longer period.
"""

import math
from collections.abc import Sequence

import numpy as np

from quant.numerics.arrays import SAME_TIME, Floats, distinct_times
from quant.payoffs.events import Effect, Exercise
from quant.products.product import Product

_WEEK, _MANY = 0.02, 100
_CLOSE = 0.04  # Payments whose times differ by less than this share may end one period together.


def payment_times(product: Product) -> Floats:
    """Return the times at which a product may pay, in order. The last one ends its exposure."""
    fixed = [] if product.has_ended else [product.expiry]
    if product.vanillas is None:
        fixed += [
            time
            for time, step in product.payoff.events
            if isinstance(step, Exercise) or (isinstance(step, Effect) and step.paid != 0)
        ]
    settlement = product.settlement
    owed = [time for time, _ in settlement.owed]
    return distinct_times([0.0, *(fixed + settlement.lag(fixed)), *owed])


def period_edges(
    payments: Sequence[Floats], count: int, margin_period: float, *, is_american: bool
) -> Floats:
    """Return the edges of at least `count` periods, from today to the last of `payments`.

    `payments` has the times of each trade. `is_american` says that one may be exercised on any day.
    """
    times = distinct_times(np.concatenate(payments))
    horizon = float(times[-1])
    if not margin_period:
        # A trade that pays on very many dates loses its value smoothly, until the last.
        large = [times if times.size <= _MANY else times[-1:] for times in payments]
        return _with_jumps(_merged(distinct_times(np.concatenate(large))), horizon, count)
    jumps = distinct_times([*times, *(times + margin_period)])
    # Even steps that divide the margin period give every payment its due weight, wherever it falls.
    step = margin_period / math.ceil(margin_period / min(_WEEK, horizon / count))
    if is_american or jumps.size > max(count, 0.5 * horizon / step):
        return np.append(np.arange(0.0, horizon - 0.01 * step, step), horizon)
    return _with_jumps(jumps, horizon, count)


def _merged(times: Floats) -> Floats:
    """Replace each cluster of times with its mean."""
    times = times[times > SAME_TIME]
    _, cluster = np.unique(np.floor(np.log(times[-1] / times) / _CLOSE), return_inverse=True)
    means = np.bincount(cluster, times) / np.bincount(cluster)
    return means[1:]  # The last cluster ends at the horizon.


def _with_jumps(jumps: Floats, horizon: float, count: int) -> Floats:
    """Return edges that are closer early on, of which the nearest gives way to each jump."""
    jumps = jumps[(jumps > SAME_TIME) & (jumps < horizon - SAME_TIME)]
    inner = horizon * np.linspace(0, 1, count + 1)[1:-1] ** 1.3
    nearest = np.abs(inner - jumps[:, None]).argmin(axis=1) if inner.size else []
    return distinct_times([0.0, *np.delete(inner, nearest), *jumps, horizon])
