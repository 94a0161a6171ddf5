"""Flaws of a series that would make an estimate silently wrong. Every estimator asks here.

Each check gives a sentence that names the cause and the remedy, or None. It looks at the
exceedances or at a thin sample, so that it costs far less than the estimate.
"""

from collections.abc import Callable
from weakref import WeakKeyDictionary

from extremal.flaws import dates, spacing, values
from extremal.results import warn
from extremal.series import Exceedances, Record

# A scan gives one record to an estimator again and again.
_known: WeakKeyDictionary[Record, dict[object, str | None]] = WeakKeyDictionary()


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
    known = _known.setdefault(record, {})

    def once(name: object, look: Callable[[], str | None]) -> str | None:
        if name not in known:
            known[name] = look()
        return known[name]

    found: dict[str, str | None] = {}
    if record.may_have_ties:
        found["top"] = (
            values.at_the_top(series)
            if isinstance(series, Exceedances)
            else once("top", lambda: values.at_the_top(values.highest(record)))
        )
    found["level"] = once("level", lambda: values.wanders(record))
    if not marginal:
        found["dates"] = dates.contradiction(record)
        found["breaks"] = spacing.finer_grid(record) or spacing.many_breaks(record, cut_at_breaks)
    if (
        isinstance(series, Exceedances)
        and drops_gaps
        and cut_at_breaks is not None
        and not found["breaks"]
    ):
        found["breaks"] = spacing.lost_gaps(record, round(cut_at_breaks * series.count))
    if block_size is not None and record.may_have_ties and not found["top"]:
        found["ties"] = once(block_size, lambda: values.tied_maxima(record, block_size))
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
