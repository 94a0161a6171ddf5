"""The drops Delta(s) - Delta(s + 1) of equation (2.12), and the window that they select."""

import numpy as np

from extremal.compiled import compiled_when_worthwhile
from extremal.series import Booleans, Exceedances, Floats, Integers


def redistribute(ended: Floats | Integers, hidden: Floats | Integers) -> Floats:
    """Kaplan-Meier: share out each exceedance that a break hides among those still followed.

    Along the last axis, entry s - 1 counts the exceedances whose quiet spell `ended` at lag s,
    or was `hidden` from lag s on; the last entry holds all longer spells and is dropped.
    With nothing hidden the weights are exactly 1, and the counts stay whole numbers.
    """
    followed = np.cumsum((ended + hidden)[..., ::-1], axis=-1)[..., ::-1]
    seen = followed - hidden
    weights = np.cumprod(np.maximum(followed, 1) / np.maximum(seen, 1), axis=-1)
    return (ended * weights)[..., :-1]


@compiled_when_worthwhile()
def _fill_tally(lags: Integers, max_window: int, counts: Floats) -> None:
    ones = longer = 0
    for i in range(lags.size):
        # The two common kinds would wait for each other at one place in memory.
        ones, longer = ones + (lags[i] == 1), longer + (lags[i] > max_window)
        if 1 < lags[i] <= max_window:
            counts[lags[i] - 1] += 1
    counts[0], counts[max_window] = ones, longer


def _tally(lags: Integers, max_window: int) -> Floats:
    """How many lags are 1, ..., max_window, or longer."""
    counts = np.zeros(max_window + 1)
    _fill_tally(lags, max_window, counts)
    return counts


def drop_counts(above: Exceedances, max_window: int) -> Floats:
    """k times the drops at s = 1, ..., max_window."""
    record = above.record
    if record.starts.size == 1:
        # The sum in (2.8) stops at n - d + 1, as if an exceedance followed the last value.
        counts, last = _tally(above.steps, max_window), record.stops.item() - above.times.item(-1)
        if last <= max_window:
            counts[last - 1] += 1
        return counts[:-1]
    last_in_stretch: Booleans = np.append(~above.linked, True)
    room = (record.stops[above.stretch] - above.times)[last_in_stretch]
    return redistribute(_tally(above.inter_times, max_window), _tally(room, max_window))


def _as_rows(counts: Floats) -> Floats:
    return np.ascontiguousarray(counts, float).reshape(-1, counts.shape[-1])


@compiled_when_worthwhile()
def _windows(counts: Floats, ks: Integers) -> Integers:
    windows = np.empty(len(counts), np.int64)
    for row in range(len(counts)):
        window, k = 1, ks[row if ks.size > 1 else 0]
        for s in range(counts.shape[1]):
            window = s + 2 if counts[row, s] * counts[row, s] >= k else window
        windows[row] = window
    return windows


def select_window(counts: Floats, k: int | Integers) -> Integers:
    """The selector (2.19) along the last axis; one more than its length if there is no window.

    count / k < 1 / sqrt(k) is tested as count**2 < k, which rounding cannot upset.
    """
    windows = _windows(_as_rows(counts), np.asarray(k, np.int64).reshape(-1))
    return windows.reshape(counts.shape[:-1])[()]


@compiled_when_worthwhile()
def _sums_before(counts: Floats, windows: Integers) -> Floats:
    sums = np.zeros(len(counts))
    for row in range(len(counts)):
        for s in range(min(windows[row if windows.size > 1 else 0] - 1, counts.shape[1])):
            sums[row] += counts[row, s]
    return sums


def delta_at(counts: Floats, k: int | Integers, window: int | Integers) -> Floats:
    """Delta(window) from the drop counts along the last axis."""
    rows, windows = _as_rows(counts), np.asarray(window, np.int64).reshape(-1)
    return np.maximum(k - _sums_before(rows, windows).reshape(counts.shape[:-1]), 0) / k
