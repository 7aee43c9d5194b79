"""What default and funding cost. Default is independent of the market, and a cost is positive."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from quant.credit.exposure import Exposure
from quant.errors import InputError
from quant.market.curves import Market
from quant.numerics.arrays import Floats, require, require_increasing

USUAL_RECOVERY = 0.4


@dataclass(frozen=True)
class Credit:
    """Each hazard rate holds up to its end, and the last goes on."""

    ends: tuple[float, ...] = (1.0,)
    hazards: tuple[float, ...] = (0.0,)
    recovery: float = USUAL_RECOVERY

    def __post_init__(self) -> None:
        require_increasing(np.array(self.ends), "The credit curve's tenors")
        require(np.array(self.hazards) >= 0, self.hazards, "A hazard rate must be 0 or more")
        require(0 <= self.recovery <= 1, self.recovery, "recovery must lie between 0 and 1")

    def survival(self, times: Floats) -> Floats:
        totals = np.cumsum(np.diff(self.ends, prepend=0.0) * self.hazards)
        beyond = self.hazards[-1] * np.maximum(times - self.ends[-1], 0)
        return np.exp(-np.interp(times, [0.0, *self.ends], [0.0, *totals]) - beyond)

    @classmethod
    def from_spreads(
        cls, ends: Sequence[float], spreads: Sequence[float], recovery: float, market: Market
    ) -> "Credit":
        """Bootstrap from par spreads of default swaps whose premium is paid continuously."""
        require(recovery < 1, recovery, "With CDS spreads, recovery must be under 1")
        hazards: list[float] = []
        for count, (end, spread) in enumerate(zip(ends, spreads, strict=True), start=1):

            def gain(
                hazard: float, count: int = count, end: float = end, spread: float = spread
            ) -> float:
                times = np.union1d(np.linspace(0, end, 201), ends[:count])
                alive = cls(tuple(ends[:count]), (*hazards, hazard), recovery).survival(times)
                falls = -np.diff(np.log(np.maximum(alive, 1e-300)))
                lived = (
                    alive[:-1]
                    * np.diff(times)
                    * np.where(falls > 0, -np.expm1(-falls) / (falls + 1e-300), 1.0)
                )
                discounts = market.discount(0.5 * (times[1:] + times[:-1]))
                return float(discounts @ (-(1 - recovery) * np.diff(alive) - spread * lived))

            if gain(0.0) > 1e-14 or gain(50.0) < 0:
                raise InputError(
                    f"No hazard rate gives the CDS spread at {end:g} years after those before it. "
                    "Check it."
                )
            hazards.append(
                0.0 if gain(0.0) >= 0 else scipy.optimize.brentq(gain, 0.0, 50.0, xtol=1e-14)
            )
        return cls(tuple(ends), tuple(hazards), recovery)


def adjustments(
    exposure: Exposure,
    theirs: Credit,
    ours: Credit | None = None,
    borrowing: float = 0.0,
    lending: float = 0.0,
) -> dict[str, tuple[float, float]]:
    """Return each adjustment by name, with its standard error.

    CVA and DVA each ignore the other side's default. The funding spreads run while both sides
    are alive.
    """
    ours, edges, times = ours or Credit(), exposure.edges, exposure.times
    funded = theirs.survival(times) * ours.survival(times) * np.diff(edges)
    lost, spared = (-(1 - side.recovery) * np.diff(side.survival(edges)) for side in (theirs, ours))
    none = np.zeros(times.size)
    weights = {
        "cva": (lost, none),
        "dva": (none, spared),
        "fca": (borrowing * funded, none),
        "fba": (none, lending * funded),
        "fva": (borrowing * funded, lending * funded),
        "total": (lost + borrowing * funded, spared + lending * funded),
    }
    estimates = {}
    for name, (up, down) in weights.items():
        means, errors = zip(
            exposure.mean(exposure.positive, up),
            exposure.mean(exposure.negative, down),
            strict=True,
        )
        estimates[name] = math.fsum(map(float, means)) + 0.0, math.fsum(map(float, errors))
    return estimates
