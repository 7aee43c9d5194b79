"""The time schemes, and the one stepper that the backward and the forward PDE share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise
from typing import Any

import numpy as np

from quant.errors import InputError, NumericalError
from quant.numerics.arrays import SAME_TIME, Floats, require
from quant.numerics.pde.finite_differences import (
    FREE,
    STAGE,
    Constraints,
    explicit_steps,
    implicit_steps,
    stencil,
    tilts,
)
from quant.numerics.pde.transposed_steps import transposed_steps

_NO_TRACE = np.empty((0, 0, 0, 0))
_BLOCK_NODES = 80_000  # local variances held at once
_MOST_NODES = 500_000_000
_MOST_EXPLICIT_NODES = 5_000_000_000


class Scheme(StrEnum):
    CRANK_NICOLSON = "crank_nicolson"
    IMPLICIT = "implicit"
    EXPLICIT = "explicit"
    TWO_STAGE = "two_stage"


# Steps in level and in time. The implicit scheme is only of first order in time; the explicit one
# splits each step further, at a cost that grows with the cube of the steps in level.
_DEFAULT_STEPS = {
    Scheme.CRANK_NICOLSON: (600, 150),
    Scheme.IMPLICIT: (600, 6000),
    Scheme.EXPLICIT: (400, 150),
    Scheme.TWO_STAGE: (600, 100),
}
_IMPLICITNESS = {Scheme.CRANK_NICOLSON: 0.5, Scheme.TWO_STAGE: STAGE}


@dataclass(frozen=True, slots=True)
class PdeSettings:
    """A scheme and its grid; None takes the scheme's default.

    `cfl` is the explicit scheme's largest σ²S²·Δt/ΔS²: each time step is split until it holds.
    With `time_steps` and no `cfl`, the explicit scheme takes those steps or refuses them.
    """

    scheme: Scheme = Scheme.CRANK_NICOLSON
    space_steps: int | None = None
    time_steps: int | None = None
    cfl: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "scheme", Scheme(self.scheme))
        space, time = self.steps
        require(20 <= space <= 100_000, space, "space_steps must lie between 20 and 100000")
        require(4 <= time <= 1_000_000, time, "time_steps must lie between 4 and 1000000")
        if space * time > _MOST_NODES:
            raise InputError(f"space_steps times time_steps must be at most {_MOST_NODES:,}.")
        if self.cfl is None:
            return
        if self.scheme != Scheme.EXPLICIT:
            raise InputError(
                "cfl sets the explicit scheme's steps: add scheme=explicit or drop it."
            )
        require(self.cfl > 0, self.cfl, "cfl must be positive")
        if self.cfl > 1:
            raise NumericalError(
                f"The explicit scheme is unstable at cfl={self.cfl:g}. Use a cfl of at most 1, or "
                "scheme=crank_nicolson."
            )

    @property
    def steps(self) -> tuple[int, int]:
        space, time = _DEFAULT_STEPS[self.scheme]
        return (
            space if self.space_steps is None else self.space_steps,
            time if self.time_steps is None else self.time_steps,
        )


class Journal:
    """What a solve has done to its values, as the transpose of each operation."""

    def __init__(self) -> None:
        self.times: Floats = np.empty(0)
        self.entries: list[Callable[[Floats, Floats, Floats], None]] = []

    def transpose(self, slopes: Floats) -> tuple[Floats, Floats, Floats]:
        """Carry a price's derivatives in the last values back through the solve.

        Return the times of the steps, and the derivatives that `transposed_steps` gathers in each.
        """
        steps = self.times.size - 1
        by_variance, by_rates = np.zeros((steps, slopes.shape[1])), np.zeros((steps, 2))
        while self.entries:
            self.entries.pop()(slopes, by_variance, by_rates)
        return self.times, by_variance, by_rates


class Steps(ABC):
    """Carries layers of values along `times`, which may rise or fall. `constraints` gives what
    holds at a run of times. Coefficients are made for `block` steps at once."""

    journal: Journal | None = None

    def __init__(
        self, times: Floats, block: int, constraints: Callable[[Floats], Constraints] | None
    ) -> None:
        self.times, self._rows, self._constraints, self._done = times, block, constraints, 0
        self._block: tuple[Any, ...] = ()

    @abstractmethod
    def _coefficients(self, middles: Floats, lengths: Floats, steps: slice) -> tuple[Any, ...]: ...

    @abstractmethod
    def _take(self, values: Floats, start: int, end: int) -> None:
        """Move `values` in place through steps `start` to `end` of the current block."""

    def advance(self, values: Floats, until: float | None = None) -> None:
        """Move `values` in place to the time `until`, or else to the end."""
        self.advance_to(values, self.times.size - 1 if until is None else _place(self.times, until))

    def steps_to(self, times: Floats) -> list[int]:
        """Return how many steps it takes to reach each of `times`."""
        way = 1 if self.times[-1] > self.times[0] else -1
        return np.searchsorted(way * self.times[:-1], way * times - 2 * SAME_TIME).tolist()

    def advance_to(self, values: Floats, end: int) -> None:
        """Move `values` in place until `end` steps are done."""
        while self._done < end:
            if (start := self._done % self._rows) == 0:
                times = self.times[self._done : self._done + self._rows + 1]
                middles = np.maximum(0.5 * (times[1:] + times[:-1]), 1e-12)
                steps = slice(self._done, self._done + self._rows)
                self._block = (
                    *self._coefficients(middles, np.abs(times[1:] - times[:-1]), steps),
                    self._constraints(times) if self._constraints else FREE,
                )
            count = min(end - self._done, self._rows - start)
            self._take(values, start, start + count)
            self._done += count


class Stepper(Steps):
    """Steps on the nodes `y`, where `variances` gives σ² by time and node.

    At each of `kinks` the values have just gained a kink. Crank-Nicolson would carry that along as
    an oscillation, so it starts there with implicit steps (Rannacher 1984). A tree gives `longest`,
    the most that one of its explicit steps may last. `drift` is that of the Brownian motion.
    """

    def __init__(
        self,
        y: Floats,
        variances: Callable[[Floats], Floats],
        times: Floats,
        settings: PdeSettings,
        *,
        kinks: Sequence[float] = (),
        constraints: Callable[[Floats], Constraints] | None = None,
        longest: float | None = None,
        drift: float = 0.0,
    ) -> None:
        self._y = y
        self._weights = stencil(y)
        self._settings = settings
        self._tilts = tilts(y, float(drift))
        self._variances = variances
        self._longest = longest
        implicitness = np.full(times.size - 1, _IMPLICITNESS.get(settings.scheme, 1.0))
        for kink in kinks if settings.scheme == Scheme.CRANK_NICOLSON else ():
            times, implicitness = _damped(times, implicitness, _place(times, kink))
        super().__init__(times, max(_BLOCK_NODES // y.size, 1), constraints)
        self._implicitness, self._explicit_nodes = implicitness, 0.0

    def _coefficients(self, middles: Floats, lengths: Floats, steps: slice) -> tuple[Any, ...]:
        variance = self._variances(middles)
        if self._settings.scheme == Scheme.EXPLICIT:
            return variance, lengths, self._explicit_repeats(variance, lengths)
        return variance, lengths, self._implicitness[steps]

    def _take(self, values: Floats, start: int, end: int) -> None:
        variance, lengths, how, rules = self._block
        terms = (self._y, self._weights, self._tilts, variance, lengths, how, rules, start, end)
        if self._settings.scheme == Scheme.EXPLICIT:
            explicit_steps(values, *terms)
        elif (journal := self.journal) is None:
            implicit_steps(values, *terms, _NO_TRACE)
        else:
            trace = np.empty((end - start, 3, *values.shape))
            first = self._done - start
            implicit_steps(values, *terms, trace)
            journal.times = self.times
            journal.entries.append(
                lambda slopes, by_variance, by_rates: transposed_steps(
                    slopes, *terms, trace, by_variance[first:], by_rates[first:]
                )
            )

    def _explicit_repeats(self, variance: Floats, lengths: Floats) -> np.ndarray:
        if self._longest is not None:
            return np.maximum(np.ceil(lengths / self._longest), 1).astype(np.intp)
        settings = self._settings
        courant = lengths * (variance * self._weights.sum(axis=0)).max(axis=1)
        if settings.cfl is None and settings.time_steps is not None:
            if courant.max() > 1:
                raise NumericalError(
                    f"The explicit scheme is unstable with time_steps={settings.time_steps}: its "
                    f"CFL number reaches {courant.max():.3g}, over 1. Drop time_steps, use about "
                    f"{math.ceil(settings.time_steps * courant.max())} or more, or lower "
                    "space_steps."
                )
            return np.ones(lengths.size, np.intp)
        repeats = np.maximum(np.ceil(courant / (settings.cfl or 0.9)), 1)
        self._explicit_nodes += repeats.sum() * self._y.size
        if self._explicit_nodes > _MOST_EXPLICIT_NODES:
            raise NumericalError(
                "A stable explicit scheme would take too long on this grid. Lower space_steps, "
                "raise cfl towards 1, or use scheme=crank_nicolson."
            )
        return repeats.astype(np.intp)


def _place(times: Floats, time: float) -> int:
    return int(np.abs(times - time).argmin())


def _damped(times: Floats, implicitness: Floats, start: int) -> tuple[Floats, Floats]:
    """Replace the steps that span the first usual step from `start` by implicit quarter steps.

    A break just beside a kink makes a very short first step, which alone would damp too little.
    """
    ahead = times[start : start + 16].tolist()
    usual = max((abs(after - before) for before, after in pairwise(ahead[:4])), default=0.0)
    count = min(sum(abs(time - ahead[0]) < 0.99 * usual for time in ahead), len(ahead) - 1)
    steps = pairwise(ahead[: count + 1])
    end = start + count
    quarters = [before + (after - before) * n / 4 for before, after in steps for n in range(4)]
    return (
        np.concatenate([times[:start], quarters, times[end:]]),
        np.concatenate([implicitness[:start], np.ones(4 * count), implicitness[end:]]),
    )
