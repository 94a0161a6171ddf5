"""The default interval of `block_moments`, guarded against the two ways in which Student's fails.

Near theta = 1 the ranks bias the estimate. With long clusters, a sample whose highest clusters
happen to be short has both too high an estimate and too small a standard error. Both faults grow
with p, and are worst for CFG.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from extremal.estimators.bucher_jennessen_2020.moments import Madogram, Root, exponential_scores
from extremal.estimators.bucher_jennessen_2020.variances import relative_variance
from extremal.resampling.confidence import interval
from extremal.resampling.student import degrees_of_freedom, error_methods
from extremal.results import IntervalMethods, IntervalRequest

if TYPE_CHECKING:
    from extremal.estimators.bucher_jennessen_2020.block_moments import BlockMoments


# The variance is linear in alpha for CFG and for p = 1, and nearly so for the other moments.
_ALPHAS = (0.0, 0.5, 0.9)
# A block's maximum lies this many times n / b ranks from the top with probability e^-50.
_DEPTH = 50


def _tame(p: float) -> float:
    """Beyond this range the formulas lose their digits. The madogram's NaN passes through."""
    return 0.25 if p < 0.25 else math.inf if p > 100 else p


@lru_cache(maxsize=256)
def rank_bias(n: int, block_size: int, p: float, transform: str, bias_reduce: bool) -> float:
    """What the estimator gives, in place of 1, at the exact law of a block's highest rank.

    For independent values that rank is r with probability C(r - 1, b - 1) / C(n, b).
    """
    ranks = np.arange(n, max(n - _DEPTH * n // block_size, block_size - 1), -1)
    steps = (ranks[:-1] - block_size) / (ranks[:-1] - 1)
    probabilities = block_size / n * np.append(1.0, np.cumprod(steps))
    xi, _ = exponential_scores(ranks, n, block_size, transform, bias_reduce)
    moment = Madogram() if math.isnan(p) else Root(p)
    return float(moment.solve(probabilities @ moment.terms(xi)))


@lru_cache(maxsize=256)
def _armax_variances(p: float, sliding: bool) -> list[float]:
    return [relative_variance(p, alpha, sliding) for alpha in _ALPHAS]


def _geometric_variance(theta: float, p: float, sliding: bool) -> float:
    """k Var(estimate) for ARMAX with this theta, along a line between the nearest alphas."""
    alpha, variances = min(max(1 - theta, _ALPHAS[0]), _ALPHAS[-1]), _armax_variances(p, sliding)
    i = int(alpha > _ALPHAS[1])
    slope = (variances[i + 1] - variances[i]) / (_ALPHAS[i + 1] - _ALPHAS[i])
    return (slope * (alpha - _ALPHAS[i]) + variances[i]) * theta**2


def theta_methods(fit: BlockMoments) -> IntervalMethods:
    def guarded(request: IntervalRequest) -> tuple[float, float]:
        p, variance = _tame(fit.p), fit.standard_error**2
        geometric = _geometric_variance(fit.theta, p, fit.sliding) / fit.n_blocks
        bias = rank_bias(fit._n_ranked, fit.block_size, p, fit.transform, fit.bias_reduce)
        error = math.sqrt(max(variance, (variance + geometric) / 2))
        down, up = interval(
            "normal",
            0.0,
            request.confidence_level,
            standard_error=error,
            degrees=degrees_of_freedom(fit.n_blocks),
        ).tolist()
        centres = fit.theta, fit.theta / bias
        return min(centres) + down, max(centres) + up

    return {"guarded": guarded, **error_methods(fit.theta, fit.standard_error, fit.n_blocks)}
