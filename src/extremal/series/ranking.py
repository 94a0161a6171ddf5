"""The order and the ranks of values."""

import numpy as np

from extremal.compiled import compiled
from extremal.series.arrays import Booleans, Floats, Integers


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
    values = values.view()
    values.setflags(write=False)  # So that the loops are compiled for one kind of array.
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
