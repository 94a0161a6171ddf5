"""The sliding blocks estimator of Robert, Segers and Ferro, reconstructed."""

import bisect
import math
from dataclasses import dataclass

import numpy as np

from extremal.compiled import compiled
from extremal.resampling.student import error_methods
from extremal.results import Estimate, IntervalMethods
from extremal.series import (
    Floats,
    Integers,
    Record,
    SeriesLike,
    Span,
    as_record,
    finite_number,
    flag,
    flaws,
)
from extremal.series.blocks import checked_block_size, count_blocks, warn_if_few_blocks
from extremal.wording import advice

# With clusters of one size the variance falls all the way to tau = 0, where no data are left.
_LEAST_TAU = 1.0
_CANDIDATES = np.linspace(0.02, 4, 200)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SlidingBlocks(Estimate):
    """The result of `sliding_blocks`. `tau` is the number of exceedances per block."""

    title = "Sliding blocks estimate of the extremal index"

    block_size: int
    n_blocks: int
    tau: float
    threshold: float
    bias_reduce: bool

    def _interval_methods(self) -> IntervalMethods:
        return error_methods(self.theta, self.standard_error, self.n_blocks)


def _relative_variance(a: float, spread: float) -> float:
    """k Var(estimate) / theta^2, at a = theta tau clusters per block."""
    return 2 * (math.expm1(a) - a - a**2 / 2) / a**3 + spread / a


# Disjoint blocks have their least variance at a higher threshold than sliding ones. That is less
# biased, and comes nearer to Table 2 of Bücher and Jennessen (2020).
_WITHOUT_SPREAD = (np.expm1(_CANDIDATES) - _CANDIDATES) / _CANDIDATES**2
# The variance adds spread / a to that, so at these spreads the next candidate becomes the best.
_TURNING_SPREADS = (-np.diff(_WITHOUT_SPREAD) / np.diff(1 / _CANDIDATES)).tolist()


@compiled
def _window_moments(
    values: Floats, threshold: float, starts: Integers, stops: Integers, size: int
) -> tuple[int, float, float, float]:
    """The exceedances, the share of windows without one, and two moments of their counts."""
    so_far, n_above = np.empty(values.size + 1, np.uint32), 0  # It may wrap; differences survive.
    so_far[0], after = 0, so_far[1:]
    for t in range(values.size):
        n_above += values[t] > threshold
        after[t] = n_above
    windows = empty = total = squares = 0
    for stretch in range(starts.size):
        opening = so_far[starts[stretch] : stops[stretch] + 1]
        closing = opening[size:]
        for t in range(closing.size):
            count = (np.int64(closing[t]) - opening[t]) & 0xFFFFFFFF
            empty, total, squares = empty + (count == 0), total + count, squares + count * count
        windows += closing.size
    return n_above, empty / windows, total / windows, squares / windows


def _at(record: Record, block_size: int, tau: float) -> tuple[float, float, float, float]:
    """Theta (NaN if no window is empty, or all are), the sizes' squared CV, tau, the threshold."""
    wanted = int(tau * record.n / block_size + 1e-9)  # 0.7 x 90 must be 63, not 62.99...
    count = min(max(wanted, 1), record.n - 1)
    threshold = record.largest(count + 1)
    n_above, empty, mean, square = _window_moments(
        record.values, threshold, record.starts, record.stops, block_size
    )
    tau = n_above * block_size / record.n
    if not 0 < empty < 1:
        return math.nan, math.nan, tau, threshold
    theta = -math.log(empty) / tau
    return theta, max(theta / tau * (square - mean**2) - 1, 0.0), tau, threshold


def sliding_blocks_estimate(
    record: Record, block_size: int, tau: float | None = None, bias_reduce: bool = True
) -> tuple[float, float, float, float]:
    """Theta, its standard error, tau and the threshold; theta is NaN if it does not exist."""
    theta, spread, used_tau, threshold = _at(record, block_size, tau or min(1.0, block_size / 2))
    if tau is None and not math.isnan(theta):
        best = _CANDIDATES.item(bisect.bisect_left(_TURNING_SPREADS, spread)) / theta
        tuned = _at(record, block_size, min(max(best, _LEAST_TAU), block_size / 2))
        if not math.isnan(tuned[0]):
            theta, spread, used_tau, threshold = tuned
    a, k = theta * used_tau, record.n / block_size
    error = theta * math.sqrt(_relative_variance(a, spread) / k)
    if bias_reduce:
        theta *= max(1 - ((math.expm1(a) - a) / a**2 + spread / a) / k, 0.0)
    return theta, error, used_tau, threshold


def sliding_blocks(
    x: SeriesLike, *, block_size: Span, tau: float | None = None, bias_reduce: bool = True
) -> SlidingBlocks:
    r"""Estimate theta from the share of sliding windows that hold no exceedance.

    .. math:: \hat\theta = -\log(\text{share of empty windows}) / \tau

    The method is that of Robert, Segers and Ferro (2009). It is reconstructed: we did not have
    their paper, and checked the variance and the bias by simulation. The estimate is not cut at 1.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    block_size : int, str or timedelta
        The number of values in a window, or with dates its duration, as "30D". Take one
        beyond which the estimate stays put, as `diagnostics.scan` shows.
    tau : float, optional
        The exceedances per block, which sets the threshold. By default a pilot at 1 picks the value
        at which disjoint blocks have their least variance, from 1 to half the block size.
    bias_reduce : bool, default True
        Subtract the first-order bias, but not past 0.

    Returns
    -------
    SlidingBlocks
        With these fields and methods:

        theta, standard_error : float
            The estimate of the extremal index, and its standard error.
        tau, threshold : float
            The exceedances per block, and the threshold that leaves them.
        block_size, n_blocks : int
            The values in a block, and the number of blocks.
        bias_reduce : bool
            As given.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for theta. `interval_methods` has "student", the default, and
            also "log" and "normal".

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, or the estimate rests on fewer than 10 blocks.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.blocks : Clusters that blocks separate.
    extremal.compound_poisson : Cluster sizes from the counts in blocks.
    extremal.block_moments : From a moment of the block maxima.

    References
    ----------
    Robert, C. Y., Segers, J. and Ferro, C. A. T. (2009). A sliding blocks estimator for the
    extremal index. Electronic Journal of Statistics 3, 993–1020.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> round(ex.sliding_blocks(x, block_size=50).theta, 2)
    0.5
    """
    bias_reduce, record = flag("bias_reduce", bias_reduce), as_record(x)
    block_size = checked_block_size(record, block_size)
    if tau is not None and not 0 < finite_number("tau", tau) < block_size:
        raise ValueError(f"tau must lie between 0 and the block size; got {tau!r}.")
    theta, error, tau, threshold = sliding_blocks_estimate(record, block_size, tau, bias_reduce)
    if math.isnan(theta):
        raise ValueError(
            f"Every window, or none, has an exceedance of the threshold {record.shown(threshold)}; "
            f"{record.extreme_text}. {advice('change tau', 'shorten the blocks')}"
        )
    n_blocks = count_blocks(record, block_size)
    flaws.check(record)
    warn_if_few_blocks(n_blocks)
    return SlidingBlocks(
        theta=float(theta),
        standard_error=float(error),
        block_size=block_size,
        n_blocks=n_blocks,
        tau=float(tau),
        threshold=threshold,
        bias_reduce=bias_reduce,
    )
