"""The bootstrap of Ferro and Segers (2003): resample the clusters and the gaps between them."""

import numpy as np

from extremal.compiled import compiled
from extremal.estimators.intervals import GapEstimate, Intervals, theta_from_sums
from extremal.estimators.iwls import IWLS, iwls_theta
from extremal.inference.confidence import interval
from extremal.results import IntervalMethods, IntervalRequest, interval_methods
from extremal.series import Floats, Integers

_VALUES_PER_BATCH = 2**20


def split_gaps(fit: GapEstimate) -> tuple[Integers, Integers, Integers]:
    """The gaps inside clusters, the cluster of each, and the gaps between clusters."""
    inside = fit._gaps <= fit.run_length
    return fit._gaps[inside], np.cumsum(~inside, dtype=int)[inside], fit._gaps[~inside]


@compiled
def _resampled_sums(rows: Floats, n_resamples: int, rng: np.random.Generator) -> Floats:
    sums = np.empty((3, n_resamples))
    for resample in range(n_resamples):
        count = first = second = 0.0
        for _ in range(len(rows)):
            row = int(rng.random() * len(rows))
            count += rows[row, 0]
            first += rows[row, 1]
            second += rows[row, 2]
        sums[0, resample], sums[1, resample], sums[2, resample] = count, first, second
    return sums


def intervals_replicates(fit: Intervals, n_resamples: int, rng: np.random.Generator) -> Floats:
    """The estimator needs three sums only, so each cluster is reduced to its share of them."""

    def terms(gaps: Integers) -> list[Floats]:
        return [np.ones(gaps.size), gaps - 1.0, (gaps - 1.0) * (gaps - 2.0)]

    inside, cluster, between = split_gaps(fit)
    clusters = np.column_stack([np.bincount(cluster, t, fit.n_clusters) for t in terms(inside)])
    sums = _resampled_sums(clusters.astype(float), n_resamples, rng)
    sums += _resampled_sums(np.column_stack(terms(between)), n_resamples, rng)
    return theta_from_sums(np.maximum(sums[0], 1), sums[1], sums[2])


def iwls_replicates(fit: IWLS, n_resamples: int, rng: np.random.Generator) -> Floats:
    inside, cluster, between = split_gaps(fit)
    # A resample draws its clusters, and then the gaps between them.
    choices = np.repeat([fit.n_clusters, between.size], [fit.n_clusters, between.size])
    batch, replicates = max(_VALUES_PER_BATCH // choices.size, 1), []
    for done in range(0, n_resamples, batch):
        for drawn in rng.integers(choices, size=(min(batch, n_resamples - done), choices.size)):
            copies = np.bincount(drawn[: fit.n_clusters], minlength=fit.n_clusters)
            gaps = inside.repeat(copies[cluster]), between[drawn[fit.n_clusters :]]
            replicates.append(iwls_theta(np.concatenate(gaps))[0])
    return np.array(replicates)


@interval_methods.register
def _methods(fit: Intervals | IWLS) -> IntervalMethods:
    def percentile(request: IntervalRequest) -> Floats:
        if isinstance(fit, IWLS):
            replicates = iwls_replicates(fit, request.n_resamples, request.rng)
        else:
            replicates = intervals_replicates(fit, request.n_resamples, request.rng)
        # A replicate of 1 has been cut, so it stays.
        corrected = np.where(replicates < 1, replicates * fit._thinning, replicates)
        return interval("percentile", fit.theta, request.level, replicates=corrected)

    return {"percentile": percentile}
