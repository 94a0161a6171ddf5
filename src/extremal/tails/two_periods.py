"""Compare the hot spells of two periods, for any daily series."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from extremal.concerns import FEW, Concern, concern, too_few, warn
from extremal.estimators.cai_2026.local_dependence import LocalDependence, fit_local_dependence
from extremal.resampling.confidence import interval
from extremal.results import IntervalRequest, Seed
from extremal.series import Record, as_floats, as_record, flag, flaws, probability, whole_number
from extremal.series.breaks import mark_breaks
from extremal.series.conversion import one_column
from extremal.series.steps import DAY
from extremal.series.timeline import Timeline, dates_of
from extremal.tails.period_estimates import Measured, Period, between_readings
from extremal.tails.record_years import months_of_next_year
from extremal.wording import option

Years = tuple[int, int]
SUMMER = (6, 7, 8)
MAX_WINDOW = 20
_COVERED, _IN_SEASON = 0.8, 0.05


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

    def rows(self, years: Years) -> np.ndarray:
        """The same, if any of them has a value."""
        rows = self.within(years)
        if np.isnan(self.series.to_numpy()[rows]).all():
            first, last = _dates(self.series).years[[0, -1]]
            raise ValueError(
                f"No values in {period_name(years)}; the series covers {first}–{last}."
            )
        return rows

    def period(self, years: Years) -> pd.Series:
        return self.series[self.rows(years)]


def top(values: pd.Series | int, fraction: float) -> int:
    """The paper's k: the given share of the values, or of their number, rounded down."""
    return int((values if isinstance(values, int) else values.count()) * fraction + 1e-9)


def _checked_years(name: str, years: Any) -> Years:
    if np.shape(years) != (2,):
        raise ValueError(f"{name} must be a first and a last year, as (1991, 2020); got {years!r}.")
    first, last = (whole_number(f"A year of {name}", year, 0) for year in years)
    return first, last


def _period(
    seasons: Seasons, whole: Record, years: Years, fraction: float, request: IntervalRequest
) -> Period:
    dates, rows = _dates(seasons.series), seasons.rows(years)
    next_year = np.isin(dates.months[rows], months_of_next_year(dates.months[whole.is_value]))
    # Without their dates, joined seasons draw no warning that they are joined.
    record, labels = Record.of(whole.values[rows], sign=whole.sign), dates.years[rows] + next_year
    return Period.of(
        record, labels, max(top(record.n, fraction), 1), request.n_resamples, request.rng
    )


def _ends(found: Measured, confidence_level: float) -> list[float]:
    error = math.sqrt(found.variance)
    ends = interval(
        "normal", found.estimate, confidence_level, standard_error=error, degrees=found.degrees
    )
    return ends.tolist()


def _difference(early: Measured, late: Measured) -> Measured:
    """With Welch's degrees of freedom."""
    variance = early.variance + late.variance
    degrees = 1.0
    if math.isfinite(variance):
        degrees /= sum((each.variance / variance) ** 2 / each.degrees for each in (early, late))
    return Measured(late.estimate - early.estimate, variance, degrees)


def _p_value(change: Measured) -> float:
    distance = abs(change.estimate) / math.sqrt(change.variance)
    return float(2 * scipy.special.stdtr(change.degrees, -distance))


def _ratio_ends(early: Measured, late: Measured, confidence_level: float) -> list[float]:
    """Fieller's interval: every r for which late - r × early does not differ clearly from 0."""
    t = float(scipy.special.stdtrit(_difference(early, late).degrees, (1 + confidence_level) / 2))
    below, over = (each.estimate**2 - t * t * each.variance for each in (early, late))
    if not math.isfinite(below + over) or max(below, over) <= 0:
        return [0.0, math.inf]
    product = early.estimate * late.estimate
    reach = product + math.sqrt(product * product - below * over)
    return [over / reach if over > 0 else 0.0, reach / below if below > 0 else math.inf]


def _rows(quantity: str, early: Measured, late: Measured, confidence: float) -> list[list[float]]:
    """The estimate, its two ends and its p-value, for both periods and for the change."""
    change = _difference(early, late)
    rows = np.clip([[each.estimate, *_ends(each, confidence)] for each in (early, late)], 0, 1)
    if quantity == "theta":
        rows = np.vstack((rows, np.clip([change.estimate, *_ends(change, confidence)], -1, 1)))
    else:  # These are square roots.
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.divide(late.estimate, early.estimate)
        rows = np.vstack((rows, [ratio, *_ratio_ends(early, late, confidence)])) ** 2
    return np.column_stack((rows, [math.nan, math.nan, _p_value(change)])).tolist()


