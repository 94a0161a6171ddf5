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
    x : array_like
        The series, in time order. A NaN is a break.
    threshold : float, optional
        An exceedance lies strictly above it. Give exactly one of `threshold`, `quantile` and `k`.
    quantile : float, optional
        Set the threshold at this quantile of the series.
    k : int, optional
        Set the threshold at the (k + 1)-th largest value.
    run_length : int, str or timedelta, default 1
        How many values in a row, at or below the threshold, end a cluster.
        With dates it may be a duration, as "48h".

    Returns
    -------
    Runs
        With these fields and methods:

        theta, standard_error : float
            The estimate of the extremal index, and its standard error.
        probabilities : ndarray
            The estimated probabilities of the cluster sizes 1, 2, and so on.
        sizes : ndarray
            The number of exceedances in each cluster.
        threshold : float
            The threshold, in the units of the series.
        n_exceedances, n_clusters : int
            The numbers of exceedances and of clusters.
        run_length : int
            As given; a duration is turned into steps.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for theta. `interval_methods` has "score", the default, and
            also "studentised", "percentile" and "normal".
        probability_intervals(confidence_level=0.95, rng=None)
            A table with an interval for each probability.
        is_proper, nearest_distribution()
            Whether the probabilities could be those of a distribution, and the nearest that are.

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, or the estimate rests on fewer than 10 clusters.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.decluster : The clusters themselves.
    extremal.blocks : Clusters that blocks separate.
    extremal.local_dependence : Runs with a window that the data choose.
    extremal.diagnostics.scan : Any estimator against its tuning.

    References
    ----------
    Smith, R. L. and Weissman, I. (1994). Estimating the extremal index. Journal of the Royal
    Statistical Society B 56, 515–528.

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
