"""Many variants of the estimator at once, for a simulation with thousands of samples of one size.

What a block maximum adds to a moment depends on its rank alone. So the terms of `block_moments`
are tabulated once, and a sample needs only the mean of some rows.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from extremal.compiled import compiled
from extremal.estimators.bucher_jennessen_2020.moments import Madogram, Root, exponential_scores
from extremal.series import Floats, Integers

_AT_A_STROKE = 16  # The processor adds so many columns at once, and fewer one by one.


class Variant(NamedTuple):
    """The options of `block_moments`. `p` is infinite for CFG and None for the madogram."""

    p: float | None
    transform: str
    bias_reduce: bool

    @property
    def is_scalable(self) -> bool:
        """Whether the block size only multiplies the scores, and so divides the estimate."""
        return self.p is not None and (self.transform == "z" or not self.bias_reduce)

    def scores(self, ranks: Integers, n: int, block_size: int) -> Floats:
        return exponential_scores(ranks, n, block_size, self.transform, self.bias_reduce)[0]

    def moment(self, n: int) -> Madogram | Root:
        """A scalable variant is tabulated for blocks of one, whose scores are small."""
        if self.p is None:
            return Madogram()
        return Root(self.p, unit=n**-0.5 if self.is_scalable else 1.0)


@lru_cache(maxsize=32)
def _terms(variants: tuple[Variant, ...], n: int, block_size: int) -> Floats:
    ranks = np.maximum(np.arange(n + 1), block_size)
    terms = np.zeros((n + 1, _AT_A_STROKE if 4 < len(variants) < _AT_A_STROKE else len(variants)))
    for column, each in enumerate(variants):
        terms[:, column] = each.moment(n).terms(each.scores(ranks, n, block_size))
    return terms


@compiled
def _mean_rows(ranks: Integers, counts: Integers, terms: Floats, means: Floats) -> None:
    """Fill in the `means` of the rows `terms[ranks]`, each taken so many times."""
    width, flat, n_blocks = np.uint64(terms.shape[1]), terms.ravel(), 0
    total = np.zeros(terms.shape[1])
    for j in range(0, ranks.size - 3, 4):  # Four rows at a time spare most of the writes.
        a, b = float(counts[j]), float(counts[j + 1])
        c, d = float(counts[j + 2]), float(counts[j + 3])
        at_a, at_b = np.uint64(ranks[j]) * width, np.uint64(ranks[j + 1]) * width
        at_c, at_d = np.uint64(ranks[j + 2]) * width, np.uint64(ranks[j + 3]) * width
        for i in range(width):
            pair = a * flat[at_a + i] + b * flat[at_b + i]
            total[i] += pair + (c * flat[at_c + i] + d * flat[at_d + i])
    for j in range(ranks.size):
        n_blocks += counts[j]
    for j in range(ranks.size // 4 * 4, ranks.size):
        for i in range(total.size):
            total[i] += counts[j] * terms[ranks[j], i]
    for i in range(means.size):
        means[i] = total[i] / n_blocks


class Variants:
    """`fill_means` runs for each sample, and `solve` once for all of them."""

    def __init__(self, variants: Sequence[Variant]) -> None:
        self._variants = variants
        # One table then serves every block size, and stays in the processor's cache.
        scalable = (each._replace(bias_reduce=False) for each in variants if each.is_scalable)
        self._shared = tuple(dict.fromkeys(scalable))
        self._own = tuple(each for each in variants if not each.is_scalable)
        self.width = len(self._shared) + len(self._own)

    def fill_means(
        self, ranks: Integers, counts: Integers, n: int, block_size: int, means: Floats
    ) -> None:
        """`counts[j]` block maxima have the rank `ranks[j]` among n values."""
        n_shared = len(self._shared)
        _mean_rows(ranks, counts, _terms(self._shared, n, 1), means[:n_shared])
        if self._own:
            _mean_rows(ranks, counts, _terms(self._own, n, block_size), means[n_shared:])

    def solve(self, means: Floats, n: int, block_size: int) -> Floats:
        """The uncut estimates, from means along the last axis."""
        estimates, top = [], np.array([n])
        for each in self._variants:
            if each.is_scalable:
                shared = each._replace(bias_reduce=False)
                column = self._shared.index(shared)
                scale = (each.scores(top, n, block_size) / shared.scores(top, n, 1)).item()
            else:
                column, scale = len(self._shared) + self._own.index(each), 1.0
            estimates.append(each.moment(n).solve(means[..., column]) / scale)
        return np.stack(estimates, axis=-1)
