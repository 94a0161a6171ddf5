"""The cluster-and-gap bootstrap: steps A1 and A2 of Cai, Lin, Schaumburg and Wang (2026).

A resample is never written out. It is a list of pieces, and all that the estimators need from it
is its largest values and the lags between its exceedances.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from extremal.compiled import compiled, subroutine
from extremal.estimators.cai_2026.drops import delta_at, redistribute, select_window
from extremal.series import Exceedances, Floats, Integers, Record

_VALUES_PER_BATCH = 2**20


def resampling_k(above: Exceedances) -> int:
    """The k that sets the threshold of a resample: without ties, the number of exceedances.

    With ties, a whole range of k gives the same threshold. From its lower end, half of the
    resamples would jump to the next higher reading, so we take its middle.
    """
    tied = int(np.count_nonzero(above.record.values == above.threshold))
    return above.count + max(tied - 1, 0) // 2


@dataclass(frozen=True)
class Pieces:
    """A series cut into gaps and clusters; piece i is `values[starts[i]:stops[i]]`.

    The first `n_gaps` pieces are the gaps. As in the authors' code, the values before the first
    and after the last cluster count as gaps. A break stays in its gap, as one NaN.
    """

    record: Record
    starts: Integers
    stops: Integers
    n_gaps: int
    k: int

    @classmethod
    def cut(cls, above: Exceedances, window: int) -> "Pieces":
        """Step A1: exceedances that are less than `window` apart share a cluster."""
        record, edges = above.record, above.cluster_edges(window - 1)
        times = above.times
        if record.has_breaks:
            keep = record.is_value.copy()
            if record.starts.size > 1:
                keep[record.stops[:-1]] = True
            times = np.cumsum(keep)[times] - 1
            record = Record.of(record.values[keep])
        firsts, lasts = times[edges[:-1]], times[edges[1:] - 1] + 1
        gap_starts = np.concatenate(([0], lasts))
        gap_stops = np.concatenate((firsts, [record.values.size]))
        # An empty piece at either end is no gap, unless there is no other.
        first, stop = int(gap_stops[0] == 0), gap_starts.size - (gap_starts[-1] == gap_stops[-1])
        real = slice(first, stop) if first < stop else slice(0, 1)
        starts = np.concatenate((gap_starts[real], firsts))
        stops = np.concatenate((gap_stops[real], lasts))
        return cls(record, starts, stops, starts.size - firsts.size, resampling_k(above))


@dataclass(frozen=True)
class Resamples:
    """One row for each resample, whose threshold is again its (k + 1)-th largest value."""

    drop_counts: Floats
    n_exceedances: Integers
    n_observed: Integers
    largest: Floats

    @property
    def windows(self) -> Integers:
        return select_window(self.drop_counts, np.maximum(self.n_exceedances, 1))

    def theta(self, window: int | Integers | None = None) -> Floats:
        """The local dependence estimates, each with its own window unless one is given."""
        k, windows = np.maximum(self.n_exceedances, 1), self.windows if window is None else window
        return np.where(self.n_exceedances > 0, delta_at(self.drop_counts, k, windows), np.nan)


def resample(
    pieces: Pieces, n_resamples: int, rng: np.random.Generator, max_window: int, depth: int = 0
) -> Iterator[Resamples]:
    """Step A2, in batches. `largest` holds the `depth` largest values of each resample."""
    record, k = pieces.record, pieces.k
    lengths = pieces.stops - pieces.starts
    breaks = np.flatnonzero(np.isnan(record.values)) if record.has_breaks else np.empty(0, np.intp)
    values, order = record.values, record.order
    piece_at = _piece_at(pieces.starts, lengths, values.size)
    drawn = np.empty(2 * values.size + 2 + _VALUES_PER_BATCH // 4, np.int64)
    batch = max(_VALUES_PER_BATCH // max(depth, max_window + 1), 1)
    while n_resamples:
        largest = np.full((min(batch, n_resamples), depth), -np.inf)
        edges, n_high = _draw(
            values, order, piece_at, pieces.starts, lengths, pieces.n_gaps, k, rng, drawn, largest
        )
        ended, hidden = np.zeros((2, n_high.size, max_window + 1))
        n_exceedances, n_observed = _tally_lags(
            order, breaks, piece_at, pieces.starts, lengths, drawn, edges, n_high,
            n_high.argsort(), ended, hidden,
        )  # fmt: skip
        counts = redistribute(ended, hidden) if breaks.size else ended[:, :-1].copy()
        yield Resamples(counts, n_exceedances, n_observed, largest[: n_high.size])
        n_resamples -= n_high.size


@compiled
def _piece_at(starts: Integers, lengths: Integers, n: int) -> Integers:
    piece_at = np.empty(n, np.int64)
    for piece in range(starts.size):
        for position in range(np.uint64(starts[piece]), np.uint64(starts[piece] + lengths[piece])):
            piece_at[position] = piece
    return piece_at


@subroutine
def _fill_series(
    lengths: Integers, n_gaps: int, n: int, rng: np.random.Generator, drawn: Integers
) -> tuple[int, int]:
    """Draw gaps and clusters in turn until they hold n values; return their number and length."""
    count, filled, n_clusters = 0, 0, lengths.size - n_gaps
    while filled < n:
        piece = int(rng.random() * n_gaps)
        drawn[np.uint64(count)], count = piece, count + 1
        filled += lengths[np.uint64(piece)]  # An unsigned place needs no test for a sign.
        if filled < n:
            piece = n_gaps + int(rng.random() * n_clusters)
            drawn[np.uint64(count)], count = piece, count + 1
            filled += lengths[np.uint64(piece)]
    return count, filled


@compiled
def _draw(
    values: Floats,
    order: Integers,
    piece_at: Integers,
    starts: Integers,
    lengths: Integers,
    n_gaps: int,
    k: int,
    rng: np.random.Generator,
    drawn: Integers,
    largest: Floats,
) -> tuple[Integers, Integers]:
    """Draw as many resamples as there is room for; number i is `drawn[edges[i]:edges[i + 1]]`.

    Return the edges, and how many of the series' own largest values exceed each one's threshold.
    """
    n, n_pieces, (rows, depth) = values.size, starts.size, largest.shape
    edges, n_high = np.empty(rows + 1, np.int64), np.empty(rows, np.int64)
    copies, n_usual = np.empty(n_pieces, np.int64), np.zeros(n_pieces, np.int64)
    # The search for a threshold starts from the usual one, unless all the largest values count.
    usual = order.size if depth else max(order.size - k, 1)
    while usual < order.size and values[order[usual]] == values[order[usual - 1]]:
        usual += 1
    for place in range(usual, order.size):
        n_usual[piece_at[order[place]]] += 1
    edges[0] = row = 0
    while row < rows and edges[row] + 2 * n + 2 <= drawn.size:
        for piece in range(n_pieces):
            copies[piece] = 0
        n_drawn, filled = _fill_series(lengths, n_gaps, n, rng, drawn[edges[row] :])
        end, seen = edges[row] + n_drawn, 0
        for slot in range(np.uint64(edges[row]), np.uint64(end)):
            copies[np.uint64(drawn[slot])] += 1
            seen += n_usual[np.uint64(drawn[slot])]
        last = drawn[end - 1]
        stop = starts[last] + lengths[last]
        cut = stop - (filled - n)  # The last copy of `last` stops here.
        if n_usual[last]:
            for position in range(cut, stop):
                seen -= values[position] >= values[order[usual]]

        # `seen` counts the resample's values from the place `low` of the order up.
        low = usual
        while seen > k or (low < order.size and values[order[low]] == values[order[low - 1]]):
            position = order[np.uint64(low)]
            seen -= copies[np.uint64(piece_at[np.uint64(position)])] - (cut <= position < stop)
            low += 1
        before = -np.inf
        for place in range(low - 1, -1, -1):
            position = order[np.uint64(place)]
            value = values[np.uint64(position)]
            count = copies[np.uint64(piece_at[np.uint64(position)])] - (cut <= position < stop)
            low = place + 1 if seen <= k and value < before else low
            for column in range(seen, min(seen + count, depth)):
                largest[row, column] = value
            seen, before = seen + count, value
            if seen > k and seen >= depth:
                break
        edges[row + 1], n_high[row], row = end, order.size - low, row + 1
    return edges[: row + 1], n_high[:row]


@compiled
def _tally_lags(
    order: Integers,
    breaks: Integers,
    piece_at: Integers,
    starts: Integers,
    lengths: Integers,
    drawn: Integers,
    edges: Integers,
    n_high: Integers,
    by_threshold: Integers,
    ended: Floats,
    hidden: Floats,
) -> tuple[Integers, Integers]:
    """Fill in the lags of each resample, and return its numbers of exceedances and of values.

    The resamples are taken from the highest threshold down, so each only adds some exceedances.
    """
    n, longest_lag = piece_at.size, ended.shape[1]
    n_exceedances, n_observed = np.empty(n_high.size, np.int64), np.empty(n_high.size, np.int64)
    # Each piece's exceedances and breaks in time order: twice the offset, plus 1 for a break.
    marks, n_marks = np.empty(n, np.int64), np.zeros(starts.size, np.int64)
    # Most pieces hold one run of exceedances, or none. This is where it starts, or else -1.
    run_offset, tally = np.zeros(starts.size, np.int64), np.empty(longest_lag + 1, np.int64)
    n_marked = -breaks.size
    for row in by_threshold:
        while n_marked < n_high[row]:
            position = breaks[n_marked] if n_marked < 0 else order[order.size - 1 - n_marked]
            piece = piece_at[position]
            first, mark = starts[piece], 2 * (position - starts[piece]) + (n_marked < 0)
            slot = end = first + n_marks[piece]
            while slot > first and marks[slot - 1] > mark:
                marks[slot] = marks[slot - 1]
                slot -= 1
            marks[slot] = mark
            is_run = breaks.size == 0 and marks[end] - marks[first] == 2 * (end - first)
            run_offset[piece] = marks[first] // 2 if is_run else -1
            n_marks[piece] += 1
            n_marked += 1

        # `tally[lag]` counts the exceedances that come so long after the last; 0 is after none.
        for lag in range(longest_lag + 1):
            tally[lag] = 0
        offset, previous, n_breaks, n_above = 0, 2 * n, 0, 0
        number, final = edges[row], edges[row + 1] - 1
        while number <= final:
            at = np.uint64(drawn[np.uint64(number)])
            while number < final and run_offset[at] >= 0:
                count, time = n_marks[at], offset + run_offset[at]
                tally[np.uint64(max(min(time - previous, longest_lag), 0))] += count > 0
                previous = time + count - 1 if count else previous
                offset, n_above, number = offset + lengths[at], n_above + count, number + 1
                at = np.uint64(drawn[np.uint64(number)])
            for slot in range(starts[at], starts[at] + n_marks[at]):
                time = offset + (marks[slot] >> 1)
                if time >= n:
                    break
                lag = max(min(time - previous, longest_lag), 0)
                if marks[slot] & 1:
                    hidden[row, lag - 1] += lag > 0
                    previous, n_breaks = 2 * n, n_breaks + 1
                else:
                    tally[lag] += 1
                    previous, n_above = time, n_above + 1
            offset, number = offset + lengths[at], number + 1
        inside_runs = n_above - tally[0]
        for lag in range(1, longest_lag + 1):
            ended[row, lag - 1] = tally[lag]
            inside_runs -= tally[lag]
        ended[row, 0] += inside_runs
        if previous < n:
            # As in `drop_counts`: the end of the series is a break only if there are others.
            (hidden if breaks.size else ended)[row, min(n - previous, longest_lag) - 1] += 1
        n_exceedances[row], n_observed[row] = n_above, n - n_breaks
    return n_exceedances, n_observed
