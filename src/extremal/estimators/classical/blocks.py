"""The blocks estimator, with Hsing's cluster sizes."""

from dataclasses import dataclass

from extremal.concerns import warn_if_few
from extremal.estimators.classical.cluster_counts import ClusterCount, size_shares
from extremal.resampling.cluster_sizes import reciprocal_mean_error
from extremal.series import (
    Exceedances,
    Integers,
    SeriesLike,
    Span,
    as_record,
    find_exceedances,
    flaws,
)
from extremal.series.blocks import block_starts, checked_block_size


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Blocks(ClusterCount):
    """The result of `blocks`."""

    title = "Blocks estimate of the extremal index"

    block_size: int


def block_cluster_sizes(above: Exceedances, block_size: int) -> Integers:
    """The number of exceedances in each whole block that has any."""
    starts = block_starts(above.record, block_size)
    counts = above.times.searchsorted(starts + block_size) - above.times.searchsorted(starts)
    return counts[counts > 0]


def blocks(
    x: SeriesLike,
    *,
    block_size: Span,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
) -> Blocks:
    r"""Treat each block that holds an exceedance as one cluster.

    .. math:: \hat\theta = \frac{\text{blocks with an exceedance}}{\text{exceedances}}

    The shares of such blocks with 1, 2, ... exceedances are Hsing's (1991) cluster size
    estimates, equation (1.2) in Robert (2009). Values after the last whole block of a stretch
    are not counted. Most blocks should be empty, or separate clusters will share a block.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    block_size : int, str or timedelta
        The number of values in a block, or with dates its duration, as "30D". Take one
        beyond which the estimate stays put, as `diagnostics.scan` shows.
    threshold : float, optional
        An exceedance lies strictly above it. Give exactly one of `threshold`, `quantile` and `k`.
    quantile : float, optional
        Set the threshold at this quantile of the series.
    k : int, optional
        Set the threshold at the (k + 1)-th largest value.

    Returns
    -------
    Blocks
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
        block_size : int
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
    extremal.runs : Clusters that quiet runs separate.
    extremal.sliding_blocks : From the share of empty windows.
    extremal.compound_poisson : Cluster sizes from the counts in blocks.

    References
    ----------
    Hsing, T. (1991). Estimating the parameters of rare events. Stochastic Processes and their
    Applications 37, 117–139.

    Robert, C. Y. (2009). Inference for the limiting cluster size distribution of extreme values.
    Annals of Statistics 37, 271–310.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> round(ex.blocks(x, quantile=0.98, block_size=20).theta, 2)
    0.45
    """
    record = as_record(x)
    block_size = checked_block_size(record, block_size, at_least=1)
    above = find_exceedances(record, threshold, quantile, k)
    sizes = block_cluster_sizes(above, block_size)
    if sizes.size == 0:
        raise ValueError(
            f"No exceedance of the threshold {record.shown(above.threshold)} lies in a whole "
            f"block; {record.extreme_text}. {record.looser} or shorten the blocks."
        )
    flaws.check(above)
    warn_if_few(sizes.size, "clusters", record.looser)
    return Blocks(
        theta=float(sizes.size / sizes.sum()),
        standard_error=reciprocal_mean_error(sizes),
        probabilities=size_shares(sizes),
        threshold=above.threshold,
        n_exceedances=int(sizes.sum()),
        n_clusters=sizes.size,
        sizes=sizes,
        block_size=block_size,
    )
