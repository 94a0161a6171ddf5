"""What every estimator of the form clusters / exceedances shares."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from extremal.resampling.cluster_sizes import size_methods
from extremal.resampling.confidence import interval
from extremal.results import IntervalMethods, SizeEstimate
from extremal.series import Floats, Integers


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ClusterCount(SizeEstimate):
    """An estimate from declustering.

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

    def _interval_methods(self) -> IntervalMethods:
        return size_methods(self.theta, self.sizes)

    def _probability_methods(self) -> IntervalMethods:
        wilson = partial(interval, "score", self.probabilities, trials=self.n_clusters)
        return {"score": lambda request: wilson(request.confidence_level)}


def size_shares(sizes: Integers) -> Floats:
    return np.bincount(sizes)[1:] / sizes.size
