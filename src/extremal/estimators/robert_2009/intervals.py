"""Intervals for `compound_poisson`, whose disjoint blocks can be resampled as they are."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from extremal.estimators.robert_2009.block_counts import BlockCounts, TauSteps
from extremal.resampling.batches import batches
from extremal.resampling.confidence import finite_spread, interval
from extremal.resampling.student import degrees_of_freedom, error_methods
from extremal.results import IntervalMethods, IntervalRequest
from extremal.series import Floats

if TYPE_CHECKING:
    from extremal.estimators.robert_2009.compound_poisson import CompoundPoisson


def _replicates(
    fit: CompoundPoisson, statistic: Callable[[BlockCounts], Floats], request: IntervalRequest
) -> Floats:
    """The statistic of each resample, with its own threshold; NaN if it has no empty block."""
    k, steps = fit.n_blocks, TauSteps.of(fit.tau, fit.n_blocks)
    replicates = []
    for rows in batches(request.n_resamples, k + steps.admitted.size * fit.max_size):
        drawn = request.rng.integers(k, size=(rows, k)) + k * np.arange(rows)[:, None]
        copies = np.bincount(drawn.ravel(), minlength=rows * k).reshape(rows, k)
        counts = BlockCounts.of(fit._blocks, fit.block_size, steps, fit.max_size, copies)
        with np.errstate(divide="ignore", invalid="ignore"):
            values = statistic(counts)
        values[~counts.usable] = np.nan
        replicates.append(values)
    return np.concatenate(replicates)


def theta_methods(fit: CompoundPoisson) -> IntervalMethods:
    def percentile(request: IntervalRequest) -> Floats:
        replicates = _replicates(fit, BlockCounts.theta, request)
        return interval("percentile", fit.theta, request.confidence_level, replicates=replicates)

    return {**error_methods(fit.theta, fit.standard_error, fit.n_blocks), "percentile": percentile}


def probability_methods(fit: CompoundPoisson) -> IntervalMethods:
    def ends(guarded: bool, request: IntervalRequest) -> Floats:
        replicates = _replicates(fit, BlockCounts.probabilities, request)
        plain = interval(
            "percentile", fit.probabilities, request.confidence_level, replicates=replicates
        )
        if not guarded:
            return plain
        # No resample shows a size that the sample lacks, but a binomial count allows for it.
        score = interval(
            "score",
            fit.probabilities,
            request.confidence_level,
            standard_error=finite_spread(replicates),
            trials=fit.theta * np.mean(fit.tau) * fit.n_blocks,
            degrees=degrees_of_freedom(fit.n_blocks),
        )
        return np.array([np.minimum(plain[0], score[0]), np.maximum(plain[1], score[1])])

    return {"guarded": partial(ends, True), "percentile": partial(ends, False)}
