"""Compare the hot spells of two periods, for any daily series."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from extremal.estimators.cai_2026.local_dependence import LocalDependence, fit_local_dependence
from extremal.resampling.confidence import interval
from extremal.results import IntervalRequest, Seed
from extremal.series import Floats, find_exceedances, probability, whole_number
from extremal.series.breaks import mark_breaks
from extremal.series.timeline import Timeline
from extremal.tails.heatwave import heatwave_probability
from extremal.tails.heatwave_bootstrap import PeriodReplicates, compare_periods

Years = tuple[int, int]
SUMMER = (6, 7, 8)
MAX_WINDOW = 20


def period_name(years: Years) -> str:
    return f"{years[0]}–{years[1]}"


def _dates(series: pd.Series) -> Timeline:
    timeline = Timeline.of(series.index)
    assert timeline is not None
    return timeline


@dataclass(frozen=True)
class Seasons:
    """The chosen months of a dated series: with breaks between the years, or joined end to end."""

    series: pd.Series

    @classmethod
    def of(cls, series: pd.Series, months: Sequence[int] = SUMMER, join: bool = False) -> "Seasons":
        marked = mark_breaks(series, months=list(months))
        return cls(marked[_dates(marked).in_months(tuple(months))] if join else marked)

    def within(self, years: Years) -> np.ndarray:
        year = _dates(self.series).years
        return np.asarray((year >= years[0]) & (year <= years[1]))

    def period(self, years: Years) -> pd.Series:
        values = self.series[self.within(years)]
        if values.count() == 0:
            first, last = _dates(self.series).years[[0, -1]]
            raise ValueError(
                f"No values in {period_name(years)}; the series covers {first}–{last}."
            )
        return values


def top(values: pd.Series, fraction: float) -> int:
    """The paper's k: the given share of the values, rounded down."""
    return int(values.count() * fraction + 1e-9)


def _thetas(
    fits: Sequence[LocalDependence], drawn: Sequence[PeriodReplicates], given: int | None
) -> tuple[int, list[float], list[Floats], list[Floats]]:
    """One window for both periods, their estimates, their replicates, and those for the change."""
    window = given or max(fit._window_used for fit in fits)
    windows = given or np.maximum(*(period.resamples.windows for period in drawn))
    alike = [period.resamples.theta(windows) for period in drawn]
    # A period that is shown at the window of its own search gets the paper's own bootstrap.
    each = [
        period.resamples.theta() if not given and fit._window_used == window else shared
        for fit, period, shared in zip(fits, drawn, alike, strict=True)
    ]
    return window, [float(fit.deltas[window - 1]) for fit in fits], each, alike


