"""The cluster size estimators of Bücher and Jennessen (2022)."""

import math
import operator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from extremal.concerns import FEW, concern, warn
from extremal.estimators.bucher_jennessen_2020.moments import moment_estimate
from extremal.estimators.bucher_jennessen_2022.intervals import probability_methods, theta_methods
from extremal.estimators.bucher_jennessen_2022.pair_counts import (
    PairCounts,
    disjoint_pairs,
    sliding_pairs,
)
from extremal.estimators.bucher_jennessen_2022.variances import size_jacobian
from extremal.resampling.long_run import long_run_variance
from extremal.results import IntervalMethods, SizeEstimate
from extremal.series import (
    Floats,
    Record,
    SeriesLike,
    Span,
    as_record,
    flag,
    flaws,
    one_of,
    whole_number,
)
from extremal.series.blocks import checked_block_size, count_blocks, warn_if_few_blocks

# Geometric sizes leave this mass beyond 5 at a theta near 0.5, and theta(5) is then about so much
# too high.
_MATERIAL_MASS, _MATERIAL_RATIO = 0.035, 1.15


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BlockPairs(SizeEstimate):
    """The result of `block_pairs`.

    Attributes
    ----------
    theta
        The paper's theta(m): one over the sum of size times probability, up to `max_size`.
    probability_errors
        The standard error of each probability.
    """

    title = "Block pairs estimate of the cluster sizes"

    probability_errors: Floats = field(repr=False)
    block_size: int
    n_blocks: int
    max_size: int
    sliding: bool
    transform: str

    def _interval_methods(self) -> IntervalMethods:
        return theta_methods(self)

    def _probability_methods(self) -> IntervalMethods:
        return probability_methods(self)


def sizes_from_pairs(counts: PairCounts) -> Floats:
    """The recursion (2.7)."""
    exactly = [a - b for a, b in pairwise(counts.at_least.tolist())]
    sizes: list[float] = []
    for share in exactly:
        sizes.append(4 * share - 2 * sum(map(operator.mul, reversed(sizes), exactly)))
    return np.array(sizes)


def _warn_if_cut_short(
    record: Record, block_size: int, probabilities: Floats, theta: float
) -> None:
    """Both signs are noisy, so it takes both: mass beyond the last size, and a theta too high."""
    beyond = 1 - probabilities.sum()
    if beyond > _MATERIAL_MASS and theta > _MATERIAL_RATIO * (
        direct := moment_estimate(record, block_size, 1.0)[0]
    ):
        numbers = {"share": beyond, "max_size": probabilities.size, "direct": direct}
        warn(concern("long clusters", "raise max_size", "use block_moments", **numbers))


def block_pairs(
    x: SeriesLike,
    *,
    block_size: Span,
    max_size: int = 5,
    sliding: bool = True,
    transform: str = "y",
) -> BlockPairs:
    r"""Estimate the cluster sizes by using each block's maximum as a threshold for the others.

    If :math:`\bar p(m)` is the share of pairs of blocks, not overlapping, in which :math:`m`
    values of the second exceed the maximum of the first, then (2.7) in Bücher and Jennessen
    (2022) is

    .. math:: \hat\pi(m) = 4 \bar p(m) - 2 \sum_{j<m} \hat\pi(m - j)\, \bar p(j).

    Nothing is clipped: see `is_proper` and `nearest_distribution`. Theta is too high when
    clusters longer than `max_size` are common, and a warning then says so. The standard errors are
    ours, by the delta method.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    block_size : int, str or timedelta
        The number of values in a block, or with dates its duration, as "30D". Take one
        beyond which the estimate stays put, as `diagnostics.scan` shows.
    max_size : int, default 5
        The largest cluster size to estimate.
    sliding : bool, default True
        Use every window of that length, not only disjoint blocks.
    transform : {"y", "z"}, default "y"
        "z" counts the values above the maximum M. "y" lowers that threshold a little, to F(X) > 1 +
        log F(M), which lessens the bias of short blocks. Values tied with M then count, so "z" and
        "y" part when the data are coarsely rounded.

    Returns
    -------
    BlockPairs
        With these fields and methods:

        probabilities, probability_errors : ndarray
            The estimates for the sizes 1 to `max_size`, and their standard errors.
        theta, standard_error : float
            One over the mean size up to `max_size`, and its standard error.
        block_size, n_blocks : int
            The values in a block, and the number of blocks.
        max_size, sliding, transform
            As given.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for theta. `interval_methods` has "student", the default, and
            also "log" and "normal".
        probability_intervals(confidence_level=0.95, rng=None)
            A table with an interval for each probability.
        is_proper, nearest_distribution()
            Whether the probabilities could be those of a distribution, and the nearest that are.

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, long clusters raise theta, or there are fewer than 10 blocks.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.compound_poisson : Cluster sizes from the counts in blocks.
    extremal.ferro_sizes : Cluster sizes from the inter-exceedance times.
    extremal.plots.cluster_sizes : Draw the probabilities.

    References
    ----------
    Bücher, A. and Jennessen, T. (2022). Statistical analysis for stationary time series at extreme
    levels: new estimators for the limiting cluster size distribution. Stochastic Processes and
    their Applications 149, 75–106.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> ex.block_pairs(x, block_size=20).probabilities[:3].round(2)
    array([0.51, 0.27, 0.14])
    """
    max_size, sliding = whole_number("max_size", max_size), flag("sliding", sliding)
    one_of("transform", transform, ("y", "z"))
    record = as_record(x)
    block_size = checked_block_size(record, block_size)
    count_pairs = sliding_pairs if sliding else disjoint_pairs
    counts = count_pairs(record, block_size, max_size + 1, transform)
    probabilities, sizes = sizes_from_pairs(counts), np.arange(1, max_size + 1)
    mean_size = float(probabilities @ sizes)
    theta = 1 / mean_size if mean_size else math.inf
    terms = -np.diff(counts.error_terms(), axis=1) @ size_jacobian(probabilities)
    errors = np.sqrt([long_run_variance(t, counts.reach) for t in (terms @ sizes, *terms.T)])
    n_blocks = count_blocks(record, block_size)
    flaws.check(record, block_size=block_size)
    if mean_size > 0:
        warn_if_few_blocks(n_blocks)
        if n_blocks >= FEW:
            _warn_if_cut_short(record, block_size, probabilities, theta)
    else:
        remedies = "raise max_size", "use more data", "look for a trend"
        warn(concern("no mean size", *remedies, mean=mean_size))
    return BlockPairs(
        theta=theta,
        standard_error=theta**2 * float(errors[0]),
        probabilities=probabilities,
        probability_errors=errors[1:],
        block_size=block_size,
        n_blocks=n_blocks,
        max_size=max_size,
        sliding=sliding,
        transform=transform,
    )
