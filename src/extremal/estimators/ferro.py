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

    Gaps :math:`T_i` and :math:`T_{i+m}` are both long when a cluster ends at each, so

    .. math:: e(m) = 2\,\overline{T_i T_{i+m}} \big/ \overline{T_i^2}, \qquad
        \hat\pi(m) = e(m) - \sum_{j<m} \hat\pi(j)\, e(m - j).

    The method is Ferro's (2003). It is reconstructed: we did not have his paper, and checked the
    formula by simulation. The probabilities are not cut to [0, 1].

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
    array([0.53, 0.24, 0.11])
    """
    max_size = whole_number("max_size", max_size)
    above = find_exceedances(x, threshold, quantile, k, at_least=max_size + 2)
    gaps, stretch = checked_gaps(above).astype(float), above.stretch[1:][above.linked]
    renewals, sizes = np.zeros(max_size + 1), np.zeros(max_size + 1)
    for m in range(1, max_size + 1):
        products = (gaps[:-m] * gaps[m:])[stretch[:-m] == stretch[m:]]
        if products.size == 0:
            raise above.too_few(f"share a stretch for size {m}")
        renewals[m] = 2 * products.sum() / products.size * gaps.size / np.square(gaps).sum()
        sizes[m] = renewals[m] - sizes[1:m] @ renewals[m - 1 : 0 : -1]
    theta = intervals_theta(above.gaps)
    flaws.check(above, cut_at_breaks=theta, drops_gaps=True)
    warn_if_few(math.ceil(theta * above.count), "clusters", above.record.looser)
    return sizes[1:]
