"""A model together with the true values that a paper assumes for it."""

from dataclasses import dataclass

import numpy as np

from extremal.processes import Process
from extremal.series import Floats


@dataclass(frozen=True)
class Stated(Process):
    """Papers measure errors from quoted, simulated values, so a replication must do so too."""

    process: Process
    stated_theta: float
    stated_sizes: tuple[float, ...] = ()

    @property
    def theta(self) -> float:
        return self.stated_theta

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        return self.process.sample(n, rng=rng)

    def _sizes(self, m: int) -> Floats:
        quoted = self.stated_sizes[:m]
        return np.append(quoted, self.process.cluster_sizes(m)[len(quoted) :])


def unstated(model: Process) -> Process:
    """The model with the true values that we compute for it."""
    return model.process if isinstance(model, Stated) else model
