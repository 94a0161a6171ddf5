"""Panjer's recursion between cluster sizes and the compound Poisson counts of a block."""

import numpy as np

from extremal.compiled import compiled
from extremal.series import Floats


def compound(rate: float, sizes: Floats) -> Floats:
    """p(0), ..., p(m) for Poisson(rate) clusters whose sizes have the probabilities pi(1..m)."""
    weighted = np.arange(1, len(sizes) + 1) * np.asarray(sizes)
    counts = np.empty(weighted.size + 1)
    counts[0] = np.exp(-rate)
    for m in range(1, counts.size):
        counts[m] = rate / m * (weighted[:m] @ counts[m - 1 :: -1])
    return counts


def decompound(counts: Floats) -> Floats:
    """pi(1), ..., pi(m) from p(0), ..., p(m) along the last axis: (1.5) in Robert (2009).

    As in his Section 2, each is cut to lie between 0 and what the smaller sizes have left.
    """
    counts = np.ascontiguousarray(counts, dtype=float)
    sizes = np.empty((*counts.shape[:-1], counts.shape[-1] - 1))
    rows = counts.reshape(-1, counts.shape[-1])
    _decompound(rows, sizes.reshape(len(rows), sizes.shape[-1]))
    return sizes


@compiled
def _decompound(rows: Floats, sizes: Floats) -> None:
    for row in range(len(rows)):
        empty, left = rows[row, 0], 1.0
        per_rate, per_empty = -1 / np.log(empty), 1 / empty
        for m in range(1, rows.shape[1]):
            smaller = 0.0
            for j in range(1, m):
                smaller += j * sizes[row, j - 1] * rows[row, m - j]
            size = (rows[row, m] * per_rate - smaller / m) * per_empty
            size = left if size > left else size  # Unlike `min`, this keeps a NaN.
            sizes[row, m - 1] = size = 0.0 if size < 0 else size
            left -= size
