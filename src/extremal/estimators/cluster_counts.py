"""What every estimator of the form clusters / exceedances shares."""

import math
from dataclasses import dataclass, field

import numpy as np

from extremal.compiled import compiled_when_worthwhile
from extremal.results import SizeEstimate
from extremal.series import Floats, Integers


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ClusterCount(SizeEstimate):
    """An estimate from clusters that were marked one by one.

    Attributes
    ----------
    sizes
        The number of exceedances in each cluster, in time order.
    probabilities
        The share of clusters of size 1, 2, ..., up to the largest.
    """

    threshold: float
    n_exceedances: int
    n_clusters: int
    sizes: Integers = field(repr=False)


def size_shares(sizes: Integers) -> Floats:
    return np.bincount(sizes)[1:] / sizes.size


@compiled_when_worthwhile()
def _sums(sizes: Integers) -> tuple[int, int]:
    total = squares = 0
    for i in range(sizes.size):
        size = int(sizes[i])
        total, squares = total + size, squares + size * size
    return total, squares


def size_sums(sizes: Integers) -> tuple[int, int, int]:
    """The number of the sizes, their sum, and the sum of their squares."""
    total, squares = _sums(sizes)
    return sizes.size, int(total), int(squares)


def reciprocal_mean_error(sizes: Integers) -> float:
    """The standard error of 1 / mean size, for independent clusters (delta method)."""
    return error_from_sums(*size_sums(sizes))


def error_from_sums(count: int, total: int, squares: int) -> float:
    return math.sqrt(count * (count * squares - total**2)) / total**2
