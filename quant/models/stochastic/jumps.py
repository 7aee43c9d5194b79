"""Compound Poisson jumps in the logarithm of the level, compensated so that forwards stay."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from quant.black.formulas import black_price
from quant.numerics.arrays import Floats, require
from quant.numerics.complex import Complexes


@dataclass(frozen=True)
class Jumps(ABC):
    intensity: float
    """The mean number of jumps in a year."""

    def __post_init__(self) -> None:
        require(
            0 <= self.intensity <= 1000, self.intensity, "intensity must lie between 0 and 1000"
        )

    @abstractmethod
    def moments(self, z: Complexes) -> Complexes:
        """Return E[exp(z·jump)], then its derivative in each parameter after the intensity."""

    @abstractmethod
    def sample(self, generator: np.random.Generator, count: int) -> Floats: ...

    @abstractmethod
    def calls(self, strikes: Floats) -> Floats:
        """Return E[max(exp(jump) - strike, 0)] at each strike, which may be 0."""

    @property
    @abstractmethod
    def mean_square(self) -> float: ...

    @property
    def drift(self) -> float:
        """The rate of growth that the jumps add, and their compensation takes away."""
        return self.intensity * float(self.moments(np.ones(1, complex))[0, 0].real - 1)

    def add_to(self, logs: Floats, times: Floats, generator: np.random.Generator) -> None:
        """Add jumps to paths of the logarithm, which have a row for each of `times`."""
        moves = self.by_time(times, logs.shape[1], generator)
        logs += moves.cumsum(axis=0) - self.drift * times[:, None]

    def by_time(
        self, times: Floats, paths: int, generator: np.random.Generator, power: int = 1
    ) -> Floats:
        """Draw jumps, and sum a power of those since the time before, with a row for each time and
        a column for each path."""
        # They are drawn for a round horizon, so that a trade one day older meets the same jumps.
        horizon = 2.0 ** np.ceil(np.log2(1.1 * times[-1] + 0.01))
        count = generator.poisson(self.intensity * horizon * paths)
        rows = np.searchsorted(times, horizon * (1 - generator.random(count)))
        moves = np.zeros((times.size + 1, paths))
        columns = generator.integers(paths, size=count)
        np.add.at(moves, (rows, columns), self.sample(generator, count) ** power)
        return moves[:-1]

    def rates(self, z: Complexes) -> Complexes:
        """Return a row of what a year of jumps adds to K(z), then its derivative in each
        parameter."""
        moments = self.moments(np.append(z, 1.0))
        moments[0] -= 1
        compensated = moments[:, :-1] - z * moments[:, -1:]
        return np.vstack(
            [self.intensity * compensated[:1], compensated[:1], self.intensity * compensated[1:]]
        )

    def rate_bound(self, z: Complexes) -> Floats:
        with np.errstate(all="ignore"):
            bound = self.intensity * (np.abs(self.moments(z)[0]) - 1) - z.real * self.drift
        return np.where(bound < 1e100, bound, np.inf)


@dataclass(frozen=True)
class NormalJumps(Jumps):
    """Merton's jumps, which with Heston's variance make Bates's model."""

    jump_mean: float
    jump_vol: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require(abs(self.jump_mean) <= 5, self.jump_mean, "jump_mean must lie between -5 and 5")
        require(0 <= self.jump_vol <= 3, self.jump_vol, "jump_vol must lie between 0 and 3")

    @property
    def mean_square(self) -> float:
        return self.jump_mean**2 + self.jump_vol**2

    def moments(self, z: Complexes) -> Complexes:
        moment = np.exp(z * (self.jump_mean + 0.5 * self.jump_vol**2 * z))
        return np.array([moment, z * moment, self.jump_vol * z * z * moment])

    def calls(self, strikes: Floats) -> Floats:
        mean = math.exp(self.jump_mean + 0.5 * self.jump_vol**2)
        return black_price(mean, np.maximum(strikes, 1e-100), self.jump_vol, 1.0)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.normal(self.jump_mean, self.jump_vol, count)


@dataclass(frozen=True)
class DoubleExponentialJumps(Jumps):
    """Kou's jumps: up with probability `up_share`, and exponential with these mean sizes."""

    up_share: float
    up_mean: float
    down_mean: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 <= self.up_share <= 1, self.up_share, "up_share must lie between 0 and 1")
        require(0 <= self.up_mean < 1, self.up_mean, "up_mean must be 0 or more and under 1")
        require(0 <= self.down_mean <= 5, self.down_mean, "down_mean must lie between 0 and 5")

    @property
    def mean_square(self) -> float:
        return 2 * (self.up_share * self.up_mean**2 + (1 - self.up_share) * self.down_mean**2)

    def moments(self, z: Complexes) -> Complexes:
        up = 1 / (1 - self.up_mean * z)
        down = 1 / (1 + self.down_mean * z)
        share, rest = self.up_share, 1 - self.up_share
        return np.array(
            [share * up + rest * down, up - down, share * z * up**2, -rest * z * down**2]
        )

    def rate_bound(self, z: Complexes) -> Floats:
        finite = (self.up_mean * z.real < 1) & (self.down_mean * z.real > -1)
        return np.where(finite, super().rate_bound(z), np.inf)

    def calls(self, strikes: Floats) -> Floats:
        up, down = max(self.up_mean, 1e-12), max(self.down_mean, 1e-12)
        rise = self.up_share * up / (1 - up)
        fall = (1 - self.up_share) * down / (1 + down)
        above = np.maximum(strikes, 1.0)
        below = np.minimum(strikes, 1.0)
        return rise * above ** (1 - 1 / up) + (1 - below) - fall * (1 - below ** (1 + 1 / down))

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        means = np.where(generator.random(count) < self.up_share, self.up_mean, -self.down_mean)
        return means * generator.standard_exponential(count)


JUMPS: dict[str, type[Jumps]] = {"bates": NormalJumps, "kou": DoubleExponentialJumps}
