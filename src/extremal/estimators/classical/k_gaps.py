"""The K-gaps estimator of Süveges and Davison."""

import math
from dataclasses import dataclass

from extremal.estimators.classical.gap_likelihood import (
    GapData,
    GapLikelihood,
    GapLikelihoodEstimate,
    estimate_fields,
)
from extremal.series import SeriesLike, Span, find_exceedances, flag, in_steps


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class KGaps(GapLikelihoodEstimate):
    """The result of `k_gaps`."""

    title = "K-gaps estimate of the extremal index"


def k_gaps_theta(likelihood: GapLikelihood) -> float:
    """The smaller root of the score's quadratic, in a form free of cancellation."""
    if likelihood.n_short == 0:
        return 1.0
    total = likelihood.n_short + likelihood.power + likelihood.exposure
    root = math.sqrt(total**2 - 4 * likelihood.exposure * likelihood.power)
    return 2 * likelihood.power / (total + root)


def k_gaps(
    x: SeriesLike,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
    run_length: Span = 1,
    censored: bool = True,
) -> KGaps:
    r"""Maximise the likelihood of the gaps between exceedances, each shortened by K.

    .. math:: \ell(\theta) = N_0 \log(1 - \theta) + 2 N_1 \log\theta - \theta\, q \sum_i S_i

    Here :math:`S_i = \max(T_i - K, 0)`, of which :math:`N_0` are zero and :math:`N_1` are not, and
    :math:`q` is the share of values above the threshold. The source is Süveges and Davison
    (2010); the values equal those of ``exdex::kgaps``.

    The likelihood takes :math:`q` as known and the gaps as independent. For geometric cluster sizes
    its standard error is too small by the factor :math:`\sqrt{2 - \theta}`, and at theta = 0.5 its
    95% interval covers about 89%. The interval method "score" does not have this fault.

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
        K. Exceedances at most K apart belong to one cluster.
        With dates it may be a duration, as "48h".
    censored : bool, default True
        Also use the time before the first and after the last exceedance of each stretch, as a gap
        that is at least that long. This matters when there are many breaks.

    Returns
    -------
    KGaps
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
    extremal.d_gaps : From the likelihood with short gaps censored.
    extremal.intervals : From the moments of the inter-exceedance times.
    extremal.diagnostics.gaps : Choose the threshold and the run length.

    References
    ----------
    Süveges, M. and Davison, A. C. (2010). Model misspecification in peaks over threshold analysis.
    Annals of Applied Statistics 4, 203–221.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> fit = ex.k_gaps(x, quantile=0.95)
    >>> round(fit.theta, 2), round(fit.misspecification_test().pvalue, 2)
    (0.52, 0.94)
    """
    above, censored = find_exceedances(x, threshold, quantile, k), flag("censored", censored)
    data = GapData.of(above, in_steps("run_length", run_length, above.record, 0), censored, True)
    likelihood = data.likelihood()
    return KGaps(**estimate_fields(data, likelihood, k_gaps_theta(likelihood), censored))
