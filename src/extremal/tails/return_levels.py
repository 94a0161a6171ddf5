"""The level that a year's maximum exceeds with a given small probability."""

import math
from typing import Any

import numpy as np

from extremal.concerns import warn
from extremal.series import SeriesLike, Span, as_record, flag, one_of
from extremal.tails import level_concerns
from extremal.tails.covariates import Climate, yearly_extremes
from extremal.tails.level_fits import Fit, Given, check_maxima, fit_maxima, fit_peaks
from extremal.tails.level_result import Reading, ReturnLevel, checked_period
from extremal.tails.record_years import Highest, RecordYears
from extremal.tails.tail_average import TailAverage
from extremal.tails.tail_model import TailModel
from extremal.tails.tail_posterior import ShapePrior
from extremal.wording import option

__all__ = ["ReturnLevel", "return_level"]

_FOR_MAXIMA = ShapePrior(0.0, 0.2)  # They alone do not show what kind of series it is.


def _fit(
    years: RecordYears, given: Given, method: str, covariate: Any, at: float | None, effect: str
) -> tuple[Fit, Climate | None, Highest]:
    """Move the values to one climate, if there is a covariate, and fit their tail."""
    is_gev = method == "maxima" or (years.is_annual and method == "peaks" and given.is_automatic)
    highest = years.highest(1) if is_gev else yearly_extremes(years)
    if is_gev:
        check_maxima(highest.years.size, years)
    climate = None
    if covariate is not None:
        climate = Climate.of(years, covariate, at, effect == "scale", highest)
    if is_gev:
        maxima, prior = highest.values[:, 0], None if method == "maxima" else _FOR_MAXIMA
        if climate:
            climate = climate.by_likelihood(highest, prior)
            maxima = climate.moved(maxima, climate.at - climate.of_years(highest.years))
        return fit_maxima(maxima, years, prior), climate, highest
    record = climate.in_one(years) if climate else years.record
    return fit_peaks(record, years, given, method), climate, highest


