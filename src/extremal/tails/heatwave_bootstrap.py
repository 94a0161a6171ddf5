"""The bootstrap of the heatwave probability: steps B1 to B4 of Cai et al. (2026)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from extremal.estimators.cai_2026.bootstrap import Pieces, Resamples, resample, resampling_k
from extremal.estimators.cai_2026.local_dependence import LocalDependence
from extremal.resampling.batches import batches
from extremal.resampling.confidence import interval
from extremal.results import IntervalMethods, IntervalRequest
from extremal.series import Floats
from extremal.tails.gpd import fit_excesses, marginal_probability

if TYPE_CHECKING:
    from extremal.tails.heatwave import HeatwaveProbability


@dataclass(frozen=True)
class PeriodReplicates:
    """The resamples of one period, and Q(z) in each."""

    resamples: Resamples
    probability: Floats


def _draw(
    fit: LocalDependence, n_resamples: int, rng: np.random.Generator, depth: int
) -> Resamples:
    pieces = Pieces.cut(fit._above, fit._window_used)
    depth = min(max(depth, pieces.k + 1), pieces.record.values.size)
    parts = [vars(batch) for batch in resample(pieces, n_resamples, rng, fit.max_window, depth)]
    return Resamples(**{name: np.concatenate([row[name] for row in parts]) for name in parts[0]})


def _replicates(resamples: Resamples, k: int, level: float | Floats) -> PeriodReplicates:
    """Steps B2 and B3: estimate the window, theta and the tail again."""
    alone = resamples.theta(np.minimum(resamples.windows, 2))
    levels = np.broadcast_to(level, alone.shape)
    threshold = resamples.largest[:, min(k, resamples.largest.shape[1] - 1)]
    # Breaks may leave a resample with k values or fewer, and ties with none above its threshold.
    usable = np.isfinite(threshold) & (resamples.largest[:, 0] > threshold)
    largest, n = resamples.largest[usable], resamples.n_observed[usable]
    threshold = threshold[usable]
    shape, scale, _ = fit_excesses(largest[:, :k] - threshold[:, None])
    share = np.count_nonzero(largest > levels[usable, None], axis=1) / n
    rate = resamples.n_exceedances[usable] / n
    marginal = np.full(alone.size, np.nan)
    marginal[usable] = marginal_probability(levels[usable], share, threshold, rate, shape, scale)
    return PeriodReplicates(resamples, marginal * (1 - alone))


def compare_periods(
    periods: Sequence[LocalDependence],
    others: Sequence[LocalDependence],
    quantile: float,
    n_resamples: int,
    rng: np.random.Generator,
) -> list[PeriodReplicates]:
    """Resample each period, with z the given quantile of all resampled parts together.

    `others` are the remaining parts of the record, which count for z alone.
    """
    parts = [*periods, *others]
    steps = sum(part._above.record.values.size for part in parts)
    # Any one part may hold all the values above z.
    depth = int(steps * (1 - quantile)) + 3
    drawn = [_draw(part, n_resamples, rng, depth) for part in parts]
    pooled = -np.sort(-np.hstack([part.largest for part in drawn]), axis=1)
    place = (sum(part.n_observed for part in drawn) - 1) * (1 - quantile)
    rows, whole = np.arange(n_resamples), np.asarray(place).astype(int)
    level = pooled[rows, whole] + (place - whole) * (pooled[rows, whole + 1] - pooled[rows, whole])
    return [
        _replicates(resamples, resampling_k(period._above), level)
        for resamples, period in zip(drawn, periods, strict=False)
    ]


def heatwave_methods(result: HeatwaveProbability) -> IntervalMethods:
    fit = result.dependence
    # No resample that matters to an interval has four times the values above the level.
    depth = 4 * int(np.count_nonzero(fit._above.record.values > result.level))
    k = resampling_k(fit._above)

    def ends(method: str, request: IntervalRequest) -> Floats:
        counts = batches(request.n_resamples, max(depth, k))
        draws = (_draw(fit, count, request.rng, depth) for count in counts)
        replicates = [_replicates(d, k, result.level).probability for d in draws]
        return interval(
            method,
            result.probability,
            request.confidence_level,
            replicates=np.concatenate(replicates),
        )

    return {
        "log-basic": lambda request: ends("log-basic", request),
        "percentile": lambda request: ends("percentile", request),
    }
