"""The limiting covariances of block counts for ARMAX, and of the estimators that use them.

These are Theorems 4.1 and 4.2 of Robert (2009), and (4.2), (4.3) and Corollary 4.3 of Bücher and
Jennessen (2022). All follow from the joint law of two counts. A threshold is given by its `rate`,
the expected number of clusters in a block, which is theta times tau.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
import scipy

from extremal.estimators.block_pairs import size_jacobian
from extremal.estimators.panjer import compound
from extremal.processes import ARMAX
from extremal.series import Floats

# Counts beyond this have no weight in a mean, for the rates and the alphas that we use.
_LONGEST = 48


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


def _law_and_slope(alpha: float, rate: float, most: int) -> tuple[Floats, Floats]:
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
        law, slope = _law_and_slope(alpha, theta * tau, _LONGEST)
        shares, mean = (np.eye(law.size) - law)[:, : most + 1], counts[:, None] - tau
        return shares - mean * theta * slope[: most + 1] if estimated else np.hstack([shares, mean])

    def between(tau: float, other: float) -> Floats:
        if other > tau:
            return between(other, tau).T
        (joint,) = joint_counts(alpha, np.array([theta * tau]), other / tau, 0, _LONGEST)
        return centred(tau).T @ joint @ centred(other)

    return np.block([[between(tau, other) for other in taus] for tau in taus])


def _nodes(edges: Floats) -> Iterator[tuple[float, float]]:
    """Gauss-Legendre points and weights, on each piece between the edges."""
    points, weights = np.polynomial.legendre.leggauss(7)
    for low, high in pairwise(edges):
        yield from zip(
            low + (high - low) * (points + 1) / 2, (high - low) * weights / 2, strict=True
        )


def pair_covariances(alpha: float, most: int, *, sliding: bool) -> Floats:
    """(4.2) or (4.3): the limit of m Cov for the shares of pairs with 1, ..., `most` exceedances.

    A block is counted at the others' maxima, whose rates are standard exponential. It also sets a
    threshold for the others, which lies beyond a given rate exactly when its count there is 0. So
    its whole effect is an integral over the rates, of a function of its count.
    """

    def effect(rate: float) -> Floats:
        effects = np.exp(-rate) * np.eye(most + 1)
        effects[0] = _law_and_slope(alpha, rate, most)[1]
        return effects[:, 1:]

    points, weights = np.polynomial.laguerre.laggauss(40)
    # The integrand falls at least as fast as e^(-2 rate); the last factor is the Jacobian.
    rates, weights = points / 2, weights * np.exp(points) / 2 * points / 2
    kinks = np.unique([0, *alpha ** np.arange(most + 1.0)])
    shifts = [(s, 2 * weight) for s, weight in _nodes(np.array([0, 1]))] if sliding else [(0, 1)]
    lower, total = np.array([effect(rate) for rate in rates]), np.zeros((most, most))
    for ratio, ratio_weight in _nodes(kinks):
        higher = np.array([effect(ratio * rate) for rate in rates])
        joint = partial(joint_counts, alpha, rates, ratio, most=most)
        apart = joint(shift=1)
        covariance = sum(weight * (joint(shift=shift) - apart) for shift, weight in shifts)
        total += ratio_weight * np.einsum("r,rij,rik,rkl->jl", weights, lower, covariance, higher)
    return total + total.T


def size_covariances(alpha: float, most: int, *, sliding: bool) -> Floats:
    """Corollary 4.3: the same for the estimates of pi(1), ..., pi(most)."""
    jacobian = size_jacobian(ARMAX(alpha).cluster_sizes(most))
    return jacobian.T @ pair_covariances(alpha, most, sliding=sliding) @ jacobian
