"""The generalised Pareto distribution, fitted by maximum likelihood."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from extremal.concerns import concern, warn, warn_if_few
from extremal.results import Result
from extremal.series import Exceedances, Floats, SeriesLike, find_exceedances, flaws
from extremal.tails.gpd_ridge import SEARCH_GRID, summits


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GPDFit(Result):
    """The result of `fit_gpd`.

    Attributes
    ----------
    shape, scale
        The parameters. A negative shape means that the tail has an end.
    rate
        The share of the values that lie above the threshold.
    """

    title = "Generalised Pareto fit"

    shape: float
    scale: float
    threshold: float
    n_exceedances: int
    rate: float
    log_likelihood: float = field(repr=False)


def gpd_survival(excess: Any, shape: Any, scale: Any) -> Floats:
    """P(excess is exceeded), zero beyond the end of the tail."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        reduced = np.divide(excess, scale)
        growth = np.maximum(shape * reduced, -1.0)
        return np.exp(-np.where(shape == 0, reduced, np.log1p(growth) / shape))


def marginal_probability(
    level: Any, share_above: Any, threshold: Any, rate: Any, shape: Any, scale: Any
) -> Floats:
    """The observed share up to the threshold, and the fitted tail beyond it."""
    excess = np.maximum(level - threshold, 0)
    return np.where(excess > 0, rate * gpd_survival(excess, shape, scale), share_above)


def ridge_summits(excesses: Floats) -> Floats:
    """Shape, scale, mean log-likelihood and position on the ridge, for each row of excesses."""
    largest, found = excesses.max(axis=1), np.empty((4, len(excesses)))
    summits(np.ascontiguousarray(excesses / largest[:, None]), SEARCH_GRID, found)
    found[1] *= largest
    found[2] -= np.log(largest)
    return found


def fit_excesses(excesses: Floats) -> tuple[Floats, Floats, Floats]:
    """Shape, scale and log-likelihood for each row of excesses; zeros only pad a row."""
    shape, scale, mean_log, _ = ridge_summits(excesses)
    return shape, scale, np.count_nonzero(excesses, axis=1) * mean_log


def fit_tail(above: Exceedances) -> GPDFit:
    """`fit_gpd` without its checks and warnings."""
    excesses = above.values - above.threshold
    shape, scale, log_likelihood = (float(row[0]) for row in fit_excesses(excesses[None, :]))
    return GPDFit(
        shape=shape,
        scale=scale,
        threshold=above.threshold,
        n_exceedances=above.count,
        rate=above.count / above.record.n,
        log_likelihood=log_likelihood,
    )


def fit_gpd(
    x: SeriesLike,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
) -> GPDFit:
    r"""Fit the generalised Pareto distribution to all excesses over a threshold.

    .. math:: P(X > u + y \mid X > u) = (1 + \gamma y / \sigma)^{-1/\gamma}

    This is the fit of Section S4 in Cai, Lin, Schaumburg and Wang (2026), and of extRemes'
    ``fevd(type = "GP")``. The shape is kept at -1 or above. No standard errors are given, since
    the usual ones ignore clustering.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    threshold : float, optional
        An exceedance lies strictly above it. Give exactly one of `threshold`, `quantile` and `k`.
    quantile : float, optional
        Set the threshold at this quantile of the series.
    k : int, optional
        Set the threshold at the (k + 1)-th largest value.

    Returns
    -------
    GPDFit
        With these fields:

        shape, scale : float
            The parameters. A negative shape means that the tail has an end.
        threshold : float
            The threshold, in the units of the series.
        n_exceedances, rate
            The number of values above it, and their share.
        log_likelihood : float
            Its maximum.

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, or the fit rests on fewer than 10 exceedances.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.return_level : The level of a return period.
    extremal.heatwave_probability : The probability of two hot days in a row.
    extremal.hill : The tail index from all the values.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Cai, J.-J., Lin, Y., Schaumburg, J. and Wang, C. (2026). Estimation and inference for the
    persistence of extremely high temperatures. Tinbergen Institute Discussion Paper 2026-002/III.

    Examples
    --------
    >>> x = np.random.default_rng(1).exponential(2.0, size=20_000)
    >>> fit = ex.fit_gpd(x, quantile=0.9)
    >>> round(fit.shape, 2), round(fit.scale, 2)
    (-0.02, 2.03)
    """
    above = find_exceedances(x, threshold, quantile, k, at_least=3)
    fit = fit_tail(above)
    flaws.check(above, marginal=True)
    if fit.shape == -1:
        warn(concern("least shape", above.record.looser))
    else:
        warn_if_few(fit.n_exceedances, "exceedances", above.record.looser)
    return fit
