"""Stochastic local volatility: dS/S = carry·dt + L(S, t)·√V·dW.

It has the smiles of the local volatility σ if L² = σ² / E[V | S] (Gyöngy 1986). That conditional
mean is smooth where σ is rough, so it is what the model interpolates.
"""

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from quant.errors import NumericalError
from quant.market.curves import Market
from quant.models.abilities import FittedToTarget, HasPlane
from quant.models.local_vol import LocalVolModel
from quant.models.moves import Move
from quant.models.planes import Plane
from quant.models.stochastic.levered_steps import levered_law, step_variances, walk_levered
from quant.models.stochastic.particles import (
    Conditional,
    Particles,
    calibration_times,
    fit_conditional,
)
from quant.models.variance_factors import Factor
from quant.models.walks import PathGenerator, PathScheme
from quant.numerics.arrays import (
    SAME_TIME,
    Floats,
)
from quant.numerics.compiling.kernels import in_threads
from quant.numerics.memory import remembered
from quant.numerics.sampling.lamperti import (
    guide_to,
)
from quant.surfaces.surface import FIRST_INSTANT

_FEWER_PARTICLES = 2**15  # for a move, which takes only a difference between two fits
_A_WEEK = 0.02


@dataclass(eq=False)
class Slv(FittedToTarget, HasPlane):
    local: LocalVolModel
    factor: Factor
    conditional: Conditional
    particles: Particles
    elapsed: float = 0.0
    shift: float = 0.0
    """With `elapsed`, where today lies in the time and k of `conditional`."""

    factors, is_sampled = 2, True

    def __post_init__(self) -> None:
        local = self.local
        end = self.conditional.horizon - self.elapsed
        self.target, self.market, self.dividends = local, local.market, local.dividends
        self.breaks = np.append(local.breaks[local.breaks < end - SAME_TIME], end)
        self.marks = local.marks

    @property
    def leverage(self) -> Floats:
        """The leverage L at the nodes of `conditional`."""
        conditional = self.conditional
        return np.sqrt(
            local_variances(self.local, conditional.times, conditional.nodes) / conditional.means
        )

    @property
    def plane(self) -> Plane:
        return Plane(_Leverage(self), self.factor.rho, self.factor.axis)

    def require_fitted(self, expiry: float) -> None:
        """Raise an error if the leverage ends too soon. Past the end of its fit, the model drifts
        away from the quotes that it left out."""
        self.local.require_fitted(expiry)
        end, quoted = self.conditional.horizon, self.local.breaks
        if min(expiry, quoted[-1] if quoted.size else expiry) > end + _A_WEEK:
            raise NumericalError(
                f"The leverage ends at {self.market.name_time(end)}, before the trade does. Fit "
                "it again with a later until."
            )

    def moved(self, move: Move) -> "Slv":
        """Return the model after `move`. The leverage stays as the spot or the date moves, and
        follows any move of the smiles."""
        if move.refit:
            local, conditional = _fit(self, move, self.conditional.horizon)
            return Slv(local, self.factor, conditional, self.particles)
        shift = self.local.shift_after(move)
        if move.holds_vols and (shift or move.elapsed):
            return self._following(move)
        smiles = move.vols_and_curves()
        model = self._following(smiles) if move.vol or move.has_curves else self
        if not move.moves_spot_or_date:
            return model
        local = model.local.moved(move.spot_and_date())
        return replace(
            model, local=local, elapsed=model.elapsed + move.elapsed, shift=model.shift + shift
        )

    def discounted_on(self, curve: Market) -> "Slv":
        return replace(self, local=cast(LocalVolModel, self.local.discounted_on(curve)))

    def _following(self, move: Move) -> "Slv":
        """Return the model with a leverage that follows the moved smiles.

        Its table may have been edited, so it takes the change between two fits.
        """
        fitted = self.conditional
        horizon = min(
            2.0 ** (math.ceil(2 * math.log2(max(move.horizon, 0.01))) / 2), fitted.horizon
        )
        move = replace(
            move, horizon=max(horizon, move.horizon if horizon == fitted.horizon else 0.0)
        )
        _, before = self._bumped_fit(None, horizon)
        local, after = self._bumped_fit(move, horizon)
        pairs = [(before.at(time), after.at(time)) for time in fitted.times.tolist()]
        (nodes, means), (new_nodes, new_means) = np.transpose(pairs, (1, 2, 0, 3))
        moved = np.maximum.accumulate(fitted.nodes + new_nodes - nodes, axis=1)
        conditional = replace(fitted, nodes=moved, means=fitted.means * new_means / means)
        return replace(self, local=local, conditional=conditional)

    @remembered(32)
    def _bumped_fit(self, move: Move | None, horizon: float) -> tuple[LocalVolModel, Conditional]:
        """Return the fit after a small move. Every trade asks for the same few."""
        return _fit(self, move, horizon)

    def deviation(self, time: float) -> float:
        return self.local.deviation(time)

    def usual_steps(self, horizon: float) -> int:
        return math.ceil(min(64 + max(32, 8 * self.factor.speed) * horizon, 1000))

    def path_generator(self, times: Floats, scheme: PathScheme) -> PathGenerator:
        k, variances = step_variances(self.local, times)

        def law(n: int) -> Floats:
            middle = max(0.5 * (times[n] + times[n + 1]), FIRST_INSTANT) + self.elapsed
            nodes, means = self.conditional.at(middle)
            return levered_law(k, variances[n], nodes - self.shift, means, times[n], times[n + 1])

        laws = np.array(in_threads(law, range(times.size - 1)))
        lengths = np.diff(times)
        guides = np.array([guide_to(law) for law in laws])
        terms = self.factor.terms
        euler = scheme == PathScheme.EULER
        return lambda noise, walk, _: walk_levered(
            laws, guides, lengths, terms, euler, noise, *walk
        )


@dataclass(frozen=True)
class _Leverage:
    """The squared leverage. It is flat outside the nodes of the conditional mean, as on the
    paths."""

    model: Slv

    def variance_table(self, times: Floats, log_moneyness: Floats) -> Floats:
        model, k = self.model, log_moneyness
        table = np.array(model.local.variance_table(times, k))
        for row, time in zip(table, times.tolist(), strict=True):
            nodes, means = model.conditional.at(max(time, FIRST_INSTANT) + model.elapsed)
            nodes = nodes - model.shift
            inside = np.interp(np.minimum(np.maximum(k, nodes[0]), nodes[-1]), k, row)
            row[:] = inside / np.exp(np.interp(k, nodes, np.log(means)))
        return table

    def reach(self, time: float, deviations: float) -> tuple[float, float]:
        return self.model.local.reach(time, deviations)


def local_variances(local: LocalVolModel, times: Floats, nodes: Floats) -> Floats:
    """Return the local variances at `nodes`, which has a row of k for each time."""
    return np.array([local.variance_table(times[n : n + 1], k)[0] for n, k in enumerate(nodes)])


def _fit(model: Slv, move: Move | None, horizon: float) -> tuple[LocalVolModel, Conditional]:
    """Return the local volatility after `move`, and a new fit to it up to `horizon`."""
    local = model.local if move is None else model.local.moved(move)
    times = calibration_times(model.local, model.factor, horizon)
    particles = replace(model.particles, count=min(model.particles.count, _FEWER_PARTICLES))
    return local, fit_conditional(local, model.factor, times, particles)
