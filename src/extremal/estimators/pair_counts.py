"""Over all pairs of blocks that do not overlap: how many values of one exceed the other's level?

A block has at least m values above a level exactly when its m-th largest is above it. So each
block is reduced to its few largest ranks, and a table of how many levels lie below each rank
replaces the sum over its partners. The partners that overlap it are then taken off.
"""

from dataclasses import dataclass

import numpy as np

from extremal.compiled import compiled
from extremal.estimators.windows import block_starts, sliding_maxima
from extremal.series import Floats, Integers, Record

# Neighbouring windows are nearly alike, so the variance needs only this many in a block's length.
_KEPT_PER_BLOCK = 8


@dataclass(frozen=True)
class PairCounts:
    """`at_least[m - 1]` is the share of pairs with at least m values above the level.

    `tops` and `levels` describe evenly spaced blocks, of which those `reach` apart do not overlap.
    """

    at_least: Floats
    tops: Integers
    levels: Integers
    reach: int

    def error_terms(self) -> Floats:
        """The first-order error of `at_least` by block, in its two roles; the rows sum to zero."""
        count, sorted_levels = self.levels.size, np.sort(self.levels)
        terms = np.empty(self.tops.shape)
        for column, tops in enumerate(self.tops.T):
            as_counted = sorted_levels.searchsorted(tops)
            as_level = count - np.sort(tops).searchsorted(self.levels, side="right")
            terms[:, column] = as_counted + as_level
        return (terms - terms.mean(axis=0)) / count**2


def _levels(maxima: Integers, n: int, transform: str) -> Integers:
    """The rank that a value must exceed. A window with a break keeps n + 1, which none does."""
    if transform == "z":
        return maxima
    least = int(maxima.min())
    table = np.maximum(n * (1 + np.log(np.arange(least, n + 2) / n)), 0).astype(maxima.dtype)
    table[-1] = n + 1
    return table[maxima - least]


def _levels_below(levels: Integers, n: int) -> Integers:
    return np.cumsum(np.bincount(levels + 1, minlength=n + 1))


def disjoint_pairs(record: Record, block_size: int, depth: int, transform: str) -> PairCounts:
    starts = block_starts(record, block_size)
    blocks = np.lib.stride_tricks.sliding_window_view(record.ranks, block_size)[starts]
    tops = np.zeros((starts.size, depth), dtype=blocks.dtype)
    tops[:, :block_size] = np.sort(blocks, axis=1)[:, : -depth - 1 : -1]
    levels = _levels(tops[:, 0], record.n, transform)
    pairs = _levels_below(levels, record.n)[tops] - (levels[:, None] < tops)
    return PairCounts(pairs.sum(axis=0) / (starts.size * (starts.size - 1)), tops, levels, 1)


def sliding_pairs(record: Record, block_size: int, depth: int, transform: str) -> PairCounts:
    levels = _levels(sliding_maxima(record.ranks, block_size), record.n, transform)
    windows = np.maximum(record.stops - record.starts - block_size + 1, 0)
    near = np.minimum(windows, block_size)
    n_pairs = int(windows.sum()) ** 2 - int(np.sum(windows * (2 * near - 1) - near * (near - 1)))
    stride = max(block_size // _KEPT_PER_BLOCK, 1)
    kept = np.empty((-(-windows.sum() // stride), depth + 1), dtype=levels.dtype)
    below = _levels_below(levels, record.n)
    pairs = _slide(record.ranks, levels, below, record.starts, windows, block_size, stride, kept)
    return PairCounts(pairs / n_pairs, kept[:, 1:], kept[:, 0], -(-block_size // stride))


@compiled
def _slide(
    ranks: Integers,
    levels: Integers,
    below: Integers,
    starts: Integers,
    windows: Integers,
    size: int,
    stride: int,
    kept: Integers,
) -> Integers:
    depth = kept.shape[1] - 1
    pairs = np.zeros(depth, np.int64)
    top, where = np.zeros(depth, np.int64), np.zeros(depth, np.int64)
    counted, partners = np.zeros(depth, np.int64), np.zeros(depth, np.int64)
    n_seen = 0
    for stretch in range(starts.size):
        first, stop = starts[stretch], starts[stretch] + windows[stretch]
        for t in range(first, stop):
            # Keep the window's largest ranks, starting afresh only when one of them leaves.
            afresh = t == first
            for m in range(depth):
                afresh |= where[m] == t - 1
            if afresh:
                top[:], where[:] = 0, -2
            for position in range(t if afresh else t + size - 1, t + size):
                rank, m = ranks[position], depth
                while m > 0 and rank >= top[m - 1]:
                    m -= 1
                    if m + 1 < depth:
                        top[m + 1], where[m + 1] = top[m], where[m]
                if m < depth:
                    top[m], where[m] = rank, position

            near = levels[max(t - size + 1, first) : min(t + size, stop)]
            for m in range(depth):
                rank = top[m]
                if t == first or rank != counted[m]:
                    overlapping = 0
                    for j in range(near.size):
                        overlapping += near[j] < rank
                    counted[m], partners[m] = rank, below[rank] - overlapping
                else:
                    partners[m] += t - size >= first and levels[t - size] < rank
                    partners[m] -= t + size <= stop and levels[t + size - 1] < rank
                pairs[m] += partners[m]
            if n_seen % stride == 0:
                kept[n_seen // stride, 0] = levels[t]
                for m in range(depth):
                    kept[n_seen // stride, m + 1] = top[m]
            n_seen += 1
    return pairs
