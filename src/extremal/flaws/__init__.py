"""Flaws of a series that would make an estimate silently wrong. Every estimator asks here.

Each check gives a sentence that names the cause and the remedy, or None. It looks at the
exceedances or at a thin sample, so that it costs far less than the estimate.
"""

from extremal.flaws import dates, spacing, values
from extremal.results import warn
from extremal.series import Exceedances, Record


def find(
    series: Record | Exceedances,
    *,
    cut_at_breaks: float | None = None,
    drops_gaps: bool = False,
    block_size: int | None = None,
    marginal: bool = False,
) -> dict[str, str]:
    """The flaws that matter to an estimator, by kind.

    Parameters
    ----------
    series
        The exceedances, if the estimator has any.
    cut_at_breaks
        The estimate, if it takes each break for the end of a cluster.
    drops_gaps
        Whether it also leaves out every gap that touches a break.
    block_size
        That of an estimator which ranks block maxima.
    marginal
        Whether the estimator ignores the order of the values.
    """
    record = series.record if isinstance(series, Exceedances) else series
    known = record.flaws
    found: dict[str, str | None] = {}
    if record.may_have_ties:
        if isinstance(series, Exceedances):
            found["top"] = values.at_the_top(series)
        elif "top" in known:
            found["top"] = known["top"]
        else:
            found["top"] = known["top"] = values.at_the_top(values.highest(record))
    if "level" not in known:
        known["level"] = values.wanders(record)
    found["level"] = known["level"]
    if not marginal:
        found["dates"] = dates.contradiction(record)
    if not marginal and record.has_breaks:
        found["breaks"] = spacing.finer_grid(record) or spacing.many_breaks(record, cut_at_breaks)
    if (
        drops_gaps
        and isinstance(series, Exceedances)
        and cut_at_breaks is not None
        and not found.get("breaks")
    ):
        found["breaks"] = spacing.lost_gaps(record, round(cut_at_breaks * series.count))
    if block_size is not None and record.may_have_ties and not found["top"]:
        if block_size not in known:
            known[block_size] = values.tied_maxima(record, block_size)
        found["ties"] = known[block_size]
    return {kind: sentence for kind, sentence in found.items() if sentence}


def check(
    series: Record | Exceedances,
    *,
    cut_at_breaks: float | None = None,
    drops_gaps: bool = False,
    block_size: int | None = None,
    marginal: bool = False,
) -> None:
    """Warn of each flaw that `find` finds."""
    found = find(
        series,
        cut_at_breaks=cut_at_breaks,
        drops_gaps=drops_gaps,
        block_size=block_size,
        marginal=marginal,
    )
    for kind, sentence in found.items():
        warn(sentence, kind)
