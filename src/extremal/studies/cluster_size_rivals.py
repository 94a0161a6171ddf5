"""The estimators that both papers on cluster sizes compare, as plain arrays for their studies.

Each gives NaN for a sample in which it does not exist.
"""

import numpy as np

from extremal.estimators.blocks import block_cluster_sizes
from extremal.estimators.compound_poisson import BlockCounts, TauSteps
from extremal.estimators.ferro import ferro_sizes
from extremal.series import Floats, Record, find_exceedances

SHOWN = 5  # Both papers report the sizes 1 to 5.


def robert(blocks: Record, block_size: int, tau: float | tuple[float, float], most: int) -> Floats:
    """pi(1), ..., pi(5) and his three estimators of theta, from a record of whole blocks."""
    counts = BlockCounts.of(blocks, block_size, TauSteps.of(tau, blocks.n // block_size), most)
    if not counts.usable[0]:
        return np.full(SHOWN + 3, np.nan)
    sizes = counts.probabilities()[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        from_mean = 1 / (sizes @ np.arange(1, most + 1))
        from_variance = np.nan if isinstance(tau, tuple) else counts.theta_from_variance()[0]
    return np.array([*sizes[:SHOWN], counts.theta()[0], from_mean, from_variance])


def hsing(record: Record, block_size: int, k: int) -> Floats:
    """pi(1), ..., pi(5) and theta."""
    sizes = block_cluster_sizes(find_exceedances(record, k=k), block_size)
    shares = np.bincount(sizes, minlength=SHOWN + 1)[1 : SHOWN + 1] / sizes.size
    return np.append(shares, sizes.size / sizes.sum())


def ferro(record: Record, k: int) -> Floats:
    """pi(1), ..., pi(5)."""
    return ferro_sizes(record, k=k, max_size=SHOWN)
