"""Models that are known by their characteristic function."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np
import scipy

from quant.errors import InputError
from quant.models.abilities import HasSmiles, HasTransform, MayJump, Moments
from quant.models.walks import PathGenerator, PathScheme
from quant.numerics.arrays import Floats
from quant.numerics.complex import Complexes
from quant.surfaces.fourier import FourierSurface, Rows, Transform, out_of_the_money
from quant.surfaces.surface import Surface

_NO_PATHS = "This model has a transform and no paths. Price European payoffs with it."


class FourierModel(HasTransform, HasSmiles, MayJump):
    """A model with a known K(z) = ln E[x^z]. The characteristic function is exp(K(iu))."""

    @property
    def transform(self) -> Self:
        return self

    @property
    def implied_surface(self) -> Surface:
        return FourierSurface(self)

    @abstractmethod
    def cumulant(self, z: Complexes, time: float, derivatives: bool = False) -> Complexes:
        """Return a row of K(z), and with `derivatives` rows in time and in each parameter."""

    def deviation(self, time: float) -> float:
        # The transform at ½ stays finite, and for Black's model it is minus an eighth of this.
        return math.sqrt(max(-8 * self.cumulant(np.array([0.5 + 0j]), time)[0, 0].real, 0.0))

    def usual_steps(self, horizon: float) -> int:
        return 1

    def path_generator(self, times: Floats, scheme: PathScheme) -> PathGenerator:
        raise InputError(_NO_PATHS)

    def squared_jumps(self, times: Floats, paths: int, key: int) -> Floats:
        raise InputError(_NO_PATHS)

    def cumulant_bound(self, z: Complexes, time: float) -> Floats:
        """Return a bound on Re K that falls as z leaves the real axis, where it is K or ∞."""
        return self.cumulant(z, time)[0].real.copy()


def blended_moments(
    models: Sequence[Transform], deviations: Sequence[float], blend: Floats, time: float, x: Floats
) -> Moments:
    """Return moments that blend a few models' smiles, with splines between their strikes. Each row
    of `blend` weighs the models for one row of the result."""
    smiles = []
    for model, deviation in zip(models, deviations, strict=True):
        k = 0.3 * deviation * np.sinh(np.linspace(-4.5, 4.5, 96))
        k = k[np.abs(k) < 12]
        otm, slope = out_of_the_money(model, k, time, Rows.SHAPE, tolerance=1e-7)[:2]
        above = np.array([otm - slope, -slope * np.exp(-k)]) + (k < 0)
        smiles.append(scipy.interpolate.CubicSpline(k, above, axis=1))

    def moments(strike: float, side: int) -> tuple[Floats, Floats]:
        k = np.log(strike / x)
        by_model = [np.where(k < s.x[0], 1.0, np.where(k > s.x[-1], 0.0, s(k))) for s in smiles]
        asset, cash = side * (blend @ np.stack(by_model, axis=1) - (side < 0))
        return x * asset, cash

    return moments