def _on_climate(climate: Climate, years: RecordYears) -> str:
    slope, sign = climate.line.slope, years.record.sign
    change = f"{math.expm1(slope):z.2%}" if climate.scales else f"{sign * slope:z.3g}"
    return (
        f"The values are moved to the climate in which the covariate is {climate.at:z.6g}, by "
        f"{change} for each unit of it."
    ) + (" A season goes by the year in which it ends." if years.early_months else "")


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
    years: float | None = None,
    covariate: Any = None,
    at: float | None = None,
    effect: str = "shift",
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

    With no threshold given, :math:`qS` is an average over up to five, the highest of which leaves
    0.4 peaks a year. Each tail is the most probable under a prior on the shape, whose centre rises
    from -0.33 to 0.15 with the skewness of the series. Its weight comes from how well it predicts
    the highest peaks, each left out in turn, after Northrop, Attalides and Jonathan (2017). The
    interval, "posterior", allows for the threshold, the tail and the rate.

    A given threshold gets the maximum likelihood fit, as in R. Its interval, "profile", allows for
    the error in the rate, and its far end for the bias of the fit. "plain-profile" does neither,
    like R's. For all excesses, the likelihood is scaled down by the design effect of their
    clusters.

    With a `covariate`, the values are first moved to one climate, along the slope of each year's
    two highest. For annual maxima the slope is part of the likelihood. Every interval allows for
    its error.

    A series that is never negative gets no negative level or end. If its lower tail comes near 0,
    the average is fitted to its logarithms. An end that the data leave open is infinite.

    One warning names every concern: a flaw in the series, a period or a level far beyond the
    record, a very heavy tail, a trend, coarse rounding, a threshold on a tie or that matters, or
    very few clusters.

    Parameters
    ----------
    x : array_like
        The series: the whole year, one season of each, a list of peaks, or annual maxima, whose
        index may hold their years.
    period : float, default 100
        The return period T, in years.
    per_year : float, optional
        The number of values in a year, or in its season. By default it comes from the dates: a NaN
        counts as a lost value, and an absent row, such as a weekend, as one that was not due. A
        record shorter than a year needs it.
    threshold : float, optional
        Give at most one of `threshold`, `quantile` and `k`. On rounded values it belongs midway
        between two readings, where `quantile` and `k` put it. The lowest automatic threshold, and
        the only one for all excesses, leaves about :math:`3.6 \sqrt{n/\theta}` exceedances.
    quantile : float, optional
        Set the threshold at this quantile of the series.
    k : int, optional
        Set the threshold at the (k + 1)-th largest value.
    run_length : int, str or timedelta, optional
        How many quiet values in a row end a cluster. The default for the peaks is the shortest that
        splits few clusters, and with dates at least a day.
        With dates it may be a duration, as "48h".
    method : {"peaks", "excesses", "maxima"}, default "peaks"
        "peaks" fits the peak of each cluster, and "excesses" every excess. "maxima" fits a GEV by
        maximum likelihood to the maxima of the calendar years, or of the seasons, that are 80%
        complete when extremes come. A series of one value a year gets the GEV by default, with a
        prior on its shape.
    lower_tail : bool, default False
        Find the level that a year's minimum falls below. `threshold` stays in the units of the
        data, and the quantiles 0.05 and 0.95 both mean the lowest 5%.
    years : float, optional
        The length of the record, in place of `per_year`, for a list of peaks or a part picked with
        `where`. A time without a value then counts as quiet. Dates with no regular step get their
        span by default.
    covariate : {"time"} or pandas.Series, optional
        The year, or values by year or by date, such as the global temperature. Each year of the
        record gets their mean. A winter goes by the year in which it ends. For a series without
        dates, give one for each value.
    at : float, optional
        The value of the covariate for which the levels, and any threshold, hold. The default is
        that of the record's last year.
    effect : {"shift", "scale"}, default "shift"
        The covariate adds to the values, as for temperatures, or multiplies them, as for rain and
        floods.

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
            The generalised Pareto fit; in an average, that with the most weight. A negative shape
            means that the tail has an end. For a GEV, the threshold is its location.
        by_threshold : DataFrame
            Each fit of the average, with its weight and its own level.
        run_length, n_exceedances, n_clusters : int
            The run length, and the counts at the threshold.
        per_year, years : float
            The values in a year or its season, and the years that the observed ones fill.
        reason : str
            What was chosen, and why.
        concerns : tuple of Concern
            Each reason to doubt the result. It is a string with a `kind`, as "season", `numbers`, a
            `remedy`, and a `weight`, which is "note" or "serious".
        period, method, lower_tail, at
            As given, or as chosen.
        slope : float or None
            The change of every level, or for "scale" of its logarithm, for a unit of the covariate.
            It has a `confidence_interval`, whose ends at 95% are its `low` and `high`.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for the level. `interval_methods` has "profile",
            "plain-profile" and "normal". An average has "posterior" first, and its profiles are
            those of the plain fit at `threshold`.
        curve(periods, confidence_level=0.95)
            A table of the levels of other periods, from the same fit.
        return_period(level)
            The period of any level, in years.
        probability_ratio(level, before, after)
            How many times likelier a year is to pass the level at the second value of the
            covariate than at the first. It has an interval like that of `slope`.

    Warns
    -----
    ExtremalWarning
        Once, if there is any concern.

    See Also
    --------
    extremal.event_level : The same for the duration or the total excess of events.
    extremal.diagnostics.return_levels : The level against the threshold.
    extremal.plots.return_levels : Draw the level against the period.
    extremal.fit_gpd : The tail alone.
    extremal.extremal_index : An estimate with no tuning.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Fawcett, L. and Walshaw, D. (2012). Estimating return levels from serially dependent extremes.
    Environmetrics 23, 272–283.

    Northrop, P. J., Attalides, N. and Jonathan, P. (2017). Cross-validatory extreme value threshold
    selection and uncertainty with application to ocean storm severity. Journal of the Royal
    Statistical Society C 66, 93–120.

    Examples
    --------
    >>> summers = ex.mark_breaks(ex.data.clemson(), months=[6, 7, 8])  # degrees Celsius
    >>> fit = ex.return_level(summers)
    >>> round(fit.level, 1), [round(end, 1) for end in fit.confidence_interval()]
    (40.9, [40.5, 42.3])
    >>> round(fit.return_period(40))
    21
    >>> today = ex.return_level(summers, covariate="time")
    >>> round(today.level, 1), today.at
    (40.3, 2020.0)
    """
    periods, given = np.array([checked_period(period)]), Given(threshold, quantile, k, run_length)
    one_of("method", method, ("peaks", "excesses", "maxima"))
    if method == "maxima" and (run_length is not None or not given.is_automatic):
        raise ValueError("Annual maxima need no threshold and no run length. Leave those out.")
    if (one_of("effect", effect, ("shift", "scale")) != "shift" or at is not None) and (
        covariate is None
    ):
        raise ValueError(f"{option('at')} and {option('effect')} need {option('covariate')}.")
    record = as_record(x)
    least = 0.0 if record.observed.min() >= 0 else -math.inf
    record = record.negated() if flag("lower_tail", lower_tail) else record
    length, sign = RecordYears.of(record, per_year, years), -1 if lower_tail else 1

    fit, climate, highest = _fit(length, given, method, covariate, at, effect)
    reading = Reading(fit.model, fit.peaks, fit.threshold, sign, least, climate)
    reading.check(periods, *fit.flaws)
    levels, is_gev = fit.model.levels(periods), math.isnan(fit.theta)
    n_years = float(fit.peaks.size) if is_gev else length.years
    concerns = [
        *fit.flaws,
        length.concern,
        level_concerns.beyond_the_record(periods[0], n_years),
        level_concerns.beyond_the_extreme(levels[0], fit.peaks, n_years, sign),
    ]
    if isinstance(fit.model, TailModel):
        concerns.append(level_concerns.moves_with_threshold(fit.model, periods[0], record))
    reasons = [length.reason, *fit.reasons]
    if climate:
        reasons.append(_on_climate(climate, length))
        concerns += [
            level_concerns.trend_left(highest, climate),
            level_concerns.far_climate(climate, climate.at),
            level_concerns.shifted_amounts(climate, record),
        ]
    elif length.has_order:
        highest = yearly_extremes(length) if is_gev else highest
        concerns.append(level_concerns.trend(highest, fit.uneven, sign, "follow trend"))
    if is_kept := sign * levels[0] < least:
        reasons.append("The series is never negative, so the level is kept at 0.")
    if is_kept or (isinstance(fit.model, TailAverage) and fit.model.bound is not None):
        concerns.append(level_concerns.floor_at_zero(record))
    found = tuple(filter(None, concerns + fit.concerns))
    warn(*found)
    return ReturnLevel(
        level=reading.shown(levels).item(),
        standard_error=reading.standard_errors(periods, levels).item(),
        period=periods.item(),
        method="maxima" if is_gev else method,
        theta=fit.theta,
        shape=fit.shape,
        scale=fit.scale,
        threshold=sign * fit.threshold,
        run_length=fit.run_length,
        n_exceedances=fit.n_exceedances,
        n_clusters=fit.n_clusters,
        per_year=length.per_year,
        years=n_years,
        lower_tail=bool(lower_tail),
        reason=" ".join(filter(None, reasons)),
        concerns=found,
        _reading=reading,
        _level=levels.item(),
    )
