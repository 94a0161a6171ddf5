"""The intervals estimator of Ferro and Segers."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from extremal.concerns import warn_if_few
from extremal.estimators.classical.ferro_segers_bootstrap import Declustered
from extremal.resampling.cluster_sizes import size_sums
from extremal.resampling.confidence import interval
from extremal.results import Estimate, IntervalMethods, IntervalRequest
from extremal.series import (
    Exceedances,
    Floats,
    Integers,
    SeriesLike,
    as_record,
    find_exceedances,
    flaws,
)
from extremal.series.flaws.breaks import TOO_MANY, break_rate


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GapEstimate(Estimate):
    """An estimate from the times between exceedances, with the run length that it implies.

    Attributes
    ----------
    run_length
        The run length at which runs declustering finds about theta times the exceedances.
    """

    threshold: float
    n_exceedances: int
    n_clusters: int
    run_length: int
    _inter_times: Integers = field(repr=False)  # With the breaks closed up.
    _thinning: float = field(repr=False)

    def _replicates(self, times: Declustered, request: IntervalRequest) -> list[float]:
        raise NotImplementedError

    def _interval_methods(self) -> IntervalMethods:
        def percentile(request: IntervalRequest) -> Floats:
            thetas = np.array(
                self._replicates(Declustered.of(self._inter_times, self.run_length), request)
            )
            # A replicate of 1 has been cut, so it stays.
            corrected = np.where(thetas < 1, thetas * self._thinning, thetas)
            return interval(
                "percentile", self.theta, request.confidence_level, replicates=corrected
            )

        return {"percentile": percentile}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Intervals(GapEstimate):
    """The result of `intervals`."""

    title = "Intervals estimate of the extremal index"

    def _replicates(self, times: Declustered, request: IntervalRequest) -> list[float]:
        sums = times.resampled_sums(request.n_resamples, request.rng)
        return list(map(_theta_from_sums, *sums.tolist()))


def checked_gaps(above: Exceedances, at_least: int = 1) -> Integers:
    if above.inter_times.size < at_least:
        raise flaws.refusal(above, "share a stretch without a break")
    return above.inter_times


def _theta_from_sums(count: float, total: float, squares: float, cut_at: float = 1.0) -> float:
    """The estimate from the number of times T, their sum, and the sum of their squares.

    With no time above 2, Ferro and Segers use the moments of T itself, which always give 1.
    """
    first, second = float(total - count), float(squares - 3 * total + 2 * count)
    return min(2 * first**2 / (count * second), cut_at) if second > 0 else 1.0


def intervals_theta(inter_times: Integers, cut_at: float = 1.0) -> float:
    return _theta_from_sums(*size_sums(inter_times), cut_at)


def implied_run_length(above: Exceedances, theta: float) -> int:
    """The longest time inside a cluster, if there are ceil(theta N) clusters and no breaks.

    Equal times fall on the same side, and the shortest always lies inside a cluster.
    """
    inter_times = above.inter_times
    place = min(max(math.ceil(theta * above.count), 1), inter_times.size)
    # Counting beats selecting, because so many times are equal.
    return int(
        np.bincount(inter_times).cumsum().searchsorted(inter_times.size - place, side="right")
    )


def thinning_factor(sizes: Integers, missing: float) -> float:
    """The true theta over that of a series from which a share of the values was lost at random.

    The exceedances shrink by 1 - p, and a cluster of size j vanishes with probability p^j. Each
    one that is seen with size j stands for 1 - (-p / (1 - p))^j clusters, on average exactly.
    """
    if not 0 < missing <= TOO_MANY:
        return 1.0
    return (1 - missing) * float(np.mean(1 - (-missing / (1 - missing)) ** sizes))


def declustering_fields(above: Exceedances, joined: Exceedances, theta: float) -> dict[str, Any]:
    """The fields of a `GapEstimate`, from the theta of the `joined` series; and its warnings."""
    run_length = implied_run_length(joined, theta)
    n_clusters = joined.count - int(np.count_nonzero(joined.inter_times <= run_length))
    missing = break_rate(above.record)
    # An estimate of 1 has been cut, and its run length means nothing.
    sizes = joined.cluster_sizes(run_length if theta < 1 else 0) if missing else np.ones(1, int)
    thinning = thinning_factor(sizes, missing)
    flaws.check(above)
    warn_if_few(n_clusters, "clusters", above.record.looser)
    return {
        "theta": min(theta * thinning, 1.0),
        "standard_error": math.nan,
        "threshold": above.threshold,
        "n_exceedances": above.count,
        "n_clusters": n_clusters,
        "run_length": run_length,
        "_inter_times": joined.inter_times,
        "_thinning": thinning,
    }


def intervals(
    x: SeriesLike,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
) -> Intervals:
    r"""Estimate theta from two moments of the times :math:`T_i` between exceedances.

    .. math:: \hat\theta = \min\left\{1,\;
        \frac{2\,[\sum (T_i - 1)]^2}{m \sum (T_i - 1)(T_i - 2)}\right\}

    with :math:`m` such times. The source is Ferro and Segers (2003); theta and the run length equal
    those of extRemes' ``extremalindex``.

    R allows no breaks. To leave out the times that span one would lose mostly long ones, so here a
    time counts the values that were observed, across any break. The estimate is then corrected for
    the exceedances and the clusters that missing values hide, as if they were missing at random.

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

    Returns
    -------
    Intervals
        With these fields and methods:

        theta, standard_error : float
            The estimate of the extremal index. The error is NaN, since the method has none.
        threshold : float
            The threshold, in the units of the series.
        n_exceedances, n_clusters : int
            The numbers of exceedances and of clusters.
        run_length : int
            The run length that the estimate implies, as `decluster` takes it.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for theta. `interval_methods` has only "percentile".

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, or the estimate rests on fewer than 10 clusters.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.iwls : From a line through the long inter-exceedance times.
    extremal.k_gaps : From the likelihood of the shortened gaps.
    extremal.decluster : The clusters themselves.
    extremal.ferro_sizes : Cluster sizes from the inter-exceedance times.

    References
    ----------
    Ferro, C. A. T. and Segers, J. (2003). Inference for clusters of extreme values. Journal of the
    Royal Statistical Society B 65, 545–556.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> fit = ex.intervals(x, quantile=0.95)
    >>> round(fit.theta, 2), fit.run_length
    (0.51, 1)
    """
    above = find_exceedances(as_record(x, copy=False), threshold, quantile, k)
    joined = above.closed_up()
    return Intervals(**declustering_fields(above, joined, intervals_theta(joined.inter_times)))
