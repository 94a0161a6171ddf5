"""The models on which `extremal_index` was designed, and those kept back to test it."""

from dataclasses import dataclass

import numpy as np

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

    def _echoes(self, shocks: Floats) -> Floats:
        return (
            np.lib.stride_tricks.sliding_window_view(shocks, len(self.weights)) * self.weights[::-1]
        )


class WeightedMaximum(_Weighted):
    """A moving maximum of Fréchet shocks with unequal weights."""

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        return self._echoes(1 / rng.standard_exponential(n + len(self.weights) - 1)).max(axis=1)


class CauchyMA(_Weighted):
    """A moving average of Cauchy shocks with weights that are not negative."""

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        return self._echoes(rng.standard_cauchy(n + len(self.weights) - 1)).sum(axis=1)


@dataclass(frozen=True)
class Sticky(Process):
    """Keeps its value with some probability, and else draws a new one; clusters are geometric."""

    stay: float

    @property
    def theta(self) -> float:
        return 1 - self.stay

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.random(n + 1)[np.cumsum(rng.random(n) >= self.stay)]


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
