"""Intervals for the estimators that come with a standard error and a number of blocks."""

import math
from functools import partial

import numpy as np
import scipy

from extremal.estimators.block_pairs import BlockPairs
from extremal.estimators.maxima_likelihood import MaximaLikelihood
from extremal.estimators.sliding_blocks import SlidingBlocks
from extremal.inference.confidence import interval
from extremal.results import IntervalMethods, IntervalRequest, interval_methods, probability_methods
from extremal.series import Floats


def degrees_of_freedom(n_blocks: int) -> float:
    """A variance from overlapping blocks is about as precise as one from half as many values."""
    return max(n_blocks / 2, 1)


def error_methods(theta: float, error: float, n_blocks: int) -> IntervalMethods:
    """Student's quantile, on theta's own scale and on its logarithm, and the normal quantile."""

    def ends(scale: str, degrees: float, request: IntervalRequest) -> Floats:
        scale = scale if theta > 0 else "normal"
        return interval(scale, theta, request.level, standard_error=error, degrees=degrees)

    return {
        "student": partial(ends, "normal", degrees_of_freedom(n_blocks)),
        "log": partial(ends, "log", degrees_of_freedom(n_blocks)),
        "normal": partial(ends, "normal", math.inf),
    }


@interval_methods.register
def _sliding_blocks_methods(fit: SlidingBlocks) -> IntervalMethods:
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
    # A mean size that is not positive says nothing about theta.
    theta, error = (fit.theta, fit.standard_error) if 0 < fit.theta < math.inf else (1.0, math.inf)
    return error_methods(theta, error, fit.n_blocks)


@probability_methods.register
def _block_pairs_probabilities(fit: BlockPairs) -> IntervalMethods:
    ends = partial(interval, trials=fit.n_blocks, degrees=degrees_of_freedom(fit.n_blocks))
    errors = fit.probability_errors

    def student(request: IntervalRequest) -> Floats:
        return ends("normal", fit.probabilities, request.level, standard_error=errors)

    def guarded(request: IntervalRequest) -> Floats:
        """A probability near 1 is less sure downwards, and none is surer than one never seen."""
        low, high = student(request)
        score = ends("score", fit.probabilities.clip(0, 1), request.level, standard_error=errors)
        unseen = ends("score", 0.0, request.level)[1]
        return np.array([np.minimum(low, score[0]), np.maximum(high, unseen)])

    return {"guarded": guarded, "student": student}
