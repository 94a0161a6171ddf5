"""Tables that show how an estimate depends on its tuning. `extremal.plots` draws each of them."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from extremal.concerns import KINDS, Concern, collected_warnings, warn
from extremal.estimators.bertail_2013.thresholds import regenerative_thresholds
from extremal.estimators.classical.d_gaps import d_gaps
from extremal.estimators.classical.gap_likelihood import GapLikelihoodEstimate
from extremal.estimators.classical.k_gaps import k_gaps
from extremal.estimators.classical.maxima_likelihood import maxima_likelihood
from extremal.results import Estimate, Seed, as_generator
from extremal.series import (
    Record,
    SeriesLike,
    Span,
    as_record,
    find_exceedances,
    flaws,
    in_steps,
    one_of,
    probability,
    tail_threshold,
)
from extremal.tails.level_tuning import midway
from extremal.tails.record_years import RecordYears
from extremal.tails.return_levels import ReturnLevel, return_level

__all__ = [
    "block_sizes",
    "gaps",
    "regenerative_thresholds",
    "return_levels",
    "scan",
    "tail_dependence",
]


def scan(
    estimator: Callable[..., Estimate | ReturnLevel],
    x: SeriesLike,
    *,
    confidence_level: float = 0.95,
    method: str | None = None,
    rng: Seed = None,
    **tuning: Any,
) -> pd.DataFrame:
    """Run any estimator over a grid of tuning values, with one sort for all of them.

    Parameters
    ----------
    estimator : callable
        A function such as `runs`.
    x : array_like
        The series, in time order. A NaN is a break.
    confidence_level : float, default 0.95
        The nominal coverage of the intervals.
    method : str, optional
        That of the intervals; by default the estimator's own.
    rng : int or numpy.random.Generator, optional
        The seed of a bootstrap method.
    **tuning
        The estimator's options. Each list, range or array among them is an axis of the grid.

    Returns
    -------
    DataFrame
        A row for each point: the axes, `theta`, `standard_error`, `low` and `high`; the
        `threshold` and `n_clusters` or `n_blocks` where the estimator has them, in place of its
        warning; and `statistic` and `pvalue` where it has a misspecification test. A point at
        which the estimate does not exist is left out. If none exists, the error is raised. A flaw
        of the series gives one warning.

    See Also
    --------
    extremal.plots.stability : Draw the table.
    extremal.diagnostics.gaps : Choose the threshold and the run length.
    extremal.diagnostics.block_sizes : Choose the block size.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> table = ex.diagnostics.scan(ex.runs, x, quantile=[0.9, 0.95], run_length=2)
    >>> table[["quantile", "theta", "low", "high"]].round(2)
       quantile  theta   low  high
    0      0.90   0.46  0.41  0.51
    1      0.95   0.51  0.44  0.58
    """
    record, generator = as_record(x), as_generator(rng)
    axes = {
        name: list(values)
        for name, values in tuning.items()
        if isinstance(values, Iterable) and not isinstance(values, str | tuple)
    }
    rows, failure = [], ValueError("The grid is empty. Give at least one value for each option.")
    flawed: dict[str, Concern] = {}
    for values in product(*axes.values()):
        point = dict(zip(axes, values, strict=True))
        try:
            with collected_warnings() as concerns:
                fit = estimator(record, **tuning | point)
        except ValueError as error:
            failure = error
            continue
        flawed = {each.kind: each for each in concerns if KINDS[each.kind].is_flaw} | flawed
        ends = fit.confidence_interval(confidence_level, method, generator)
        row = point | (
            {"level": fit.level} if isinstance(fit, ReturnLevel) else {"theta": fit.theta}
        )
        row |= {"standard_error": fit.standard_error} | ends._asdict()
        row |= {
            n: getattr(fit, n) for n in ("threshold", "n_clusters", "n_blocks") if hasattr(fit, n)
        }
        if isinstance(fit, ReturnLevel):
            row |= {"shape": fit.shape, "theta": fit.theta, "run_length": fit.run_length}
        if isinstance(fit, GapLikelihoodEstimate):
            row |= fit.misspecification_test()._asdict()
        rows.append(row)
    if not rows:
        raise failure
    for flaw in flawed.values():
        warn(flaw)
    return pd.DataFrame(rows)


def return_levels(
    x: SeriesLike,
    *,
    quantiles: ArrayLike | None = None,
    confidence_level: float = 0.95,
    **options: Any,
) -> pd.DataFrame:
    """Run `return_level` at each of several thresholds alone, with one run length.

    Trust a threshold beyond which the level stays put.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    quantiles : array_like, optional
        The thresholds to try. By default they leave from three times the exceedances of the lowest
        threshold of `return_level` to a sixth of them. Each is moved midway between two values, and
        that of `return_level` is added.
    confidence_level : float, default 0.95
        The nominal coverage of the intervals.
    **options
        Those of `return_level`.

    Returns
    -------
    DataFrame
        The table of `scan`, with `level` in place of `theta`, and the `shape`.

    See Also
    --------
    extremal.return_level : The level of a return period.
    extremal.plots.level_stability : Draw the table.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Examples
    --------
    >>> table = ex.diagnostics.return_levels(ex.data.rain(), per_year=365.25)
    >>> table["level"].round().agg(["min", "max"]).tolist()
    [84.0, 111.0]
    """
    record = as_record(x)
    if options.get("method") == "maxima":
        raise ValueError("Annual maxima have no threshold to scan. Leave the method out.")
    with collected_warnings():
        fit = return_level(record, **options)
        if fit.method == "maxima":  # One value a year.
            fit = return_level(record, **options | {"quantile": 0.5})
    upward, reading = record.negated() if fit.lower_tail else record, fit._reading
    if climate := reading.climate:  # A threshold holds in the climate of the level.
        years = RecordYears.of(upward, options.get("per_year"), options.get("years"))
        upward = climate.in_one(years)
    if quantiles is None:
        share = np.mean(upward.observed > reading.model.threshold)
        shares = share * 2 ** np.arange(1.5, -3, -0.5)
        quantiles = 1 - shares[shares < 0.5]
    thresholds = {fit.threshold}
    for quantile in np.ravel(quantiles):
        chosen = tail_threshold(upward, fit.lower_tail, None, quantile, None)
        if chosen < upward.ascending[-1]:
            above = find_exceedances(upward, chosen, at_least=1)
            if above.count != fit.n_exceedances:
                thresholds.add(fit._sign * midway(above))
    options = {n: v for n, v in options.items() if n not in ("quantile", "k")}
    options |= {"threshold": sorted(thresholds), "run_length": fit.run_length}
    # `scan` has a `method` of its own, and would take a covariate for an axis.
    fixed = {name: options.pop(name) for name in ("method", "covariate") if name in options}
    table = scan(
        partial(return_level, **fixed),
        record,
        confidence_level=confidence_level,
        **options,
    )
    table.attrs.update(period=fit.period, threshold=fit.threshold)
    return table


def _spans(name: str, values: Any, record: Record, minimum: int) -> list[int]:
    many = isinstance(values, Iterable) and not isinstance(values, str)
    flat = np.ravel(values) if isinstance(values, np.ndarray) else values if many else [values]
    return [in_steps(name, value, record, minimum) for value in flat]


def block_sizes(x: SeriesLike, *, sizes: ArrayLike, **options: Any) -> pd.DataFrame:
    """Run `maxima_likelihood` over block sizes, as ``exdex::choose_b``.

    Choose the smallest size beyond which the estimate stays put. exdex's default interval is
    ``method="normal"``.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    sizes : array_like of int
        The block sizes to try.
    **options
        Those of `scan` and of `maxima_likelihood`.

    Returns
    -------
    DataFrame
        The table of `scan`, with a row for each `block_size`.

    See Also
    --------
    extremal.maxima_likelihood : From the likelihood of the block maxima.
    extremal.plots.stability : Draw the table.

    References
    ----------
    Northrop, P. J. (2015). An efficient semiparametric maxima estimator of the extremal index.
    Extremes 18, 585–603.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> ex.diagnostics.block_sizes(x, sizes=[5, 20, 80])[["block_size", "theta"]].round(2)
       block_size  theta
    0           5   0.62
    1          20   0.53
    2          80   0.48
    """
    record = as_record(x)
    return scan(maxima_likelihood, record, block_size=_spans("sizes", sizes, record, 1), **options)


def gaps(
    x: SeriesLike,
    *,
    quantiles: ArrayLike,
    run_lengths: ArrayLike = (1, 2, 3),
    model: str = "k",
    **options: Any,
) -> pd.DataFrame:
    """Run `k_gaps` or `d_gaps` over thresholds and run lengths.

    These are ``exdex::choose_uk`` and ``choose_ud``. Choose a pair whose `statistic` is small
    and stays small at higher thresholds.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    quantiles : array_like
        The thresholds to try.
    run_lengths : array_like of int, default (1, 2, 3)
        The values of K or D to try.
    model : {"k", "d"}, default "k"
        Which of the two estimators.
    **options
        Those of `scan` and of the estimator.

    Returns
    -------
    DataFrame
        The table of `scan`, with a row for each `quantile` and `run_length`.

    See Also
    --------
    extremal.k_gaps : From the likelihood of the shortened gaps.
    extremal.d_gaps : From the likelihood with short gaps censored.
    extremal.plots.misspecification : Draw the test statistic.

    References
    ----------
    Süveges, M. and Davison, A. C. (2010). Model misspecification in peaks over threshold analysis.
    Annals of Applied Statistics 4, 203–221.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> table = ex.diagnostics.gaps(x, quantiles=[0.9, 0.95], run_lengths=[1])
    >>> table[["quantile", "theta", "pvalue"]].round(2)
       quantile  theta  pvalue
    0      0.90   0.51    0.58
    1      0.95   0.52    0.94
    """
    record = as_record(x)
    return scan(
        k_gaps if one_of("model", model, ("k", "d")) == "k" else d_gaps,
        record,
        quantile=[probability("quantiles", q) for q in np.ravel(quantiles).tolist()],
        run_length=_spans("run_lengths", run_lengths, record, 0),
        **options,
    )


def tail_dependence(
    x: SeriesLike, *, quantile: float, max_lag: Span | None = None, confidence_level: float = 0.95
) -> pd.DataFrame:
    r"""The extremogram with its permutation band, and its companion, as ``extRemes::atdf``.

    .. math::

        \chi(h) = \frac{\hat P(X_t > u, X_{t+h} > u)}{1 - q}

        \bar\chi(h) = \frac{2 \log(1 - q)}{\log \hat P(X_t > u, X_{t+h} > u)} - 1

    Independence gives about :math:`1 - q` and 0; dependence that lasts into the extremes keeps
    :math:`\chi` above 0 and :math:`\bar\chi` near 1. extRemes calls them rho and rhobar. As there,
    the threshold is the :math:`\lfloor nq \rfloor`-th smallest value and counts are divided by
    :math:`n`. Unlike there, :math:`1 - q` shrinks in proportion when ties leave fewer values above
    the threshold. No pair spans a break, and the counts are scaled up for the pairs so lost.

    The band holds the central share of :math:`\chi` over all shuffles of the values. It needs no
    random draws: among k exceedances in n places, the number of neighbours is hypergeometric. That
    is exact at lag 1 without breaks, and else is scaled to the number of pairs. R's package
    extremogram divides by the exceedances among the first n - h values, and so differs a little.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    quantile : float
        The q of the formulas.
    max_lag : int, str or timedelta, optional
        By default 10 log10(n).
    confidence_level : float, default 0.95
        That of the band, at each lag by itself.

    Returns
    -------
    DataFrame
        `lag`, `chi`, `chi_bar`, and the band for independence, `chi_low` and `chi_high`.

    See Also
    --------
    extremal.plots.tail_dependence : Draw the table.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> ex.diagnostics.tail_dependence(x, quantile=0.95, max_lag=2).round(2)
       lag   chi  chi_bar  chi_low  chi_high
    0    0  1.00     1.00     1.00      1.00
    1    1  0.49     0.61     0.02      0.08
    2    2  0.26     0.38     0.02      0.08
    """
    record, quantile = as_record(x), probability("quantile", quantile)
    n, lengths = record.n, record.stops - record.starts
    max_lag = int(10 * np.log10(n)) if max_lag is None else in_steps("max_lag", max_lag, record, 0)
    nominal = n - max(int(n * quantile), 1)
    above = find_exceedances(record, k=nominal, at_least=1)
    flaws.check(above)
    tail = (1 - quantile) * above.count / nominal
    room = record.stops[above.stretch] - above.times
    lags = np.arange(min(max_lag, lengths.max() - 1) + 1)
    both = [
        np.count_nonzero(record.values[above.times[room > lag] + lag] > above.threshold)
        for lag in lags
    ]
    pairs = np.array([np.maximum(lengths - lag, 0).sum() for lag in lags])
    joint = both * (each_pair := (n - lags) / pairs / n)
    with np.errstate(divide="ignore"):
        chi_bar = 2 * np.log(tail) / np.log(joint) - 1
    side = probability("confidence_level", confidence_level) / 2
    followed = np.round((above.count - 1) * np.minimum(pairs / max(n - 1, 1), 1))
    shares = np.array([[0.5 - side], [0.5 + side]])
    band = np.array(scipy.stats.hypergeom.ppf(shares, n, followed, above.count))
    band[:, 0] = above.count
    low, high = band * each_pair / tail
    columns = {"chi": joint / tail, "chi_bar": chi_bar, "chi_low": low, "chi_high": high}
    return pd.DataFrame({"lag": lags} | columns)
