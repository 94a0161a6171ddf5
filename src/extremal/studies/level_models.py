"""Daily series whose return levels are known: a model of the clusters, with a margin of choice."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from extremal.processes import ARMAX, CauchyAR, ClaytonMarkov, GaussianAR, MovingMaximum, Process
from extremal.results import Seed
from extremal.series import Floats
from extremal.studies.trial_models import CauchyMA, Sticky, WeightedMaximum

DAYS = 365

# Each maps the probability of a higher value to the value. The tails run from light to heavy.
MARGINS: dict[str, Callable[[Any], Any]] = {
    "Pareto −0.2": lambda s: scipy.special.boxcox(1 / s, -0.2),
    "normal": lambda s: -scipy.special.ndtri(s),
    "Weibull 2": lambda s: (-np.log(s)) ** (1 / 2),
    "GEV −0.1": lambda s: scipy.special.boxcox(-1 / np.log1p(-s), -0.1),
    "Weibull 1.4": lambda s: (-np.log(s)) ** (1 / 1.4),
    "Gumbel": lambda s: -np.log(-np.log1p(-s)),
    "lognormal 0.5": lambda s: np.exp(-0.5 * scipy.special.ndtri(s)),
    "Pareto 0.15": lambda s: scipy.special.boxcox(1 / s, 0.15),
    "lognormal 0.8": lambda s: np.exp(-0.8 * scipy.special.ndtri(s)),
    "log-logistic 5": lambda s: (1 / s - 1) ** (1 / 5),
    "GEV 0.25": lambda s: scipy.special.boxcox(-1 / np.log1p(-s), 0.25),
}


def _survival(process: Process, x: Floats) -> Floats:
    """The probability that a value of the process exceeds x."""
    scale = sum(getattr(process, "weights", [1]))
    if isinstance(process, ARMAX | MovingMaximum | WeightedMaximum):
        return -np.expm1(-scale / x)
    if isinstance(process, CauchyAR | CauchyMA):
        return np.arctan2(scale, x) / np.pi
    if isinstance(process, GaussianAR):
        return scipy.special.ndtr(-x * math.sqrt(1 - process.coefficient**2))
    if isinstance(process, ClaytonMarkov | Sticky):
        return 1 - x
    raise ValueError(f"The margin of {process} is not known, so it cannot be given another.")


@dataclass(frozen=True)
class Site:
    """A process, with its values moved to one of the `MARGINS`. That leaves theta as it is."""

    process: Process
    margin: str

    def value(self, probability: float | Floats) -> Floats:
        """The value that a day exceeds with this probability."""
        return MARGINS[self.margin](np.clip(probability, 1e-300, 1 - 1e-16))

    def sample(self, years: int, *, rng: Seed = None) -> Floats:
        return self.value(_survival(self.process, self.process.sample(years * DAYS, rng=rng)))

    def level(self, period: float) -> float:
        """The true return level, from P(maximum ≤ z) = F(z)^(theta × days)."""

        def probability(theta: float) -> float:
            return -math.expm1(math.log1p(-1 / period) / (theta * DAYS))

        theta = self.process.theta
        if isinstance(self.process, GaussianAR):
            # Its clusters fade too slowly to ignore. Owen's T gives the probability that one ends.
            slope = math.sqrt((1 - self.process.coefficient) / (1 + self.process.coefficient))
            for _ in range(3):
                height = -float(scipy.special.ndtri(probability(theta)))
                theta = 2 * float(scipy.special.owens_t(height, slope)) / probability(theta)
        return float(self.value(probability(theta)))


# No margin and no parameter of these was used to design `return_level`.
HELD_OUT = {
    f"{name}, {margin}": Site(process, margin)
    for name, process, margins in [
        ("Gaussian AR 0.6", GaussianAR(0.6), ("normal", "lognormal 0.8")),
        ("ARMAX 0.3", ARMAX(0.3), ("GEV −0.1", "log-logistic 5")),
        ("Markov 0.68", ClaytonMarkov(0.68), ("Weibull 1.4", "GEV 0.25")),
        ("Cauchy AR 0.75", CauchyAR(0.75), ("normal", "GEV 0.25")),
        ("echo", WeightedMaximum((1, 0, 0, 0.7)), ("Weibull 1.4", "lognormal 0.8")),
        ("sticky 0.5", Sticky(0.5), ("GEV −0.1", "log-logistic 5")),
    ]
    for margin in margins
}
