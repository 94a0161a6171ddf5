"""Ferro's cluster size estimator, reconstructed."""

import math
import operator

import numpy as np

from extremal.concerns import warn_if_few
from extremal.estimators.classical.intervals import checked_gaps, intervals_theta
from extremal.series import Floats, SeriesLike, find_exceedances, flaws, whole_number


def ferro_sizes(
    x: SeriesLike,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
    max_size: int = 5,
) -> Floats:
    r"""Estimate the cluster size probabilities from products of the inter-exceedance times.

    Let :math:`Q_i` count the quiet values between exceedances i and i + 1. Both :math:`Q_i` and
    :math:`Q_{i+m}` are large when a cluster ends at each, so

    .. math::

        e(m) = 2\,\overline{Q_i Q_{i+m}} \big/ \overline{Q_i^2},

        \hat\pi(m) = e(m) - \sum_{j<m} \hat\pi(j)\, e(m - j),

    with each :math:`\hat\pi(m)` cut to lie between 0 and what the smaller sizes have left.

    The method is Ferro's (2003). It is reconstructed: we did not have his thesis, and took the
    form that comes nearest to the errors in Table 1 of Bücher and Jennessen (2022).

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
    max_size : int, default 5
        The largest cluster size to estimate.

    Returns
    -------
    ndarray
        The probabilities of the sizes 1 to `max_size`.

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, or the estimate rests on fewer than 10 clusters.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.block_pairs : Cluster sizes from pairs of blocks.
    extremal.compound_poisson : Cluster sizes from the counts in blocks.
    extremal.intervals : From the moments of the inter-exceedance times.

    References
    ----------
    Ferro, C. A. T. (2003). Statistical methods for clusters of extreme values. PhD thesis,
    Lancaster University.

    Bücher, A. and Jennessen, T. (2022). Statistical analysis for stationary time series at extreme
    levels: new estimators for the limiting cluster size distribution. Stochastic Processes and
    their Applications 149, 75–106.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(500_000, rng=1)
    >>> ex.ferro_sizes(x, quantile=0.99, max_size=3).round(2)
    array([0.52, 0.24, 0.11])
    """
    max_size = whole_number("max_size", max_size)
    above = find_exceedances(x, threshold, quantile, k, at_least=max_size + 2)
    quiet = checked_gaps(above) - 1.0
    stretch = above.stretch[1:][above.linked] if above.record.has_breaks else None
    # With no quiet value at all, no cluster is seen to end, and every probability is 0.
    mean_square = float(quiet.dot(quiet)) / quiet.size or 1.0
    renewals, sizes = list[float](), list[float]()
    for m in range(1, max_size + 1):
        earlier, later = quiet[:-m], quiet[m:]
        if stretch is not None:
            together = stretch[:-m] == stretch[m:]
            earlier, later = earlier[together], later[together]
        if earlier.size == 0:
            raise above.too_few(f"share a stretch for size {m}")
        renewal = 2 * (float(earlier.dot(later)) / earlier.size) / mean_square
        uncut = renewal - sum(map(operator.mul, sizes, reversed(renewals)))
        renewals.append(renewal)
        sizes.append(max(min(uncut, 1 - sum(sizes)), 0.0))
    theta = intervals_theta(above.inter_times)
    flaws.check(above, cut_at_breaks=theta, drops_times=True)
    warn_if_few(math.ceil(theta * above.count), "clusters", above.record.looser)
    return np.array(sizes)
