"""Where the backward PDE puts its nodes in time and in level."""

import math
from collections.abc import Sequence

import numpy as np

from quant.engines.engine import BEFORE, ex_dates
from quant.engines.grid.lattice import Lattice
from quant.errors import InputError
from quant.models.abilities import HasOperator
from quant.models.model import Model, stops_before
from quant.models.planes import Operator
from quant.numerics.arrays import SAME_TIME, Floats, distinct_times
from quant.numerics.pde.grids import concentrated_grid, time_grid
from quant.numerics.pde.time_schemes import PdeSettings, Scheme
from quant.payoffs.smoothing import thresholds

_REACH = 4.5  # deviations from the forward to each boundary
_EARLY_SHARE = 0.5
_MOST_CENTRES = 12
_LEAST_STEPS = 5  # between two events
_NEAR = 8  # dates


def time_mesh(
    lattice: Lattice, model: Model, settings: PdeSettings, stops: Sequence[float], steps: int = 0
) -> Floats:
    """Return times from today to the expiry, with a node on each event, break of the model and
    stop. `steps` replaces the scheme's default."""
    payoff = lattice.payoff
    steps = steps or settings.steps[1]
    expiry = payoff.expiry
    watched = lattice.knocks or payoff.anytime
    marks = marks_of(lattice, model, stops)
    if watched and settings.time_steps is None:
        # A fixed level travels across this grid with the carry, and must not outrun the steps.
        forward = max(model.market.terms(expiry)[0], 0.1 * model.market.spot)
        travel = math.log(forward / model.market.spot) / model.deviation(expiry)
        steps = math.ceil(steps * min(max(0.5 * travel**2, 1), 16))
    if settings.scheme != Scheme.TWO_STAGE:
        return time_grid(expiry, np.sort(marks), steps, _EARLY_SHARE)
    # Steps are shortest just before each event, where values change fastest.
    cum_dates = ex_dates(model, expiry, [BEFORE]) if watched else []
    events = distinct_times([0.0, *payoff.times, *cum_dates])
    lengths = np.diff(events)
    wanted = steps * (lengths / expiry) ** 0.7
    # Between daily dates, two even steps price as well as five graded ones. Gamma needs the five,
    # but only on the dates nearest today.
    is_dense = (
        (wanted < 2.5) & (events[:-1] > _NEAR * lengths) & (not (watched or payoff.has_choice))
    )
    counts = np.where(is_dense, 2, np.maximum(np.ceil(wanted), _LEAST_STEPS))
    gaps = np.repeat(np.arange(counts.size), counts.astype(np.intp))
    shares = (np.cumsum(counts)[gaps] - np.arange(1, gaps.size + 1)) / counts[gaps]
    graded = events[1:][gaps] - lengths[gaps] * shares ** np.where(is_dense, 1, 1.6)[gaps]
    early = events[1] / counts[0] * np.array([0.02, 0.1, 0.3, 0.7])
    return distinct_times(np.concatenate([events, marks, early, graded]))


def marks_of(lattice: Lattice, model: Model, stops: Sequence[float]) -> list[float]:
    """Return the times that no step may cross."""
    payoff = lattice.payoff
    dividends = ex_dates(model, payoff.expiry) if lattice.knocks or payoff.anytime else []
    stops = [time for time in stops if time < payoff.expiry]
    return [
        *(time for time, _ in payoff.events),
        *dividends,
        *stops,
        *stops_before(model, payoff.expiry),
    ]


def halved(times: Floats, lattice: Lattice, model: Model, stops: Sequence[float]) -> Floats:
    """Return every second time of a mesh, and those that no step may cross."""
    kept = np.zeros(times.size, bool)
    marks = np.array([0.0, *marks_of(lattice, model, stops)])
    kept[np.searchsorted(times, marks - SAME_TIME)] = True
    kept[-1], places = True, np.arange(times.size)
    return times[(places - np.maximum.accumulate(places * kept)) % 2 == 0]


def level_mesh(
    lattice: Lattice, model: Model, operator: Operator, steps: int, asset: int = 0
) -> tuple[Floats, int]:
    """Return nodes in ln(level/forward), and the place of the spot's. They crowd around the spot,
    the strikes and the barriers. `model` is that of the payoff's `asset` alone."""
    expiry = lattice.payoff.expiry
    strikes = thresholds(lattice.payoff, asset)
    barriers = [knock.level for knock in lattice.knocks if knock.asset == asset]
    forward = model.market.terms(expiry)[0] or 1.0
    deviation = model.deviation(expiry)
    kinks = [strike / forward for strike in strikes]
    kinks += [barrier / unit for barrier in barriers for unit in (forward, model.market.spot)]
    if model.dividends.is_geared:  # A level has another place at each time.
        levels = np.array([*strikes, *barriers])
        first_look = 0.0 if lattice.knocks else lattice.payoff.times[0]
        scale, shift = model.dividends.level_map(np.array([[first_look], [expiry]]), expiry)
        kinks = np.unique((levels - shift) / scale).tolist()
    low, high = operator.reach(expiry, _REACH)
    # A strike too far to be reached should not draw nodes away from the others.
    strikes = [k for k in (math.log(kink) for kink in kinks if kink > 0) if 2 * low < k < 2 * high]
    centres = [0.0, *strikes[:: len(strikes) // _MOST_CENTRES + 1]]
    low = min(low, min(centres) + 0.3 * low)
    high = max(high, max(centres) + 0.3 * high)
    # Early on, local volatility varies over the short smile's width.
    widths = [0.25 * deviation] + [0.5 * deviation] * (len(centres) - 1)
    if lattice.payoff.assets > 1:  # A strike on a basket may lie anywhere on this asset's axis.
        widths = [0.7 * deviation] * len(centres)
    return concentrated_grid(low, high, steps, np.array(centres), np.array(widths))


def operator_of(model: Model) -> Operator:
    if not isinstance(model, HasOperator):
        raise InputError("The PDE needs a local volatility. Pass one, or use another engine.")
    return model.operator
