"""Ranking and selecting values, faster than a plain sort or search does it."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from extremal.compiled import compiled

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]
Booleans: TypeAlias = NDArray[np.bool_]

_LONG = 2**17
_SAMPLE = 512


def true_at(mask: Booleans) -> Integers:
    """`np.flatnonzero`. A long mask of exceedances is mostly empty, so it is read in eights."""
    if mask.size < _LONG:
        return mask.nonzero()[0]
    whole = mask.size // 8 * 8
    words = mask[:whole].view(np.uint64)
    occupied = (words != 0).nonzero()[0]
    found = words.take(occupied).view(np.bool_).nonzero()[0]
    occupied -= np.arange(occupied.size)  # The empty words before each.
    occupied <<= 3
    found += occupied.take(found >> 3)
    rest = mask[whole:].nonzero()[0]
    return np.concatenate((found, whole + rest)) if rest.size else found


class Top(NamedTuple):
    """Every value from some height up: its position, in time order, and all of them sorted."""

    times: Integers
    values: Floats
    ascending: Floats

    @classmethod
    def from_height(cls, values: Floats, height: float) -> "Top":
        times = true_at(values >= height)
        kept = values.take(times)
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
def fill_ranks(values: Floats, order: Integers, ranks: Integers) -> int:
    """Give tied values their highest rank, and return the number of distinct values."""
    rank, distinct, above = 0, 0, np.inf
    for place in range(order.size - 1, -1, -1):
        position = np.uint64(order[place])
        is_new = values[position] != above
        rank, above = place + 1 if is_new else rank, values[position]
        distinct += is_new
        ranks[position] = rank
    return distinct
