"""The asymptotic variances of Theorems 4.1 to 4.3 in Bücher and Jennessen (2020), for ARMAX.

Let xi1 and xi2 be the sizes of one cluster at two thresholds, the second exceeded z times as often.
The model enters through theta E[xi1 xi2] - E[xi1; xi2 > 0] alone, which is 0 under independence.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import scipy


def _clustering(z: float, alpha: float) -> float:
    """theta E[xi1 xi2] - E[xi1; xi2 > 0] for ARMAX, from Section 5.1."""
    if alpha == 0:
        return 0.0
    theta, steps = 1 - alpha, math.floor(math.log(z) / math.log(alpha))
    product = (alpha ** (steps + 1) + z + z * steps * theta) / theta**2
    without_second = (1 - alpha ** (steps + 1)) / theta - z * (steps + 1)
    return theta * product - (1 / theta - without_second)


def _integral(integrand: Callable[[float], float], alpha: float) -> float:
    """Over (0, 1), in pieces: the integrand has a kink at each power of alpha."""
    kinks = [alpha**j for j in range(math.ceil(-25 / math.log(alpha)))] if alpha else [1.0]
    pieces = pairwise([*kinks, 1e-300])
    return sum(scipy.integrate.quad(integrand, low, high)[0] for high, low in pieces)


def sliding_gain(p: float, theta: float = 1.0) -> float:
    """(Disjoint variance - sliding variance) / theta^2; p is infinite for CFG, NaN for madogram.

    For the madogram this is (1 + theta)^4 times what Theorem 4.2 prints. That factor, from the
    delta method, is in the theorem's disjoint variance but missing from its difference.
    """
    if math.isnan(p):
        growth = 4 * (1 + theta) * (2 + theta) * math.log1p(theta / (2 + theta))
        return (3 * theta**2 + 4 * theta - growth) * (1 + theta) ** 2 / (theta**3 * (2 + theta))
    if math.isinf(p):
        return math.pi**2 / 6 - 8 * math.log(2) + 4
    ratio = math.exp(math.lgamma(1 + 2 / p) - 2 * math.lgamma(1 + 1 / p))

    def covariance(shift: float, z: float) -> float:
        """Of the powers of two maxima whose blocks are `shift` lengths apart, at the ratio z."""
        apart, shifted = (math.expm1(-2 / p * math.log1p(each)) for each in (z, shift * z))
        return z ** (1 / p - 1) * (shifted - apart) * p / 2

    return p**2 * (ratio - 1) - 4 * ratio * scipy.integrate.dblquad(covariance, 0, 1, 0, 1)[0]


def relative_variance(p: float, alpha: float = 0.0, sliding: bool = True) -> float:
    """The limit of k Var(estimate) / theta^2 with k blocks, for ARMAX(alpha)."""
    theta = 1 - alpha
    if math.isnan(p):
        dependence = _integral(lambda z: _clustering(z, alpha) / (1 + z) ** 3, alpha)
        disjoint = (1 + theta) * (4 * dependence + 1 / (2 * (2 + theta)))
    else:
        ratio = math.exp(math.lgamma(1 + 2 / p) - 2 * math.lgamma(1 + 1 / p))
        without_ranks = math.pi**2 / 6 if math.isinf(p) else p**2 * (ratio - 1)

        def ranks(z: float) -> float:
            return (theta * _clustering(z, alpha) - z) * z ** (1 / p - 1) / (1 + z) ** (1 + 2 / p)

        disjoint = without_ranks + 2 * ratio * _integral(ranks, alpha)
    return disjoint - sliding_gain(p, theta) if sliding else disjoint
