"""The Hill estimator of a heavy tail, on cycle maxima or on all the values."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from extremal.concerns import warn_if_few
from extremal.estimators.bertail_2013.cycles import Cycles, checked_cycles
from extremal.estimators.bertail_2013.hill_search import LEAST_K, choose_k, descending_logs
from extremal.estimators.bertail_2013.intervals import hill_methods
from extremal.results import IntervalMethods, ResultWithInterval
from extremal.series import Floats, SeriesLike, as_record, flaws, whole_number


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Hill(ResultWithInterval):
    """The result of `hill` and of `regenerative_hill`. Intervals are for `gamma`.

    Attributes
    ----------
    gamma, tail_index
        The mean log excess over the threshold, and its reciprocal.
    standard_error
        gamma / sqrt(k), which holds for independent values such as cycle maxima.
    corrected_gamma
        The bias-corrected estimate at the same k.
    k
        The number of values above the threshold.
    """

    title = "Hill estimate of the tail"
    _largest: ClassVar[float] = math.inf

    gamma: float
    tail_index: float
    standard_error: float
    corrected_gamma: float
    k: int
    threshold: float
    _logs: Floats = field(repr=False)
    _cycles: Cycles | None = field(repr=False)
    _k_was_given: bool = field(repr=False)

    def _interval_methods(self) -> IntervalMethods:
        return hill_methods(self)


def _fit(values: Floats, k: int | None, cycles: Cycles | None) -> Hill:
    k = None if k is None else whole_number("k", k)
    positive = values[values > 0]
    things, needed = "values" if cycles is None else "cycle maxima", (k or LEAST_K) + 1
    if positive.size < needed:
        raise ValueError(
            f"Too few positive {things} for the Hill estimator: {positive.size}, and {needed} are "
            "needed. Lower k or use more data."
        )
    logs = descending_logs(positive)
    used, gamma, corrected = choose_k(logs, k)
    if np.isnan(gamma):
        raise ValueError(
            f"Too few exceedances: the largest {things} are tied at the maximum, "
            f"{positive.max():g}. Raise k; a tail with so many ties may not be heavy."
        )
    warn_if_few(int(used), things, "Raise k")
    return Hill(
        gamma=float(gamma),
        tail_index=float(1 / gamma),
        standard_error=float(gamma / math.sqrt(used)),
        corrected_gamma=float(corrected),
        k=int(used),
        threshold=math.exp(logs[used]),
        _logs=logs,
        _cycles=cycles,
        _k_was_given=k is not None,
    )


def regenerative_hill(cycles: Cycles, *, k: int | None = None) -> Hill:
    r"""Estimate the tail of the cycle maxima :math:`\zeta_{(1)} \ge \zeta_{(2)} \ge \dots`.

    .. math:: \hat\gamma = \frac1k \sum_{i=1}^k \log \frac{\zeta_{(i)}}{\zeta_{(k+1)}}

    Its reciprocal is equation (23) of Bertail, Clémençon and Tressou (2013). It is also the tail
    index of the series itself when theta is positive, but not when theta is 0. The bias correction
    is reconstructed: least squares, with the second-order parameter fixed at -1.

    Parameters
    ----------
    cycles : Cycles
        From `cycles` or `approximate_cycles`.
    k : int, optional
        How many maxima to use. By default, the k from 10 up with the least estimated mean squared
        error, as in Section 5.1 of the paper.

    Returns
    -------
    Hill
        With these fields and methods:

        gamma, standard_error : float
            The mean log excess over the threshold, and its standard error.
        tail_index : float
            The reciprocal of gamma.
        corrected_gamma : float
            The bias-corrected estimate.
        k : int
            The number of values above the threshold.
        threshold : float
            The threshold, in the units of the series.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for gamma, by one of `interval_methods`.

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, or k is below 10.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.hill : The tail index from all the values.
    extremal.cycles : The cycles of a chain with an atom.
    extremal.approximate_cycles : The cycles of a chain with no atom.

    References
    ----------
    Bertail, P., Clémençon, S. and Tressou, J. (2013). Regenerative block-bootstrap confidence
    intervals for tail and extremal indexes. Electronic Journal of Statistics 7, 1224–1248.

    Hill, B. M. (1975). A simple general approach to inference about the tail of a distribution.
    Annals of Statistics 3, 1163–1174.

    Examples
    --------
    >>> x = ex.processes.CauchyAR(0.8).sample(50_000, rng=1)
    >>> round(ex.regenerative_hill(ex.approximate_cycles(x, rng=2), k=150).tail_index, 1)
    0.9
    """
    flaws.check(checked_cycles(cycles)._record)
    return _fit(cycles.maxima, k, cycles)


def hill(x: SeriesLike, *, k: int | None = None) -> Hill:
    r"""The ordinary Hill estimator, on the largest values :math:`X_{(1)} \ge X_{(2)} \ge \dots`.

    .. math:: \hat\gamma = \frac1k \sum_{i=1}^k \log \frac{X_{(i)}}{X_{(k+1)}}

    It is the competitor in Section 5.1 of Bertail, Clémençon and Tressou (2013). Its standard
    error and intervals take the values as independent, and are too narrow when extremes cluster.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    k : int, optional
        How many values to use. By default, the k from 10 up with the least estimated mean squared
        error.

    Returns
    -------
    Hill
        With these fields and methods:

        gamma, standard_error : float
            The mean log excess over the threshold, and its standard error.
        tail_index : float
            The reciprocal of gamma.
        corrected_gamma : float
            The bias-corrected estimate.
        k : int
            The number of values above the threshold.
        threshold : float
            The threshold, in the units of the series.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for gamma, by one of `interval_methods`.

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, or k is below 10.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.regenerative_hill : The tail index from the cycle maxima.
    extremal.fit_gpd : The tail alone.

    References
    ----------
    Hill, B. M. (1975). A simple general approach to inference about the tail of a distribution.
    Annals of Statistics 3, 1163–1174.

    Bertail, P., Clémençon, S. and Tressou, J. (2013). Regenerative block-bootstrap confidence
    intervals for tail and extremal indexes. Electronic Journal of Statistics 7, 1224–1248.

    Examples
    --------
    >>> x = 1 + np.random.default_rng(1).pareto(2.0, size=10_000)
    >>> round(ex.hill(x, k=1000).tail_index, 1)
    2.0
    """
    record = as_record(x)
    flaws.check(record, marginal=True)
    return _fit(record.observed, k, None)
