"""Over all pairs of blocks with no overlap: how many values of one exceed the other's threshold?

A block has at least m values above a threshold exactly when its m-th largest is above it. So each
block is reduced to its few largest ranks, and a table of how many thresholds lie below each rank
replaces the sum over its partners. The partners that overlap it are then taken off.
"""

import math
from dataclasses import dataclass

import numpy as np

from extremal.compiled import compiled, subroutine
from extremal.series import Floats, Integers, Record
from extremal.series.blocks import in_blocks, sliding_maxima

# Neighbouring windows are nearly alike, so the variance needs only this many in a block's length.
_KEPT_PER_BLOCK = 8
_WINDOWS_AT_ONCE = 2048  # So many fit in the processor's cache.
_SHORT = 48  # Up to this size it is fastest to compare all pairs that overlap, many at a stroke.


@dataclass(frozen=True)
class PairCounts:
    """`at_least[m - 1]` is the share of pairs with at least m values above the threshold.

    `tops` and `thresholds` are of evenly spaced blocks; those `reach` apart do not overlap.
    """

    at_least: Floats
    tops: Integers
    thresholds: Integers
    reach: int

    def error_terms(self) -> Floats:
        """The first-order error of `at_least` by block, in its two roles; the rows sum to zero."""
        count, top = self.thresholds.size, int(max(self.tops.max(), self.thresholds.max()))
        terms = _count_below(self.thresholds.copy(), top).take(self.tops)
        for column, tops in zip(terms.T, self.tops.T, strict=True):
            column -= _count_below(tops.copy(), top).take(self.thresholds + 1)
        return (terms - terms.mean(axis=0)) / count**2


def _thresholds(maxima: Integers, n: int, transform: str) -> Integers:
    """The rank that a value must exceed. A window with a break keeps n + 1, which none does."""
    return maxima if transform == "z" else _lowered(maxima, n)


@compiled
def _lowered(maxima: Integers, n: int) -> Integers:
    thresholds, rank, threshold = np.empty(maxima.size, maxima.dtype), n + 1, n + 1
    for t in range(maxima.size):
        if maxima[t] != rank:
            rank = maxima[t]
            threshold = rank if rank > n else int(max(n * (1 + math.log(rank / n)), 0.0))
        thresholds[t] = threshold
    return thresholds


@compiled
def _count_below(ranks: Integers, n: int) -> Integers:
    """How many of these ranks lie below each from 0 to n + 1."""
    below, total = np.zeros(n + 2, np.int64), 0
    for rank in ranks:
        below[np.uint64(rank)] += 1
    for rank in range(below.size):
        below[rank], total = total, total + below[rank]
    return below


def disjoint_pairs(record: Record, block_size: int, depth: int, transform: str) -> PairCounts:
    blocks = in_blocks(record.ranks, record, block_size)
    tops = np.zeros((len(blocks), depth), dtype=blocks.dtype)
    tops[:, :block_size] = np.sort(blocks, axis=1)[:, : -depth - 1 : -1]
    thresholds = _thresholds(tops[:, 0].copy(), record.n, transform)
    shares = _disjoint_shares(tops, thresholds, _count_below(thresholds, record.n))
    return PairCounts(shares, tops, thresholds, 1)


@compiled
def _disjoint_shares(tops: Integers, thresholds: Integers, below: Integers) -> Floats:
    shares = np.empty(tops.shape[1], np.float64)
    for m in range(shares.size):
        pairs = 0
        for block in range(thresholds.size):
            pairs += below[tops[block, m]] - (thresholds[block] < tops[block, m])
        shares[m] = pairs / (thresholds.size * (thresholds.size - 1))
    return shares


