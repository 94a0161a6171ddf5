"""The iterated weighted least squares estimator of Süveges."""

import math
from dataclasses import dataclass

import numpy as np

from extremal.compiled import compiled_when_worthwhile
from extremal.estimators.classical.ferro_segers_bootstrap import Declustered
from extremal.estimators.classical.intervals import GapEstimate, declustering_fields
from extremal.results import IntervalRequest
from extremal.series import Integers, SeriesLike, as_record, find_exceedances

_MOST_FITS = 99  # As in exdex, so that an iteration that cycles stops at the same value.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class IWLS(GapEstimate):
    """The result of `iwls`. `converged` is False if the iteration cycles between values."""

    title = "Iterated least squares estimate of the extremal index"

    converged: bool

    def _replicates(self, times: Declustered, request: IntervalRequest) -> list[float]:
        return [iwls_theta(each)[0] for each in times.resamples(request.n_resamples, request.rng)]


def iwls_theta(inter_times: Integers) -> tuple[float, bool]:
    """The estimate, NaN if no line can be fitted, and whether the iteration settled."""
    theta, converged = _iterate(np.sort(inter_times))
    return theta, bool(converged)


@compiled_when_worthwhile(passes=10)
def _iterate(ascending: Integers) -> tuple[float, bool]:
    count = ascending.size
    # Running sums give the line through any number of the longest times at once.
    sums = np.empty((count, 5))
    variance = 1 / ((count + 1) * (count + 1))
    for place in range(count, 0, -1):
        variance += 1 / (place * place)
        weight, quantile = 1 / variance, math.log((count + 1) / place)
        height, row = ascending[count - place] - 1.0, sums[place - 1]
        row[0], row[1], row[2] = weight, weight * quantile, weight * height
        row[3], row[4] = row[1] * quantile, row[1] * height
    for place in range(1, count):
        for column in range(5):
            sums[place, column] += sums[place - 1, column]

    used, theta = count, math.nan
    for _ in range(_MOST_FITS):
        if used < 2 or ascending[-1] == ascending[count - used]:
            return math.nan, False
        row = sums[used - 1]
        mean_x, mean_y = row[1] / row[0], row[2] / row[0]
        mean_xx, mean_xy = row[3] / row[0], row[4] / row[0]
        slope = (mean_xy - mean_x * mean_y) / (mean_xx - mean_x * mean_x)
        theta = math.exp(min(mean_y / slope - mean_x, 0.0))
        used, previous = math.floor(theta * count + 1e-9), used
        if used == previous:
            return theta, True
    return theta, False


def iwls(
    x: SeriesLike,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
) -> IWLS:
    r"""Fit a line to the long inter-exceedance times in an exponential quantile plot.

    .. math:: \hat\theta = \min\{1, \exp(\text{intercept} / \text{slope})\}

    The line goes through the largest :math:`\lfloor \hat\theta m \rfloor` of the :math:`m` times,
    by weighted least squares, until that number settles. The source is Süveges (2007); the value
    equals that of ``exdex::iwls``, which allows no breaks. Here they count as in `intervals`.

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
    IWLS
        With these fields and methods:

        theta, standard_error : float
            The estimate of the extremal index. The error is NaN, since the method has none.
        threshold : float
            The threshold, in the units of the series.
        n_exceedances, n_clusters : int
            The numbers of exceedances and of clusters.
        run_length : int
            The run length that the estimate implies, as `decluster` takes it.
        converged : bool
            False if the iteration cycles between values.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for theta. `interval_methods` has only "percentile".

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, or the estimate rests on fewer than 10 clusters.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.intervals : From the moments of the inter-exceedance times.
    extremal.k_gaps : From the likelihood of the shortened gaps.

    References
    ----------
    Süveges, M. (2007). Likelihood estimation of the extremal index. Extremes 10, 41–55.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> round(ex.iwls(x, quantile=0.95).theta, 2)
    0.51
    """
    above = find_exceedances(as_record(x, copy=False), threshold, quantile, k, at_least=3)
    joined = above.closed_up()
    theta, converged = iwls_theta(joined.inter_times)
    if math.isnan(theta):
        raise above.too_few("lie apart by different times to fit a line")
    return IWLS(**declustering_fields(above, joined, theta), converged=converged)
