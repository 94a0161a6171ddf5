"""Disjoint and sliding blocks. No block spans a break."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extremal.compiled import compiled
from extremal.concerns import warn_if_few
from extremal.series import Integers, Record, Span, in_steps
from extremal.series.flaws.breaks import finer_grid
from extremal.series.selection import maxima_of_blocks

_REMEDY = "Shorten the blocks"


def checked_block_size(record: Record, block_size: Span, at_least: int = 2) -> int:
    """Check that the record holds `at_least` disjoint blocks of this size."""
    block_size = in_steps("block_size", block_size, record)
    longest = int((record.stops - record.starts).max()) if record.has_breaks else record.n
    if block_size > longest:
        where = "longest stretch without a break" if record.has_breaks else "series"
        raise ValueError(
            f"block_size {block_size} is longer than the {where} ({longest} values). "
            + (finer_grid(record) or f"{_REMEDY}.")
        )
    if (count := count_blocks(record, block_size)) < at_least:
        raise ValueError(
            f"block_size {block_size} leaves {count} whole block(s) in {record.n} values, and "
            f"{at_least} are needed. {_REMEDY}."
        )
    return block_size


def warn_if_few_blocks(count: int) -> None:
    warn_if_few(count, "blocks", _REMEDY)


def count_blocks(record: Record, block_size: int) -> int:
    if not record.has_breaks:
        return record.n // block_size
    return int(((record.stops - record.starts) // block_size).sum())


def block_starts(record: Record, block_size: int) -> Integers:
    """Where the disjoint blocks begin. Each stretch is cut from its start."""
    if not record.has_breaks:
        return np.arange(0, record.n - block_size + 1, block_size)
    counts = (record.stops - record.starts) // block_size
    earlier = np.cumsum(counts) - counts
    offsets = np.repeat(record.starts - earlier * block_size, counts)
    return offsets + np.arange(counts.sum()) * block_size


def in_blocks(entries: NDArray[Any], record: Record, block_size: int) -> NDArray[Any]:
    """The record's values or ranks, with a row for each whole block."""
    if not record.has_breaks:
        return entries[: record.n - record.n % block_size].reshape(-1, block_size)
    rows = np.lib.stride_tricks.sliding_window_view(entries, block_size)
    return rows[block_starts(record, block_size)]


def block_maxima(entries: NDArray[Any], record: Record, block_size: int) -> NDArray[Any]:
    """The largest of the record's values or ranks in each whole block."""
    if record.has_breaks:
        entries = in_blocks(entries, record, block_size).ravel()
    return maxima_of_blocks(entries, block_size)


def disjoint_blocks(record: Record, block_size: int) -> Record:
    """The whole blocks laid end to end, so that block j is row j of `reshape(-1, block_size)`."""
    if not record.has_breaks and record.n % block_size == 0:
        return record
    return Record.unbroken(in_blocks(record.values, record, block_size).ravel())


def sliding_maxima(ranks: Integers, block_size: int) -> Integers:
    """The largest rank in each window, by doubling. A window with a break gives rank n + 1."""
    return _doubled(ranks, block_size, 1)


def each_sliding_maxima(ranks: Integers, block_sizes: Iterable[int]) -> Iterator[Integers]:
    """`sliding_maxima` for each size. Those of a longer block follow from the shorter one's."""
    maxima, covered = ranks, 1
    for size in block_sizes:
        if size < covered:
            maxima, covered = ranks, 1
        maxima, covered = _doubled(maxima, size, covered), size
        yield maxima


@compiled
def _doubled(ranks: Integers, block_size: int, covered: int) -> Integers:
    maxima, spare = np.empty(ranks.size, ranks.dtype), np.empty(ranks.size, ranks.dtype)
    while covered < block_size:
        step = min(covered, block_size - covered)
        later = ranks[step:]
        for t in range(later.size):
            maxima[t] = max(ranks[t], later[t])
        ranks, maxima, spare, covered = maxima[: later.size], spare, maxima, covered + step
    return ranks


@compiled
def tally_maxima(maxima: Integers, n: int) -> tuple[Integers, Integers]:
    """The ranks that occur as a block maximum, rising, and how many blocks have each."""
    # Both loops write first and move on only if need be, since a branch would be hard to predict.
    ends, n_runs = np.empty(maxima.size + 1, maxima.dtype), np.uint64(0)
    for t in range(maxima.size - 1):
        ends[n_runs] = t
        n_runs += np.uint64(maxima[t] != maxima[t + 1])
    ends[n_runs] = maxima.size - 1
    by_rank, lowest, before = np.zeros(n + 2, maxima.dtype), n + 1, -1
    for run in range(np.int64(n_runs) + 1):
        rank = maxima[np.uint64(ends[run])]
        by_rank[np.uint64(rank)] += ends[run] - before
        lowest, before = min(lowest, rank), ends[run]
    ranks, counts = (
        np.empty(np.int64(n_runs) + 2, np.int64),
        np.empty(np.int64(n_runs) + 2, np.int64),
    )
    found, high = np.uint64(0), by_rank[lowest : n + 1]
    for above_lowest in range(high.size):
        ranks[found], counts[found] = lowest + above_lowest, high[above_lowest]
        found += np.uint64(high[above_lowest] > 0)
    return ranks[:found], counts[:found]


def check_maxima_differ(lowest_rank: int, n: int, block_size: int) -> None:
    if lowest_rank == n:
        raise ValueError(
            f"Every block of {block_size} values holds the largest value, so the maxima tell "
            f"nothing. {_REMEDY}."
        )
