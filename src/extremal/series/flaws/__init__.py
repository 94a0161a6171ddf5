"""Flaws of a series that would make an estimate silently wrong. Every estimator asks here.

Each check gives a concern, or None. It looks at the exceedances or at a thin sample, so that it
costs far less than the estimate.
"""

from extremal.concerns import Concern, warn
from extremal.series.exceedances import Exceedances
from extremal.series.flaws import breaks, dates, values
from extremal.series.record import Record


def check(
    series: Record | Exceedances,
    *,
    cut_at_breaks: float | None = None,
    drops_times: bool = False,
    block_size: int | None = None,
    marginal: bool = False,
    quietly: bool = False,
) -> list[Concern]:
    """Warn of each flaw that matters to an estimator, and return them.

    Parameters
    ----------
    series
        The exceedances, if the estimator has any.
    cut_at_breaks
        The estimate, if it takes each break for the end of a cluster.
    drops_times
        Whether it also leaves out every inter-exceedance time that touches a break.
    block_size
        That of an estimator which ranks block maxima.
    marginal
        Whether the estimator ignores the order of the values.
    quietly
        Leave the warning to an estimator that has further concerns.
    """
    record = series.record if isinstance(series, Exceedances) else series
    known, top, broken, ties = record.flaws, None, None, None
    if record.may_have_ties:
        if isinstance(series, Exceedances):
            top = values.at_the_top(series)
        elif "top" in known:
            top = known["top"]
        else:
            top = known["top"] = values.at_the_top(values.highest(record))
    if "walk" not in known:
        known["walk"] = values.wanders(record)
    if record.has_breaks and not marginal:
        broken = breaks.finer_grid(record) or breaks.many_breaks(record, cut_at_breaks)
        if drops_times and not broken and isinstance(series, Exceedances):
            broken = breaks.lost_times(record, round((cut_at_breaks or 0) * series.count))
    if block_size is not None and record.may_have_ties and not top:
        if block_size not in known:
            known[block_size] = values.tied_maxima(record, block_size)
        ties = known[block_size]
    disorder = None if marginal else dates.contradiction(record)
    found = list(filter(None, (top, known["walk"], disorder, broken, ties)))
    for flaw in () if quietly else found:
        warn(flaw)
    return found


def refusal(above: Exceedances, which: str) -> ValueError:
    """The error if too few exceedances, say, "share a stretch". It names any flaw to blame."""
    cause = breaks.finer_grid(above.record)
    return ValueError(cause) if cause else above.too_few(which)
