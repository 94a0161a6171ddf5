"""The limiting covariances for ARMAX: (4.2), (4.3) and Corollary 4.3.

A threshold is given by its `rate`, the expected number of clusters in a block.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
import scipy

from extremal.estimators.robert_2009.variances import joint_counts, law_and_slope
from extremal.processes.models import ARMAX
from extremal.series import Floats


def size_jacobian(sizes: Floats) -> Floats:
    """Corollary 4.3. In generating functions (2.7) is pi = 2 - 1/p, so d pi = (2 - pi)^2 dp."""
    remainder = np.append(2.0, -sizes[:-1])
    return np.triu(scipy.linalg.toeplitz(np.convolve(remainder, remainder)[: sizes.size]))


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
        effects[0] = law_and_slope(alpha, rate, most)[1]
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
