"""The level that a year's maximum exceeds with a given small probability."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from extremal.concerns import FEW, Concern, concern, too_few, warn
from extremal.estimators.automatic.stationarity import uneven_rate
from extremal.estimators.automatic.tuning import choose_tuning
from extremal.estimators.classical.intervals import thinning_factor
from extremal.results import IntervalMethods, IntervalRequest, ResultWithInterval, wrapped
from extremal.series import (
    Floats,
    Record,
    SeriesLike,
    Span,
    as_record,
    find_exceedances,
    finite_number,
    flag,
    flaws,
    in_steps,
    one_of,
    tail_threshold,
)
from extremal.series.flaws import breaks
from extremal.series.timeline import Timeline
from extremal.tails import level_tuning
from extremal.tails.tail_model import INTERVALS, TailModel
from extremal.wording import option

_OTHER_YEAR = 1.25  # A smaller factor moves a level by under a quarter of the tail's scale.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReturnLevel(ResultWithInterval):
    """The result of `return_level`. Levels and thresholds are in the units of the series.

    Attributes
    ----------
    level, standard_error
        The level of the `period`. Its error is skewed, so prefer `confidence_interval`.
    theta
        The extremal index at the threshold, from runs corrected for chance.
    shape, scale
        The generalised Pareto fit. A negative shape means that the tail has an end.
    per_year, years
        The values in a year or its season, and the years that the observed ones fill.
    reason, concerns
        What was chosen, and a sentence for each reason to doubt the level.
    """

    title = "Return level"
    _smallest = -math.inf
    _largest = math.inf

    level: float
    standard_error: float
    period: float
    method: str
    theta: float
    shape: float
    scale: float
    threshold: float
    run_length: int
    n_exceedances: int = field(repr=False)
    n_clusters: int = field(repr=False)
    per_year: float
    years: float
    lower_tail: bool
    reason: str = field(repr=False)
    concerns: tuple[Concern, ...] = field(repr=False)
    _model: TailModel = field(repr=False)
    _peaks: Floats = field(repr=False)  # Of the upper tail, like the model.

    @property
    def _sign(self) -> int:
        return -1 if self.lower_tail else 1

    def _ends(self, periods: Floats, confidence_level: float, method: str) -> Floats:
        return self._sign * self._model.ends(periods, confidence_level, method)[:: self._sign]

    def curve(
        self, periods: ArrayLike, *, confidence_level: float = 0.95, method: str | None = None
    ) -> pd.DataFrame:
        """A table of `period`, `level`, `low` and `high` from the same fit."""
        request = IntervalRequest.of(confidence_level, 0, 2)
        method = one_of("method", method or INTERVALS[0], INTERVALS)
        checked = _reachable(self._model, np.array([_period(p) for p in np.ravel(periods)]))
        if not checked.size:
            raise ValueError("periods is empty. Give some numbers of years, as [10, 100].")
        low, high = self._ends(checked, request.confidence_level, method)
        levels = self._sign * self._model.levels(checked)
        ends = {"low": np.fmax(low, -np.inf), "high": np.fmin(high, np.inf)}
        return pd.DataFrame({"period": checked, "level": levels} | ends)

    def return_period(self, level: ArrayLike) -> Any:
        """The period in years of a level, or of each of several; infinite past the tail's end."""
        levels = np.array([finite_number("level", each) for each in np.ravel(level)])
        if (self._sign * levels < self._model.threshold).any():
            side = "above" if self.lower_tail else "below"
            raise ValueError(
                f"A level {side} the threshold, {self.threshold:zg}, lies outside the fitted tail. "
                "Fit again with a milder threshold."
            )
        periods = self._model.periods(self._sign * levels)
        return periods.reshape(np.shape(level)) if np.ndim(level) else float(periods[0])

    def _notes(self) -> list[str]:
        return wrapped(self.reason, *self.concerns)

    def _interval_methods(self) -> IntervalMethods:
        def ends(method: str, request: IntervalRequest) -> Floats:
            return self._ends(np.array([self.period]), request.confidence_level, method)[:, 0]

        return {method: partial(ends, method) for method in INTERVALS}


def _period(value: object) -> float:
    if not 1 < (period := finite_number("period", value)) <= 1e15:
        raise ValueError(f"period must be a number of years above 1, as 100; got {value}.")
    return period


def _reachable(model: TailModel, periods: Floats, *causes: str) -> Floats:
    if (model.variate(periods) < -1e-9).any():
        shortest = model.periods(np.array([model.threshold]))[0]
        raise ValueError(
            f"The level of {periods.min():g} years does not reach the threshold, whose own period "
            f"is {shortest:.4g} years. "
            + " ".join(causes or ["Choose a longer period, or a milder threshold."])
        )
    return periods


