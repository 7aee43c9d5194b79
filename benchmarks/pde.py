"""Seven calls at the CAC 40 trade's expiry, on one local-vol grid that is bilinear on both sides.

Each side gets the cheapest grid of one ladder on which every call meets the tolerance: with a
single call, errors in level and in time could cancel by luck.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import QuantLib as ql

from benchmarks import quantlib
from benchmarks.measure import CAC_TRADE, Row, cac_quotes, timed
from quant.engines import pde
from quant.engines.engine import Settings
from quant.models.dupire.local_vol_grid import GridLocalVol, tabulate
from quant.models.local_vol import LocalVol
from quant.products.spreads import European
from quant.surfaces.ssvi_fit import fit_ssvi

Pricer = Callable[[float, int, int], float]

TOLERANCE = 0.05  # index points
_LADDER = [round(25 * 2 ** (rung / 2)) for rung in range(16)]
_STRIKES = (5500.0, 6500.0, CAC_TRADE.lower, 8143.92, 9000.0, CAC_TRADE.upper, 11500.0)
_EXPIRY = CAC_TRADE.expiry


def quantlib_pricer(grid: GridLocalVol) -> Pricer:
    values = ql.Matrix(grid.vols.T.tolist())
    axes = grid.times.tolist(), grid.levels.tolist()
    surface = ql.FixedLocalVolSurface(quantlib.TODAY, *axes, values, quantlib.DAY_COUNT)
    surface.enableExtrapolation()
    # This vol only sizes QuantLib's grid. With less, its boundaries cut off the skew; more is
    # slower.
    vol = quantlib.flat_vol(1.5 * grid.deviation(_EXPIRY) / _EXPIRY**0.5)
    local = ql.LocalVolTermStructureHandle(surface)
    process = ql.GeneralizedBlackScholesProcess(*quantlib.handles(grid.market), vol, local)

    def price(strike: float, space: int, time: int) -> float:
        engine = ql.FdBlackScholesVanillaEngine(
            process, time, space, 0, ql.FdmSchemeDesc.Douglas(), True
        )
        return quantlib.price(quantlib.european(strike, _EXPIRY), engine)

    return price


def cheapest(price: Pricer, exact: dict[float, float]) -> tuple[float, str]:
    """Seconds for one call, and the worst error with the grid that gave it."""
    for steps in sorted(product(_LADDER, repeat=2), key=lambda pair: pair[0] * pair[1]):
        if all(abs(price(k, *steps) - value) <= TOLERANCE for k, value in exact.items()):
            worst = max(abs(price(k, *steps) - value) for k, value in exact.items())
            cost = timed(partial(price, CAC_TRADE.lower, *steps))[0]
            return cost, f"{worst:.3f} at {steps[0]}×{steps[1]}"
    raise RuntimeError("No grid of the ladder meets the tolerance.")


def compare() -> Iterator[Row]:
    grid = tabulate(LocalVol(fit_ssvi(cac_quotes())))

    def price(strike: float, space: int, time: int) -> float:
        settings = Settings(space_steps=space, time_steps=time)
        return pde.price(European(strike, _EXPIRY), grid, settings).price

    exact = {strike: price(strike, 8000, 4000) for strike in _STRIKES}
    ours, our_error = cheapest(price, exact)
    theirs, their_error = cheapest(quantlib_pricer(grid), exact)
    task = f"Local-vol PDE, one CAC call to {TOLERANCE} points"
    yield Row(task, "QuantLib `FdBlackScholesVanillaEngine`", ours, theirs, our_error, their_error)
