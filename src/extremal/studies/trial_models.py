"""The models on which `extremal_index` was designed, and those kept back to test it."""

from dataclasses import dataclass

import numpy as np

from extremal.compiled import compiled
from extremal.processes import (
    ARCH,
    ARMAX,
    CauchyAR,
    ClaytonMarkov,
    GaussianAR,
    MM1Queue,
    MovingMaximum,
    Process,
    SquaredARCH,
    UniformAR,
)
from extremal.series import Floats
from extremal.studies.level_sites import linear_store


@dataclass(frozen=True)
class _Weighted(Process):
    """One large shock echoes with the given weights, so theta is the largest over their sum."""

    weights: tuple[float, ...]

    @property
    def theta(self) -> float:
        return max(self.weights) / sum(self.weights)

    def _sizes(self, m: int) -> Floats:
        shares = np.sort([*self.weights, *[0] * (m + 1)])[::-1] / max(self.weights)
        return -np.diff(shares)[:m]


@compiled
def _largest_echo(shocks: Floats, weights: Floats) -> Floats:
    path = np.zeros(shocks.size - weights.size + 1)
    for lag, weight in enumerate(weights[::-1]):
        shifted = shocks[lag:]
        for t in range(path.size):
            path[t] = max(path[t], weight * shifted[t])
    return path


class WeightedMaximum(_Weighted):
    """A moving maximum of Fréchet shocks with unequal weights."""

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        shocks = 1 / rng.standard_exponential(n + len(self.weights) - 1)
        return _largest_echo(shocks, np.array(self.weights, dtype=float))


class CauchyMA(_Weighted):
    """A moving average of Cauchy shocks with weights that are not negative."""

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        return np.convolve(rng.standard_cauchy(n + len(self.weights) - 1), self.weights, "valid")


@dataclass(frozen=True)
class Mixed(Process):
    """The highest of several kinds of storm, which are equally common."""

    kinds: tuple[WeightedMaximum, ...]

    @property
    def theta(self) -> float:
        return len(self.kinds) / sum(1 / kind.theta for kind in self.kinds)

    def _sizes(self, m: int) -> Floats:
        return np.mean([kind.cluster_sizes(m) for kind in self.kinds], axis=0)

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        return np.max([kind._path(n, rng) / max(kind.weights) for kind in self.kinds], axis=0)


@dataclass(frozen=True)
class Sticky(Process):
    """Keeps its value with some probability, and else draws a new one; clusters are geometric."""

    stay: float

    @property
    def theta(self) -> float:
        return 1 - self.stay

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.random(n + 1)[np.cumsum(rng.random(n) >= self.stay)]


@dataclass(frozen=True)
class SmoothRiver(Process):
    """Rain on three days in ten, with a Pareto tail, runs through a quick store and a slow one."""

    tail_index: float
    quick: float = 3
    slow: float = 10

    def _flow(self, rain: Floats) -> Floats:
        return linear_store(linear_store(rain, self.quick), self.slow)

    @property
    def _memory(self) -> int:
        return round(30 * (self.quick + self.slow))

    @property
    def _echo(self) -> WeightedMaximum:
        """The flow after one rain, to the power that gives it the tail index 1."""
        return WeightedMaximum(tuple(self._flow(np.eye(1, self._memory)[0]) ** self.tail_index))

    @property
    def theta(self) -> float:
        return self._echo.theta

    def _sizes(self, m: int) -> Floats:
        return self._echo.cluster_sizes(m)

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        size = n + self._memory
        return self._flow((rng.random(size) < 0.3) * rng.pareto(self.tail_index, size))[-n:]


def _named(*models: Process) -> dict[str, Process]:
    def arguments(model: Process) -> str:
        values = [value for value in vars(model).values() if value is not None]
        return ", ".join(f"{value:g}" for value in np.ravel(values))

    return {f"{type(model).__name__}({arguments(model)})": model for model in models}


# Every model of the five papers that has clusters of a finite size.
DESIGN = _named(
    *map(ARMAX, (0, 0.25, 0.5, 0.75)),
    *map(SquaredARCH, (0.1, 0.5, 0.9, 0.99)),
    *map(ARCH, (0.1, 0.5, 0.7, 0.99)),
    *map(ClaytonMarkov, (0.23, 0.41, 0.68, 1.06, 1.9)),
    GaussianAR(0.5),
    MovingMaximum(3),
    *map(CauchyAR, (-0.5, 0.8)),
    UniformAR(4),
    MM1Queue(0.2, 0.8),
)

# Other parameters of those families, and three families that the design never saw.
HELD_OUT = _named(
    *map(ARMAX, (0.1, 0.6, 0.9)),
    *map(SquaredARCH, (0.3, 0.7)),
    *map(ARCH, (0.3, 0.85)),
    *map(ClaytonMarkov, (0.55, 1.4)),
    GaussianAR(0.3),
    *map(MovingMaximum, (2, 6)),
    *map(CauchyAR, (-0.7, 0.3)),
    UniformAR(3),
    MM1Queue(0.1, 1),
    MM1Queue(0.4, 1),
    WeightedMaximum((0.2, 0.5, 0.3)),
    WeightedMaximum((1, 0, 0, 0, 0, 0.8)),
    CauchyMA((1, 0.6, 0.3)),
    Sticky(0.4),
)


def _storm(width: float, ripple: float = 0.0, period: float = 1.0) -> WeightedMaximum:
    """Rises and falls over some `width` steps on either side; a ripple breaks it into pieces."""
    t = np.arange(-3 * width, 3 * width + 1)
    waves = 1 - ripple * np.sin(np.pi * t / period) ** 2
    return WeightedMaximum(tuple(np.exp(-np.abs(t) / width) * waves))


def _flood(rise: int) -> CauchyMA:
    """A river's answer to rain: a quick rise, and a slow fall."""
    t = np.arange(1, 8 * rise) / rise
    return CauchyMA(tuple(t * np.exp(-t)))


# Long clusters, as of hourly waves, surges and flows: theta lies between 0.01 and 0.15.
LONG_HELD_OUT = _named(
    *map(ARMAX, (0.88, 0.96, 0.99)),
    *map(MovingMaximum, (15, 60)),
    *map(CauchyAR, (0.93, -0.95)),
    ClaytonMarkov(4),
    MM1Queue(0.72, 1),
    Sticky(0.95),
) | {
    "Flood(4)": _flood(4),
    "Flood(15)": _flood(15),
    "Tide(20)": _storm(20, 0.9, 12.42),
    "Mixed(2, 6, 20)": Mixed((_storm(2), _storm(6), _storm(20))),
}

# The larger the tail index, the more a flood of the record is made of several rains.
RIVERS = {f"tail index {index}": SmoothRiver(index) for index in (1, 2, 3, 5)}
