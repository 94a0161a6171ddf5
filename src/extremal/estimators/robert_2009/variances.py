"""The limiting variances: Corollary 4.2, and Theorems 4.1 and 4.2 for ARMAX.

The theorems follow from the joint law of two counts. A threshold is given by its `rate`, the
expected number of clusters in a block, which is theta times tau.
"""

import math

import numpy as np
import scipy

from extremal.estimators.robert_2009.panjer import compound
from extremal.processes import ARMAX
from extremal.series import Floats

# Counts beyond this have no weight in a mean, for the rates and the alphas that we use.
_LONGEST = 48


def asymptotic_variance(theta: float, tau: float, second_moment: float) -> float:
    """k times the variance of the first estimator, as printed after Corollary 4.2."""
    return (math.expm1(theta * tau) - 2 * theta * tau + theta**3 * tau * second_moment) / tau**2


def _two_level_sizes(alpha: float, ratio: float, most: int) -> Floats:
    """A cluster's sizes at its threshold (axis 0), and at one exceeded `ratio` times as often.

    Its peak is rarer than the threshold by a uniform factor, and each step undoes alpha of that.
    """
    tail = alpha ** np.arange(most + 1.0)
    at_least = np.minimum.outer(np.append(1, tail), np.append(1, ratio * tail))
    return np.diff(np.diff(at_least, axis=0), axis=1)


def joint_counts(alpha: float, rates: Floats, ratio: float, shift: float, most: int) -> Floats:
    """For each rate, the joint law of a block's count and of another's at `ratio` times that rate.

    The second block starts `shift` of a length later. A cluster falls into both, or one alone, so
    the pair of counts is compound Poisson.
    """
    sizes = np.append(0, ARMAX(alpha).cluster_sizes(most))
    jumps = (1 - shift) * _two_level_sizes(alpha, ratio, most)
    jumps[:, 0] += shift * sizes
    jumps[0] += shift * ratio * sizes
    terms = [np.zeros_like(jumps)]
    terms[0][0, 0] = 1
    for clusters in range(1, 2 * most + 1):
        terms.append(scipy.signal.convolve(terms[-1], jumps)[: most + 1, : most + 1] / clusters)
    weights = np.exp(-rates * (1 + shift * ratio))[:, None] * rates[:, None] ** range(len(terms))
    return np.tensordot(weights, terms, 1)


def law_and_slope(alpha: float, rate: float, most: int) -> tuple[Floats, Floats]:
    """p(0), ..., p(most), and their derivatives in the rate: one more cluster adds its size."""
    sizes = ARMAX(alpha).cluster_sizes(most)
    law = compound(rate, sizes)
    return law, np.convolve(np.append(0, sizes), law)[: most + 1] - law


def share_covariances(alpha: float, taus: Floats, most: int, *, estimated: bool) -> Floats:
    """Robert's theorems, for the shares of blocks with 0, ..., `most` exceedances at each tau.

    With known thresholds (4.1), the mean count follows each tau's shares. With `estimated` ones
    (4.2) the mean count is fixed, and its error moves into the shares.
    """
    theta, counts = 1 - alpha, np.arange(_LONGEST + 1)

    def centred(tau: float) -> Floats:
        law, slope = law_and_slope(alpha, theta * tau, _LONGEST)
        shares, mean = (np.eye(law.size) - law)[:, : most + 1], counts[:, None] - tau
        return shares - mean * theta * slope[: most + 1] if estimated else np.hstack([shares, mean])

    def between(tau: float, other: float) -> Floats:
        if other > tau:
            return between(other, tau).T
        (joint,) = joint_counts(alpha, np.array([theta * tau]), other / tau, 0, _LONGEST)
        return centred(tau).T @ joint @ centred(other)

    return np.block([[between(tau, other) for other in taus] for tau in taus])
