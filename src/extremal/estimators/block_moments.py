"""The method-of-moments estimators of Bücher and Jennessen (2020)."""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import scipy

from extremal import flaws
from extremal.compiled import compiled
from extremal.estimators.cluster_counts import size_sums
from extremal.estimators.long_run import long_run_variance
from extremal.estimators.windows import (
    block_maxima,
    check_maxima_differ,
    checked_block_size,
    count_blocks,
    disjoint_blocks,
    sliding_maxima,
    tally_maxima,
    warn_if_few_blocks,
)
from extremal.results import Estimate
from extremal.series import Floats, Integers, Record, SeriesLike, Span, as_record, flag, one_of

_RANKED_PER_BLOCK = 16


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BlockMoments(Estimate):
    """The result of `block_moments`. `p` is infinite for CFG and NaN for the madogram."""

    title = "Method-of-moments estimate of the extremal index"

    block_size: int
    n_blocks: int
    moment: str
    p: float
    transform: str
    sliding: bool
    bias_reduce: bool
    clip: bool
    _n_ranked: int = field(repr=False)


@dataclass(frozen=True)
class Madogram:
    """The moment E exp(-xi) = theta / (1 + theta)."""

    def terms(self, xi: Floats) -> Floats:
        return np.exp(-xi)

    def slopes(self, xi: Floats) -> Floats:
        return -np.exp(-xi)

    def solve(self, mean: Any) -> Any:
        return mean / (1 - mean)

    def sensitivity(self, mean: float) -> float:
        """The derivative of `solve`."""
        return 1 / (1 - mean) ** 2


@dataclass(frozen=True)
class Root:
    """The moment E xi^(1/p), through the Box-Cox transform, whose limit at p = inf is the log.

    xi is measured in `unit`s, so that a high power of it cannot overflow.
    """

    p: float
    unit: float = 1.0

    def terms(self, xi: Floats) -> Floats:
        return np.asarray(scipy.special.boxcox(xi / self.unit, 1 / self.p))

    def slopes(self, xi: Floats) -> Floats:
        return (xi / self.unit) ** (1 / self.p) / xi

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
    left_out = block_size if bias_reduce else 0
    total = n - left_out + 1
    below = ranks - float(left_out)
    if transform == "z":
        return block_size * (1 - below / total), np.full(ranks.size, block_size / total)
    # A block of the b smallest values has F = 0. Half an observation keeps the logarithm finite.
    below = np.maximum(below, 0.5)
    return -block_size * np.log(below / total), block_size / below


