"""The shares of blocks with 0, 1, ... exceedances, over a range of tau and for resampled blocks."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from extremal.compiled import compiled
from extremal.estimators.robert_2009.panjer import decompound
from extremal.series import Booleans, Floats, Integers, Record

_EACH_ONCE = np.empty((0, 0), np.int64)


@dataclass(frozen=True)
class TauSteps:
    """A range of tau, cut where the threshold moves: it admits floor(k tau) exceedances.

    Each step has its share of the range, and the means of tau and of 1 / tau over it.
    """

    admitted: Integers
    shares: Floats
    mean: Floats
    mean_reciprocal: Floats

    @classmethod
    @lru_cache(maxsize=128)
    def of(cls, tau: float | tuple[float, float], n_blocks: int) -> "TauSteps":
        low, high = tau if isinstance(tau, tuple) else (tau, tau)
        first = math.floor(n_blocks * low + 1e-9)  # 0.7 x 90 must be 63, not 62.99...
        if low == high:
            return cls(np.array([first]), np.ones(1), np.array([low]), np.array([1 / low]))
        admitted = np.arange(first, max(math.ceil(n_blocks * high - 1e-9), first + 1))
        edges = np.concatenate(([low], admitted[1:] / n_blocks, [high]))
        widths = np.diff(edges)
        reciprocal = np.log1p(widths / edges[:-1]) / widths
        return cls(admitted, widths / (high - low), edges[:-1] + widths / 2, reciprocal)


@compiled
def _tally(
    values: Floats,
    order: Integers,
    block_size: int,
    copies: Integers,
    admitted: Integers,
    most: int,
) -> tuple[Floats, Floats, Booleans]:
    """Without `copies`, each block occurs once, in one resample."""
    rows, n_blocks = max(len(copies), 1), order.size // block_size
    shares, n_above = np.empty((rows, admitted.size, most + 1)), np.empty((rows, admitted.size))
    usable = np.empty(rows, np.bool_)
    filled, blocks_with = np.empty(n_blocks, np.int64), np.empty(most + 3, np.int64)
    per_value = 1 / block_size  # Dividing whole numbers would take longer than all the rest.
    # The block of each value from the top, and whether it is the last of its ties, once needed.
    blocks, is_last = np.empty(order.size, np.int64), np.empty(order.size, np.bool_)
    n_known = 0
    for row in range(rows):
        for block in range(n_blocks):
            filled[block] = 0
        for count in range(most + 3):
            blocks_with[count] = 0 if count else n_blocks
        usable[row] = True
        above = n_filled = seen = n_seen = 0  # `seen` reaches one group of ties past `above`.
        for step in range(admitted.size):
            while seen <= admitted[step] and n_seen < order.size:
                for place in range(np.uint64(n_filled), np.uint64(n_seen)):
                    at = np.uint64(blocks[place])
                    count, weight = filled[at], copies[row, at] if copies.size else 1
                    blocks_with[np.uint64(count)] -= weight
                    blocks_with[np.uint64(count + 1)] += weight
                    filled[at] = min(count, most) + 1  # The last two counts take all higher ones.
                above, n_filled = seen, n_seen
                while True:
                    if n_seen == n_known:
                        n_known = min(2 * n_known + admitted[-1] + 2, order.size)
                        for known in range(n_seen, n_known):
                            rising = order.size - 1 - known
                            blocks[known] = int((order[rising] + 0.5) * per_value)
                            is_last[known] = values[order[rising]] != values[order[rising - 1]]
                        is_last[order.size - 1] = True
                    here = np.uint64(n_seen)
                    seen += copies[row, np.uint64(blocks[here])] if copies.size else 1
                    n_seen += 1
                    if is_last[here]:
                        break
            for count in range(most + 1):
                shares[row, step, count] = blocks_with[count] / n_blocks
            n_above[row, step] = above
            if not 0 < blocks_with[0] < n_blocks:
                usable[row] = False
    return shares, n_above, usable


@compiled
def _thetas(
    shares: Floats, n_above: Floats, admitted: Integers, parts: Floats, reciprocals: Floats
) -> Floats:
    thetas = np.empty(len(shares))
    for row in range(len(shares)):
        total, empty, rate = 0.0, -1.0, 0.0
        for step in range(admitted.size):
            if shares[row, step, 0] != empty:
                empty = shares[row, step, 0]
                rate = -np.log(empty)
            total += rate * (admitted[step] / n_above[row, step]) * parts[step] * reciprocals[step]
        thetas[row] = total
    return thetas


@dataclass(frozen=True)
class BlockCounts:
    """p(0), ..., p(m) at each step of tau (axis 1), for each resample of the blocks (axis 0).

    A resample is `usable` if it has both empty and occupied blocks at every step.
    """

    steps: TauSteps
    shares: Floats
    n_above: Floats
    usable: Booleans

    @classmethod
    def of(
        cls,
        blocks: Record,
        block_size: int,
        steps: TauSteps,
        most: int,
        copies: Integers | None = None,
    ) -> "BlockCounts":
        """`copies` says how often each block occurs in each resample; by default, once in one."""
        copies = _EACH_ONCE if copies is None else copies
        return cls(
            steps, *_tally(blocks.values, blocks.order, block_size, copies, steps.admitted, most)
        )

    @property
    def tie_factor(self) -> Floats:
        """Ties keep some values from exceeding the threshold, which lowers tau in proportion."""
        return self.n_above / self.steps.admitted

    def theta(self) -> Floats:
        steps = self.steps
        return _thetas(
            self.shares, self.n_above, steps.admitted, steps.shares, steps.mean_reciprocal
        )

    @cached_property
    def _sizes(self) -> Floats:
        return decompound(self.shares)

    def probabilities(self) -> Floats:
        return self.steps.shares @ self._sizes

    def theta_from_variance(self) -> Floats:
        counts = np.arange(self.shares.shape[-1])
        tau, reciprocal = (
            self.steps.mean * self.tie_factor,
            self.steps.mean_reciprocal / self.tie_factor,
        )
        spread = reciprocal * (self.shares @ counts**2) - 2 * self.shares @ counts
        spread += tau * self.shares.sum(axis=-1)
        return spread / (self._sizes @ counts[1:] ** 2) @ self.steps.shares
