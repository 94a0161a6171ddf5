"""Intervals for the estimators of the form clusters / exceedances."""

from functools import partial

import numpy as np

from extremal.estimators.cluster_counts import ClusterCount, reciprocal_mean_error, size_sums
from extremal.inference.confidence import interval
from extremal.results import IntervalMethods, IntervalRequest, interval_methods, probability_methods
from extremal.series import Floats, Integers

# How many clusters' worth of weight the geometric law gets in the estimate of the dispersion.
_PRIOR_CLUSTERS = 10


def score_interval(theta: float, sizes: Integers, level: float) -> Floats:
    """Wilson's interval for the share of exceedances that end a cluster.

    It is binomial when sizes are geometric. Otherwise the trials are scaled by the variance of the
    sizes over the geometric one; few clusters understate that, so it is shrunk towards 1.
    """
    clusters, total, squares = size_sums(sizes)
    spread = clusters * squares - total**2
    dispersion = spread / (total * (total - clusters)) if total > clusters else 1.0
    dispersion = (clusters * dispersion + _PRIOR_CLUSTERS) / (clusters + _PRIOR_CLUSTERS)
    trials = total / dispersion
    return interval("score", theta, level, trials=trials, degrees=clusters + _PRIOR_CLUSTERS)


def resampled_sizes_interval(method: str, sizes: Integers, request: IntervalRequest) -> Floats:
    """Bootstrap the mean cluster size, and turn its interval over."""
    distinct, counts = np.unique(sizes, return_counts=True)
    shares = request.rng.multinomial(sizes.size, counts / sizes.size, request.n_resamples)
    means = shares @ distinct / sizes.size
    variances = np.maximum(shares @ distinct**2 / sizes.size - means**2, 0)
    ends = interval(
        method,
        sizes.mean(),
        request.level,
        standard_error=np.sqrt(sizes.var() / sizes.size),
        replicates=means,
        replicate_errors=np.sqrt(variances / sizes.size),
    )
    return 1 / np.maximum(ends[::-1], 1)


def size_methods(theta: float, sizes: Integers) -> IntervalMethods:
    error = reciprocal_mean_error(sizes)
    return {
        "score": lambda request: score_interval(theta, sizes, request.level),
        "studentised": partial(resampled_sizes_interval, "studentised", sizes),
        "percentile": partial(resampled_sizes_interval, "percentile", sizes),
        "normal": lambda request: interval("normal", theta, request.level, standard_error=error),
    }


@interval_methods.register
def _cluster_count_methods(result: ClusterCount) -> IntervalMethods:
    return size_methods(result.theta, result.sizes)


@probability_methods.register
def _cluster_count_probabilities(result: ClusterCount) -> IntervalMethods:
    wilson = partial(interval, "score", result.probabilities, trials=result.n_clusters)
    return {"score": lambda request: wilson(request.level)}
