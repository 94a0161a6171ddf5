"""Ranking and selecting values, faster than a plain sort or search does it."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from extremal.compiled import compiled, compiled_when_worthwhile

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]
Booleans: TypeAlias = NDArray[np.bool_]

_SAMPLE = 256
EVERY_TIME = np.empty(0, np.int64)


@compiled_when_worthwhile()
def select(values: Floats, times: Integers, threshold: float) -> tuple[Integers, Floats, Integers]:
    """The times of the values above a threshold, those values, and the steps between the times.

    The values stand at the given `times`, or at `EVERY_TIME` from 0.
    """
    places, count = np.empty(values.size + 1, np.int64), 0
    for place in range(values.size):
        # Write first, and move on only if need be: a branch would be hard to predict.
        places[np.uint64(count)] = place
        count += values[place] > threshold
    chosen, heights = np.empty(count, np.int64), np.empty(count, np.float64)
    steps = np.empty(max(count - 1, 0), np.int64)
    for i in range(count):
        at = np.uint64(places[i])
        chosen[i], heights[i] = times[at] if times.size else places[i], values[at]
    for i in range(steps.size):
        steps[i] = chosen[i + 1] - chosen[i]
    return chosen, heights, steps


class Top(NamedTuple):
    """Every value from some height up: its position, in time order, and all of them sorted."""

    times: Integers
    values: Floats
    ascending: Floats

    @classmethod
    def from_height(cls, values: Floats, height: float) -> "Top":
        times, kept, _ = select(values, EVERY_TIME, math.nextafter(height, -math.inf))
        kept.flags.writeable = False  # Like a record's values, so that one compiled loop serves.
        ascending = kept.copy()
        ascending.sort()
        return cls(times, kept, ascending)

    @classmethod
    def of(cls, values: Floats, observed: Floats, count: int) -> "Top":
        """At least the `count` largest. A thin sample nearly always tells where they start."""
        sample = observed[:: observed.size // _SAMPLE + 1].copy()
        expected = count * sample.size / observed.size
        place = min(round(expected + 3 * math.sqrt(expected)) + 2, sample.size)
        sample.partition(-place)
        top = cls.from_height(values, sample[-place])
        if top.times.size >= count:
            return top
        return cls.from_height(values, np.partition(observed, -count)[-count])


@compiled
def _pack(bits: Integers, low_bits: int, keys: Integers) -> None:
    for position in range(bits.size):
        # As integers, negative floats would sort backwards.
        key = bits[position] ^ ((bits[position] >> 63) & 0x7FFFFFFFFFFFFFFF)
        keys[position] = (key & ~low_bits) | position


@compiled
def _unpack(keys: Integers, low_bits: int, values: Floats, unsure: Booleans) -> bool:
    """Leave the positions in `keys`, and say if two of them are in the wrong order."""
    is_wrong, before = False, ~keys[0]
    for place in range(keys.size):
        key = keys[place]
        if (key ^ before) & ~low_bits == 0:
            unsure[place - 1] = unsure[place] = True
            is_wrong |= values[key & low_bits] < values[before & low_bits]
        keys[place], before = key & low_bits, key
    return is_wrong


def argsort(values: Floats) -> Integers:
    """`np.argsort` of contiguous values, which takes several times as long as `np.sort`.

    So write each position into the last bits of its value, and sort these numbers in place.
    """
    low_bits = 2 ** (values.size - 1).bit_length() - 1
    keys, unsure = np.empty(values.size, np.int64), np.zeros(values.size, np.bool_)
    _pack(values.view(np.int64), low_bits, keys)
    keys.sort()
    if _unpack(keys, low_bits, values, unsure):
        # Neighbours that differed only in the bits that were overwritten need a second look.
        again = keys[unsure]
        keys[unsure] = again[np.argsort(values[again])]
    return keys


@compiled
def rank_in_order(values: Floats, order: Integers, n: int, ranks: Integers) -> int:
    """Rank the largest of n values from their `order`, and return how many of them are distinct.

    Tied values get their highest rank, a break gets n + 1, and a value outside the order 0.
    """
    for position in range(values.size):
        ranks[position] = n + 1 if np.isnan(values[position]) else 0
    rank, distinct, above, lowest = 0, 0, np.inf, n - order.size + 1
    for place in range(order.size - 1, -1, -1):
        at = np.uint64(order[np.uint64(place)])
        is_new = values[at] != above
        rank, above = lowest + place if is_new else rank, values[at]
        distinct += is_new
        ranks[at] = rank
    return distinct
