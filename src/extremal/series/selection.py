"""Passes over a series that pick out its high values, so that it need not be sorted."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extremal.compiled import compiled_when_worthwhile, subroutine
from extremal.series.arrays import Floats, Integers

_SAMPLE = 256
_FEW_TO_COUNT = 16  # So many passes over the values cost less than sorting more of them.


@compiled_when_worthwhile()
def all_finite(values: Floats) -> bool:
    count = 0
    for place in range(values.size):
        count += abs(values[place]) < math.inf
    return count == values.size


@subroutine
def _steps(times: Integers, count: int) -> Integers:
    steps = np.empty(max(count - 1, 0), np.int64)
    for i in range(steps.size):
        steps[i] = times[i + 1] - times[i]
    return steps


@compiled_when_worthwhile()
def select(values: Floats, threshold: float) -> tuple[Integers, Floats, Integers]:
    """The times of the values above a threshold, those values, and the steps between them."""
    n_words = values.size // 8 + 1
    is_above = np.empty(8 * n_words, np.bool_)
    words = is_above.view(np.uint64)  # Most values are not above, and are passed over in eights.
    words[n_words - 1] = n_above = 0
    for place in range(values.size):
        is_above[place] = values[place] > threshold
        n_above += values[place] > threshold
    # Each loop writes first, and moves on only if need be: a branch would be hard to predict.
    occupied, n_occupied = np.empty(n_words + 1, np.int64), 0
    for word in range(n_words):
        occupied[np.uint64(n_occupied)] = 8 * word
        n_occupied += words[word] != 0
    places, count = np.empty(n_above + 1, np.int64), 0
    for i in range(n_occupied):
        for bit in range(8):
            places[np.uint64(count)] = place = occupied[i] + bit
            count += is_above[np.uint64(place)]
    heights = np.empty(count, np.float64)
    for i in range(count):
        heights[i] = values[np.uint64(places[i])]
    return places[:count], heights, _steps(places, count)


@compiled_when_worthwhile()
def narrow(values: Floats, times: Integers, threshold: float) -> tuple[Integers, Floats, Integers]:
    """`select` among values that were selected before, and stand at these times."""
    count = 0
    for i in range(values.size):
        count += values[i] > threshold
    kept, heights, place = np.empty(count + 1, np.int64), np.empty(count + 1, np.float64), 0
    for i in range(values.size):
        kept[np.uint64(place)], heights[np.uint64(place)] = times[i], values[i]
        place += values[i] > threshold
    return kept[:count], heights[:count], _steps(kept, count)


@compiled_when_worthwhile()
def maxima_of_blocks(entries: NDArray[Any], size: int) -> NDArray[Any]:
    """The largest entry of each whole block; any of them, if it holds a NaN."""
    maxima, one = np.empty(entries.size // size, entries.dtype), np.uint64(1)
    for block in range(maxima.size):
        # From both ends at once, so that no comparison waits for the one before.
        left, right = np.uint64(block * size), np.uint64(block * size + size - 1)
        a, b = entries[left], entries[right]
        for _ in range((size - 1) // 2):
            left, right = left + one, right - one
            a, b = max(a, entries[left]), max(b, entries[right])
        maxima[block] = max(a, b)
    return maxima


@compiled_when_worthwhile(passes=12)
def _search(heights: Floats, ascending: Floats, start: int, counts: Integers) -> int:
    """Fill in `start + np.searchsorted(ascending, heights, "right")`, in steps that no branch
    decides. Return how many heights lie below all of `ascending`."""
    left, n_lower = ascending.size, 0
    while left:
        half = (left + 1) // 2
        for i in range(heights.size):
            counts[i] += half * (ascending[np.uint64(counts[i] + half - 1)] <= heights[i])
        left -= half
    for i in range(heights.size):
        n_lower += counts[i] == 0
        counts[i] += start
    return n_lower


@compiled_when_worthwhile(passes=2)
def _count_lower(values: Floats, heights: Floats, least: float, counts: Integers) -> None:
    for i in range(heights.size):
        if heights[i] < least:
            count, height = 0, heights[i]
            for place in range(values.size):
                count += values[place] <= height
            counts[i] = count


class Top:
    """Every value from some `height` up, with its position, in time order."""

    def __init__(self, values: Floats, height: float) -> None:
        self.height = height
        self.times, self.values, _ = select(values, math.nextafter(height, -math.inf))

    def count_up_to(self, heights: Floats, values: Floats, n: int) -> Integers:
        """How many of all the n `values` lie at or below each height."""
        counts = np.zeros(heights.size, np.int64)
        n_lower = _search(heights, self.ascending, n - self.times.size, counts)
        if n_lower > _FEW_TO_COUNT and (lowest := heights.min()) < self.height:
            return Top(values, lowest).count_up_to(heights, values, n)
        if n_lower:
            _count_lower(values, heights, self.height, counts)
        return counts

    @cached_property
    def ascending(self) -> Floats:
        ascending = self.values.copy()
        ascending.sort()
        return ascending

    @classmethod
    def of(cls, values: Floats, observed: Floats, count: int) -> "Top":
        """At least the `count` largest. A thin sample nearly always tells where they start."""
        sample = observed[:: observed.size // _SAMPLE + 1].copy()
        expected = count * sample.size / observed.size
        place = min(round(expected + 3 * math.sqrt(expected)) + 2, sample.size)
        sample.sort()
        top = cls(values, sample.item(-place))
        if top.times.size >= count:
            return top
        return cls(values, np.partition(observed, -count).item(-count))
