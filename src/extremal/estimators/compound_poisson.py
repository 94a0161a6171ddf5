"""The estimators of Robert (2009), from the numbers of exceedances in disjoint blocks."""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from extremal import flaws
from extremal.compiled import compiled
from extremal.estimators.panjer import decompound
from extremal.estimators.windows import checked_block_size, disjoint_blocks, warn_if_few_blocks
from extremal.results import SizeEstimate
from extremal.series import (
    Booleans,
    Floats,
    Integers,
    Record,
    SeriesLike,
    Span,
    as_record,
    finite_number,
    whole_number,
)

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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CompoundPoisson(SizeEstimate):
    """The result of `compound_poisson`.

    Attributes
    ----------
    theta
        Robert's first estimator, from the share of empty blocks.
    theta_from_mean, theta_from_variance
        His second and third, from the mean cluster size and from the variance of the counts.
    threshold
        The threshold at tau, or at the upper end of its range.
    """

    title = "Compound Poisson estimate of the extremal index and the cluster sizes"

    theta_from_mean: float
    theta_from_variance: float
    block_size: int
    n_blocks: int
    tau: float | tuple[float, float]
    threshold: float
    max_size: int
    _blocks: Record = field(repr=False)


def asymptotic_variance(theta: float, tau: float, second_moment: float) -> float:
    """k times the variance of the first estimator, as printed after Corollary 4.2."""
    return (math.expm1(theta * tau) - 2 * theta * tau + theta**3 * tau * second_moment) / tau**2


def _smoothed_error(blocks: Record, block_size: int, counts: BlockCounts, theta: float) -> float:
    """The limit in Corollary 4.2 is a mean over the blocks; take the variance of its terms."""
    steps, n_blocks = counts.steps, blocks.n // block_size
    weights = steps.shares * steps.mean_reciprocal / counts.tie_factor[0]
    n_above = counts.n_above[0].astype(int)
    block = blocks.order[: -n_above[-1] - 1 : -1] // block_size
    entry = n_above.searchsorted(np.arange(block.size), side="right")
    first_entry = np.full(n_blocks, weights.size)
    np.minimum.at(first_entry, block, entry)
    while_empty = np.append(0, np.cumsum(weights / counts.shares[0, :, 0]))[first_entry]
    while_above = np.bincount(block, np.cumsum(weights[::-1])[::-1][entry], n_blocks)
    return float(np.std(while_empty + theta * while_above, ddof=1) / math.sqrt(n_blocks))


def _checked_tau(tau: object, n_blocks: int, block_size: int) -> float | tuple[float, float]:
    ends = [finite_number("tau", end) for end in (tau if np.iterable(tau) else [tau])]
    if len(ends) not in (1, 2) or ends != sorted(ends):
        raise ValueError(f"tau must be a number or a rising pair, as (0.7, 1.3); got {tau!r}.")
    if n_blocks * ends[0] + 1e-9 < 1 or ends[-1] >= block_size:
        raise ValueError(
            f"tau must lie between 1 / {n_blocks} (one exceedance in all the blocks) and the block "
            f"size {block_size}; got {tau!r}."
        )
    return ends[0] if ends[0] == ends[-1] else (ends[0], ends[1])


def compound_poisson(
    x: SeriesLike,
    *,
    block_size: Span,
    tau: float | tuple[float, float] = 1.0,
    max_size: int = 8,
) -> CompoundPoisson:
    r"""Recover theta and the cluster sizes from the law of the exceedance counts in blocks.

    The threshold leaves :math:`\tau` exceedances per block on average, and :math:`\hat p(m)` is
    the share of blocks with :math:`m`. Then, by Section 2 of Robert (2009),

    .. math::

        \hat\theta = -\log \hat p(0) / \tau,

        \hat\pi(m)\,\hat p(0) = \frac{\hat p(m)}{\tau \hat\theta}
        - \sum_{j<m} \frac jm \hat\pi(j)\, \hat p(m - j),

    with each :math:`\hat\pi(m)` cut to lie between 0 and what the smaller sizes have left. Theta
    is not cut at 1. For one tau the standard error is the paper's, with the second moment of the
    sizes kept at or above :math:`1/\theta^2`; for a range it comes from Corollary 4.2.

    Parameters
    ----------
    x
        The series. Values after the last whole block of each stretch are not used.
    block_size
        The number of values in a block.
    tau
        The exceedances per block, or a range such as (0.7, 1.3) to average over exactly. Where
        ties leave fewer values above the threshold, tau shrinks in proportion.
    max_size
        The largest cluster size to estimate.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> fit = ex.compound_poisson(x, block_size=20, tau=(0.7, 1.3))
    >>> round(fit.theta, 2), fit.probabilities[:3].round(2)
    (0.57, array([0.62, 0.21, 0.08]))
    """
    max_size, record = whole_number("max_size", max_size), as_record(x)
    block_size = checked_block_size(record, block_size)
    blocks = disjoint_blocks(record, block_size)
    n_blocks = blocks.n // block_size
    tau = _checked_tau(tau, n_blocks, block_size)
    counts = BlockCounts.of(blocks, block_size, TauSteps.of(tau, n_blocks), max_size)
    threshold = blocks.largest(counts.steps.admitted[-1] + 1)
    if counts.n_above[0, 0] == 0:
        raise ValueError(
            f"No exceedances: the threshold at tau = {tau} is the "
            f"{record.say('maximum', 'minimum')}, {record.shown(threshold)}, because of ties. "
            "Raise tau or shorten the blocks."
        )
    if not counts.usable[0]:
        raise ValueError(
            "No block is empty: each has an exceedance of the threshold "
            f"{record.shown(threshold)}, so log p(0) does not exist. Lower tau (now {tau}) or "
            "shorten the blocks."
        )
    theta, probabilities = float(counts.theta()[0]), counts.probabilities()[0]
    sizes = np.arange(1, max_size + 1)
    if isinstance(tau, tuple):
        error = _smoothed_error(blocks, block_size, counts, theta)
    else:
        second_moment = max(probabilities @ sizes**2, theta**-2)
        variance = asymptotic_variance(theta, tau * counts.tie_factor[0, 0], second_moment)
        error = math.sqrt(variance / n_blocks)
    flaws.check(record)
    warn_if_few_blocks(n_blocks)
    # Both are infinite if no cluster is as small as max_size.
    with np.errstate(divide="ignore", invalid="ignore"):
        from_mean, from_variance = 1 / (probabilities @ sizes), counts.theta_from_variance()[0]
    return CompoundPoisson(
        theta=theta,
        standard_error=error,
        probabilities=probabilities,
        theta_from_mean=float(from_mean),
        theta_from_variance=float(from_variance),
        block_size=block_size,
        n_blocks=n_blocks,
        tau=tau,
        threshold=threshold,
        max_size=max_size,
        _blocks=blocks,
    )