def _per_year(
    given: float | None, dates: Timeline | None, record: Record
) -> tuple[float, Concern | None]:
    """The values in a year, and a concern if the dates contradict the number given."""
    by_dates = dates.per_year(record.is_value) if dates else None
    if given is None:
        if by_dates is None:
            raise ValueError(
                "The series has no dates, so the length of a year is unknown. Give the number of "
                f"values in a year, or in its season, with {option('per_year')}."
            )
        return by_dates, None
    if finite_number("per_year", given) <= 0:
        raise ValueError(f"per_year must be positive, as 365.25; got {given!r}.")
    if by_dates is None or 1 / _OTHER_YEAR < given / by_dates < _OTHER_YEAR:
        return float(given), None
    remedy = "leave the number out to go by the dates"
    return float(given), concern("other year", remedy, given=given, by_dates=by_dates)


def return_level(
    x: SeriesLike,
    *,
    period: float = 100,
    per_year: float | None = None,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
    run_length: Span | None = None,
    method: str = "peaks",
    lower_tail: bool = False,
) -> ReturnLevel:
    r"""Estimate the level that a year's maximum exceeds with probability 1 / `period`.

    A generalised Pareto tail :math:`S` is fitted above a threshold :math:`u`, and with :math:`m`
    values in a year the level :math:`z` solves

    .. math::

        \text{peaks:}\quad (1 - q\,S(z - u))^m = 1 - 1/T

        \text{excesses:}\quad (1 - p\,S(z - u))^{m\theta} = 1 - 1/T

    Here :math:`q` is the share of the values that are the peak of a cluster, and :math:`p` the
    share that exceed. The first is in Chapter 5 of Coles (2001), and the second is the method
    of Fawcett and Walshaw (2012) and of R's lite. evd and extRemes count a period as the mean time
    between clusters, which is about half a year shorter.

    The default interval, "profile", is that of the profile likelihood. It allows for the error
    in the rate, and its far end for the bias of the fit. "plain-profile" does neither, like R's.
    For all excesses, the likelihood is scaled down by the design effect of their clusters.

    One warning names every concern: a flaw in the series, a period over four times the record, a
    level that moves with the threshold, a trend, or very few clusters.

    Parameters
    ----------
    x : array_like
        The series. It may hold the whole year, or one season of each. For low flows, whose level
        must stay above 0, take logarithms.
    period : float, default 100
        The return period T, in years.
    per_year : float, optional
        The number of values in a year, or in its season. By default it comes from the dates: a NaN
        counts as a lost value, and an absent row, such as a weekend, as one that was not due.
    threshold : float, optional
        Give at most one of `threshold`, `quantile` and `k`. The default leaves about :math:`3.6
        \sqrt{n/\theta}` exceedances.
    quantile : float, optional
        Set the threshold at this quantile of the series.
    k : int, optional
        Set the threshold at the (k + 1)-th largest value.
    run_length : int, str or timedelta, optional
        How many quiet values in a row end a cluster. The default for the peaks is the shortest that
        splits few clusters, and with dates at least a day.
        With dates it may be a duration, as "48h".
    method : {"peaks", "excesses"}, default "peaks"
        "peaks" fits the peak of each cluster, and "excesses" every excess.
    lower_tail : bool, default False
        Find the level that a year's minimum falls below. `threshold` stays in the units of the
        data, and the quantiles 0.05 and 0.95 both mean the lowest 5%.

    Returns
    -------
    ReturnLevel
        With these fields and methods:

        level, standard_error : float
            The return level, in the units of the series. Its error is skewed, so prefer the
            interval.
        theta : float
            The extremal index at the threshold.
        shape, scale, threshold : float
            The generalised Pareto fit. A negative shape means that the tail has an end.
        run_length, n_exceedances, n_clusters : int
            The run length, and the counts at the threshold.
        per_year, years : float
            The values in a year or its season, and the years that the observed ones fill.
        reason : str
            What was chosen, and why.
        concerns : tuple of Concern
            Each reason to doubt the result. It is a string with a `kind`, as "season", `numbers`, a
            `remedy`, and a `weight`, which is "note" or "serious".
        period, method, lower_tail
            As given.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for the level. `interval_methods` has "profile", the default,
            and also "plain-profile" and "normal".
        curve(periods, confidence_level=0.95)
            A table of the levels of other periods, from the same fit.
        return_period(level)
            The period of any level, in years.

    Warns
    -----
    ExtremalWarning
        Once, if there is any concern.

    See Also
    --------
    extremal.diagnostics.return_levels : The level against the threshold.
    extremal.plots.return_levels : Draw the level against the period.
    extremal.fit_gpd : The tail alone.
    extremal.extremal_index : An estimate with no tuning.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Fawcett, L. and Walshaw, D. (2012). Estimating return levels from serially dependent extremes.
    Environmetrics 23, 272–283.

    Examples
    --------
    >>> fit = ex.return_level(ex.data.rain(), per_year=365.25)  # millimetres in a day
    >>> round(fit.level), [round(end) for end in fit.confidence_interval()]
    (97, [80, 135])
    >>> round(fit.return_period(86.6))  # the wettest day on record
    50
    """
    periods = np.array([_period(period)])
    one_of("method", method, ("peaks", "excesses"))
    record = as_record(x).negated() if flag("lower_tail", lower_tail) else as_record(x)
    dates = record.dates
    per_year, other_year = _per_year(per_year, dates, record)
    is_automatic = threshold is None and quantile is None and k is None
    if is_automatic:
        tuning = choose_tuning(record)
        chosen = level_tuning.automatic_threshold(record, tuning)
    else:
        chosen = tail_threshold(record, lower_tail, threshold, quantile, k)
    above = find_exceedances(record, chosen, at_least=3)
    flawed = flaws.check(above, quietly=True)
    reasons = [f"The threshold leaves {above.count} exceedances."]

    if run_length is None:
        run_length = (tuning if is_automatic else choose_tuning(record)).run_length
        if method == "peaks":
            run_length = level_tuning.shortest_run_length(above, run_length)
        a_day = round(1 / dates.mean_step(record.is_value)) if dates else 0
        if run_length < a_day <= record.n // 100:
            run_length = a_day
            reasons.append("The run length is a day.")
    run_length = in_steps("run_length", run_length, record, 0)
    theta = level_tuning.theta_at(above, run_length)

    marked, thinning = above, 1.0
    if breaks.many_breaks(record, theta):
        marked = above.closed_up()
        thinning = thinning_factor(marked.cluster_sizes(run_length), breaks.break_rate(record))
        reasons.append(
            "Breaks are frequent, so the clusters go on across them. They count as values that "
            "were lost; if they are dry days, fill in zeros."
        )
    sizes, peaks = marked.cluster_sizes(run_length), marked.peaks(run_length)
    if peaks.size < 3:
        raise ValueError(
            f"Too few clusters of exceedances ({peaks.size}) to fit a tail; {record.extreme_text}. "
            + " ".join(flawed or [f"{record.looser}, shorten the run length, or use more data."])
        )
    if method == "peaks":
        rate = thinning * peaks.size / record.n
        model = TailModel.fit(chosen, peaks, np.ones_like(sizes), rate, per_year)
        reasons.append(f"The tail is fitted to their {peaks.size} cluster peaks.")
    else:
        model = TailModel.fit(chosen, above.values, sizes, above.count / record.n, per_year * theta)
        reasons.append(
            "The tail is fitted to all of them, and corrected by theta. If theta rises with the "
            "threshold, the level is too mild."
        )
    _reachable(model, periods, *flawed)

    years = record.n / per_year
    uneven = tuning.uneven if is_automatic else uneven_rate(above, max(run_length, 1), 2)
    concerns = [
        *flawed,
        other_year,
        level_tuning.beyond_the_record(periods[0], years),
        level_tuning.moves_with_threshold(model, periods[0], record),
        level_tuning.trend(uneven, record),
        level_tuning.uneven_cover(dates, record, above.times) if dates else None,
    ]
    if peaks.size < FEW:
        concerns.append(too_few(peaks.size, "clusters", result="level"))
    elif model.tail.shape < -0.999:
        concerns.append(concern("least shape", record.looser))
    found = tuple(filter(None, concerns))
    warn(*found)
    sign = -1 if lower_tail else 1
    return ReturnLevel(
        level=sign * float(model.levels(periods)[0]),
        standard_error=float(model.standard_errors(periods)[0]),
        period=float(periods[0]),
        method=method,
        theta=theta,
        shape=model.tail.shape,
        scale=model.tail.scale,
        threshold=sign * chosen,
        run_length=run_length,
        n_exceedances=above.count,
        n_clusters=peaks.size,
        per_year=per_year,
        years=years,
        lower_tail=bool(lower_tail),
        reason=" ".join(reasons),
        concerns=found,
        _model=model,
        _peaks=peaks,
    )
