"""The D-gaps estimator of Holešovský and Fusek."""

from dataclasses import dataclass

import numpy as np
import scipy

from extremal.estimators.classical.gap_likelihood import (
    GapData,
    GapLikelihood,
    GapLikelihoodEstimate,
    estimate_fields,
)
from extremal.series import SeriesLike, Span, find_exceedances, flag, in_steps

_GRID = np.concatenate(([1e-12], np.linspace(0, 1, 129)[1:]))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DGaps(GapLikelihoodEstimate):
    """The result of `d_gaps`."""

    title = "D-gaps estimate of the extremal index"


def d_gaps_theta(likelihood: GapLikelihood) -> float:
    """The likelihood need not be concave, so find its peak on a grid before refining it."""
    if likelihood.n_short == 0 or likelihood.power == 0:
        return float(likelihood.n_short == 0)
    peak = int(np.argmax(likelihood.log(_GRID)))
    low, high = _GRID[max(peak - 1, 0)], _GRID[min(peak + 1, _GRID.size - 1)]
    if likelihood.score(low) * likelihood.score(high) >= 0:
        return float(_GRID[peak])
    return float(scipy.optimize.brentq(likelihood.score, low, high))


def d_gaps(
    x: SeriesLike,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
    run_length: Span = 1,
    censored: bool = True,
) -> DGaps:
    r"""Maximise the likelihood of the gaps between exceedances, with those up to D censored.

    .. math:: \ell(\theta) = N_0 \log(1 - \theta e^{-\theta q D}) + 2 N_1 \log\theta
        - \theta\, q \sum_{T_i > D} T_i

    Of the gaps :math:`T_i`, :math:`N_0` are at most :math:`D` and :math:`N_1` are longer, and
    :math:`q` is the share of values above the threshold. The source is Holešovský and Fusek
    (2020); the values equal those of ``exdex::dgaps``. The standard error is too small, as in
    `k_gaps`.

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
    run_length : int, str or timedelta, default 1
        D. Of a gap this short, the estimator uses only that it is short.
        With dates it may be a duration, as "48h".
    censored : bool, default True
        Also use the time before the first and after the last exceedance of each stretch, as a gap
        that is at least that long.

    Returns
    -------
    DGaps
        With these fields and methods:

        theta, standard_error : float
            The estimate of the extremal index, and its standard error.
        threshold : float
            The threshold, in the units of the series.
        n_exceedances, n_clusters : int
            The numbers of exceedances and of clusters.
        run_length, censored
            As given; a duration is turned into steps.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for theta. `interval_methods` has "likelihood", the default,
            and also "score" and "normal".
        misspecification_test()
            The `statistic` and `pvalue` of the information matrix test.

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, or the estimate rests on fewer than 10 clusters.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.k_gaps : From the likelihood of the shortened gaps.
    extremal.diagnostics.gaps : Choose the threshold and the run length.

    References
    ----------
    Holešovský, J. and Fusek, M. (2020). Estimation of the extremal index using censored
    distributions. Extremes 23, 197–213.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> round(ex.d_gaps(x, quantile=0.95, run_length=3).theta, 2)
    0.53
    """
    above, censored = find_exceedances(x, threshold, quantile, k), flag("censored", censored)
    data = GapData.of(above, in_steps("run_length", run_length, above.record, 0), censored, False)
    likelihood = data.likelihood()
    return DGaps(**estimate_fields(data, likelihood, d_gaps_theta(likelihood), censored))
