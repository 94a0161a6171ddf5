"""The error and the intervals of an estimator of the form clusters / exceedances."""

import math
from functools import partial

import numpy as np

from extremal.compiled import compiled_when_worthwhile
from extremal.resampling.confidence import interval
from extremal.results import IntervalMethods, IntervalRequest
from extremal.series import Floats, Integers

# How many clusters' worth of weight the geometric law gets in the estimate of the dispersion.
_PRIOR_CLUSTERS = 10


@compiled_when_worthwhile()
def _sums(sizes: Integers) -> tuple[int, int]:
    total = squares = 0
    for i in range(sizes.size):
        size = int(sizes[i])
        total, squares = total + size, squares + size * size
    return total, squares


def size_sums(sizes: Integers) -> tuple[int, int, int]:
    """The number of the sizes, their sum, and the sum of their squares."""
    total, squares = _sums(sizes)
    return sizes.size, int(total), int(squares)


def reciprocal_mean_error(sizes: Integers) -> float:
    """The standard error of 1 / mean size, for independent clusters (delta method)."""
    return error_from_sums(*size_sums(sizes))


def error_from_sums(count: int, total: int, squares: int) -> float:
    return math.sqrt(count * (count * squares - total**2)) / total**2


def score_interval(theta: float, sizes: Integers, confidence_level: float) -> Floats:
    """Wilson's interval for the share of exceedances that end a cluster.

    It is binomial when sizes are geometric. Otherwise the trials are scaled by the variance of the
    sizes over the geometric one; few clusters understate that, so it is shrunk towards 1.
    """
    clusters, total, squares = size_sums(sizes)
    spread = clusters * squares - total**2
    dispersion = spread / (total * (total - clusters)) if total > clusters else 1.0
    dispersion = (clusters * dispersion + _PRIOR_CLUSTERS) / (clusters + _PRIOR_CLUSTERS)
    trials = total / dispersion
    return interval(
        "score", theta, confidence_level, trials=trials, degrees=clusters + _PRIOR_CLUSTERS
    )


def resampled_sizes_interval(method: str, sizes: Integers, request: IntervalRequest) -> Floats:
    """Bootstrap the mean cluster size, and turn its interval over."""
    distinct, counts = np.unique(sizes, return_counts=True)
    shares = request.rng.multinomial(sizes.size, counts / sizes.size, request.n_resamples)
    means = shares @ distinct / sizes.size
    variances = np.maximum(shares @ distinct**2 / sizes.size - means**2, 0)
    ends = interval(
        method,
        sizes.mean(),
        request.confidence_level,
        standard_error=np.sqrt(sizes.var() / sizes.size),
        replicates=means,
        replicate_errors=np.sqrt(variances / sizes.size),
    )
    return 1 / np.maximum(ends[::-1], 1)


def size_methods(theta: float, sizes: Integers) -> IntervalMethods:
    error = reciprocal_mean_error(sizes)
    return {
        "score": lambda request: score_interval(theta, sizes, request.confidence_level),
        "studentised": partial(resampled_sizes_interval, "studentised", sizes),
        "percentile": partial(resampled_sizes_interval, "percentile", sizes),
        "normal": lambda request: interval(
            "normal", theta, request.confidence_level, standard_error=error
        ),
    }
