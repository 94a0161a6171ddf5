"""The models and the estimators that both papers on cluster sizes compare.

Each estimator gives a plain array, with NaN for a sample in which it does not exist.
"""

import numpy as np

from extremal.estimators.classical.blocks import block_cluster_sizes
from extremal.estimators.classical.ferro_sizes import ferro_sizes
from extremal.estimators.robert_2009.block_counts import BlockCounts, TauSteps
from extremal.processes import ARMAX, SquaredARCH, UniformAR
from extremal.series import Floats, Record, find_exceedances
from extremal.studies.stated import Stated

SHOWN = 5  # Both papers report the sizes 1 to 5.
STATED_ARCH = Stated(SquaredARCH(0.5), 0.727, (0.751, 0.168, 0.055, 0.014, 0.008))
MODELS = {"squared ARCH": STATED_ARCH, "ARMAX": ARMAX(0.5), "AR": UniformAR(4)}


def robert(blocks: Record, block_size: int, tau: float | tuple[float, float], most: int) -> Floats:
    """pi(1), ..., pi(5) and his three estimators of theta, from a record of whole blocks."""
    counts = BlockCounts.of(blocks, block_size, TauSteps.of(tau, blocks.n // block_size), most)
    estimates = np.full(SHOWN + 3, np.nan)
    if counts.usable[0]:
        sizes = counts.probabilities()[0]
        estimates[: min(most, SHOWN)], estimates[SHOWN] = sizes[:SHOWN], counts.theta()[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            estimates[-2] = 1 / sizes.dot(np.arange(1.0, most + 1))
            if not isinstance(tau, tuple):
                estimates[-1] = counts.theta_from_variance()[0]
    return estimates


def hsing(record: Record, block_size: int, k: int) -> Floats:
    """pi(1), ..., pi(5) and theta."""
    if not 0 < k < record.n:
        return np.full(SHOWN + 1, np.nan)
    sizes = block_cluster_sizes(find_exceedances(record, k=k), block_size)
    counts = np.bincount(sizes, minlength=SHOWN + 1)[1 : SHOWN + 1]
    return np.concatenate((counts / sizes.size, [sizes.size / np.add.reduce(sizes)]))


def ferro(record: Record, k: int) -> Floats:
    """pi(1), ..., pi(5)."""
    return ferro_sizes(record, k=k, max_size=SHOWN) if k < record.n else np.full(SHOWN, np.nan)