def sliding_pairs(record: Record, block_size: int, depth: int, transform: str) -> PairCounts:
    thresholds = _thresholds(sliding_maxima(record.ranks, block_size), record.n, transform)
    stride = max(block_size // _KEPT_PER_BLOCK, 1)
    kept = np.empty((record.n // stride + 1, depth + 1), dtype=thresholds.dtype)
    at_once = -(-min(_WINDOWS_AT_ONCE, record.n) // block_size) * block_size
    work = np.empty((3, depth + 1, at_once), dtype=thresholds.dtype)
    below, pairs = _count_below(thresholds, record.n), np.zeros(depth, np.int64)
    run_stops = np.empty(thresholds.size if block_size > _SHORT else 0, np.int64)
    n_kept, n_pairs = _slide(
        record.ranks, thresholds, below, record.starts, record.stops, block_size, stride, work,
        kept, run_stops, pairs,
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
            for s in range(np.uint64(first), np.uint64(min(first + size, count) - 1)):
                head[s + one] = best = max(best, min(head_above[s], ranks[s + np.uint64(size)]))
        top = work[2, m]
        for window in range(count):
            top[window] = max(tail[window], head[window])
        for from_tail in range(1, m):
            tail, head = work[0, from_tail], work[1, m - from_tail]
            for window in range(count):
                top[window] = max(top[window], min(tail[window], head[window]))


@subroutine
def _partners_by_window(
    tops: Integers, first: int, thresholds: Integers, below: Integers, size: int
) -> int:
    """For the windows from `first` on in a stretch with these `thresholds`: the windows that do not
    overlap them, and whose threshold lies below their entry in `tops`."""
    total = 0
    for t in range(tops.size):
        total += below[np.uint64(tops[t])]
    for shift in range(first + 1 - size, first + size):
        start, count = max(-shift, 0), np.int32(0)
        ours, theirs = np.uint64(start), np.uint64(start + shift)
        for i in range(np.uint64(max(min(tops.size, thresholds.size - shift) - start, 0))):
            count = np.int32(count + (thresholds[theirs + i] < tops[ours + i]))
        total -= int(count)
    return total


@subroutine
def _triangle(side: int) -> int:
    return max(side, 0) * (side + 1) // 2


@subroutine
def _pairs_up_to(shift: int, t: int, t_stop: int, s: int, s_stop: int) -> int:
    """The pairs from two ranges whose second exceeds the first by at most `shift`."""
    inner = _triangle(shift + t_stop - s) - _triangle(shift + t - s)
    return inner - _triangle(shift + t_stop - s_stop) + _triangle(shift + t - s_stop)


@subroutine
def _partners_by_run(
    tops: Integers,
    first: int,
    thresholds: Integers,
    below: Integers,
    size: int,
    run_stops: Integers,
) -> int:
    """The same for long blocks, whose tops and thresholds stay put for long runs of windows."""
    total = place = 0
    while place < tops.size:
        rank, t = tops[place], first + place
        while place < tops.size and tops[np.uint64(place)] == rank:
            place += 1
        t_stop, s = first + place, max(t - size + 1, 0)
        total += below[rank] * (t_stop - t)
        while s < min(t_stop + size - 1, thresholds.size):
            if thresholds[s] < rank:
                total -= _pairs_up_to(size - 1, t, t_stop, s, run_stops[s])
                total += _pairs_up_to(-size, t, t_stop, s, run_stops[s])
            s = run_stops[s]
    return total


@compiled
def _slide(
    ranks: Integers,
    thresholds: Integers,
    below: Integers,
    starts: Integers,
    stops: Integers,
    size: int,
    stride: int,
    work: Integers,
    kept: Integers,
    run_stops: Integers,
    pairs: Integers,
) -> tuple[int, int]:
    """Fill `pairs` and `kept`; return the rows kept, and the number of all pairs.

    For long blocks, `run_stops` has room to note where each window's threshold next changes.
    """
    for t in range(work.shape[2]):
        work[0, 0, t] = work[1, 0, t] = below.size - 1
    n_seen = n_kept = n_overlapping = 0
    for stretch in range(starts.size):
        start, windows = starts[stretch], max(stops[stretch] - starts[stretch] - size + 1, 0)
        own = thresholds[start : start + windows]
        stop = windows
        for s in range(windows - 1 if run_stops.size else -1, -1, -1):
            run_stops[s] = stop
            stop = s if own[s - 1] != own[s] else stop
        for first in range(0, windows, work.shape[2]):
            count = min(work.shape[2], windows - first)
            _window_tops(ranks[start + first : start + first + count + size - 1], size, work)
            for m in range(pairs.size):
                tops = work[2, m + 1][:count]
                if run_stops.size == 0:
                    pairs[m] += _partners_by_window(tops, first, own, below, size)
                else:
                    pairs[m] += _partners_by_run(tops, first, own, below, size, run_stops)
            for t in range(n_kept * stride - n_seen, count, stride):
                kept[n_kept, 0] = own[first + t]
                for m in range(1, pairs.size + 1):
                    kept[n_kept, m] = work[2, m, t]
                n_kept += 1
            n_seen += count
        near = min(windows, size)
        n_overlapping += windows * (2 * near - 1) - near * (near - 1)
    return n_kept, n_seen * n_seen - n_overlapping
