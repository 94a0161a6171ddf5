"""The variance of a sum whose terms depend on their neighbours."""

import numpy as np

from extremal.compiled import compiled
from extremal.series import Floats


@compiled
def _sums_of_products(terms: Floats, reach: int) -> tuple[float, float]:
    """Each product of two terms less than `reach` apart: in full, and with Bartlett's weight."""
    moving = all_lags = squares = 0.0  # `moving` sums the last `reach` terms.
    for t in range(reach):
        moving += terms[t]
        all_lags += terms[t] * (2 * moving - terms[t])
        squares += moving * moving
    entering = terms[reach:]
    for t in range(entering.size):
        moving += entering[t] - terms[t]
        all_lags += entering[t] * (2 * moving - entering[t])
        squares += moving * moving
    for t in range(entering.size, terms.size):
        moving -= terms[t]
        squares += moving * moving
    return all_lags, squares / reach


def long_run_variance(terms: Floats, reach: int) -> float:
    """Estimate Var(sum of the terms), if terms that lie `reach` or more apart are independent.

    The terms must sum to zero. All autocovariances within reach count in full. That can come out
    near zero by chance, so half of Bartlett's estimate, which is never negative, is the floor.
    """
    count = terms.size
    reach = max(min(reach, count // 3), 1)
    all_lags, bartlett = _sums_of_products(np.ascontiguousarray(terms), reach)
    # Centring takes away this share of the variance.
    lost = (2 * reach - 1) / count - reach * (reach - 1) / count**2
    return float(max(all_lags, bartlett / 2) / (1 - lost))
