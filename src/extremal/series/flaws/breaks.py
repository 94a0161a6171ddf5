"""Breaks that come so often that they cut the clusters up."""

import numpy as np

from extremal.concerns import Concern, concern
from extremal.series import Record
from extremal.series.steps import usual_step

# With more breaks for each value than this, too few neighbours are left for any estimator.
TOO_MANY = 0.4
_SCATTERED = 0.02  # A season of two months has fewer.
_MATERIAL_BIAS = 0.1
_FEWEST = 10
_ON_THE_GRID = 0.7  # Values that are lost at random leave no spacing but 1 so common.


def break_rate(record: Record) -> float:
    """The probability that a break follows a value; for values missing at random, their share."""
    return (record.starts.size - 1) / record.n


def are_scattered(record: Record) -> bool:
    """Whether there are more breaks than the ends of seasons would make."""
    return break_rate(record) >= _SCATTERED


def finer_grid(record: Record) -> Concern | None:
    if record.starts.size < _FEWEST or break_rate(record) <= TOO_MANY:
        return None
    spacings = np.diff(np.flatnonzero(record.is_value))
    if (step := usual_step(spacings)) == 1 or np.mean(spacings == step) < _ON_THE_GRID:
        return None
    return concern("finer grid", "own step", steps=step)


def many_breaks(record: Record, theta: float | None) -> Concern | None:
    """`theta` is given by an estimator for which a break ends a cluster."""
    rate = break_rate(record)
    if record.starts.size <= _FEWEST:
        return None
    if rate > TOO_MANY:
        return concern("too many breaks", "use a more complete part of the record", rate=rate)
    # A cluster of mean size 1 / theta has that many, less one, places where it can be cut.
    if theta is None or (
        not are_scattered(record) and rate * (1 - theta) <= _MATERIAL_BIAS * theta
    ):
        return None
    return concern("frequent breaks", "allow for breaks", rate=rate)


def lost_times(record: Record, n_clusters: int) -> Concern | None:
    """For a method that drops the inter-exceedance times which span a break: mostly long ones."""
    if record.starts.size <= max(_FEWEST, _MATERIAL_BIAS * n_clusters):
        return None
    breaks = record.starts.size - 1
    return concern("long times lost", "keep long times", breaks=breaks, clusters=n_clusters)
