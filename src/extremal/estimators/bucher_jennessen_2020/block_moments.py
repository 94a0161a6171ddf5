"""The method-of-moments estimators of Bücher and Jennessen (2020)."""

import math
from dataclasses import dataclass, field
from numbers import Real

from extremal.estimators.bucher_jennessen_2020.intervals import theta_methods
from extremal.estimators.bucher_jennessen_2020.moments import moment_estimate
from extremal.results import Estimate, IntervalMethods
from extremal.series import (
    SeriesLike,
    Span,
    as_record,
    flag,
    flaws,
    one_of,
)
from extremal.series.blocks import (
    checked_block_size,
    count_blocks,
    warn_if_few_blocks,
)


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

    def _interval_methods(self) -> IntervalMethods:
        return theta_methods(self)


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
    x : array_like
        The series, in time order. A NaN is a break.
    block_size : int, str or timedelta
        The number b of values in a block, or with dates its duration, as "30D". Take one
        beyond which the estimate stays put, as `diagnostics.scan` shows.
    moment : {"root", "cfg", "madogram"}, default "root"
        The moment to match.
    p : float, default 1.25
        The root, any positive number; infinity gives CFG. Only the root estimator uses it.
    transform : {"y", "z"}, default "y"
        "y" for the logarithm, "z" for the linear form.
    sliding : bool, default True
        Use every window of b values. Otherwise the values after the last whole block of each
        stretch are deleted before ranking.
    bias_reduce : bool, default True
        Leave a block out of its own distribution function, F = (rank - b) / (n - b + 1), as in
        Remark 4.5; where that is 0, the logarithm counts half an observation. Otherwise F = rank /
        (n + 1).
    clip : bool, default True
        Cut the estimate at 1. The paper's tables do not.

    Returns
    -------
    BlockMoments
        With these fields and methods:

        theta, standard_error : float
            The estimate of the extremal index, and its standard error.
        block_size, n_blocks : int
            The values in a block, and the number of blocks.
        p : float
            The root. It is infinite for CFG and NaN for the madogram.
        moment, transform, sliding, bias_reduce, clip
            As given.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for theta. `interval_methods` has "guarded", the default, and
            also "student", "log" and "normal".

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, or the estimate rests on fewer than 10 blocks.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.maxima_likelihood : From the likelihood of the block maxima.
    extremal.block_pairs : Cluster sizes from pairs of blocks.
    extremal.diagnostics.scan : Any estimator against its tuning.

    References
    ----------
    Bücher, A. and Jennessen, T. (2020). Method of moments estimators for the extremal index of a
    stationary time series. Electronic Journal of Statistics 14, 3103–3156.

    Berghaus, B. and Bücher, A. (2018). Weak convergence of a pseudo maximum likelihood estimator
    for the extremal index. Annals of Statistics 46, 2307–2335.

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
    theta, error = moment_estimate(record, block_size, p, transform, sliding, bias_reduce)
    n_blocks = count_blocks(record, block_size)
    flaws.check(record, block_size=block_size)
    warn_if_few_blocks(n_blocks)
    return BlockMoments(
        theta=min(theta, 1.0) if clip else theta,
        standard_error=error,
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