def _estimates(period: Period, window: int, level: float, spell: int) -> tuple[Measured, Measured]:
    """Theta, and the square root of the probability: its variance hardly depends on its size."""
    deltas = period.deltas(max(window, 2))
    if spell > 2:
        found = period.spells(level, spell)
    else:
        found = period.frequencies(level) * (1 - deltas[1]) ** (spell - 1)
    # The resamples know nothing of what the record lacks. So the root varies at least as that of a
    # count of spells does, and with none seen the interval still allows for about three.
    one_spell = 1 / max(period.record.n * deltas[1, 0], 1)
    least = one_spell / 4 * (1 + 2 / (1 + 2 * found[0] / one_spell))
    return (
        period.measured(deltas[window - 1], 1 / period.above.count**2),
        period.measured(np.sqrt(np.maximum(found, 0)), least),
    )


def off_season(series: pd.Series, months: Sequence[int], lower_tail: bool) -> list[Concern]:
    """The default months are the northern summer, which may not be the season of the extremes."""
    if tuple(months) != SUMMER or (dates := dates_of(series)) is None:
        return []
    values = as_floats(series, copy=False) * (-1 if lower_tail else 1)
    if np.isnan(values).all():
        return []
    of_extremes = dates.months[values >= np.nanquantile(values, 0.97)]
    if np.isin(of_extremes, SUMMER).mean() >= _IN_SEASON:
        return []
    remedy = f"if you mean those, give their season with {option('months')}"
    return [concern("off season", remedy, month=int(np.bincount(of_extremes).argmax()))]


