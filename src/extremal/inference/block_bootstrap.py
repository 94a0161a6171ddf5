"""Intervals for `compound_poisson`, whose disjoint blocks can be resampled as they are."""

from collections.abc import Callable
from functools import partial

import numpy as np

from extremal.estimators.compound_poisson import BlockCounts, CompoundPoisson, TauSteps
from extremal.inference.block_maxima import degrees_of_freedom, error_methods
from extremal.inference.confidence import interval
from extremal.results import IntervalMethods, IntervalRequest, interval_methods, probability_methods
from extremal.series import Floats

_VALUES_PER_BATCH = 2**21


def _replicates(
    fit: CompoundPoisson, statistic: Callable[[BlockCounts], Floats], request: IntervalRequest
) -> Floats:
    """The statistic of each resample, with its own threshold; NaN if it has no empty block."""
    k, steps = fit.n_blocks, TauSteps.of(fit.tau, fit.n_blocks)
    batch = max(_VALUES_PER_BATCH // (k + steps.admitted.size * fit.max_size), 1)
    replicates = []
    for done in range(0, request.n_resamples, batch):
        rows = min(batch, request.n_resamples - done)
        drawn = request.rng.integers(k, size=(rows, k)) + k * np.arange(rows)[:, None]
        copies = np.bincount(drawn.ravel(), minlength=rows * k).reshape(rows, k)
        counts = BlockCounts.of(fit._blocks, fit.block_size, steps, fit.max_size, copies)
        with np.errstate(divide="ignore", invalid="ignore"):
            values = statistic(counts)
        values[~counts.usable] = np.nan
        replicates.append(values)
    return np.concatenate(replicates)


@interval_methods.register
def _methods(fit: CompoundPoisson) -> IntervalMethods:
    def percentile(request: IntervalRequest) -> Floats:
        replicates = _replicates(fit, BlockCounts.theta, request)
        return interval("percentile", fit.theta, request.level, replicates=replicates)

    return {**error_methods(fit.theta, fit.standard_error, fit.n_blocks), "percentile": percentile}


@probability_methods.register
def _probabilities(fit: CompoundPoisson) -> IntervalMethods:
    def ends(guarded: bool, request: IntervalRequest) -> Floats:
        replicates = _replicates(fit, BlockCounts.probabilities, request)
        plain = interval("percentile", fit.probabilities, request.level, replicates=replicates)
        if not guarded:
            return plain
        # No resample shows a size that the sample lacks, but a binomial count allows for it.
        score = interval(
            "score",
            fit.probabilities,
            request.level,
            standard_error=np.ma.filled(np.ma.masked_invalid(replicates).std(axis=0), np.nan),
            trials=fit.theta * np.mean(fit.tau) * fit.n_blocks,
            degrees=degrees_of_freedom(fit.n_blocks),
        )
        return np.array([np.minimum(plain[0], score[0]), np.maximum(plain[1], score[1])])

    return {"guarded": partial(ends, True), "percentile": partial(ends, False)}
