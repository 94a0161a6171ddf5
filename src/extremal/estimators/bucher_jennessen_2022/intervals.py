"""The intervals of `block_pairs`, from its standard errors."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from extremal.resampling.confidence import interval
from extremal.resampling.student import degrees_of_freedom, error_methods
from extremal.results import IntervalMethods, IntervalRequest
from extremal.series import Floats

if TYPE_CHECKING:
    from extremal.estimators.bucher_jennessen_2022.block_pairs import BlockPairs


def theta_methods(fit: BlockPairs) -> IntervalMethods:
    # A mean size that is not positive says nothing about theta.
    theta, error = (fit.theta, fit.standard_error) if 0 < fit.theta < math.inf else (1.0, math.inf)
    return error_methods(theta, error, fit.n_blocks)


def probability_methods(fit: BlockPairs) -> IntervalMethods:
    ends = partial(interval, trials=fit.n_blocks, degrees=degrees_of_freedom(fit.n_blocks))
    errors = fit.probability_errors

    def student(request: IntervalRequest) -> Floats:
        return ends("normal", fit.probabilities, request.confidence_level, standard_error=errors)

    def guarded(request: IntervalRequest) -> Floats:
        """A probability near 1 is less sure downwards, and none is surer than one never seen."""
        low, high = student(request)
        score = ends(
            "score", fit.probabilities.clip(0, 1), request.confidence_level, standard_error=errors
        )
        unseen = ends("score", 0.0, request.confidence_level)[1]
        return np.array([np.minimum(low, score[0]), np.maximum(high, unseen)])

    return {"guarded": guarded, "student": student}
