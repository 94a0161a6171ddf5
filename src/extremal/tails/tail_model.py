"""From a fitted tail and its rate to the levels of a year's maximum, and their intervals."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from extremal.series import Floats, Integers
from extremal.tails.gpd import gpd_survival
from extremal.tails.tail_average import TailAverage
from extremal.tails.tail_likelihood import TailLikelihood, excess_at
from extremal.tails.tail_posterior import FLAT

INTERVALS = ("profile", "plain-profile", "normal")
# With N excesses, the root of the likelihood ratio at a long period's true level is too low by
# 1.5 to 5 over sqrt(N), for shapes from 0.3 to -0.3. The upper end makes up for that.
_ROOT_BIAS = 3.0


@dataclass(frozen=True, eq=False)
class TailModel:
    """A year holds so many independent `trials`, each an excess with probability `rate`.

    `sizes` counts the fitted excesses of each cluster. Levels are those of the upper tail.
    """

    threshold: float
    tail: TailLikelihood
    sizes: Integers
    rate: float
    trials: float

    @classmethod
    def fit(
        cls, threshold: float, values: Floats, sizes: Integers, rate: float, trials: float
    ) -> "TailModel":
        return cls(threshold, TailLikelihood.fit(values - threshold), sizes, rate, trials)

    def variate(self, periods: Floats) -> Floats:
        """Negative for a period whose level lies below the threshold."""
        return np.log(self.rate / -np.expm1(np.log1p(-1 / periods) / self.trials))

    def levels(self, periods: Floats) -> Floats:
        return self.threshold + excess_at(self.variate(periods), self.tail.shape, self.tail.scale)

    def periods(self, levels: Floats) -> Floats:
        each_trial = self.rate * gpd_survival(
            levels - self.threshold, self.tail.shape, self.tail.scale
        )
        with np.errstate(divide="ignore"):
            return 1 / np.abs(np.expm1(self.trials * np.log1p(-each_trial)))

    @property
    def _rate_variance(self) -> float:
        """That of the logarithm of the number of clusters."""
        return 1 / self.sizes.size

    def _design_effect(self, variate: float) -> float:
        """How many excesses are worth one independent one.

        The sandwich estimate is too low when a large cluster has drawn the fit to itself. So the
        floor is the value for clusters whose members are all alike.
        """
        if self.sizes.size == self.tail.excesses.size:
            return 1.0
        shares = self.tail.influences(variate)[0]
        by_cluster = np.add.reduceat(shares, np.cumsum(self.sizes) - self.sizes)
        with np.errstate(invalid="ignore"):
            sandwich = np.square(by_cluster).sum() / np.square(shares).sum()
        return float(np.fmax(sandwich, (self.sizes @ self.sizes) / self.sizes.sum()))

    def standard_errors(self, periods: Floats) -> Floats:
        """By the delta method. They are NaN if the fit lies at the least shape."""
        variances = [
            self.tail.influences(variate)[1] * self._design_effect(variate)
            + self.tail.slope(variate) ** 2 * self._rate_variance
            for variate in self.variate(periods)
        ]
        return np.sqrt(variances)

    def ends(self, periods: Floats, confidence_level: float, method: str) -> Floats:
        """Those of a profile: the lower ends in row 0, and the upper ends in row 1."""
        variate = self.variate(periods)
        effective = self.tail.excesses.size / np.array(
            [self._design_effect(each) for each in variate]
        )
        z = np.full((2, variate.size), scipy.special.ndtri((1 + confidence_level) / 2))
        if method == "plain-profile":
            return self.threshold + self.tail.bounds(variate, z, effective, 0.0)
        z[1] += _ROOT_BIAS / np.sqrt(effective)
        return self.threshold + self.tail.bounds(variate, z, effective, self._rate_variance)

    def plausible(self, levels: Floats) -> tuple[Floats, Floats]:
        """As for `TailAverage`, with a flat prior. All excesses count as independent here."""
        years = self.tail.excesses.size / (self.rate * self.trials)
        values, thresholds = self.threshold + self.tail.excesses, np.array([self.threshold])
        return TailAverage.of(values, thresholds, FLAT, years, self.trials).plausible(levels)

    def upper_part(self, share: float) -> "TailModel | None":
        """The fit to the highest excesses alone, if they reject this one at the 5% level."""
        excesses = self.tail.excesses
        ascending = np.sort(excesses)
        cut = ascending[-math.ceil(share * excesses.size) - 1]
        kept = excesses > cut
        if (count := np.count_nonzero(kept)) < 20:
            return None
        cut = (cut + ascending[-count]) / 2
        sizes = np.add.reduceat(kept, np.cumsum(self.sizes) - self.sizes, dtype=int)
        sizes, rate = sizes[sizes > 0], self.rate * count / excesses.size
        higher = self.fit(
            self.threshold + cut, self.threshold + excesses[kept], sizes, rate, self.trials
        )
        shape, scale = self.tail.shape, self.tail.scale + self.tail.shape * cut
        survival = np.maximum(gpd_survival(higher.tail.excesses, shape, scale), 1e-300)
        as_before = (1 + shape) * np.log(survival).sum() - count * math.log(scale)
        gain = (count * higher.tail.log_likelihood - as_before) * count / (sizes @ sizes)
        return higher if gain > math.log(20) else None
