"""Intervals for `local_dependence`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from extremal.estimators.cai_2026.bootstrap import Pieces, resample
from extremal.resampling.cluster_sizes import score_interval, size_methods
from extremal.resampling.confidence import interval
from extremal.results import IntervalMethods, IntervalRequest
from extremal.series import Floats

if TYPE_CHECKING:
    from extremal.estimators.cai_2026.local_dependence import LocalDependence


def theta_replicates(
    fit: LocalDependence, n_resamples: int, rng: np.random.Generator, separation: int | None = None
) -> Floats:
    """Theta in each cluster-and-gap resample. `separation`, the paper's r, is else the window."""
    pieces = Pieces.cut(fit._above, separation or fit._window_used)
    fixed = fit.window if fit._window_was_given else None
    batches = resample(pieces, n_resamples, rng, fit.max_window)
    return np.concatenate([batch.theta(fixed) for batch in batches])


def theta_methods(fit: LocalDependence) -> IntervalMethods:
    sizes = fit._above.cluster_sizes(fit._window_used - 1)

    def score(request: IntervalRequest) -> tuple[float, float]:
        low, high = score_interval(fit.theta, sizes, request.confidence_level)
        if fit.window == 1 and not fit._window_was_given:
            # The search overlooks a first drop below 1 / sqrt(k), which may yet be real.
            low = score_interval(
                fit.deltas[1], fit._above.cluster_sizes(1), request.confidence_level
            )[0]
        return low, high

    def basic(request: IntervalRequest) -> Floats:
        replicates = theta_replicates(fit, request.n_resamples, request.rng)
        return interval("basic", fit.theta, request.confidence_level, replicates=replicates)

    return {**size_methods(fit.theta, sizes), "score": score, "basic": basic}
