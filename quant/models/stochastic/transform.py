"""Models that are known by their characteristic function."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np
import scipy

from quant.errors import InputError
from quant.models.local_vol import LocalVol, LocalVolModel
from quant.models.model import Model, Moments
from quant.models.walks import PathGenerator, PathScheme
from quant.numerics.arrays import Floats
from quant.numerics.complex import Complexes
from quant.surfaces.fourier import FourierSurface, Rows, Transform, out_of_the_money
from quant.surfaces.surface import Surface


class FourierModel(Model, ABC):
    """A model with a known K(z) = ln E[x^z]. The characteristic function is exp(K(iu))."""

    has_jumps = True

    @property
    def transform(self) -> Self:
        return self

    @property
    def implied_surface(self) -> Surface:
        return FourierSurface(self)

    def as_local_vol(self) -> LocalVolModel:
        return LocalVol(self.implied_surface)

    @abstractmethod
    def cumulant(self, z: Complexes, time: float, derivatives: bool = False) -> Complexes:
        """A row of K(z); with `derivatives`, further rows in time and in each parameter."""

    def deviation(self, time: float) -> float:
        # The transform at ½ stays finite, and for Black's model it is minus an eighth of this.
        return math.sqrt(max(-8 * self.cumulant(np.array([0.5 + 0j]), time)[0, 0].real, 0.0))

    def usual_steps(self, horizon: float) -> int:
        return 1

    def path_generator(self, times: Floats, scheme: PathScheme) -> PathGenerator:
        raise InputError("This model has a transform and no paths. Price European payoffs with it.")

    def cumulant_bound(self, z: Complexes, time: float) -> Floats:
        """At least Re K, and falling as z leaves the real axis. On it: K, or infinity."""
        return self.cumulant(z, time)[0].real.copy()


def blended_moments(
    models: Sequence[Transform], deviations: Sequence[float], blend: Floats, time: float, x: Floats
) -> Moments:
    """From a few models' smiles, with splines between their strikes. Each row of `blend` weighs
    the models for one row of the result."""
    smiles = []
    for model, deviation in zip(models, deviations, strict=True):
        k = 0.3 * deviation * np.sinh(np.linspace(-4.5, 4.5, 96))
        k = k[np.abs(k) < 12]
        otm, slope = out_of_the_money(model, k, time, Rows.SHAPE, tolerance=1e-7)[:2]
        above = np.array([otm - slope, -slope * np.exp(-k)]) + (k < 0)
        smiles.append(scipy.interpolate.CubicSpline(k, above, axis=1))

    def moments(strike: float, side: int) -> tuple[Floats, Floats]:
        k = np.log(strike / x)
        found = [np.where(k < s.x[0], 1.0, np.where(k > s.x[-1], 0.0, s(k))) for s in smiles]
        asset, cash = side * (blend @ np.stack(found, axis=1) - (side < 0))
        return x * asset, cash

    return moments
