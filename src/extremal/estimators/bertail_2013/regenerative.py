"""The regenerative blocks and runs estimators of Bertail, Clémençon and Tressou (2013)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from extremal.compiled import compiled
from extremal.concerns import warn_if_few
from extremal.estimators.bertail_2013.cycles import Cycles, checked_cycles
from extremal.estimators.bertail_2013.intervals import regenerative_methods
from extremal.results import Estimate, IntervalMethods
from extremal.series import Floats, Integers, find_exceedances, flaws


@dataclass(frozen=True)
class CycleRatio:
    """Either estimator is (cycles that count) / (sum of the cycles' totals).

    Only the cycles in `active` have a total above zero. Further axes stand for thresholds.
    """

    active: Integers
    counts: Floats
    totals: Floats

    def estimate(self, copies: Floats | None = None) -> tuple[Any, Any]:
        """Theta and its standard error, or those of resamples with so many copies of each cycle.

        The delta method for this ratio gives (14) for the blocks estimator and (30) for runs.
        """
        copies = np.ones(self.active.size) if copies is None else copies
        count, total = copies @ self.counts, copies @ self.totals
        mixed, square = copies @ (self.counts * self.totals), copies @ self.totals**2
        with np.errstate(divide="ignore", invalid="ignore"):
            theta = count / total
            return theta, np.sqrt(
                np.maximum(count - 2 * theta * mixed + theta**2 * square, 0)
            ) / total


@compiled
def _count_in_cycles(
    values: Floats,
    times: Integers,
    starts: Integers,
    stops: Integers,
    thresholds: Floats,
    active: Integers,
    sizes: Floats,
) -> int:
    """Fill a row for each cycle that holds some of the `times`, and return the number of rows."""
    cycle = rows = 0
    for time in times:
        while cycle < stops.size and stops[cycle] <= time:
            cycle += 1
        if cycle < stops.size and time >= starts[cycle]:
            rows += rows == 0 or active[rows - 1] != cycle
            active[rows - 1] = cycle
            for column in range(thresholds.size):
                sizes[rows - 1, column] += values[time] > thresholds[column]
    return rows


def cycle_ratio(cycles: Cycles, thresholds: Floats, estimator: str) -> CycleRatio:
    """What each cycle adds to the "blocks" or the "runs" estimator, at each threshold."""
    values = cycles._record.values
    times = cycles._record.above(thresholds.min())[0]
    most = min(times.size, len(cycles))
    active, sizes = np.empty(most, np.int64), np.zeros((most, thresholds.size))
    rows = _count_in_cycles(values, times, cycles.starts, cycles.stops, thresholds, active, sizes)
    active, sizes = active[:rows], sizes[:rows]
    if estimator == "blocks":
        return CycleRatio(active, np.minimum(sizes, 1), sizes)
    opens_above = (values[cycles.starts[active], None] > thresholds).astype(float)
    return CycleRatio(active, opens_above * (sizes == 1), opens_above)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Regenerative(Estimate):
    """The result of `regenerative_blocks` and of `regenerative_runs`.

    Attributes
    ----------
    n_clusters
        The cycles that hold an exceedance (blocks) or open with one (runs).
    """

    title = "Regenerative estimate of the extremal index"

    estimator: str
    threshold: float
    n_cycles: int
    n_clusters: int
    _cycles: Cycles = field(repr=False)
    _ratio: CycleRatio = field(repr=False)

    def _interval_methods(self) -> IntervalMethods:
        return regenerative_methods(self)


def _fit(
    cycles: Cycles, estimator: str, threshold: float | None, quantile: float | None, k: int | None
) -> Regenerative:
    record = checked_cycles(cycles)._record
    above = find_exceedances(record, threshold, quantile, k, at_least=1)
    threshold = above.threshold
    ratio = cycle_ratio(cycles, np.array([threshold]), estimator)
    n_clusters = int(np.count_nonzero(ratio.totals))
    if n_clusters == 0:
        used = cycles.maxima if estimator == "blocks" else record.values[cycles.starts]
        what = "lie in a complete cycle" if estimator == "blocks" else "open a cycle"
        raise ValueError(
            f"No exceedances of the threshold {record.shown(threshold)} {what}; the "
            f"{record.say('maximum', 'minimum')} of the values that do is "
            f"{record.shown(used.max())}. {record.looser}."
        )
    theta, error = ratio.estimate()
    flaws.check(above, cut_at_breaks=float(theta[0]))
    warn_if_few(n_clusters, "clusters", record.looser)
    return Regenerative(
        theta=float(theta[0]),
        standard_error=float(error[0]),
        estimator=estimator,
        threshold=threshold,
        n_cycles=len(cycles),
        n_clusters=n_clusters,
        _cycles=cycles,
        _ratio=ratio,
    )


def regenerative_blocks(
    cycles: Cycles,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
) -> Regenerative:
    r"""Treat each regeneration cycle that holds an exceedance as one cluster.

    .. math:: \hat\theta = \frac{\text{cycles with an exceedance}}{\text{exceedances in cycles}}

    This is equation (9) of Bertail, Clémençon and Tressou (2013), with the variance (14).

    Parameters
    ----------
    cycles : Cycles
        From `cycles` or `approximate_cycles`.
    threshold : float, optional
        An exceedance lies strictly above it. Give exactly one of `threshold`, `quantile` and `k`.
    quantile : float, optional
        Set the threshold at this quantile of the series.
    k : int, optional
        Set the threshold at the (k + 1)-th largest value.

    Returns
    -------
    Regenerative
        With these fields and methods:

        theta, standard_error : float
            The estimate of the extremal index, and its standard error.
        threshold : float
            The threshold, in the units of the series.
        estimator : str
            "blocks" or "runs".
        n_cycles, n_clusters : int
            The number of cycles, and of those that hold an exceedance.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for theta. `interval_methods` has "score", the default, and
            also "percentile", "basic", "studentised", "normal" and "bootstrap-normal".

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, or the estimate rests on fewer than 10 clusters.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.cycles : The cycles of a chain with an atom.
    extremal.approximate_cycles : The cycles of a chain with no atom.
    extremal.regenerative_runs : The same from cycles that open with an exceedance.
    extremal.diagnostics.regenerative_thresholds : The estimate against the threshold.

    References
    ----------
    Bertail, P., Clémençon, S. and Tressou, J. (2013). Regenerative block-bootstrap confidence
    intervals for tail and extremal indexes. Electronic Journal of Statistics 7, 1224–1248.

    Examples
    --------
    >>> waits = ex.processes.MM1Queue(0.2, 0.8).sample(50_000, rng=1)
    >>> round(ex.regenerative_blocks(ex.cycles(waits, atom=waits == 0), quantile=0.98).theta, 2)
    0.58
    """
    return _fit(cycles, "blocks", threshold, quantile, k)


def regenerative_runs(
    cycles: Cycles,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
) -> Regenerative:
    r"""Of the cycles that open with an exceedance, take the share that have no other.

    .. math:: \hat\theta' = \frac{\text{of those, cycles with no other}}
        {\text{cycles that open with an exceedance}}

    This is equation (18) of Bertail, Clémençon and Tressou (2013), with the variance (30). It
    tends to theta only if a cycle's first value overshoots like any other exceedance, which fails
    even for the M/M/1 queue. Prefer `regenerative_blocks`.

    Parameters
    ----------
    cycles : Cycles
        From `cycles` or `approximate_cycles`. Approximate cycles open inside the small set, so the
        threshold must lie below its upper end.
    threshold : float, optional
        An exceedance lies strictly above it. Give exactly one of `threshold`, `quantile` and `k`.
    quantile : float, optional
        Set the threshold at this quantile of the series.
    k : int, optional
        Set the threshold at the (k + 1)-th largest value.

    Returns
    -------
    Regenerative
        With these fields and methods:

        theta, standard_error : float
            The estimate of the extremal index, and its standard error.
        threshold : float
            The threshold, in the units of the series.
        estimator : str
            "blocks" or "runs".
        n_cycles, n_clusters : int
            The number of cycles, and of those that open with an exceedance.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for theta. `interval_methods` has "score", the default, and
            also "percentile", "basic", "studentised", "normal" and "bootstrap-normal".

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, or the estimate rests on fewer than 10 clusters.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.regenerative_blocks : The extremal index from cycles.
    extremal.cycles : The cycles of a chain with an atom.

    References
    ----------
    Bertail, P., Clémençon, S. and Tressou, J. (2013). Regenerative block-bootstrap confidence
    intervals for tail and extremal indexes. Electronic Journal of Statistics 7, 1224–1248.

    Examples
    --------
    >>> waits = ex.processes.MM1Queue(0.2, 0.8).sample(50_000, rng=1)
    >>> round(ex.regenerative_runs(ex.cycles(waits, atom=waits == 0), quantile=0.9).theta, 2)
    0.61
    """
    return _fit(cycles, "runs", threshold, quantile, k)
