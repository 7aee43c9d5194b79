"""Measure the numerical error of a figure, and lessen it where it is over the tolerance.

A grid on two factors is compared with a coarser one, and a simulation has its standard error. A
figure that a finer grid or more paths cannot bring within the tolerance is an error.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from quant.black.formulas import POINT
from quant.engines.engine import Engine, Settings
from quant.errors import InputError
from quant.notices import PRICE_TOLERANCE, RISK_TOLERANCE, Doubt, Notice, Verdict

GRID_ERROR = Doubt(
    "grid_error",
    Verdict.ERROR,
    "A figure from the PDE on two factors still changes when the grid is made finer. This happens "
    "at a correlation near 1 or -1, or when the variance lingers near 0.",
    "The grid's estimated error is at most 0.1% of the spot or notional in a price, and 2% in a "
    "Greek. A Greek that is near 0 is held to 2% of its usual size for that trade.",
)
NOISE = Doubt(
    "noise",
    Verdict.ERROR,
    "A simulated figure has a large standard error, which up to 16 times the paths did not cure.",
    "The standard error of a price is at most 0.1% of the spot or notional. That of a Greek that "
    "is asked for alone is brought to 2% where those paths allow, and is at most 5%. In a table "
    "of several figures it is at most 10%, and this notice gives it once it passes 2%.",
)

_FINER = 1.5  # times the steps in each direction
_MOST_PATHS = 16  # times those of the settings
_MOST_WORK = 2 * 10**9  # steps over all paths and assets
_NOISE_ALONE, _NOISE_IN_TABLES = 0.05, 0.1
_LEAST_SPREAD = 0.05  # of the move of one unit in one deviation


class Figure(NamedTuple):
    """A price or a Greek, with what is known of its numerical error."""

    value: float
    stderr: float = 0.0
    doubt: Doubt | None = None
    text: str = ""
    error: float = 0.0
    """The figure's numerical error, as a share of what its tolerance is stated in."""
    tolerance: float = RISK_TOLERANCE

    def notices(self) -> list[Notice]:
        """Return what a user should know of it, or raise if it must not be given."""
        return [self.doubt(self.text, self.error, self.tolerance)] if self.doubt else []


Revaluation = Callable[[Settings], Figure]
"""Gives the same figure of the same trade under other settings."""


def on_grid(found: Figure, name: str, engine: Engine, place: int, again: Revaluation) -> Figure:
    """Return that figure of the engine's product at `place`, from a finer grid if need be.

    `name` is a key of `Estimate.greeks`, another Greek, or price.
    """
    if (change := engine.grid_change(place, name)) is None:
        return found
    settings, kind = engine.settings, name.partition("_")[0]
    tolerance, whole = _tolerance(kind)
    size = _size(found, kind, engine, place)
    if change <= 0.5 * tolerance * size:
        return found

    def compared(factor: float) -> tuple[Figure, float]:
        other = again(replace(settings, refinement=settings.refinement * factor))
        # At first order, which is the worst, the finer one's error is twice the difference.
        return other, abs(other.value - found.value) / (_FINER - 1) / size

    error = compared(1 / _FINER)[1]
    if error <= tolerance:
        return found
    if engine.is_lowered:  # The user chose the grid, so it stands.
        tolerance = math.inf
    else:
        with suppress(InputError):  # That grid may be too large.
            found, error = compared(_FINER)
        if error <= tolerance:
            return found
    text = (
        f"The PDE's grid is too coarse for this {kind}, which may be off by {error:.2%} of "
        f"{whole}. Raise space_steps and time_steps, or use engine=monte_carlo."
    )
    return Figure(found.value, 0.0, GRID_ERROR, text, error, tolerance)


def simulated(
    found: Figure, name: str, engine: Engine, place: int, again: Revaluation, *, alone: bool
) -> Figure:
    """Return that figure of the engine's product at `place`, from more paths if need be.

    A Greek that is asked for `alone` has no notice beside it, and so is held to less noise.
    """
    settings, kind = engine.settings, name.partition("_")[0]
    tolerance, whole = _tolerance(kind)
    if engine.is_lowered or not found.stderr > tolerance * abs(found.value):
        return found
    aim, limit = (tolerance, _NOISE_ALONE) if alone else (_NOISE_IN_TABLES, _NOISE_IN_TABLES)
    if kind == "price":
        aim = limit = tolerance
    noise, paths = found.stderr / _size(found, kind, engine, place), settings.paths
    most = min(_MOST_PATHS * paths, _MOST_WORK // engine.path_steps)
    while noise > aim and 2 * paths <= most and _paths_for(limit, noise, paths) <= most:
        paths = min(_paths_for(aim, noise, paths), most)
        found = again(replace(settings, paths=paths))
        noise = found.stderr / _size(found, kind, engine, place)
    if noise <= tolerance:
        return found
    text = (
        f"The simulated {kind} is noisy: its standard error is {noise:.2%} of {whole}. Raise "
        f"paths to about {_paths_for(tolerance, noise, paths)}."
    )
    return Figure(found.value, found.stderr, NOISE, text, noise, limit)


def _tolerance(kind: str) -> tuple[float, str]:
    """Return the share by which such a figure may be off, and of what it is a share."""
    if kind == "price":
        return PRICE_TOLERANCE, "the spot or notional"
    return RISK_TOLERANCE, "its size"


def _paths_for(aim: float, noise: float, paths: int) -> int:
    """Return how many paths bring the noise that `paths` have down to `aim`."""
    return paths << max(math.ceil(2 * math.log2(noise / aim)), 0)


def _size(found: Figure, kind: str, engine: Engine, place: int) -> float:
    """Return what an error in that figure is a share of.

    A Greek passes through 0, where no share of it has a meaning. So it counts as no less than about
    0.7 of that of an option at the money whose value is as uncertain as the trade's.
    """
    product, model = engine.products[place], engine.model
    spread, largest = engine.extent(place)
    unit = product.unit(model, spread, largest)
    if kind == "price":
        return max(unit, abs(found.value))
    years, deviation = product.expiry, model.deviation(product.expiry)
    spread, move = max(spread, _LEAST_SPREAD * unit * deviation), model.market.spot * deviation
    usual = {
        "delta": 1 / move,
        "gamma": 1 / move**2,
        "vega": POINT * math.sqrt(years) / deviation,
        "theta": 0.5 / years,
        "rho": POINT * years / deviation,
    }
    return max(abs(found.value), 0.5 * spread * usual[kind])
