"""The moments of the transformed block maxima, and their estimate with its standard error."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from extremal.compiled import compiled, compiled_when_worthwhile
from extremal.resampling.long_run import long_run_variance
from extremal.series import Floats, Integers, Record
from extremal.series.blocks import (
    block_maxima,
    check_maxima_differ,
    disjoint_blocks,
    sliding_maxima,
    tally_maxima,
)


@dataclass(frozen=True)
class Madogram:
    """The moment E exp(-xi) = theta / (1 + theta)."""

    def terms(self, xi: Floats) -> Floats:
        return np.exp(-xi)

    def terms_and_slopes(self, xi: Floats) -> tuple[Floats, Floats]:
        return (terms := self.terms(xi)), -terms

    def solve(self, mean: Any) -> Any:
        return mean / (1 - mean)

    def sensitivity(self, mean: float) -> float:
        """The derivative of `solve`."""
        return 1 / (1 - mean) ** 2


@compiled_when_worthwhile(passes=2)
def _box_cox(xi: Floats, unit: float, power: float) -> tuple[Floats, Floats, float]:
    """The transform of each xi, its derivative, and the mean of the transforms."""
    terms, slopes, total = np.empty(xi.size, np.float64), np.empty(xi.size, np.float64), 0.0
    for i in range(xi.size):
        log = math.log(xi[i] / unit)
        terms[i] = math.expm1(power * log) / power if power > 1e-19 else log
        slopes[i], total = (1 + power * terms[i]) / xi[i], total + terms[i]
    return terms, slopes, total / xi.size


@dataclass(frozen=True)
class Root:
    """The moment E xi^(1/p), through the Box-Cox transform, whose limit at p = inf is the log.

    xi is measured in `unit`s, so that a high power of it cannot overflow.
    """

    p: float
    unit: float = 1.0

    def terms(self, xi: Floats) -> Floats:
        return self.terms_and_slopes(xi)[0]

    def terms_and_slopes(self, xi: Floats) -> tuple[Floats, Floats]:
        return _box_cox(xi, self.unit, 1 / self.p)[:2]

    def estimate(self, xi: Floats) -> float:
        return float(self.solve(_box_cox(xi, self.unit, 1 / self.p)[2]))

    def solve(self, mean: Any) -> Any:
        power = 1 / self.p
        if power < 1e-5:  # 1 + power would lose the digits that matter.
            log_constant = -np.euler_gamma + power * (np.pi**2 / 12)
        else:
            log_constant = math.lgamma(1 + power) / power
        return math.exp(log_constant) / (self.unit * scipy.special.inv_boxcox(mean, power))

    def sensitivity(self, mean: float) -> float:
        """The derivative of `solve`."""
        return -self.solve(mean) / (1 + mean / self.p)


def exponential_scores(
    ranks: Integers, n: int, block_size: int, transform: str, bias_reduce: bool
) -> tuple[Floats, Floats]:
    """Y or Z for block maxima of the given ranks, and the fall of each per unit of rank."""
    return _scores(ranks, n, block_size, transform == "y", block_size if bias_reduce else 0)


@compiled_when_worthwhile(passes=2)
def _scores(ranks: Integers, n: int, size: int, log: bool, left_out: int) -> tuple[Floats, Floats]:
    scores, fall = np.empty(ranks.size, np.float64), np.empty(ranks.size, np.float64)
    total = n - left_out + 1
    for i in range(ranks.size):
        below = float(ranks[i] - left_out)
        if log:
            # A block of the b smallest values has F = 0. Half an observation keeps this finite.
            below = max(below, 0.5)
            scores[i], fall[i] = -size * math.log(below / total), size / below
        else:
            scores[i], fall[i] = size * (1 - below / total), size / total
    return scores, fall


@compiled
def _error_terms(
    value_ranks: Integers,
    maxima: Integers,
    ranks: Integers,
    counts: Integers,
    terms: Floats,
    slopes: Floats,
    n: int,
    stride: int,
    offset: int,
) -> tuple[float, Floats]:
    """The mean of the maxima's terms, and its error split into a part for each `stride` values.

    `counts[j]` maxima have the rank `ranks[j]` and the term `terms[j]`. That moves by `slopes[j]`
    for each value above them. The part of maximum i is added in place i + `offset`.
    """
    total, mean, shift, lowest = 0, 0.0, 0.0, ranks[0]
    for j in range(ranks.size):
        total, mean = total + counts[j], mean + counts[j] * terms[j]
        shift -= counts[j] * slopes[j] * (n - ranks[j])
    mean, shift = mean / total, shift / (n * total)
    # Entry 0 serves the lowest maximum's rank and all below it.
    by_rank = np.empty(n + 2 - lowest, np.float64)
    by_rank[0], by_rank[-1] = shift, 0.0
    for j in range(ranks.size):
        shift += counts[j] * slopes[j] / total
        for rank in range(ranks[j] + 1, ranks[j + 1] + 1 if j + 1 < ranks.size else n + 1):
            by_rank[np.uint64(rank - lowest)] = shift
    errors = np.empty(value_ranks.size // stride)
    if stride == 1:
        for t in range(errors.size):
            errors[t] = by_rank[np.uint64(max(value_ranks[t] - lowest, 0))]
    else:
        for block in range(errors.size):
            part = 0.0
            for t in range(np.uint64(block * stride), np.uint64((block + 1) * stride)):
                part += by_rank[np.uint64(max(value_ranks[t] - lowest, 0))]
            errors[block] = part
    for j in range(ranks.size):
        by_rank[ranks[j] - lowest] = (terms[j] - mean) / total
    centres = errors[offset:]
    for i in range(maxima.size):
        centres[i] += by_rank[np.uint64(maxima[i] - lowest)]
    return mean, errors


def moment_estimate(
    record: Record,
    block_size: int,
    p: float,
    transform: str = "y",
    sliding: bool = True,
    bias_reduce: bool = True,
) -> tuple[float, float]:
    """The unclipped estimate (the madogram's if p is NaN), and its standard error.

    The error has a first-order term for each value if the blocks slide, and for each block if not.
    A value enters twice: through the maximum of its blocks, and through the ranks of the maxima.
    """
    record = record if sliding else disjoint_blocks(record, block_size)
    n = record.n
    # Only the ranks from the lowest maximum up matter. Of k, it lies about k log(k) / theta down.
    k = n // block_size
    for count in (min(round(k * (2.5 * math.log(k) + 6)), n), n):
        value_ranks = record.top_ranks(count)
        if sliding:
            maxima = sliding_maxima(value_ranks, block_size)
        else:
            maxima = block_maxima(value_ranks, record, block_size)
        ranks, counts = tally_maxima(maxima, n)
        if lowest := ranks.item(0):
            break
    check_maxima_differ(lowest, n, block_size)
    xi, fall = exponential_scores(ranks, n, block_size, transform, bias_reduce)
    moment = Madogram() if math.isnan(p) else Root(p, unit=xi.item(0) if p < 1 else 1.0)
    # A value above a maximum lowers that maximum's rank by 1 from what it would have been.
    terms, slopes = moment.terms_and_slopes(xi)
    slopes *= fall
    layout = (1, block_size // 2) if sliding else (block_size, 0)
    mean, errors = _error_terms(value_ranks, maxima, ranks, counts, terms, slopes, n, *layout)
    if record.has_breaks:
        errors = errors[record.is_value]
    variance = long_run_variance(errors, block_size if sliding else 1)
    return float(moment.solve(mean)), abs(float(moment.sensitivity(mean))) * math.sqrt(variance)
