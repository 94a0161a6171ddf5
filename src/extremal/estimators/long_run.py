"""The variance of a sum whose terms depend on their neighbours."""

import numpy as np

from extremal.series import Floats


def long_run_variance(terms: Floats, reach: int) -> float:
    """Estimate Var(sum of the terms), if terms that lie `reach` or more apart are independent.

    The terms must sum to zero. All autocovariances within reach count in full. That can come out
    near zero by chance, so half of Bartlett's estimate, which is never negative, is the floor.
    """
    count = terms.size
    reach = max(min(reach, count // 3), 1)
    totals = np.zeros(count + 2 * reach)
    np.cumsum(terms, out=totals[reach : count + reach])
    totals[count + reach :] = totals[count + reach - 1]
    moving = totals[reach:] - totals[:-reach]  # moving[t] sums the terms t - reach + 1, ..., t.
    all_lags = 2 * np.einsum("i,i", terms, moving[:count]) - np.einsum("i,i", terms, terms)
    bartlett = np.einsum("i,i", moving, moving) / reach
    # Centring takes away this share of the variance.
    lost = (2 * reach - 1) / count - reach * (reach - 1) / count**2
    return float(max(all_lags, bartlett / 2) / (1 - lost))
