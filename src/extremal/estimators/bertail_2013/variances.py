"""The limiting variances for the M/M/1 queue, which differ from (15) and (21) of the paper."""

import numpy as np

from extremal.processes.models import MM1Queue
from extremal.series import Floats


def queue_variances(queue: MM1Queue, quantiles: Floats) -> Floats:
    """Our limits of clusters x variance, for the blocks (row 0) and the runs estimator.

    The runs estimator is a share of the cycles that open above the threshold. These grow ever rarer
    among the clusters, since one long service has a lighter tail than the waiting time.
    """
    load, theta, sizes = queue.arrival_rate / queue.service_rate, queue.theta, np.arange(1, 301)
    blocks = theta**4 * (queue.cluster_sizes(sizes.size) @ sizes**2 - theta**-2)
    limit = (1 - load) / (1 + load)
    clusters_per_opening = (1 - load**2) * (load / (1 - quantiles)) ** (load / (1 - load))
    return np.array([np.full(quantiles.size, blocks), limit * (1 - limit) * clusters_per_opening])
