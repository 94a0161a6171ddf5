"""Dates that contradict the order of the values. The estimators go by the order alone."""

import numpy as np

from extremal.concerns import Concern, concern
from extremal.series.arrays import Booleans, Floats
from extremal.series.record import Record
from extremal.series.timeline import Timeline

_UNITS = {"year": 365.25 * 86400, "month": 30.4 * 86400, "day": 86400, "hour": 3600, "minute": 60}


def contradiction(record: Record) -> Concern | None:
    if (timeline := record.timeline) is None or timeline.is_regular:
        return None
    if not timeline.is_increasing:
        return _disorder(timeline)
    return changing_step(timeline) or _jumps(timeline, record.values)


def _disorder(timeline: Timeline) -> Concern:
    spacings = timeline.spacings
    if spacings.max() < 0:
        return concern("dates backwards", "sort")
    if spacings.min() < 0:
        return concern("dates out of order", "sort", date=timeline.label(np.argmax(spacings < 0)))
    count, first = np.count_nonzero(spacings == 0), timeline.label(spacings.argmin())
    return concern("repeated dates", "merge repeats", count=count, date=first)


def _jumps(timeline: Timeline, values: Floats) -> Concern | None:
    """Long times with no row, and no break either."""
    rows = timeline.jumps[~np.isnan(values[timeline.jumps] + values[timeline.jumps + 1])]
    if rows.size == 0:
        return None
    others = f", and at {rows.size - 1:,} more places" if rows.size > 1 else ""
    before, after = timeline.label(rows[0]), timeline.label(rows[0] + 1)
    return concern(
        "dates jump", "mark jumps", before=before, after=after, others=others, count=rows.size
    )


def changing_step(timeline: Timeline, chosen: Booleans | None = None) -> Concern | None:
    if (change := timeline.step_change(chosen)) is None:
        return None
    return concern(
        "step changes",
        "cluster sizes count steps, so use one part of the record",
        "thin all of it to the longest step",
        old=_in_words(change.old),
        new=_in_words(change.new),
        date=timeline.label(change.position),
        others=f" It changes {change.n_changes} times in all." if change.n_changes > 1 else "",
        count=change.n_changes,
    )


def _in_words(microseconds: int) -> str:
    seconds = microseconds / 1e6
    unit = next((unit for unit, length in _UNITS.items() if seconds >= 0.9 * length), "second")
    digits = 1 if unit in ("hour", "minute") else 0
    count = round(seconds / _UNITS[unit], digits) if unit in _UNITS else seconds
    return f"{count:g} {unit}{'' if count == 1 else 's'}"
