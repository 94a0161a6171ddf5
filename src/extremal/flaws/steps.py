"""A record whose time step changes on the way."""

import numpy as np
import pandas as pd

from extremal.series import Integers


def step_change(dates: pd.Index, gaps: Integers) -> str | None:
    """A sentence on where one regular step gives way to another. `gaps` are in microseconds."""
    size = int(np.clip(gaps.size // 10, 8, 48))
    if gaps.size < 2 * size or gaps.min() == gaps.max():
        return None
    windows = np.sort(gaps[: gaps.size // size * size].reshape(-1, size), axis=1)
    # A stretch has a step if most of its gaps are of one length, and hardly any is shorter.
    steps = windows[:, size // 10]
    regular = np.flatnonzero(windows[:, size * 5 // 8] <= 1.15 * steps)
    ratios = steps[regular[1:]] / steps[regular[:-1]]
    changes = np.flatnonzero((ratios > 1.4) | (ratios < 1 / 1.4))
    if not changes.size:
        return None
    early, late = regular[changes[0] : changes[0] + 2]
    old, new, part = steps[early], steps[late], gaps[early * size : (late + 1) * size]
    lead = np.cumsum((np.abs(part / old - 1) < 0.15) * 1 - (np.abs(part / new - 1) < 0.15))
    at = early * size + lead.argmax() + 1
    more = f" It changes {changes.size} times in all." if changes.size > 1 else ""
    return (
        f"The step changes from {_in_words(old)} to {_in_words(new)} at "
        f"{str(dates[at]).removesuffix(' 00:00:00')}.{more} Cluster sizes count steps, so use one "
        "part of the record, or thin all of it to the longest step."
    )


def _in_words(microseconds: int) -> str:
    units = {
        "year": 365.25 * 86400,
        "month": 30.4 * 86400,
        "day": 86400,
        "hour": 3600,
        "minute": 60,
    }
    seconds = microseconds / 1e6
    unit = next((unit for unit, length in units.items() if seconds >= 0.9 * length), "second")
    count = round(seconds / units[unit], unit in ("hour", "minute")) if unit in units else seconds
    return f"{count:g} {unit}{'' if count == 1 else 's'}"