@compiled
def _error_terms(
    value_ranks: Integers,
    maxima: Integers,
    ranks: Integers,
    pull: Floats,
    own: Floats,
    n: int,
    stride: int,
    offset: int,
) -> Floats:
    """A term for each `stride` values. That of maximum i is added in place i + `offset`.

    A maximum of rank `ranks[j]` has the term `own[j]`, and each value above it adds `pull[j]`.
    """
    mean = 0.0
    for j in range(ranks.size):
        mean += pull[j] * (n - ranks[j]) / n
    by_rank, shift, first = np.empty(n + 2), -mean, 0
    for j in range(ranks.size + 1):
        same = by_rank[first : ranks[j] + 1 if j < ranks.size else n + 1]
        for i in range(same.size):
            same[i] = shift
        first, shift = first + same.size, shift + (pull[j] if j < ranks.size else 0.0)
    by_rank[n + 1] = 0.0
    errors = np.empty(value_ranks.size // stride)
    if stride == 1:
        for t in range(errors.size):
            errors[t] = by_rank[np.uint64(value_ranks[t])]
    else:
        for block in range(errors.size):
            total, members = 0.0, value_ranks[block * stride : (block + 1) * stride]
            for t in range(members.size):
                total += by_rank[np.uint64(members[t])]
            errors[block] = total
    for j in range(ranks.size):
        by_rank[ranks[j]] = own[j]
    centres = errors[offset:]
    for i in range(maxima.size):
        centres[i] += by_rank[np.uint64(maxima[i])]
    return errors


def moment_estimate(
    record: Record,
    block_size: int,
    p: float,
    transform: str = "y",
    sliding: bool = True,
    bias_reduce: bool = True,
) -> tuple[float, Floats]:
    """The unclipped estimate (the madogram's if p is NaN), and its first-order error terms.

    There is a term for each value if the blocks slide, and for each block if not. A value enters
    twice: through the maximum of its blocks, and through the ranks of all the maxima above it.
    """
    record = record if sliding else disjoint_blocks(record, block_size)
    n = record.n
    # Only the ranks from the lowest maximum up matter, and mostly these few reach that far.
    for count in (min(_RANKED_PER_BLOCK * (n // block_size), n), n):
        value_ranks = record.top_ranks(count)
        if sliding:
            maxima = sliding_maxima(value_ranks, block_size)
        else:
            maxima = block_maxima(value_ranks, record, block_size)
        ranks, counts = tally_maxima(maxima, n)
        if ranks[0] > 0:
            break
    check_maxima_differ(ranks[0], n, block_size)
    total = size_sums(counts)[1]
    weights = counts / total
    xi, fall = exponential_scores(ranks, n, block_size, transform, bias_reduce)
    moment = Madogram() if math.isnan(p) else Root(p, unit=float(xi[0]) if p < 1 else 1.0)
    terms = moment.terms(xi)
    mean = float(np.add.reduce(weights * terms))
    sensitivity = moment.sensitivity(mean)
    # A value above a maximum lowers that maximum's rank by 1 from what it would have been.
    pull = sensitivity * weights * moment.slopes(xi) * fall
    own = (terms - mean) * (sensitivity / total)
    layout = (1, block_size // 2) if sliding else (block_size, 0)
    errors = _error_terms(value_ranks, maxima, ranks, pull, own, n, *layout)
    if record.has_breaks:
        errors = errors[~np.isnan(record.values)]
    return float(moment.solve(mean)), errors


def block_moments(
    x: SeriesLike,
    *,
    block_size: Span,
    moment: str = "root",
    p: float = 1.25,
    transform: str = "y",
    sliding: bool = True,
    bias_reduce: bool = True,
    clip: bool = True,
) -> BlockMoments:
    r"""Fit an exponential law with rate theta to the transformed block maxima, by a moment.

    With :math:`\xi = -b \log \hat F(M)` or :math:`b\,(1 - \hat F(M))` for each block maximum
    :math:`M`, Section 2.4 of Bücher and Jennessen (2020) defines

    .. math::

        \hat\theta_{\text{root}} = \Gamma(1 + 1/p)^p \big/ \big(\overline{\xi^{1/p}}\big)^p

        \hat\theta_{\text{CFG}} = e^{-0.5772\dots - \overline{\log\xi}}

        \hat\theta_{\text{madogram}} = \overline{e^{-\xi}} \big/ (1 - \overline{e^{-\xi}})

    The root estimator with p = 1 is the pseudo-likelihood estimator of Berghaus and Bücher
    (2018). The standard error is ours: the delta method, with the effect of the ranks.

    For large p it fails in two ways: the ranks bias the estimate near theta = 1, and with long
    clusters the standard error is too small. So the default interval, "guarded", also spans the
    estimate less the bias that independent values would have, and raises the variance halfway to
    that of geometric clusters. The plain interval is "student".

    Parameters
    ----------
    x
        The series.
    block_size
        The number b of values in a block.
    moment
        "root", "cfg" or "madogram".
    p
        The root, any positive number; infinity gives CFG. Only the root estimator uses it.
    transform
        "y" for the logarithm, "z" for the linear form.
    sliding
        Use every window of b values. Otherwise the values after the last whole block of each
        stretch are deleted before ranking.
    bias_reduce
        Leave a block out of its own distribution function, F = (rank - b) / (n - b + 1), as in
        Remark 4.5; where that is 0, the logarithm counts half an observation. Otherwise
        F = rank / (n + 1).
    clip
        Cut the estimate at 1. The paper's tables do not.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> fit = ex.block_moments(x, block_size=32)
    >>> round(fit.theta, 2), round(fit.standard_error, 3)
    (0.5, 0.031)
    """
    one_of("moment", moment, ("root", "cfg", "madogram"))
    one_of("transform", transform, ("y", "z"))
    sliding, bias_reduce = flag("sliding", sliding), flag("bias_reduce", bias_reduce)
    clip = flag("clip", clip)
    if isinstance(p, bool) or not (isinstance(p, Real) and p > 0):
        raise ValueError(f"p must be a positive number, as 1.25; got {p!r}.")
    p = {"root": float(p), "cfg": math.inf, "madogram": math.nan}[moment]
    record = as_record(x, copy=False)
    block_size = checked_block_size(record, block_size)
    theta, errors = moment_estimate(record, block_size, p, transform, sliding, bias_reduce)
    n_blocks = count_blocks(record, block_size)
    flaws.check(record, block_size=block_size)
    warn_if_few_blocks(n_blocks)
    return BlockMoments(
        theta=min(theta, 1.0) if clip else theta,
        standard_error=math.sqrt(long_run_variance(errors, block_size if sliding else 1)),
        block_size=block_size,
        n_blocks=n_blocks,
        moment=moment,
        p=p,
        transform=transform,
        sliding=sliding,
        bias_reduce=bias_reduce,
        clip=clip,
        _n_ranked=record.n if sliding else n_blocks * block_size,
    )
