"""Intervals for the estimators that come with a standard error and a number of blocks."""

import math

import numpy as np
import scipy

from extremal.estimators.block_moments import BlockMoments
from extremal.estimators.block_pairs import BlockPairs
from extremal.estimators.maxima_likelihood import MaximaLikelihood
from extremal.estimators.sliding_blocks import SlidingBlocks
from extremal.inference.confidence import interval
from extremal.results import IntervalMethods, IntervalRequest, interval_methods, probability_ends
from extremal.series import Floats


def degrees_of_freedom(n_blocks: int) -> float:
    """A variance from overlapping blocks is about as precise as one from half as many values."""
    return max(n_blocks / 2, 1)


def error_methods(theta: float, error: float, n_blocks: int) -> IntervalMethods:
    """An interval on the log scale with Student's quantile, and the plain normal one."""

    def log(request: IntervalRequest) -> Floats:
        degrees = degrees_of_freedom(n_blocks)
        scale = "log" if theta > 0 else "normal"
        return interval(scale, theta, request.level, standard_error=error, degrees=degrees)

    return {
        "log": log,
        "normal": lambda r: interval("normal", theta, r.level, standard_error=error),
    }


@interval_methods.register
def _plain_methods(fit: BlockMoments | SlidingBlocks) -> IntervalMethods:
    return error_methods(fit.theta, fit.standard_error, fit.n_blocks)


@interval_methods.register
def _maxima_likelihood_methods(fit: MaximaLikelihood) -> IntervalMethods:
    error = fit._disjoint_error if math.isnan(fit.standard_error) else fit.standard_error

    def likelihood(request: IntervalRequest) -> Floats:
        """The exponential likelihood, rescaled to the standard error (Chandler and Bate 2007).

        Its ends solve r - 1 - log r = drop for r = theta / estimate: both branches of Lambert's W.
        """
        drop = scipy.special.chdtri(1, 1 - request.level) / 2 * (error / fit.raw_theta) ** 2
        ratios = [-scipy.special.lambertw(-math.exp(-1 - drop), branch).real for branch in (0, -1)]
        return fit.unclipped_theta * np.nan_to_num(ratios, nan=1.0)

    return {**error_methods(fit.theta, error, fit.n_blocks), "likelihood": likelihood}


@interval_methods.register
def _block_pairs_methods(fit: BlockPairs) -> IntervalMethods:
    def reciprocal(request: IntervalRequest) -> Floats:
        """The mean size is a sum of the probabilities, so it is nearer to normal than theta is."""
        if not 0 < fit.theta < math.inf:
            return np.array([0.0, 1.0])
        error, degrees = fit.standard_error / fit.theta**2, degrees_of_freedom(fit.n_blocks)
        sizes = interval(
            "normal", 1 / fit.theta, request.level, standard_error=error, degrees=degrees
        )
        return 1 / np.maximum(sizes[::-1], 1)

    normal = error_methods(fit.theta, fit.standard_error, fit.n_blocks)["normal"]
    return {"reciprocal": reciprocal, "normal": normal}


@probability_ends.register
def _block_pairs_probabilities(fit: BlockPairs, request: IntervalRequest) -> Floats:
    return interval(
        "normal",
        fit.probabilities,
        request.level,
        standard_error=fit.probability_errors,
        degrees=degrees_of_freedom(fit.n_blocks),
    )
