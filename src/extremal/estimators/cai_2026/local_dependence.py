"""The local dependence estimator of Cai, Lin, Schaumburg and Wang (2026)."""

from dataclasses import dataclass, field

import numpy as np

from extremal.concerns import Concern, concern, warn, warn_if_few
from extremal.estimators.cai_2026.drops import drop_counts, select_window
from extremal.estimators.cai_2026.intervals import theta_methods
from extremal.resampling.cluster_sizes import reciprocal_mean_error
from extremal.results import Estimate, IntervalMethods
from extremal.series import (
    Exceedances,
    Floats,
    SeriesLike,
    find_exceedances,
    flaws,
    whole_number,
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LocalDependence(Estimate):
    """The result of `local_dependence`.

    Attributes
    ----------
    window
        The window d, or None if the search found none.
    deltas
        Delta(d) of (2.8) for d = 1, ..., max_window + 1.
    drops
        Delta(d) - Delta(d + 1), equation (2.12), for d = 1, ..., max_window.
    """

    title = "Local dependence estimate of the extremal index"

    window: int | None
    drops: Floats
    deltas: Floats = field(repr=False)
    threshold: float
    n_exceedances: int
    n_clusters: int
    max_window: int
    _above: Exceedances = field(repr=False)
    _window_was_given: bool = field(repr=False)

    @property
    def _window_used(self) -> int:
        return self.window or self.max_window + 1

    def holds(self, d: int) -> bool:
        """The check (2.22) of the condition D(d): is every drop from d on below 1 / sqrt(k)?"""
        if whole_number("d", d) > self.max_window:
            raise ValueError(f"d = {d} lies beyond max_window = {self.max_window}; raise that.")
        counts = drop_counts(self._above, self.max_window)
        return bool(select_window(counts, self.n_exceedances) <= d)

    def _notes(self) -> list[str]:
        return [] if self.window else [_no_window(self.max_window)]

    def _interval_methods(self) -> IntervalMethods:
        return theta_methods(self)


def _no_window(max_window: int) -> Concern:
    remedies = "raise max_window", "take fewer exceedances", "use a block estimator"
    return concern("no window", *remedies, longest=max_window, used=max_window + 1)


def fit_local_dependence(
    above: Exceedances, max_window: int, window: int | None = None
) -> LocalDependence:
    """`local_dependence` without its checks and warnings."""
    counts, k = drop_counts(above, max_window), above.count
    chosen = int(select_window(counts, k)) if window is None else window
    # Kaplan-Meier's weighted counts may sum to a rounding error more than k.
    deltas = np.maximum(k - np.concatenate(([0.0], np.cumsum(counts))), 0) / k
    sizes = above.cluster_sizes(chosen - 1)
    return LocalDependence(
        theta=float(deltas[chosen - 1]),
        standard_error=reciprocal_mean_error(sizes),
        window=chosen if chosen <= max_window else None,
        drops=counts / k,
        deltas=deltas,
        threshold=above.threshold,
        n_exceedances=k,
        n_clusters=sizes.size,
        max_window=max_window,
        _above=above,
        _window_was_given=window is not None,
    )


def local_dependence(
    x: SeriesLike,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
    max_window: int = 10,
    window: int | None = None,
) -> LocalDependence:
    r"""Estimate theta as the share of exceedances that d - 1 quiet values follow.

    .. math:: \hat\Delta(d) = \frac1k \sum_{t=1}^{n-d+1}
        \mathbf 1\{X_{t+1}, \dots, X_{t+d-1} \le u < X_t\}

    The window is the first d from which every drop :math:`\hat\Delta(s) - \hat\Delta(s+1)` is
    below :math:`1/\sqrt k`: equations (2.8), (2.19) and (2.21) of Cai, Lin, Schaumburg and Wang
    (2026). With its two sums estimated from the clusters, the variance of their Theorem 2.1 is
    :math:`\theta^3` times the variance of the cluster size; that gives the standard error.

    The paper's tables count k - 1 exceedances, and we follow the equation. The paper has no
    breaks: an exceedance whose sequel a break hides is treated as censored (Kaplan-Meier).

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
    max_window : int, default 10
        The end of the search, the paper's :math:`d_U`. A search that fails gives a warning.
    window : int, optional
        Skip the search and use this window, say one found at a higher threshold.

    Returns
    -------
    LocalDependence
        With these fields and methods:

        theta, standard_error : float
            The estimate of the extremal index, and its standard error.
        window : int or None
            The window d, or None if the search found none.
        deltas, drops : ndarray
            Delta(d) from d = 1 on, and the drops between them.
        threshold : float
            The threshold, in the units of the series.
        n_exceedances, n_clusters : int
            The numbers of exceedances and of clusters.
        max_window : int
            As given.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for theta. `interval_methods` has "score", the default, and
            also "studentised", "percentile", "normal" and "basic".
        holds(d)
            Whether the data pass the paper's check of the condition D(d).

    Warns
    -----
    ExtremalWarning
        If the series has a flaw, no window is found, or there are fewer than 10 clusters.
        The warning's `concerns` hold each reason.

    See Also
    --------
    extremal.runs : Clusters that quiet runs separate.
    extremal.heatwave_probability : The probability of two hot days in a row.
    extremal.extremal_index : An estimate with no tuning.

    References
    ----------
    Cai, J.-J., Lin, Y., Schaumburg, J. and Wang, C. (2026). Estimation and inference for the
    persistence of extremely high temperatures. Tinbergen Institute Discussion Paper 2026-002/III.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> fit = ex.local_dependence(x, k=200)
    >>> round(fit.theta, 2), fit.window, fit.holds(1)
    (0.5, 2, False)
    """
    max_window = whole_number("max_window", max_window)
    if window is not None:
        window = whole_number("window", window)
        max_window = max(max_window, window)
    fit = fit_local_dependence(find_exceedances(x, threshold, quantile, k), max_window, window)
    flaws.check(fit._above)
    if fit.window is None:
        warn(_no_window(max_window))
    else:
        warn_if_few(fit.n_clusters, "clusters", fit._above.record.looser)
    return fit
