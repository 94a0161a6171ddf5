"""The order and the ranks of values."""

import numpy as np

from extremal.compiled import compiled, is_numba_loaded
from extremal.series.arrays import Floats, Integers

_DIGIT = 11  # Bits. The counts of so many digits stay in the processor's first cache.
_POSITION = 30  # The low bits of a key, which hold the position of its value.
_MAGNITUDE = 2**63 - 1
_TWO_DIGITS = 2**17  # More values would too often share a key of two digits.
_FEW = 256
_MOVES_EACH = 16


@compiled
def _fill_keys(bits: Integers, n_digits: int, keys: Integers, starts: Integers) -> None:
    """Keys that rise with the values and spread over their range, and where each digit starts."""
    least, most, signs = _MAGNITUDE, 0, 0
    for i in range(bits.size):
        size = bits[i] & _MAGNITUDE
        least, most, signs = min(least, size or _MAGNITUDE), max(most, size), signs | bits[i]
    whole = 1 << n_digits * _DIGIT
    zero, shift = whole // 2 if signs < 0 else 0, 0
    while (most - least) >> shift >= whole - zero - 1:
        shift += 1
    for i in range(bits.size):
        size = max((((bits[i] & _MAGNITUDE) - least) >> shift) + 1, 0)
        keys[i] = (zero + (-size if bits[i] < 0 else size)) << _POSITION | i
    for digit in range(n_digits):
        own, place, total = starts[digit], _POSITION + digit * _DIGIT, 0
        for i in range(keys.size):
            own[np.uint64(keys[i] >> place & 2**_DIGIT - 1)] += 1
        for each in range(own.size):
            own[each], total = total, total + own[each]


@compiled
def _scatter(keys: Integers, place: int, starts: Integers, ordered: Integers) -> None:
    for i in range(keys.size):
        digit = np.uint64(keys[i] >> place & 2**_DIGIT - 1)
        ordered[np.uint64(starts[digit])] = keys[i]
        starts[digit] += 1


@compiled
def _settle(keys: Integers, values: Floats) -> bool:
    """Leave the positions, and order those that share a key. Give up if that takes too long."""
    before, moves_left = -1, _MOVES_EACH * keys.size
    for i in range(keys.size):
        key, position, place = keys[i] >> _POSITION, keys[i] & 2**_POSITION - 1, i
        if key == before:
            while place and values[keys[place - 1]] > values[position]:
                keys[place], place = keys[place - 1], place - 1
            moves_left -= i - place
            if moves_left < 0:
                return False
        keys[np.uint64(place)], before = position, key
    return True


def argsort(values: Floats) -> Integers:
    """The stable `np.argsort` of values without NaN, several times as fast.

    A radix sort on the leading bits leaves few values out of order.
    """
    is_short = values.size <= _TWO_DIGITS
    if _FEW < values.size < 2**_POSITION and (is_numba_loaded() or not is_short):
        values = np.ascontiguousarray(values, np.float64).view()
        values.setflags(write=False)  # So that the loops are compiled for one kind of array.
        keys, spare = np.empty(values.size, np.int64), np.empty(values.size, np.int64)
        starts = np.zeros((2 if is_short else 3, 2**_DIGIT), np.int32)
        _fill_keys(values.view(np.int64), len(starts), keys, starts)
        for digit, own in enumerate(starts):
            _scatter(keys, _POSITION + digit * _DIGIT, own, spare)
            keys, spare = spare, keys
        if _settle(keys, values):
            return keys
    return values.argsort(kind="stable")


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
