"""The Hill estimator of a heavy tail, on cycle maxima or on all the values."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from extremal import flaws
from extremal.compiled import compiled
from extremal.estimators.cycles import Cycles, checked_cycles
from extremal.results import ResultWithInterval, warn_if_few
from extremal.series import Floats, Integers, SeriesLike, as_record, whole_number

LEAST_K = 10  # Where the search of Bertail et al. starts.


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


def descending_logs(values: Floats) -> Floats:
    """The logarithms along the last axis, largest first; NaN for a value that is not positive."""
    return -np.sort(-np.log(np.where(values > 0, values, np.nan)), axis=-1)


def scaled_spacings(logs: Floats) -> Floats:
    return np.arange(1, logs.shape[-1]) * (logs[..., :-1] - logs[..., 1:])


@compiled
def _search(samples: Floats, take_last: bool) -> tuple[Integers, Floats, Floats]:
    """For each row the best k, the Hill estimate there, and its corrected version.

    The scaled log spacings Z_1, ..., Z_k have mean gamma + b j / (k + 1) when the second-order
    parameter is -1. Hill takes their mean, the correction the intercept of their line over j.
    """
    best_k = np.ones(len(samples), np.int64)
    best_plain, best_corrected = np.full(len(samples), np.nan), np.full(len(samples), np.nan)
    for row in range(len(samples)):
        total, weighted, least_loss = 0.0, 0.0, np.inf
        for k in range(1, samples.shape[1]):
            spacing = k * (samples[row, k - 1] - samples[row, k])
            if not spacing > 0:  # Tied with the threshold, or past the last positive value.
                continue
            total, weighted = total + spacing, weighted + k * spacing
            plain = total / k
            corrected = plain - 6 * (weighted / k - plain * (k + 1) / 2) / max(k - 1, 1)
            loss = corrected**2 / k + (plain - corrected) ** 2
            if take_last or (k >= LEAST_K and loss < least_loss):
                least_loss = loss
                best_k[row], best_plain[row], best_corrected[row] = k, plain, corrected
    return best_k, best_plain, best_corrected


def choose_k(logs: Floats, k: int | None) -> tuple[Integers, Floats, Floats]:
    """k and both estimates there, along the last axis; NaN where no k will do.

    A given k shrinks to the number of values really above the threshold. Otherwise k minimises the
    estimated mean squared error of Section 5.1.
    """
    logs = logs if k is None else logs[..., : k + 1]
    used, plain, corrected = _search(np.ascontiguousarray(np.atleast_2d(logs)), k is not None)
    shape = logs.shape[:-1]
    return used.reshape(shape), plain.reshape(shape), corrected.reshape(shape)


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
    cycles
        From `cycles` or `approximate_cycles`.
    k
        How many maxima to use. By default, the k from 10 up with the least estimated mean
        squared error, as in Section 5.1 of the paper.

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
    x
        The series.
    k
        As in `regenerative_hill`.

    Examples
    --------
    >>> x = 1 + np.random.default_rng(1).pareto(2.0, size=10_000)
    >>> round(ex.hill(x, k=1000).tail_index, 1)
    2.0
    """
    record = as_record(x)
    flaws.check(record, marginal=True)
    return _fit(record.observed, k, None)