def two_periods(
    series: pd.Series,
    early: Years,
    late: Years,
    *,
    months: Sequence[int] = SUMMER,
    join: bool = False,
    fraction: float = 0.05,
    level_quantile: float = 0.97,
    confidence_level: float = 0.9,
    n_resamples: int = 999,
    rng: Seed = None,
    window: int | None = None,
) -> pd.DataFrame:
    """Theta and the probability S(T) of two hot days in a row, in two periods, with their change.

    This is the analysis behind Figure 4 of Cai, Lin, Schaumburg and Wang (2026), with the
    bootstrap of their steps B1 to B4. The intervals for the change are ours.

    The paper lets each period choose its own window. But a longer window lowers theta by itself,
    which would pass for a change. So both periods get the longer of their two windows here, also
    in each resample.

    Parameters
    ----------
    series : pandas.Series
        Daily values on dates.
    early : (int, int)
        The first and last year of the early period.
    late : (int, int)
        Those of the late period.
    months : sequence of int, default (6, 7, 8)
        The season.
    join : bool, default False
        Join the seasons end to end, as the paper does.
    fraction : float, default 0.05
        The share of each period above its own threshold, k / n.
    level_quantile : float, default 0.97
        T is this quantile of the whole record, and is estimated again in each resample.
    confidence_level : float, default 0.9
        That of the basic bootstrap intervals; those of S(T) are on the log scale.
    n_resamples : int, default 999
        The number of its resamples.
    rng : int or numpy.random.Generator, optional
        The seed of the bootstrap.
    window : int, optional
        Take theta at this window, up to 20. It does not affect S(T).

    Returns
    -------
    DataFrame
        `period`, `quantity` ("theta" or "probability"), `estimate`, `low`, `high`, and the period's
        `threshold`, the `window` used, the `level`, the `own_window` that its search found, and its
        `exceedances`. Ties can make these unequal, which also moves theta. The period "change"
        holds the late theta minus the early one, and the late probability over the early one.

    See Also
    --------
    extremal.heatwave_probability : The probability of two hot days in a row.
    extremal.local_dependence : Runs with a window that the data choose.
    extremal.for_each : One estimator on many series.

    References
    ----------
    Cai, J.-J., Lin, Y., Schaumburg, J. and Wang, C. (2026). Estimation and inference for the
    persistence of extremely high temperatures. Tinbergen Institute Discussion Paper 2026-002/III.

    Examples
    --------
    >>> from extremal.tails.two_periods import two_periods
    >>> table = two_periods(ex.data.clemson(), (1930, 1964), (1986, 2020), rng=1)
    >>> table.query("quantity == 'theta'")[["period", "estimate", "window", "own_window"]].round(2)
          period  estimate  window  own_window
    0  1930–1964      0.50       3         2.0
    1  1986–2020      0.46       3         3.0
    2     change     -0.05       3         NaN
    """
    request = IntervalRequest.of(confidence_level, rng, n_resamples)
    probability("fraction", fraction)
    if window is not None and (window := whole_number("window", window)) > MAX_WINDOW:
        raise ValueError(f"window must be at most {MAX_WINDOW}; got {window}.")
    if not early[0] <= early[1] < late[0] <= late[1]:
        raise ValueError(
            f"The periods must follow each other without overlap; got {early}, {late}."
        )
    seasons = Seasons.of(series, months, join)
    level = float(seasons.series.quantile(probability("level_quantile", level_quantile)))
    periods = [seasons.period(early), seasons.period(late)]
    # Without their dates, joined seasons draw no warning that they are joined.
    fits = [
        heatwave_probability(p.to_numpy(), level=level, k=top(p, fraction), max_window=MAX_WINDOW)
        for p in periods
    ]
    rest = seasons.series[~seasons.within(early) & ~seasons.within(late)]
    # A few stray days hold no cluster to resample, and hardly move T.
    rests = [rest] if top(rest, fraction) >= 4 else []
    others = [
        fit_local_dependence(find_exceedances(r, k=top(r, fraction), at_least=1), MAX_WINDOW)
        for r in rests
    ]
    drawn = compare_periods(
        [fit.dependence for fit in fits], others, level_quantile, request.n_resamples, request.rng
    )

    used, *thetas = _thetas([fit.dependence for fit in fits], drawn, window)
    probabilities = [period.probability for period in drawn]
    results: dict[str, Any] = {
        "theta": thetas,
        "probability": ([fit.probability for fit in fits], probabilities, probabilities),
    }
    rows: list[dict[str, Any]] = []
    for quantity, method, change, largest in (
        ("theta", "basic", np.subtract, 1.0),
        ("probability", "log-basic", np.divide, np.inf),
    ):
        estimates, replicates, alike = results[quantity]
        for years, fit, estimate, values in zip(
            (early, late), fits, estimates, replicates, strict=True
        ):
            low, high = interval(
                method, estimate, request.confidence_level, replicates=values
            ).clip(0, 1)
            row = {"period": period_name(years), "quantity": quantity, "estimate": estimate}
            tuning = {"threshold": fit.tail.threshold, "window": used, "level": level}
            own = {"own_window": fit.dependence.window, "exceedances": fit.tail.n_exceedances}
            rows.append(row | {"low": low, "high": high} | tuning | own)
        with np.errstate(divide="ignore", invalid="ignore"):
            estimate = float(change(estimates[1], estimates[0]))
            # An early probability of 0 makes a ratio infinite, which quantiles cannot interpolate.
            values = np.minimum(change(alike[1], alike[0]), 1e300)
        low, high = np.minimum(
            interval(method, estimate, request.confidence_level, replicates=values), largest
        )
        row = {"period": "change", "quantity": quantity, "estimate": estimate}
        rows.append(row | {"low": low, "high": high, "window": used, "level": level})
    return pd.DataFrame(rows)
