"""Ferro's cluster size estimator, reconstructed."""

import math

import numpy as np

from extremal import flaws
from extremal.estimators.intervals import checked_gaps, intervals_theta
from extremal.results import warn_if_few
from extremal.series import Floats, SeriesLike, find_exceedances, whole_number


def ferro_sizes(
    x: SeriesLike,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
    max_size: int = 5,
) -> Floats:
    r"""Estimate the cluster size probabilities from products of the gaps between exceedances.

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
    x, threshold, quantile, k
        The series, and one of the three ways to set its threshold.
    max_size
        The largest cluster size to estimate.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(500_000, rng=1)
    >>> ex.ferro_sizes(x, quantile=0.99, max_size=3).round(2)
    array([0.52, 0.24, 0.11])
    """
    max_size = whole_number("max_size", max_size)
    above = find_exceedances(x, threshold, quantile, k, at_least=max_size + 2)
    quiet, stretch = checked_gaps(above) - 1.0, above.stretch[1:][above.linked]
    # With no quiet value at all, no cluster is seen to end, and every probability is 0.
    mean_square = np.square(quiet).mean() or 1.0
    renewals, sizes = np.zeros(max_size + 1), np.zeros(max_size + 1)
    for m in range(1, max_size + 1):
        products = (quiet[:-m] * quiet[m:])[stretch[:-m] == stretch[m:]]
        if products.size == 0:
            raise above.too_few(f"share a stretch for size {m}")
        renewals[m] = 2 * products.mean() / mean_square
        uncut = renewals[m] - sizes[1:m] @ renewals[m - 1 : 0 : -1]
        sizes[m] = max(min(uncut, 1 - sizes.sum()), 0)
    theta = intervals_theta(above.gaps)
    flaws.check(above, cut_at_breaks=theta, drops_gaps=True)
    warn_if_few(math.ceil(theta * above.count), "clusters", above.record.looser)
    return sizes[1:]
