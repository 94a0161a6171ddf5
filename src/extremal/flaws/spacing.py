"""Breaks that come so often that they cut the clusters up."""

import numpy as np

from extremal.series import Record

# With more breaks for each value than this, too few neighbours are left for any estimator.
TOO_MANY = 0.4
_SCATTERED = 0.02  # A season of two months has fewer.
_MATERIAL_BIAS = 0.1
_FEWEST = 10


def break_rate(record: Record) -> float:
    """The chance that a break follows a value; for values missing at random, their share."""
    return (record.starts.size - 1) / record.n


def finer_grid(record: Record) -> str | None:
    if record.starts.size < _FEWEST or break_rate(record) <= TOO_MANY:
        return None
    steps = np.diff(np.flatnonzero(~np.isnan(record.values)))
    lengths, counts = np.unique(steps, return_counts=True)
    step = lengths[counts.argmax()]
    if step == 1 or counts.max() < 0.7 * steps.size:
        return None
    return (
        f"The values lie {step} steps apart, with NaN between them, so none has a neighbour and "
        "every cluster is cut up. Keep their own step only, as mark_breaks does with dates."
    )


def many_breaks(record: Record, theta: float | None) -> str | None:
    """`theta` is given by an estimator for which a break ends a cluster."""
    rate = break_rate(record)
    if record.starts.size <= _FEWEST:
        return None
    opening = f"A break follows {rate:.0%} of the values"
    if rate > TOO_MANY:
        return (
            f"{opening}, which leaves few clusters whole. Use a more complete part of the record."
        )
    # A cluster of mean size 1 / theta has that many, less one, places where it can be cut.
    if theta is None or (rate < _SCATTERED and rate * (1 - theta) <= _MATERIAL_BIAS * theta):
        return None
    return (
        f"{opening}, and this method ends a cluster at each, so it finds too many and too short. "
        "intervals, local_dependence and extremal_index allow for that."
    )


def lost_gaps(record: Record, n_clusters: int) -> str | None:
    """For a method that drops the gaps which span a break. Those are mostly long ones."""
    if record.starts.size <= max(_FEWEST, 0.1 * n_clusters):
        return None
    return (
        f"There are {record.starts.size - 1:,} breaks to {n_clusters:,} clusters, so many long "
        "gaps are lost, and the result is biased. Use intervals, or k_gaps with censored=True."
    )
