"""How a trade may turn out. These figures are risk-neutral, and always simulated."""

import numpy as np

from quant.engines.engine import Settings
from quant.engines.simulation.longstaff_schwartz import LongstaffSchwartz
from quant.engines.simulation.monte_carlo import MonteCarlo
from quant.errors import InputError
from quant.models.model import Model
from quant.numerics.arrays import SAME_TIME, Floats
from quant.products.product import Product

_ROUNDING = 1e-12


def _simulated(product: Product, model: Model, settings: Settings) -> MonteCarlo:
    kind = LongstaffSchwartz if LongstaffSchwartz.supports(product, model) else MonteCarlo
    return kind([product], model, settings)


def expected_life(product: Product, model: Model, settings: Settings) -> tuple[float, list[float]]:
    """Return a trade's expected life in years, and its chance of stopping on each call time."""
    alive = np.append(1.0, _simulated(product, model, settings).by_date()[1])
    on_calls = alive[
        np.searchsorted(product.times, np.append(-1.0, product.call_times + SAME_TIME))
    ]
    return float(np.diff(product.times, prepend=0.0) @ alive[:-1]), (
        0.0 - np.diff(on_calls)
    ).tolist()


def expected_payments(product: Product, model: Model, settings: Settings) -> tuple[Floats, Floats]:
    """Return the probability of reaching each of a trade's times, and the value paid by then.

    Each value is the present value of what is paid at that time or since the time before.
    """
    paid, alive = _simulated(product, model, settings).by_date()
    return np.append(1.0, alive[:-1]), np.diff(paid, prepend=0.0)


def expected_loss(product: Product, model: Model, settings: Settings) -> tuple[float, float]:
    """Return the probability that a note repays less than its notional, and the mean shortfall.

    The shortfall is a share of the notional. Coupons do not count, and nothing is discounted.
    """
    if (loss := (agreed := product.as_agreed).loss) is None:
        raise InputError("Only a note has a loss. In a script, set loss in a rule on expiry.")
    chance, mean = _simulated(agreed, model, settings).at_expiry([loss > _ROUNDING, loss]).tolist()
    return chance, mean
