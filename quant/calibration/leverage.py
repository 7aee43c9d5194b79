"""Fit a stochastic local volatility to the smiles of a local volatility."""

from collections.abc import Callable

from quant.models.local_vol import LocalVolModel
from quant.models.stochastic.particles import Particles, calibration_times, fit_conditional
from quant.models.stochastic.slv import Slv
from quant.models.variance_factors import Factor
from quant.numerics.arrays import require

_USUAL_HORIZON = 10.0


def fit_slv(
    local: LocalVolModel,
    factor: Factor,
    *,
    until: float | None = None,
    particles: Particles | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Slv:
    """Fit a stochastic local volatility to the smiles of `local`, by particles (Guyon and
    Henry-Labordère 2012).

    It reaches `until` years, or else the last expiry. `progress` is told the share that is done.

    >>> slv = fit_slv(model, SquareRoot(0.04, 1.5, 0.04, 0.3, -0.7), until=0.1)
    >>> round(value(European(100.0, 0.1), slv)["price"], 1)
    2.8
    """
    if until is None:
        until = float(local.breaks[-1]) if local.breaks.size else _USUAL_HORIZON
    require(1e-4 <= until <= 100, until, "until must lie between 0.0001 and 100 years")
    times = calibration_times(local, factor, until)
    particles = particles or Particles()
    return Slv(local, factor, fit_conditional(local, factor, times, particles, progress), particles)
