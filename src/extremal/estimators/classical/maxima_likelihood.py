"""The semiparametric maxima estimators of Northrop, and of Berghaus and Bücher."""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy

from extremal.estimators.classical.maxima_variance import block_variances, maxima_scores
from extremal.resampling.student import error_methods
from extremal.results import Estimate, IntervalMethods, IntervalRequest
from extremal.series import Floats, SeriesLike, Span, as_record, flag, flaws, one_of
from extremal.series.blocks import (
    check_maxima_differ,
    checked_block_size,
    count_blocks,
    sliding_maxima,
    tally_maxima,
    warn_if_few_blocks,
)

VARIANTS = ("N2015", "BB2018", "BB2018b")
BIAS_ADJUSTMENTS = ("BB3", "BB1", "N", "none")
_SLIDING_GAIN = 3 - 4 * math.log(2)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaximaLikelihood(Estimate):
    """The result of `maxima_likelihood`.

    Attributes
    ----------
    raw_theta
        The estimate before the bias is subtracted.
    unclipped_theta
        The estimate before it is cut to [0, 1].
    """

    title = "Semiparametric maxima estimate of the extremal index"

    block_size: int
    n_blocks: int
    variant: str
    sliding: bool
    bias_adjust: str
    raw_theta: float = field(repr=False)
    unclipped_theta: float = field(repr=False)
    _disjoint_error: float = field(repr=False)

    def _interval_methods(self) -> IntervalMethods:
        error = self._disjoint_error if math.isnan(self.standard_error) else self.standard_error

        def likelihood(request: IntervalRequest) -> Floats:
            """The exponential likelihood, rescaled to the standard error (Chandler and Bate 2007).

            Its ends solve r - 1 - log r = drop for r = theta / estimate, by Lambert's W.
            """
            drop = (
                scipy.special.chdtri(1, 1 - request.confidence_level)
                / 2
                * (error / self.raw_theta) ** 2
            )
            ratios = [
                -scipy.special.lambertw(-math.exp(-1 - drop), branch).real for branch in (0, -1)
            ]
            return self.unclipped_theta * np.nan_to_num(ratios, nan=1.0)

        return {**error_methods(self.theta, error, self.n_blocks), "likelihood": likelihood}


def maxima_likelihood(
    x: SeriesLike,
    *,
    block_size: Span,
    variant: str = "N2015",
    sliding: bool = True,
    bias_adjust: str = "BB3",
) -> MaximaLikelihood:
    r"""Fit an exponential law with rate theta to the transformed block maxima, by likelihood.

    .. math::

        \hat\theta_{\text{N2015}} = 1 \big/ \overline{-b \log \hat F(M)}

        \hat\theta_{\text{BB2018}} = 1 \big/ \overline{b\,(1 - \hat F(M))}

    with :math:`\hat F = \text{rank}/n`. The sources are Northrop (2015) and Berghaus and Bücher
    (2018); estimates and standard errors equal those of ``exdex::spm``, which allows no breaks.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    block_size : int, str or timedelta
        The number b of values in a block, or with dates its duration, as "30D". Take one
        beyond which the estimate stays put, as `diagnostics.scan` shows.
    variant : {"N2015", "BB2018", "BB2018b"}, default "N2015"
        One of the two formulas; "BB2018b" is BB2018 minus 1/b.
    sliding : bool, default True
        Use every window of b values. Otherwise disjoint blocks, flush with the end of each stretch.
    bias_adjust : {"BB3", "BB1", "N", "none"}, default "BB3"
        With k blocks, "BB1" subtracts theta/k, and "BB3" also the variance over theta. "N" leaves
        each block out of its own distribution function. "none" does nothing.

    Returns
    -------
    MaximaLikelihood
        With these fields and methods:

        theta, standard_error : float
            The estimate of the extremal index, and its standard error.
        raw_theta, unclipped_theta : float
            The estimate before the bias is subtracted, and before it is cut to [0, 1].
        block_size, n_blocks : int
            The values in a block, and the number of blocks.
        variant, sliding, bias_adjust
            As given.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for theta. `interval_methods` has "student", the default, and
            also "log", "normal" and "likelihood".

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, or the estimate rests on fewer than 10 blocks.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.block_moments : From a moment of the block maxima.
    extremal.sliding_blocks : From the share of empty windows.
    extremal.diagnostics.block_sizes : Choose the block size.

    Notes
    -----
    The variance for sliding blocks is a difference, and may come out negative with few blocks.
    Then, as in exdex, the standard error is NaN and "BB3" falls back to "BB1". Intervals then
    use the variance for disjoint blocks, which is larger.

    References
    ----------
    Northrop, P. J. (2015). An efficient semiparametric maxima estimator of the extremal index.
    Extremes 18, 585–603.

    Berghaus, B. and Bücher, A. (2018). Weak convergence of a pseudo maximum likelihood estimator
    for the extremal index. Annals of Statistics 46, 2307–2335.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> fit = ex.maxima_likelihood(x, block_size=50)
    >>> round(fit.theta, 2), round(fit.standard_error, 3)
    (0.48, 0.034)
    """
    log = one_of("variant", variant, VARIANTS) == "N2015"
    one_of("bias_adjust", bias_adjust, BIAS_ADJUSTMENTS)
    sliding, record = flag("sliding", sliding), as_record(x)
    block_size = checked_block_size(record, block_size)
    n_blocks = count_blocks(record, block_size)

    ranks, counts = tally_maxima(sliding_maxima(record.ranks, block_size), record.n)
    variances, disjoint_ranks = block_variances(record, block_size, log, ranks[0], sliding)
    n = record.n if sliding else n_blocks * block_size
    if not sliding:
        ranks, counts = disjoint_ranks, np.ones(n_blocks, dtype=int)
    check_maxima_differ(ranks.min(), n, block_size)
    left_out = block_size if bias_adjust == "N" else 0
    scores = maxima_scores(ranks - left_out, n - left_out, block_size, log, counts.sum())
    raw = float(counts.sum() / np.sum(counts * scores))

    disjoint_variance = raw**4 * float(variances.mean()) / n_blocks
    variance = disjoint_variance - (_SLIDING_GAIN * raw**2 / n_blocks if sliding else 0)
    known = variance > 0 or not sliding
    bias = raw / n_blocks if bias_adjust in ("BB1", "BB3") else 0.0
    bias += variance / raw if bias_adjust == "BB3" and known else 0.0
    bias += 1 / block_size if variant == "BB2018b" else 0.0
    flaws.check(record, block_size=block_size)
    warn_if_few_blocks(n_blocks)
    return MaximaLikelihood(
        theta=min(max(raw - bias, 0.0), 1.0),
        standard_error=math.sqrt(variance) if known else math.nan,
        block_size=block_size,
        n_blocks=n_blocks,
        variant=variant,
        sliding=sliding,
        bias_adjust=bias_adjust,
        raw_theta=raw,
        unclipped_theta=raw - bias,
        _disjoint_error=math.sqrt(disjoint_variance),
    )
