"""The probability of two hot days in a row (Cai, Lin, Schaumburg and Wang 2026, Section 4)."""

from dataclasses import dataclass, field

import numpy as np

from extremal.estimators.cai_2026.local_dependence import LocalDependence, local_dependence
from extremal.results import IntervalMethods, ResultWithInterval
from extremal.series import Record, SeriesLike, as_record, finite_number
from extremal.tails.gpd import GPDFit, fit_tail, marginal_probability
from extremal.tails.heatwave_bootstrap import heatwave_methods


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HeatwaveProbability(ResultWithInterval):
    """The result of `heatwave_probability`.

    Attributes
    ----------
    probability
        Q(z), the paper's S(T): `marginal` times 1 - `theta`, if the window is at most 2.
    empirical
        The share of neighbouring pairs that both lie above the level.
    marginal
        The probability that one value lies above the level.
    dependence, tail
        The two fits behind it.
    """

    title = "Probability of two exceedances in a row"

    probability: float
    empirical: float
    level: float
    marginal: float
    theta: float
    dependence: LocalDependence = field(repr=False)
    tail: GPDFit = field(repr=False)

    def _interval_methods(self) -> IntervalMethods:
        return heatwave_methods(self)


def _share_of_pairs_above(record: Record, level: float) -> float:
    hot = record.values > level
    pairs = record.n - record.starts.size
    return np.count_nonzero(hot[:-1] & hot[1:]) / pairs if pairs else np.nan


def heatwave_probability(
    x: SeriesLike,
    *,
    level: float,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
    max_window: int = 10,
) -> HeatwaveProbability:
    r"""Estimate the probability that two given days in a row both exceed a level.

    .. math:: \hat Q(z) = \hat P(X > z)\,(1 - \hat\theta)

    The first factor comes from `fit_gpd` and the second from `local_dependence`, at one
    threshold, as in Sections 4 and S4 of Cai, Lin, Schaumburg and Wang (2026). With a window above
    2, some clusters go on after a pause, and the paper's formula would count those as two days in
    a row. There :math:`\hat\Delta(2)` takes the place of :math:`\hat\theta`.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    level : float
        The level z. It may lie above every observation.
    threshold : float, optional
        An exceedance lies strictly above it. Give exactly one of `threshold`, `quantile` and `k`.
    quantile : float, optional
        Set the threshold at this quantile of the series.
    k : int, optional
        Set the threshold at the (k + 1)-th largest value.
    max_window : int, default 10
        The end of the search for the window of `local_dependence`.

    Returns
    -------
    HeatwaveProbability
        With these fields and methods:

        probability : float
            The estimate of Q(z).
        empirical : float
            The share of neighbouring pairs that both lie above the level.
        marginal, theta : float
            The probability that one value does, and the extremal index.
        dependence, tail
            The results of `local_dependence` and of `fit_gpd`.
        level : float
            As given.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for the probability. `interval_methods` has "log-basic", the
            default, and "percentile".

    Warns
    -----
    ExtremalWarning
        As for `local_dependence`.

    See Also
    --------
    extremal.local_dependence : Runs with a window that the data choose.
    extremal.fit_gpd : The tail alone.
    extremal.two_periods : Compare an early and a late period.

    References
    ----------
    Cai, J.-J., Lin, Y., Schaumburg, J. and Wang, C. (2026). Estimation and inference for the
    persistence of extremely high temperatures. Tinbergen Institute Discussion Paper 2026-002/III.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> round(ex.heatwave_probability(x, level=100, k=250).probability, 4)
    0.0039
    """
    level, record = finite_number("level", level), as_record(x)
    dependence = local_dependence(
        record, threshold=threshold, quantile=quantile, k=k, max_window=max_window
    )
    tail = fit_tail(dependence._above)
    share = np.count_nonzero(record.values > level) / record.n
    marginal = marginal_probability(level, share, tail.threshold, tail.rate, tail.shape, tail.scale)
    alone = float(dependence.deltas[min(dependence._window_used, 2) - 1])
    return HeatwaveProbability(
        probability=float(marginal) * (1 - alone),
        empirical=float(_share_of_pairs_above(record, level)),
        level=level,
        marginal=float(marginal),
        theta=dependence.theta,
        dependence=dependence,
        tail=tail,
    )
