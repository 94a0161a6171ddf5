"""The dated list of clusters."""

import numpy as np
import pandas as pd

from extremal.estimators.classical.intervals import implied_run_length, intervals_theta
from extremal.series import (
    SeriesLike,
    Span,
    as_record,
    find_exceedances,
    flag,
    flaws,
    in_steps,
    tail_threshold,
)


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
        number of exceedances), `peak`, and `cut`: whether a break lies so close that the
        cluster may have gone on unseen. `attrs` holds the threshold and the run length.

    Warns
    -----
    ExtremalWarning
        If the series has a flaw.
        The warning's `concerns` hold each reason.

    See Also
    --------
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
       start  end  size  peak  peak_time    cut
    0      1    2     2   7.0          2  False
    1      5    5     1   6.0          5   True
    2      7    7     1   8.0          7   True
    """
    record = as_record(x)
    sign = -1 if flag("lower_tail", lower_tail) else 1
    upward = record.negated() if lower_tail else record
    chosen = tail_threshold(upward, lower_tail, threshold, quantile, k)
    above = find_exceedances(upward, chosen, at_least=1)
    if run_length is None:
        joined = above.closed_up()
        inter_times = joined.inter_times
        run_length = (
            implied_run_length(joined, intervals_theta(inter_times)) if inter_times.size else 1
        )
    run_length = in_steps("run_length", run_length, record, 0)

    edges = above.cluster_edges(run_length)
    firsts, sizes = edges[:-1], np.diff(edges)
    flaws.check(above)
    start, end = above.times[firsts], above.times[edges[1:] - 1]
    heights = upward.values[above.times]
    peaks = above.peaks(run_length)
    at_peak = np.flatnonzero(heights == np.repeat(peaks, sizes))
    opens, closes = record.starts[above.stretch[firsts]], record.stops[above.stretch[firsts]]
    cut_before = (opens > 0) & (start - opens < run_length)
    cut_after = (closes < record.values.size) & (closes - end <= run_length)
    if record.timeline and (record.timeline.spacings <= 0).all():
        start, end = end, start
    table = pd.DataFrame(
        {
            "start": record.labels(start),
            "end": record.labels(end),
            "size": sizes,
            "peak": sign * peaks,
            "peak_time": record.labels(above.times[at_peak[at_peak.searchsorted(firsts)]]),
            "cut": cut_before | cut_after,
        }
    )
    table.attrs.update(threshold=sign * chosen, run_length=run_length)
    return table
