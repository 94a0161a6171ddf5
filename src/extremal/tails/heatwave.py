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
        The paper's S(T): `marginal` times 1 - `theta`, if the window is at most 2.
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

    .. math:: \hat S(T) = \hat P(X > T)\,(1 - \hat\theta)

    The first factor comes from `fit_gpd` and the second from `local_dependence`, at one
    threshold, as in Sections 4 and S4 of Cai, Lin, Schaumburg and Wang (2026). With a window above
    2, some clusters go on after a pause, and the paper's formula would count those as two days in
    a row. There :math:`\hat\Delta(2)` takes the place of :math:`\hat\theta`.

    Parameters
    ----------
    x, threshold, quantile, k
        The series, and one of the three ways to set its threshold.
    level
        The level T. It may lie above every observation.
    max_window
        As in `local_dependence`.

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
