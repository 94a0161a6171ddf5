"""The likelihood of a generalised Pareto tail, as seen from its high quantiles.

A quantile is named by its reduced `variate`: minus the log of the probability of passing it.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from extremal.series import Floats
from extremal.tails.gpd import ridge_summits
from extremal.tails.gpd_ridge import SEARCH_GRID, farthest_quantile

_NEAR = np.sinh(np.arange(-16, 17) / 4)
_STEP = 1e-3


def excess_at(variate: Any, shape: Any, scale: Any) -> Floats:
    """The quantile: scale (exp(shape × variate) - 1) / shape."""
    shape = np.where(shape == 0, 1e-300, shape)
    with np.errstate(over="ignore"):
        return scale * np.expm1(shape * variate) / shape


@dataclass(frozen=True, eq=False)
class TailLikelihood:
    """The excesses with their fit, and its mean `log_likelihood`.

    A point on the ridge is named by its position, log(1 + ratio × the largest excess).
    """

    excesses: Floats
    shape: float
    scale: float
    log_likelihood: float
    position: float

    @classmethod
    def fit(cls, excesses: Floats) -> "TailLikelihood":
        return cls(excesses, *ridge_summits(excesses[None, :])[:, 0].tolist())

    def influences(self, variate: float) -> tuple[Floats, float]:
        """Each excess's share in the error of a quantile, and the variance that the observed
        information gives. Both are NaN if the likelihood has no summit."""
        count, positions = self.excesses.size, self.position + _STEP * np.array([-1.0, 0, 1])
        ratio = np.expm1(positions + 1e-100) / self.excesses.max()
        logs = np.log1p(ratio[:, None] * self.excesses)
        shape = logs.sum(axis=1) / count
        scale = shape / ratio
        log_likelihoods = -1 - np.log(scale) - shape
        curvature = (2 * log_likelihoods[1] - log_likelihoods[0] - log_likelihoods[2]) / _STEP**2
        if self.shape <= -1 + 1e-6 or curvature <= 0:
            return np.full(count, np.nan), math.nan
        quantiles = excess_at(variate, shape, scale)
        densities = -np.log(scale)[:, None] - (1 + 1 / shape[:, None]) * logs
        along = (quantiles[2] - quantiles[0]) / (2 * _STEP)
        across = variate * self.slope(variate)
        scores = (densities[2] - densities[0]) / (2 * _STEP), logs[1] / shape[1] - 1
        shares = (along * scores[0] / curvature + across * scores[1]) / count
        return shares, float(along**2 / curvature + across**2) / count

    def slope(self, variate: float) -> float:
        """How fast the quantile grows with the variate."""
        return self.scale * math.exp(min(self.shape * variate, 300))

    def bounds(self, variate: Floats, z: Floats, effective: Floats, rate_variance: float) -> Floats:
        """The least and the greatest excess (rows) of each variate that the likelihood allows.

        It may fall by z² / 2, a z for each end, with the excesses counted as `effective`
        independent ones. The variate is itself estimated, with `rate_variance`, and that shares
        the fall.
        """
        width = math.log(self.excesses.size) / math.sqrt(effective.min())
        grid = np.concatenate((self.position + width * _NEAR, SEARCH_GRID))
        grid = np.unique(grid[(grid >= SEARCH_GRID[0]) & (grid <= SEARCH_GRID[-1])])
        largest, ends = float(self.excesses.max()), np.empty(z.shape)
        unit, log_likelihood = self.excesses / largest, self.log_likelihood + math.log(largest)
        for (row, column), each in np.ndenumerate(z):
            floor = log_likelihood - float(each) ** 2 / (2 * effective.item(column))
            spread = math.sqrt(rate_variance * effective[column])
            side = 2.0 * row - 1
            ends[row, column] = farthest_quantile(
                unit, grid, floor, variate.item(column), side, spread
            )
        with np.errstate(over="ignore"):
            return largest * ends
