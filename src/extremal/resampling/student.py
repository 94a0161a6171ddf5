"""Intervals for the estimators that come with a standard error and a number of blocks."""

import math
from functools import partial

from extremal.resampling.confidence import interval
from extremal.results import IntervalMethods, IntervalRequest
from extremal.series import Floats


def degrees_of_freedom(n_blocks: int) -> float:
    """A variance from overlapping blocks is about as precise as one from half as many values."""
    return max(n_blocks / 2, 1)


def error_methods(theta: float, error: float, n_blocks: int) -> IntervalMethods:
    """Student's quantile, on theta's own scale and on its logarithm, and the normal quantile."""

    def ends(scale: str, degrees: float, request: IntervalRequest) -> Floats:
        scale = scale if theta > 0 else "normal"
        return interval(
            scale, theta, request.confidence_level, standard_error=error, degrees=degrees
        )

    return {
        "student": partial(ends, "normal", degrees_of_freedom(n_blocks)),
        "log": partial(ends, "log", degrees_of_freedom(n_blocks)),
        "normal": partial(ends, "normal", math.inf),
    }
