"""The estimators of Robert (2009), from the numbers of exceedances in disjoint blocks."""

import math
from dataclasses import dataclass, field

import numpy as np

from extremal.estimators.robert_2009.block_counts import BlockCounts, TauSteps
from extremal.estimators.robert_2009.intervals import probability_methods, theta_methods
from extremal.estimators.robert_2009.variances import asymptotic_variance
from extremal.results import IntervalMethods, SizeEstimate
from extremal.series import (
    Record,
    SeriesLike,
    Span,
    as_record,
    finite_number,
    flaws,
    whole_number,
)
from extremal.series.blocks import checked_block_size, disjoint_blocks, warn_if_few_blocks
from extremal.wording import advice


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

    def _interval_methods(self) -> IntervalMethods:
        return theta_methods(self)

    def _probability_methods(self) -> IntervalMethods:
        return probability_methods(self)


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
    x : array_like
        The series. Values after the last whole block of each stretch are not used.
    block_size : int, str or timedelta
        The number of values in a block, or with dates its duration, as "30D". Take one
        beyond which the estimate stays put, as `diagnostics.scan` shows.
    tau : float or (float, float), default 1.0
        The exceedances per block, or a range such as (0.7, 1.3) to average over exactly. Where ties
        leave fewer values above the threshold, tau shrinks in proportion.
    max_size : int, default 8
        The largest cluster size to estimate.

    Returns
    -------
    CompoundPoisson
        With these fields and methods:

        theta, standard_error : float
            The estimate of the extremal index, and its standard error.
        probabilities : ndarray
            The estimated probabilities of the cluster sizes 1, 2, and so on.
        theta_from_mean, theta_from_variance : float
            The paper's second and third estimates of theta.
        tau, threshold
            The exceedances per block, and the threshold at tau or at the upper end of its range.
        block_size, n_blocks : int
            The values in a block, and the number of blocks.
        max_size : int
            As given.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for theta. `interval_methods` has "student", the default, and
            also "log", "normal" and "percentile".
        probability_intervals(confidence_level=0.95, rng=None)
            A table with an interval for each probability.
        is_proper, nearest_distribution()
            Whether the probabilities could be those of a distribution, and the nearest that are.

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, or the estimate rests on fewer than 10 blocks.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.block_pairs : Cluster sizes from pairs of blocks.
    extremal.blocks : Clusters that blocks separate.
    extremal.plots.cluster_sizes : Draw the probabilities.

    References
    ----------
    Robert, C. Y. (2009). Inference for the limiting cluster size distribution of extreme values.
    Annals of Statistics 37, 271–310.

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
            + advice("raise tau", "shorten the blocks")
        )
    if not counts.usable[0]:
        raise ValueError(
            "No block is empty: each has an exceedance of the threshold "
            f"{record.shown(threshold)}, so log p(0) does not exist at tau = {tau}. "
            + advice("lower tau", "shorten the blocks")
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