def _doubts(years: Years, period: Period, fit: LocalDependence) -> list[Concern]:
    name, due, found = period_name(years), years[1] - years[0] + 1, []
    if fit.window is None:
        remedy = "take fewer exceedances"
        found.append(concern("no window", remedy, longest=MAX_WINDOW, used=MAX_WINDOW + 1))
    if period.n_seasons < _COVERED * due:
        found.append(concern("period not covered", period=name, count=period.n_seasons, of=due))
    count, things = min((period.n_seasons, "seasons"), (fit.n_clusters, "clusters"))
    return [*found, too_few(count, things, result=f"estimate for {name}")] if count < FEW else found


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
    spell: int = 2,
    lower_tail: bool = False,
) -> pd.DataFrame:
    """Compare theta, and the probability Q(z) of a spell of hot days, between two periods.

    The estimates are those behind Figure 4 of Cai, Lin, Schaumburg and Wang (2026): in each period
    `local_dependence`, and for two days `heatwave_probability`. Longer spells are counted,
    since the paper's formula would take the runs above z to be as long as those above the
    threshold. For two days that makes a rare Q(z) too high, and a large ratio too low.

    Both periods get the longer of their two windows, because a longer window lowers theta by
    itself. On rounded values theta is interpolated between two readings, so that both periods have
    the same share of exceedances, and the tail is fitted from midway between two readings.

    The errors come from resampling each period's seasons whole, which allows for hot summers. The
    intervals and the tests use Student's t, those of Q(z) on its square root, and that of the ratio
    is Fieller's. An interval for a change leaves out "no change" just when its p-value is below
    1 - `confidence_level`.

    Parameters
    ----------
    series : pandas.Series
        Daily values on dates.
    early : (int, int)
        The first and last calendar year of the early period.
    late : (int, int)
        Those of the late period.
    months : sequence of int, default (6, 7, 8)
        The season.
    join : bool, default False
        Join the seasons end to end, as the paper does.
    fraction : float, default 0.05
        The share of each period above its own threshold, k / n.
    level_quantile : float, default 0.97
        The level z is this quantile of the whole record. The intervals take it as fixed.
    confidence_level : float, default 0.9
        That of the intervals.
    n_resamples : int, default 999
        The number of resamples.
    rng : int or numpy.random.Generator, optional
        The seed of the bootstrap.
    window : int, optional
        Take theta at this window, up to 20. It does not affect Q(z).
    spell : int, default 2
        Q(z) is the probability that so many given days in a row all exceed z.
    lower_tail : bool, default False
        Compare cold spells. The quantiles 0.03 and 0.97 then both mean the lowest 3%.

    Returns
    -------
    DataFrame
        `period`, `quantity` ("theta" or "probability"), `estimate`, `low`, `high`, and the period's
        `threshold`, the `window` used, the `level`, the `own_window` that its search found, and its
        `exceedances`. The period "change" holds the late theta minus the early one, and the late
        probability over the early one, each with the two-sided `p_value` of no change. The ratio is
        infinite if only the early probability is 0, and NaN if both are.

    Warns
    -----
    ExtremalWarning
        Once, if a period has a flaw, no window, a probability of 0, fewer than 10 clusters or
        seasons, or values in under 80% of its years; if the values are not daily; or if the default
        months hold hardly any of the year's extremes.

    See Also
    --------
    extremal.heatwave_probability : The probability of two hot days in a row.
    extremal.local_dependence : Runs with a window that the data choose.
    extremal.event_level : How rare a long or a large event is.
    extremal.for_each : One estimator on many series.

    References
    ----------
    Cai, J.-J., Lin, Y., Schaumburg, J. and Wang, C. (2026). Estimation and inference for the
    persistence of extremely high temperatures. Tinbergen Institute Discussion Paper 2026-002/III.

    Examples
    --------
    >>> table = ex.two_periods(ex.data.clemson(), (1930, 1964), (1986, 2020), rng=1)
    >>> table[["period", "quantity", "estimate", "low", "high", "p_value"]].round(3)
          period     quantity  estimate    low   high  p_value
    0  1930–1964        theta     0.472  0.415  0.529      NaN
    1  1986–2020        theta     0.439  0.361  0.518      NaN
    2     change        theta    -0.033 -0.127  0.061    0.557
    3  1930–1964  probability     0.017  0.011  0.024      NaN
    4  1986–2020  probability     0.012  0.008  0.018      NaN
    5     change  probability     0.740  0.428  1.283    0.354
    """
    request = IntervalRequest.of(confidence_level, rng, n_resamples)
    fraction, spell = probability("fraction", fraction), whole_number("spell", spell)
    level_quantile = probability("level_quantile", level_quantile)
    if window is not None and (window := whole_number("window", window)) > MAX_WINDOW:
        raise ValueError(f"window must be at most {MAX_WINDOW}; got {window}.")
    early, late = _checked_years("early", early), _checked_years("late", late)
    if not early[0] <= early[1] < late[0] <= late[1]:
        raise ValueError(
            f"The periods must follow each other without overlap; got {early}, {late}."
        )
    seasons = Seasons.of(series, months, join)
    whole = as_record(seasons.series)
    if flag("lower_tail", lower_tail):
        whole, level_quantile = whole.negated(), max(level_quantile, 1 - level_quantile)
    periods = [_period(seasons, whole, years, fraction, request) for years in (early, late)]
    fits = [fit_local_dependence(period.above, MAX_WINDOW) for period in periods]
    window, level = window or max(fit._window_used for fit in fits), whole.quantile(level_quantile)
    found = [_estimates(each, window, between_readings(whole, level), spell) for each in periods]

    concerns = off_season(one_column(series), months, lower_tail)
    if (step := _dates(seasons.series).step / DAY) < 0.9:
        concerns.append(concern("not daily", "daily values", hours=24 * step))
    for years, period, fit, (_, root) in zip((early, late), periods, fits, found, strict=True):
        concerns += flaws.check(period.above, quietly=True) + _doubts(years, period, fit)
        if root.estimate == 0:
            concerns.append(concern("no spell", period=period_name(years), spell=spell))
    warn(*dict.fromkeys(concerns))
    estimate, low, high, p_value = np.transpose(
        [
            row
            for quantity, *both in zip(("theta", "probability"), *found, strict=True)
            for row in _rows(quantity, both[0], both[1], request.confidence_level)
        ]
    )

    def each_period(values: list[Any]) -> np.ndarray:
        return np.array([*values, None] * 2, float)

    return pd.DataFrame(
        {
            "period": [period_name(early), period_name(late), "change"] * 2,
            "quantity": ["theta"] * 3 + ["probability"] * 3,
            "estimate": estimate,
            "low": low,
            "high": high,
            "threshold": whole.sign * each_period([fit.threshold for fit in fits]),
            "window": window,
            "level": whole.sign * level,
            "own_window": each_period([fit.window for fit in fits]),
            "exceedances": each_period([fit.n_exceedances for fit in fits]),
            "p_value": p_value,
        }
    )
