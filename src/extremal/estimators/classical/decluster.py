"""The dated list of clusters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from extremal.estimators.classical.intervals import implied_run_length, intervals_theta
from extremal.series import (
    Booleans,
    Exceedances,
    Floats,
    Integers,
    SeriesLike,
    Span,
    as_record,
    find_exceedances,
    flag,
    flaws,
    in_steps,
    tail_threshold,
)


@dataclass(frozen=True, eq=False)
class Events:
    """The clusters of the exceedances `above` a threshold, each measured."""

    above: Exceedances
    run_length: int

    @cached_property
    def _edges(self) -> Integers:
        return self.above.cluster_edges(self.run_length)

    @cached_property
    def start(self) -> Integers:
        return self.above.times[self._edges[:-1]]

    @cached_property
    def end(self) -> Integers:
        return self.above.times[self._edges[1:] - 1]

    @property
    def duration(self) -> Integers:
        return self.end - self.start + 1

    @property
    def total_excess(self) -> Floats:
        return np.add.reduceat(self.above.values - self.above.threshold, self._edges[:-1])

    def are_cut(self, *, by_the_ends: bool = False) -> Booleans:
        """Whether a break lies so close that an event may have gone on unseen, or an end does."""
        record, stretch = self.above.record, self.above.stretch[self._edges[:-1]]
        opens, closes = record.starts[stretch], record.stops[stretch]
        before = (by_the_ends | (opens > 0)) & (self.start - opens < self.run_length)
        is_break = by_the_ends | (closes < record.values.size)
        return before | (is_break & (closes - self.end <= self.run_length))

    def table(self) -> pd.DataFrame:
        above, record, sizes = self.above, self.above.record, np.diff(self._edges)
        peaks, start, end = above.peaks(self.run_length), self.start, self.end
        at_peak = np.flatnonzero(above.values == np.repeat(peaks, sizes))
        peak_times = above.times[at_peak[at_peak.searchsorted(self._edges[:-1])]]
        if record.timeline and (record.timeline.spacings <= 0).all():
            start, end = end, start
        table = pd.DataFrame(
            {
                "start": record.labels(start),
                "end": record.labels(end),
                "size": sizes,
                "peak": record.sign * peaks,
                "peak_time": record.labels(peak_times),
                "cut": self.are_cut(),
                "duration": self.duration,
                "total_excess": self.total_excess,
            }
        )
        table.attrs.update(threshold=record.sign * above.threshold, run_length=self.run_length)
        return table


def decluster(
    x: SeriesLike,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
    run_length: Span | None = None,
    lower_tail: bool = False,
) -> pd.DataFrame:
    """List the clusters of exceedances, one row each, by runs declustering.

    The clusters equal those of extRemes' ``decluster(method = "runs")`` and ``evd::clusters``.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    threshold : float, optional
        An exceedance lies strictly above it. Give exactly one of `threshold`, `quantile` and `k`.
    quantile : float, optional
        Set the threshold at this quantile of the series.
    k : int, optional
        Set the threshold at the (k + 1)-th largest value.
    run_length : int, str or timedelta, optional
        How many quiet values in a row end a cluster. The default is the run length that `intervals`
        implies (Ferro and Segers 2003).
        With dates it may be a duration, as "48h".
    lower_tail : bool, default False
        List the spells strictly below the threshold. `threshold` stays in the units of the data,
        and the quantiles 0.05 and 0.95 both mean the lowest 5%.

    Returns
    -------
    DataFrame
        `start`, `end` and `peak_time` (labels of a Series, otherwise positions), `size` (the
        number of exceedances), `peak`, `cut` (whether a break lies so close that the cluster may
        have gone on unseen), `duration` (the steps from start to end, both included, with any quiet
        ones between) and `total_excess` (the sum of the exceedances' distances from the threshold).
        `attrs` holds the threshold and the run length.

    Warns
    -----
    ExtremalWarning
        If the series has a flaw.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.event_level : How rare a long or a large event is.
    extremal.runs : Clusters that quiet runs separate.
    extremal.intervals : From the moments of the inter-exceedance times.
    extremal.plots.clusters : Draw the clusters.

    References
    ----------
    Ferro, C. A. T. and Segers, J. (2003). Inference for clusters of extreme values. Journal of the
    Royal Statistical Society B 65, 545–556.

    Examples
    --------
    >>> ex.decluster([0, 5, 7, 0, 0, 6, float("nan"), 8, 0], threshold=4, run_length=1)
       start  end  size  peak  peak_time    cut  duration  total_excess
    0      1    2     2   7.0          2  False         2           4.0
    1      5    5     1   6.0          5   True         1           2.0
    2      7    7     1   8.0          7   True         1           4.0
    """
    record = as_record(x)
    upward = record.negated() if flag("lower_tail", lower_tail) else record
    chosen = tail_threshold(upward, lower_tail, threshold, quantile, k)
    above = find_exceedances(upward, chosen, at_least=1)
    if run_length is None:
        joined = above.closed_up()
        inter_times = joined.inter_times
        run_length = (
            implied_run_length(joined, intervals_theta(inter_times)) if inter_times.size else 1
        )
    events = Events(above, in_steps("run_length", run_length, record, 0))
    flaws.check(above)
    return events.table()
