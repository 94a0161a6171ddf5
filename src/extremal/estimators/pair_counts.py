"""Over all pairs of blocks that do not overlap: how many values of one exceed the other's level?

A block has at least m values above a level exactly when its m-th largest is above it. So each
block is reduced to its few largest ranks, and a table of how many levels lie below each rank
replaces the sum over its partners. The partners that overlap it are then taken off.
"""

from dataclasses import dataclass

import numpy as np

from extremal.compiled import compiled, subroutine
from extremal.estimators.windows import in_blocks, sliding_maxima
from extremal.series import Floats, Integers, Record

# Neighbouring windows are nearly alike, so the variance needs only this many in a block's length.
_KEPT_PER_BLOCK = 8
_WINDOWS_AT_ONCE = 2048  # So many fit in the processor's cache.
_SHORT = 64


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
    least = int(maxima[maxima.argmin()])
    is_table = n - least < maxima.size  # With fewer ranks than maxima, each rank is done once.
    ranks = np.arange(least, n + 2) if is_table else maxima
    levels = np.maximum(n * (1 + np.log(ranks / n)), 0).astype(maxima.dtype)
    levels[ranks > n] = n + 1
    return levels.take(maxima - least) if is_table else levels


@compiled
def _levels_below(levels: Integers, n: int) -> Integers:
    """How many of the levels lie below each rank."""
    below, total = np.zeros(n + 2, np.int64), 0
    for level in levels:
        below[level] += 1
    for rank in range(below.size):
        below[rank], total = total, total + below[rank]
    return below


def disjoint_pairs(record: Record, block_size: int, depth: int, transform: str) -> PairCounts:
    blocks = in_blocks(record.ranks, record, block_size)
    tops = np.zeros((len(blocks), depth), dtype=blocks.dtype)
    tops[:, :block_size] = np.sort(blocks, axis=1)[:, : -depth - 1 : -1]
    levels = _levels(tops[:, 0].copy(), record.n, transform)
    pairs = _levels_below(levels, record.n).take(tops) - (levels[:, None] < tops)
    return PairCounts(np.add.reduce(pairs) / (len(tops) * (len(tops) - 1)), tops, levels, 1)


def sliding_pairs(record: Record, block_size: int, depth: int, transform: str) -> PairCounts:
    levels = _levels(sliding_maxima(record.ranks, block_size), record.n, transform)
    stride = max(block_size // _KEPT_PER_BLOCK, 1)
    kept = np.empty((record.n // stride + 1, depth + 1), dtype=levels.dtype)
    at_once = -(-min(_WINDOWS_AT_ONCE, record.n) // block_size) * block_size
    work = np.empty((3, depth + 1, at_once), dtype=levels.dtype)
    below, pairs = _levels_below(levels, record.n), np.zeros(depth, np.int64)
    n_kept, n_pairs = _slide(
        record.ranks, levels, below, record.starts, record.stops, block_size, stride, work, kept,
        pairs,
    )  # fmt: skip
    kept = kept[:n_kept]
    return PairCounts(pairs / n_pairs, kept[:, 1:], kept[:, 0], -(-block_size // stride))


@subroutine
def _window_tops(ranks: Integers, size: int, work: Integers) -> None:
    """Put the m-th largest rank of window t into `work[2, m, t]`; 0 if it has none.

    A window is the tail of one disjoint block and the head of the next. The m-th
    largest of a growing head or tail follows from the (m - 1)-th, and row 0 lies above all ranks.
    """
    count, one = ranks.size - size + 1, np.uint64(1)  # Unsigned places need no test for a sign.
    for m in range(1, work.shape[1]):
        tail, tail_above, head, head_above = work[0, m], work[0, m - 1], work[1, m], work[1, m - 1]
        for first in range(0, count, size):
            t = np.uint64(first + size - 1)
            tail[t] = best = ranks[t] if m == 1 else np.int32(0)
            for _ in range(size - 1):
                t -= one
                tail[t] = best = max(best, min(tail_above[t + one], ranks[t]))
            head[t] = best = np.int32(0)
            for t in range(np.uint64(first), np.uint64(min(first + size, count) - 1)):
                head[t + one] = best = max(best, min(head_above[t], ranks[t + np.uint64(size)]))
        top = work[2, m]
        for window in range(count):
            top[window] = max(tail[window], head[window])
        for from_tail in range(1, m):
            tail, head = work[0, from_tail], work[1, m - from_tail]
            for window in range(count):
                top[window] = max(top[window], min(tail[window], head[window]))


@subroutine
def _overlapping(tops: Integers, first: int, levels: Integers, size: int) -> int:
    """For the windows from `first` on in a stretch with these `levels`: the windows that overlap
    them, and whose level lies below their entry in `tops`."""
    total = 0
    if size <= _SHORT:  # Comparing all pairs, many at a stroke, beats keeping count.
        for shift in range(first + 1 - size, first + size):
            start, count = max(-shift, 0), np.int32(0)
            ours, theirs = np.uint64(start), np.uint64(start + shift)
            for i in range(np.uint64(max(min(tops.size, levels.size - shift) - start, 0))):
                count = np.int32(count + (levels[theirs + i] < tops[ours + i]))
            total += count
        return total
    counted, near = -1, 0
    for place in range(tops.size):
        rank, t = tops[place], first + place
        if rank != counted:
            count = np.int32(0)
            for i in range(np.uint64(max(t - size + 1, 0)), np.uint64(min(t + size, levels.size))):
                count = np.int32(count + (levels[i] < rank))
            counted, near = rank, count
        else:
            if t >= size:
                near -= levels[np.uint64(t - size)] < rank
            if t + size <= levels.size:
                near += levels[np.uint64(t + size - 1)] < rank
        total += near
    return total


@compiled
def _slide(
    ranks: Integers,
    levels: Integers,
    below: Integers,
    starts: Integers,
    stops: Integers,
    size: int,
    stride: int,
    work: Integers,
    kept: Integers,
    pairs: Integers,
) -> tuple[int, int]:
    """Fill `pairs` and `kept`; return the rows kept, and the number of all pairs."""
    for t in range(work.shape[2]):
        work[0, 0, t] = work[1, 0, t] = below.size - 1
    n_seen = n_kept = n_overlapping = 0
    for stretch in range(starts.size):
        start, windows = starts[stretch], max(stops[stretch] - starts[stretch] - size + 1, 0)
        own = levels[start : start + windows]
        for first in range(0, windows, work.shape[2]):
            count = min(work.shape[2], windows - first)
            _window_tops(ranks[start + first : start + first + count + size - 1], size, work)
            for m in range(pairs.size):
                tops, partners = work[2, m + 1][:count], 0
                for t in range(count):
                    partners += below[np.uint64(tops[t])]
                pairs[m] += partners - _overlapping(tops, first, own, size)
            for t in range(n_kept * stride - n_seen, count, stride):
                kept[n_kept, 0] = own[first + t]
                for m in range(1, pairs.size + 1):
                    kept[n_kept, m] = work[2, m, t]
                n_kept += 1
            n_seen += count
        near = min(windows, size)
        n_overlapping += windows * (2 * near - 1) - near * (near - 1)
    return n_kept, n_seen * n_seen - n_overlapping
