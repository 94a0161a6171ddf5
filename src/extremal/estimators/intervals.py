"""The intervals estimator of Ferro and Segers."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from extremal.results import Estimate, warn_if_few
from extremal.series import Exceedances, Integers, SeriesLike, find_exceedances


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
    _above: Exceedances = field(repr=False)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Intervals(GapEstimate):
    """The result of `intervals`."""

    title = "Intervals estimate of the extremal index"


def checked_gaps(above: Exceedances, at_least: int = 1) -> Integers:
    if above.gaps.size < at_least:
        raise ValueError(
            f"Too few exceedances of the threshold {above.threshold:g} share a stretch without "
            f"a break; the maximum is {above.record.observed.max():g}. Lower the threshold."
        )
    return above.gaps


def theta_from_sums(count: Any, first: Any, second: Any) -> Any:
    """The estimate from the number of gaps T and the sums of T - 1 and of (T - 1)(T - 2).

    With no gap above 2, Ferro and Segers use the moments of T itself, which always give 1.
    """
    return np.where(second > 0, np.minimum(2 * first**2 / (count * np.maximum(second, 1)), 1), 1.0)


def intervals_theta(gaps: Integers) -> float:
    quiet = gaps - 1.0
    first = quiet.sum()
    return float(theta_from_sums(gaps.size, first, np.square(quiet).sum() - first))


def implied_run_length(above: Exceedances, theta: float) -> int:
    """The largest gap inside a cluster, if there are ceil(theta N) clusters.

    Equal gaps fall on the same side, and the shortest gap always lies inside a cluster.
    """
    gaps = above.gaps
    split_by_breaks = above.count - gaps.size - 1
    place = min(max(math.ceil(theta * above.count) - split_by_breaks, 1), gaps.size)
    # Counting beats selecting, because so many gaps are equal.
    return int(np.bincount(gaps).cumsum().searchsorted(gaps.size - place, side="right"))


def declustering_fields(above: Exceedances, theta: float) -> dict[str, Any]:
    """The fields of a `GapEstimate`. Warns if theta implies very few clusters."""
    run_length = implied_run_length(above, theta)
    n_clusters = above.count - int(np.count_nonzero(above.gaps <= run_length))
    warn_if_few(n_clusters, "clusters")
    return {
        "theta": theta,
        "standard_error": math.nan,
        "threshold": above.threshold,
        "n_exceedances": above.count,
        "n_clusters": n_clusters,
        "run_length": run_length,
        "_above": above,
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

    with :math:`m` gaps. The source is Ferro and Segers (2003); theta and the run length equal
    those of extRemes' ``extremalindex``. Gaps that span a break are left out, so the estimate
    is biased when the stretches are not much longer than the gaps between clusters.

    Parameters
    ----------
    x, threshold, quantile, k
        The series, and one of the three ways to set its threshold.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> fit = ex.intervals(x, quantile=0.95)
    >>> round(fit.theta, 2), fit.run_length
    (0.51, 1)
    """
    above = find_exceedances(x, threshold, quantile, k)
    return Intervals(**declustering_fields(above, intervals_theta(checked_gaps(above))))
