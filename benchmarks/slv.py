"""Fitting a leverage. Each side's error is that of its own model, by its own best engine."""

from collections.abc import Iterator

import numpy as np
import QuantLib as ql

from benchmarks import quantlib
from benchmarks.measure import Row, cac_quotes, timed
from quant.black.implied import implied_vol_or_nan
from quant.calibration.heston import fit_heston
from quant.calibration.leverage import fit_slv
from quant.engines.engine import Settings
from quant.market.quotes import rms_bp
from quant.models.heston import Heston
from quant.models.local_vol import LocalVol
from quant.models.stochastic.particles import Particles
from quant.models.variance_factors import SquareRoot
from quant.numerics.arrays import Floats
from quant.numerics.compiling.kernels import thread_count
from quant.risk.fit_quality import delta_strikes, target_errors
from quant.surfaces.diffusion_fit import fit_diffusion

EXPIRIES = np.array([91, 365, 730, 1826]) / 365.25
PARTICLES = 2**15  # QuantLib's default, as are its 365 steps a year and 201 bins


def _their_errors(local: LocalVol, heston: Heston, leverage: object) -> Floats:
    market, model = local.market, ql.HestonModel(quantlib.heston_process(heston))
    k, errors = delta_strikes(local.surface, EXPIRIES)[:, ::2], []
    for time, row in zip(EXPIRIES.tolist(), k, strict=True):
        forward, discount = market.terms(time)
        steps = round(100 + 60 * time)
        engine = ql.FdHestonVanillaEngine(
            model, steps, 400, 80, 0, ql.FdmSchemeDesc.Hundsdorfer(), leverage
        )
        for strike in (forward * np.exp(row)).tolist():
            sign = 1 if strike > forward else -1
            price = quantlib.price(quantlib.european(strike, time, sign), engine) / discount
            vol = implied_vol_or_nan(price, forward, strike, time, sign)
            errors.append(vol - local.surface.vol(strike, time))
    return np.array(errors)


def compare() -> Iterator[Row]:
    quotes, horizon = cac_quotes(), float(EXPIRIES[-1])
    local, heston = LocalVol(fit_diffusion(quotes)), fit_heston(quotes).model
    grid = ql.LocalVolTermStructureHandle(quantlib.local_vol_grid(local, horizon, 1000))

    def calibrate() -> object:
        model = ql.HestonModel(quantlib.heston_process(heston))
        numbers = ql.MTBrownianGeneratorFactory(1)
        return ql.HestonSLVMCModel(
            grid.currentLink(), model, numbers, quantlib.date_at(horizon)
        ).leverageFunction()

    theirs, leverage = timed(calibrate)
    their_error = rms_bp(_their_errors(local, heston, leverage))
    for count in (PARTICLES, Particles.count):
        ours, model = timed(
            lambda n=count: fit_slv(
                local, SquareRoot.like(heston), until=horizon, particles=Particles(n)
            )
        )
        error = rms_bp(target_errors(model, EXPIRIES, Settings(paths=2**18, seed=2))[:, ::2])
        yield Row(
            f"CAC leverage to 5 years, {count:,} particles",
            "QuantLib `HestonSLVMCModel`, 32,768 paths",
            ours,
            theirs,
            f"{error:.1f} bp",
            f"{their_error:.1f} bp",
            thread_count(),
        )
