"""The five intervals of Section 5.1, and our score interval."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from extremal.estimators.bertail_2013.bootstrap import (
    Replicates,
    hill_bootstrap,
    hill_subsamples,
    ratio_replicates,
    spacings_bootstrap,
)
from extremal.resampling.cluster_sizes import score_interval
from extremal.resampling.confidence import interval
from extremal.results import Ends, IntervalMethods, IntervalRequest
from extremal.series import Floats

if TYPE_CHECKING:
    from extremal.estimators.bertail_2013.hill import Hill
    from extremal.estimators.bertail_2013.regenerative import Regenerative

# In the paper's words: basic percentile, percentile, t-percentile, and two asymptotic intervals.
FIVE_INTERVALS = ("percentile", "basic", "studentised", "normal", "bootstrap-normal")


def _five(
    estimate: float, error: float, draw: Callable[[int, np.random.Generator], Replicates]
) -> dict[str, Callable[[IntervalRequest], Ends]]:
    def ends(method: str, request: IntervalRequest) -> Floats:
        if method == "normal":
            return interval(method, estimate, request.confidence_level, standard_error=error)
        replicates, errors = (a.ravel() for a in draw(request.n_resamples, request.rng))
        return interval(
            method,
            estimate,
            request.confidence_level,
            standard_error=error,
            replicates=replicates,
            replicate_errors=errors,
        )

    return {method: partial(ends, method) for method in FIVE_INTERVALS}


def regenerative_methods(fit: Regenerative) -> IntervalMethods:
    def score(request: IntervalRequest) -> Floats:
        if fit.estimator == "runs":
            return interval("score", fit.theta, request.confidence_level, trials=fit.n_clusters)
        return score_interval(
            fit.theta, fit._ratio.totals[:, 0].astype(int), request.confidence_level
        )

    draw = partial(ratio_replicates, fit._cycles, fit._ratio)
    return {"score": score, **_five(fit.theta, fit.standard_error, draw)}


def hill_methods(fit: Hill) -> IntervalMethods:
    five = partial(_five, fit.gamma, fit.standard_error)
    if fit._cycles is None:
        return five(partial(spacings_bootstrap, fit))
    subsampled = five(partial(hill_subsamples, fit, fit._cycles))
    del subsampled["normal"]
    methods = five(partial(hill_bootstrap, fit, fit._cycles))
    return methods | {f"subsample-{name}": method for name, method in subsampled.items()}
