"""Theorem 2.2: the limiting variance of a drop. That of Theorem 2.1 is the runs estimator's."""

import numpy as np

from extremal.series import Exceedances


def drop_variance(above: Exceedances, window: int, lag: int) -> float:
    """Kappa^2 at a lag from `window` - 1 on, with the paper's sums counted in the clusters."""
    inter_times = np.append(above.inter_times, np.inf)
    passes, last = inter_times >= lag, inter_times >= window
    passes |= last
    ends = np.flatnonzero(last)[np.cumsum(last) - last]

    def later(marked: np.ndarray) -> np.ndarray:
        """For each exceedance, the marked ones that follow it in its cluster."""
        total = np.cumsum(marked)
        return total[ends] - total

    every, drop = np.ones_like(last), np.mean(passes & ~last)
    big_1, small_1, tilde_1 = (later(marked).mean() for marked in (every, last, passes))
    small_3, small_2, big_2 = (np.mean(passes * later(marked)) for marked in (every, last, passes))
    variance = drop**2 * (2 * big_1 - 1) - 2 * drop * (tilde_1 - small_1 + small_3 - 1 / 2)
    return float(variance + 2 * big_2 - 2 * small_2)
