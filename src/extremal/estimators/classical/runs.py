"""The runs estimator."""

from dataclasses import dataclass

from extremal.concerns import warn_if_few
from extremal.estimators.classical.cluster_counts import ClusterCount, size_shares
from extremal.resampling.cluster_sizes import reciprocal_mean_error
from extremal.series import SeriesLike, Span, find_exceedances, flaws, in_steps


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Runs(ClusterCount):
    """The result of `runs`."""

    title = "Runs estimate of the extremal index"

    run_length: int


def runs(
    x: SeriesLike,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
    run_length: Span = 1,
) -> Runs:
    r"""Count the clusters that runs of quiet values separate.

    .. math:: \hat\theta = \frac{\text{number of clusters}}{\text{number of exceedances}}

    The source is Smith and Weissman (1994); the value equals that of extRemes'
    ``extremalindex(method = "runs")``. A break ends a cluster, so many breaks raise the estimate.

    Parameters
    ----------
    x, threshold, quantile, k
        The series, and one of the three ways to set its threshold.
    run_length
        How many values in a row, at or below the threshold, end a cluster.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> round(ex.runs(x, quantile=0.95, run_length=2).theta, 2)
    0.51
    """
    above = find_exceedances(x, threshold, quantile, k)
    run_length = in_steps("run_length", run_length, above.record, 0)
    sizes = above.cluster_sizes(run_length)
    flaws.check(above, cut_at_breaks=sizes.size / above.count)
    warn_if_few(sizes.size, "clusters", above.record.looser)
    return Runs(
        theta=sizes.size / above.count,
        standard_error=reciprocal_mean_error(sizes),
        probabilities=size_shares(sizes),
        threshold=above.threshold,
        n_exceedances=above.count,
        n_clusters=sizes.size,
        sizes=sizes,
        run_length=run_length,
    )
