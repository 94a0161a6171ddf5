"""The one routine that turns an estimate, its error and its resamples into an interval."""

from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from extremal.series import Floats, one_of

METHODS = (
    "normal",
    "log",
    "score",
    "percentile",
    "basic",
    "log-basic",
    "studentised",
    "bootstrap-normal",
)


@lru_cache(maxsize=1024)
def _tails_and_sides(confidence_level: float, degrees: float) -> tuple[Floats, Floats]:
    tails = np.array([1 - confidence_level, 1 + confidence_level]) / 2
    return tails, np.asarray(scipy.special.stdtrit(degrees, tails), float)


def interval(
    method: str,
    estimate: Any,
    confidence_level: float,
    *,
    standard_error: Any = np.nan,
    degrees: float = np.inf,
    trials: Any = np.nan,
    replicates: Any = None,
    replicate_errors: Any = None,
) -> Floats:
    """The lower end (row 0) and the upper end (row 1), not cut to any range.

    The estimate may be an array; `replicates` then has one more axis, in front. A resample for
    which the estimate does not exist is NaN and is left out.

    normal, log
        Symmetric, or symmetric in the logarithm, from `standard_error`. Finite `degrees` of
        freedom give Student's quantile in place of the normal one.
    score
        Wilson's interval for a share seen in a number of `trials`. A `standard_error` replaces
        the binomial one at the estimate; away from it, the variance changes as the binomial does.
    percentile, basic, log-basic
        The quantiles of the replicates; or their mirror image in the estimate, or its logarithm.
    studentised
        From the quantiles of (replicate - estimate) / `replicate_errors`.
    bootstrap-normal
        Normal, with the standard deviation of the replicates.
    """
    one_of("method", method, METHODS)
    tails, sides = _tails_and_sides(confidence_level, degrees)
    if method == "normal" and type(estimate) is type(standard_error) is float:
        # The commonest call, for which arrays would cost more than the estimate's own sums.
        return np.array([estimate + side * standard_error for side in sides.tolist()])
    if isinstance(estimate, float):  # A scalar reckons faster than an array without an axis.
        estimate = np.float64(estimate)
    else:
        estimate = np.asarray(estimate, dtype=float)
        sides = sides.reshape((2,) + (1,) * estimate.ndim)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        match method:
            case "normal":
                return estimate + sides * standard_error
            case "log":
                return estimate * np.exp(sides * standard_error / estimate)
            case "score":
                pull = sides**2 / trials
                binomial = estimate * (1 - estimate) / trials
                variance = np.where(np.isnan(standard_error), binomial, standard_error**2)
                spread = np.sqrt((1 + pull) * variance + pull * (estimate - 0.5) ** 2 / trials)
                return (estimate + pull / 2 + sides * spread) / (1 + pull)
            case "bootstrap-normal":
                return estimate + sides * finite_spread(replicates, ddof=1)
            case "studentised":
                # A resample without spread gives an infinite root; keep it finite but extreme.
                roots = (replicates - estimate) / np.maximum(replicate_errors, 1e-12)
                return estimate - _quantiles(roots, tails)[::-1] * standard_error
        ends = _quantiles(replicates, tails)
        if method == "log-basic":
            return np.where(estimate > 0, estimate**2 / ends[::-1], ends)
        return ends if method == "percentile" else 2 * estimate - ends[::-1]


def finite_spread(replicates: Floats, ddof: int = 0) -> Floats:
    """The standard deviation of the finite entries along axis 0; NaN if there are too few."""
    is_finite = np.isfinite(replicates)
    counts = np.add.reduce(is_finite, axis=0)
    mean = np.add.reduce(replicates, axis=0, where=is_finite) / np.maximum(counts, 1)
    squares = np.add.reduce((replicates - mean) ** 2, axis=0, where=is_finite)
    return np.sqrt(squares / np.where(counts > ddof, counts - ddof, np.nan))


def _quantiles(replicates: Floats, tails: Floats) -> Floats:
    """NumPy's default quantiles along axis 0 without the NaNs; `nanquantile` is far slower."""
    ordered = np.sort(replicates, axis=0)
    last = np.maximum(len(ordered) - 1 - np.add.reduce(np.isnan(ordered), axis=0), 0)
    places = np.multiply.outer(tails, last)
    columns, each = ordered.reshape(len(ordered), -1), np.arange(last.size).reshape(last.shape)
    below, above = columns[places.astype(int), each], columns[np.ceil(places).astype(int), each]
    return below + (places % 1) * (above - below)
