"""The cluster-and-gap bootstrap: steps A1 and A2 of Cai, Lin, Schaumburg and Wang (2026).

A resample is never written out. It is a list of pieces, and all that the estimators need from it
is its largest values and the lags between its exceedances.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from extremal.compiled import compiled
from extremal.estimators.local_dependence import delta_at, redistribute, select_window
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

    The first `n_gaps` pieces are the gaps. As in the authors' code, the stretches before the first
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
            keep = ~np.isnan(record.values)
            if record.starts.size > 1:
                keep[record.stops[:-1]] = True
            times = np.cumsum(keep)[times] - 1
            record = Record.of(record.values[keep])
        firsts, lasts = times[edges[:-1]], times[edges[1:] - 1] + 1
        gap_starts, gap_stops = np.append(0, lasts), np.append(firsts, record.values.size)
        real = np.ones(gap_starts.size, dtype=bool)
        real[[0, -1]] = (gap_stops > gap_starts)[[0, -1]]
        real[0] |= not real.any()
        starts = np.concatenate((gap_starts[real], firsts))
        stops = np.concatenate((gap_stops[real], lasts))
        return cls(record, starts, stops, int(real.sum()), resampling_k(above))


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
    batch = max(_VALUES_PER_BATCH // max(depth, max_window + 1), 1)
    for done in range(0, n_resamples, batch):
        rows = min(batch, n_resamples - done)
        ended, hidden = np.zeros((2, rows, max_window + 1), dtype=np.int64)
        largest = np.full((rows, depth), -np.inf)
        n_observed = _resample(
            record.values, record.order, breaks, pieces.starts, lengths, pieces.n_gaps, k, rng,
            ended, hidden, largest,
        )  # fmt: skip
        counts = redistribute(ended, hidden) if breaks.size else ended[:, :-1].astype(float)
        yield Resamples(counts, (ended + hidden).sum(axis=1), n_observed, largest)


@compiled
def _resample(
    values: Floats,
    order: Integers,
    breaks: Integers,
    starts: Integers,
    lengths: Integers,
    n_gaps: int,
    k: int,
    rng: np.random.Generator,
    ended: Integers,
    hidden: Integers,
    largest: Floats,
) -> Integers:
    n, n_pieces, longest_lag, depth = values.size, starts.size, ended.shape[1], largest.shape[1]
    descending, piece_at = order[::-1], np.empty(n, np.int64)
    for piece in range(n_pieces):
        members = piece_at[starts[piece] : starts[piece] + lengths[piece]]
        for offset in range(members.size):
            members[offset] = piece
    drawn = np.empty(2 * n + 2, np.int64)
    copies = np.empty(n_pieces, np.int64)
    n_observed = np.empty(ended.shape[0], np.int64)
    # The exceedances and breaks of each piece, as positions in time order, for the threshold of the
    # current resample. From one resample to the next only the values in between change.
    marks = np.empty(n, np.int64)
    n_marks, n_hot = np.zeros(n_pieces, np.int64), np.zeros(n_pieces, np.int64)
    # Most clusters are one run of exceedances. This is where it starts in its piece, or else -1.
    run_offset = np.zeros(n_pieces, np.int64)
    for position in breaks:
        piece = piece_at[position]
        marks[starts[piece] + n_marks[piece]] = position
        n_marks[piece] += 1
        run_offset[piece] = -1
    n_marked = 0

    for row in range(ended.shape[0]):
        for piece in range(n_pieces):
            copies[piece] = 0
        n_drawn = filled = last = seen = 0
        while filled < n:
            first, count = (n_gaps, n_pieces - n_gaps) if n_drawn & 1 else (0, n_gaps)
            last = first + int(rng.random() * count)
            at = np.uint64(last)  # Spares the test for a negative index.
            drawn[np.uint64(n_drawn)] = last
            copies[at] += 1
            filled, seen, n_drawn = filled + lengths[at], seen + n_hot[at], n_drawn + 1
        cut = starts[last] + lengths[last] - (filled - n)  # The last copy of `last` stops here.
        for slot in range(starts[last], starts[last] + n_marks[last]):
            seen -= marks[slot] >= cut and not np.isnan(values[marks[slot]])

        # Find the new threshold from the old one, unless all the largest values are wanted.
        n_high, seen = (0, 0) if depth else (n_marked, seen)
        while n_high > 0 and (
            seen > k or values[descending[n_high]] == values[descending[n_high - 1]]
        ):
            n_high -= 1
            piece = piece_at[descending[n_high]]
            seen -= copies[piece] - (piece == last and descending[n_high] >= cut)
        before = values[descending[n_high]]
        for place in range(n_high, descending.size):
            value, piece = values[descending[place]], piece_at[descending[place]]
            count = copies[piece] - (piece == last and descending[place] >= cut)
            if seen <= k and value < before:
                n_high = place
            for column in range(seen, min(seen + count, depth)):
                largest[row, column] = value
            seen, before = seen + count, value
            if seen > k and seen >= depth:
                break

        while n_marked != n_high:
            adding = n_marked < n_high
            position = descending[n_marked if adding else n_marked - 1]
            piece = piece_at[position]
            first = starts[piece]
            slot = first + n_marks[piece]
            if adding:
                while slot > first and marks[slot - 1] > position:
                    marks[slot] = marks[slot - 1]
                    slot -= 1
                marks[slot] = position
            else:
                for later in range(first + 1, slot):
                    if marks[later] > position:
                        marks[later - 1] = marks[later]
            change = 1 if adding else -1
            n_marks[piece] += change
            n_hot[piece] += change
            n_marked += change
            count = n_marks[piece]
            if count:
                is_run = count == n_hot[piece] and marks[first + count - 1] - marks[first] < count
                run_offset[piece] = marks[first] - first if is_run else -1

        offset, previous, n_breaks, neighbours, tally = 0, -1, 0, 0, ended[row]
        for number in range(n_drawn):
            at = np.uint64(drawn[number])
            count = n_marks[at]
            if count and run_offset[at] >= 0 and number < n_drawn - 1:
                time = offset + run_offset[at]
                tally[np.uint64(min(time - previous, longest_lag) - 1)] += previous >= 0
                previous, neighbours = time + count - 1, neighbours + count - 1
            elif count:
                for slot in range(starts[at], starts[at] + count):
                    time = offset + marks[slot] - starts[at]
                    if time >= n:
                        break
                    is_break = breaks.size > 0 and np.isnan(values[marks[slot]])
                    if previous >= 0:
                        lag = min(time - previous, longest_lag) - 1
                        if is_break:
                            hidden[row, lag] += 1
                        else:
                            tally[lag] += 1
                    previous = -1 if is_break else time
                    n_breaks += is_break
            offset += lengths[at]
        tally[0] += neighbours
        if previous >= 0:
            # As in `drop_counts`: the end of the series is a break only if there are others.
            (hidden if breaks.size else ended)[row, min(n - previous, longest_lag) - 1] += 1
        n_observed[row] = n - n_breaks
    return n_observed
