"""The leave-one-block-out variance of Berghaus and Bücher (2018), without its double sum.

Leaving block i out changes the rank of a maximum M_j only through the values of block i that lie
above M_j. So one walk down the sorted values, as far as the lowest maximum, and one walk back up
replace the table of all pairs of blocks.
"""

import numpy as np

from extremal.compiled import compiled
from extremal.series import Floats, Integers, Record


def maxima_scores(below: Integers, total: int, block_size: int, log: bool, spare: int) -> Floats:
    """-b log F or b (1 - F), with F = below / total. As in exdex, 0 becomes 1 / (total + spare)."""
    if log:
        return -block_size * np.log(np.maximum(below / total, 1 / (total + spare)))
    return block_size * (1 - below / total)


def block_variances(
    record: Record, block_size: int, log: bool, lowest_rank: int, every_shift: bool
) -> tuple[Floats, Integers]:
    """The variance for each way to lay the disjoint blocks, and the maxima's ranks in the last.

    The blocks of a stretch can be shifted by as many steps as it has values to spare; the last
    shift puts them flush with its end. No window may have a maximum below `lowest_rank`.
    """
    counts, spare = np.divmod(record.stops - record.starts, block_size)
    spare[counts == 0] = 0
    n_blocks, edges = int(counts.sum()), np.append(0, np.cumsum(counts))
    used = n_blocks * block_size
    lowest = record.values[record.order[lowest_rank - 1]]
    high = record.order[: -np.count_nonzero(record.values >= lowest) - 1 : -1]
    stretch = record.stops.searchsorted(high, side="right")
    block, offset = np.divmod(high - record.starts[stretch], block_size)

    least = max(lowest_rank - (record.n - used), block_size)
    below = np.arange(least, used + block_size + 1)
    scores = maxima_scores(below, used, block_size, log, n_blocks)
    left_out = maxima_scores(below - block_size, used - block_size, block_size, log, n_blocks)
    shifts = np.arange(0 if every_shift else spare.max(), spare.max() + 1)
    return _walk(
        record.ranks[high], block + edges[stretch], offset, stretch, edges, spare, shifts,
        used, least, scores, np.diff(left_out),
    )  # fmt: skip


@compiled
def _walk(
    ranks: Integers,
    unshifted: Integers,
    offsets: Integers,
    stretches: Integers,
    edges: Integers,
    spare: Integers,
    shifts: Integers,
    used: int,
    least: int,
    scores: Floats,
    increments: Floats,
) -> tuple[Floats, Integers]:
    n_blocks = edges[-1]
    variances = np.empty(shifts.size)
    maximum_rank = np.empty(n_blocks, np.int64)  # Among the values that lie in blocks.
    found = np.empty(n_blocks + 1, np.int64)  # The rank at which the walk down met each maximum.
    first = np.empty(n_blocks, np.int64)  # Its place in the tables.
    filled = np.empty(n_blocks, np.int64)
    fullest = np.empty(n_blocks, np.int64)  # The fullest block when it met that maximum.
    blocks = np.empty(ranks.size, np.int64)
    terms = np.empty(n_blocks)
    effect = np.empty(ranks.size)  # What a block's (e + 1)-th largest does to the maxima below it.
    found[0] = ranks[0]
    for row, shift in enumerate(shifts):
        for block in range(n_blocks):
            filled[block] = 0
        n_found = seen = greater = most = place = 0
        above = ranks[0]
        while n_found < n_blocks:
            here = np.uint64(place)  # An unsigned place needs no test for a sign.
            greater, above = seen if ranks[here] < above else greater, ranks[here]
            stretch = np.uint64(stretches[here])
            block = unshifted[here] - (offsets[here] < min(shift, spare[stretch]))
            if edges[stretch] <= block < edges[stretch + np.uint64(1)]:
                at = np.uint64(block)
                if filled[at] == 0:
                    maximum_rank[at], first[n_found] = used - greater, used - greater - least
                    terms[at] = scores[first[n_found]]
                    found[n_found + 1], fullest[n_found] = above, most
                    n_found += 1
                filled[at] += 1
                most, seen = max(most, filled[at]), seen + 1
            else:
                block = -1
            blocks[here] = block
            place += 1

        for e in range(most):
            effect[e] = 0.0
        lowest, kept = found[n_found], 1 - 1 / n_blocks
        for upward in range(place - 1, -1, -1):
            here = np.uint64(upward)
            if blocks[here] < 0:
                continue
            while lowest < ranks[here]:
                n_found -= 1
                lowest, start = found[n_found], np.uint64(first[n_found])
                for e in range(np.uint64(fullest[n_found])):
                    effect[e] += increments[start + e]
            at = np.uint64(blocks[here])
            filled[at] -= 1
            terms[at] -= effect[np.uint64(filled[at])] * kept
        mean = squares = 0.0
        for term in terms:
            mean += term
        for term in terms:
            squares += (term - mean / n_blocks) ** 2
        variances[row] = squares / n_blocks
    return variances, maximum_rank
