"""The duration, or the total excess, that a year's events reach with a given small probability."""

import numpy as np
import pandas as pd

from extremal.concerns import FEW, Concern, concern, too_few, warn
from extremal.estimators.classical.decluster import Events
from extremal.series import (
    Booleans,
    Floats,
    Record,
    SeriesLike,
    Span,
    as_record,
    find_exceedances,
    flag,
    flaws,
    in_steps,
    one_of,
    tail_threshold,
)
from extremal.series.breaks import in_time_order, with_breaks
from extremal.tails import level_concerns
from extremal.tails.event_result import EventLevel, EventReading
from extremal.tails.level_result import checked_period
from extremal.tails.record_years import Highest, RecordYears
from extremal.tails.tail_average import TailAverage
from extremal.tails.tail_posterior import ShapePrior

MEASURES = ("duration", "total_excess")
# These were tuned on `studies.event_sites.DESIGN`. Geometric durations have the shape 0, and slow
# swings raise it. A long event also tends to be high, which raises that of total excesses.
_PRIORS = {"duration": ShapePrior(0.05, 0.15), "total_excess": ShapePrior(0.15, 0.15)}
_A_YEAR = 3  # The events above the lowest threshold.
_FEWEST = 3
_SOME_CUT, _MANY_CUT = 0.1, 0.25


def _in_regular_steps(
    record: Record, per_year: float | None, lower_tail: bool
) -> tuple[RecordYears, list[Concern]]:
    """An absent date is a break here, or an event would run on across it."""
    concerns: list[Concern] = []
    years = RecordYears.of(record.negated() if lower_tail else record, per_year, None)
    if years.is_picked or years.is_annual:
        raise ValueError(
            "The length of an event needs a series at a regular step, and this is a list of peaks "
            "or has one value a year. Give the whole series."
        )
    if (dates := record.dates) and not dates.is_regular:
        marked, _, concerns = with_breaks(in_time_order(pd.Series(record.values, record.index)))
        record = as_record(marked)
        years = RecordYears.of(record.negated() if lower_tail else record, per_year, None)
    # Values that were lost show as events that are cut.
    if years.concern and years.concern.kind != "lost or picked":
        concerns.append(years.concern)
    return years, concerns


def _tail(sizes: Floats, measure: str, years: RecordYears) -> TailAverage:
    fitted = np.sort(sizes)[-max(round(_A_YEAR * years.years), 2 * FEW) :]
    if measure == "duration":  # An event of d steps is spread from d to d + 1.
        lowest, readings = fitted[0], np.arange(fitted[0], fitted[-1] + 1) + 0.5
        fitted = sizes[sizes >= lowest] + 0.5
    else:
        # Sums of rounded values that differ only in their last digits must stay on one side.
        lowest = (fitted[0] + sizes[sizes < fitted[0] * (1 - 1e-9)].max(initial=0)) / 2
        readings = fitted = sizes[sizes > lowest]
    return TailAverage.chosen(fitted, readings, lowest, _PRIORS[measure], years.years, years.trials)


def _cut_events(sizes: Floats, is_cut: Booleans, years: float) -> Concern | None:
    """Only the largest events matter to the tail: about one in two years."""
    is_large = sizes >= np.sort(sizes)[-min(max(round(years / 2), FEW), sizes.size)]
    count, of = np.count_nonzero(is_cut & is_large), np.count_nonzero(is_large)
    if count < max(_MANY_CUT * of, _FEWEST):
        matters = count > _SOME_CUT * of or is_cut[sizes == sizes.max()].any()
        return concern("event cut", count=count, of=of) if matters else None
    return concern(
        "many events cut", "keep a longer season", "fill in short gaps", count=count, of=of
    )


def _largest_of_each_year(events: Events, sizes: Floats, years: RecordYears) -> Highest:
    """An event goes by the year of its start. A complete year with none has the size 0."""
    labels, complete = years.labels[events.start], years.highest(1).years
    largest, is_in = np.zeros(complete.size), np.isin(labels, complete)
    np.maximum.at(largest, complete.searchsorted(labels[is_in]), sizes[is_in])
    return Highest(complete, largest[:, None])


def event_level(
    x: SeriesLike,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
    measure: str = "duration",
    period: float = 100,
    run_length: Span = 1,
    per_year: float | None = None,
    lower_tail: bool = False,
) -> EventLevel:
    r"""Estimate the duration or the total excess that a year reaches with probability 1 / `period`.

    The threshold and the run length define the events, as in `decluster`: heatwaves and floods, or
    in the lower tail cold spells, droughts and dry spells. If :math:`\lambda(z)` events a year
    reach the size :math:`z` on average, the level solves

    .. math:: 1 - e^{-\lambda(z)} = 1/T

    The tail :math:`\lambda` is the average over thresholds of `return_level`, fitted to about the
    three largest events a year. The prior on its shape is centred on 0.05 for durations, and on
    0.15 for total excesses.

    Events of :math:`d` steps are spread evenly from :math:`d` to :math:`d + 1`. So a level of 12.4
    steps says that an event of at least 12 has a shorter period, and one of at least 13 a longer
    one. Its interval is rounded outward to whole steps.

    An event that a break, the end of a season or an end of the record may have cut short enters
    with the part that was seen. `n_cut` counts these, and a concern arises if the largest event is
    among them, or a tenth of the large ones.

    Parameters
    ----------
    x : array_like
        The series, at a regular step: the whole year, or one season of each. A NaN is a break,
        and so is an absent date, as in `mark_breaks`.
    threshold : float, optional
        An exceedance lies strictly above it. Give exactly one of `threshold`, `quantile` and `k`.
    quantile : float, optional
        Set the threshold at this quantile of the series. The level is that of events above the
        value so found, and the interval does not allow for its error as a quantile.
    k : int, optional
        Set the threshold at the (k + 1)-th largest value.
    measure : {"duration", "total_excess"}, default "duration"
        The steps from an event's first exceedance to its last, or the sum of its excesses.
    period : float, default 100
        The return period T, in years.
    run_length : int, str or timedelta, default 1
        How many quiet values in a row end an event. With dates it may be a duration, as "48h".
    per_year : float, optional
        The number of values in a year, or in its season. By default it comes from the dates.
    lower_tail : bool, default False
        Take the spells strictly below the threshold; their total excess is a deficit, and is
        positive. `threshold` stays in the units of the data, and the quantiles 0.05 and 0.95 both
        mean the lowest 5%.

    Returns
    -------
    EventLevel
        With these fields and methods:

        level, standard_error : float
            A duration in steps, or a total excess in the units of the series times steps. Its
            error is skewed, so prefer the interval.
        shape : float
            That of the generalised Pareto fit with the most weight.
        threshold, run_length
            What defines an event, in the units of the series and in steps.
        n_events, n_cut : int
            The number of events, and of those that may have gone on unseen.
        events : DataFrame
            The table of `decluster`, with the `return_period` of each event.
        per_year, years : float
            The values in a year or its season, and the years that the observed ones fill.
        reason, concerns
            What was fitted, and each reason to doubt the result, as for `return_level`.
        period, measure, lower_tail
            As given.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for the level. `interval_methods` has "posterior".
        curve(periods, confidence_level=0.95)
            A table of the levels of other periods, from the same fit.
        return_period(level)
            The period in years of an event at least so long, as 10 or "10D", or so large. A single
            one has a `confidence_interval`, whose ends at 95% are its `low` and `high`.

    Warns
    -----
    ExtremalWarning
        Once, if the series has a flaw or a trend, large events are cut short, there are very few
        events, or the period or the level lies far beyond the record.

    See Also
    --------
    extremal.decluster : List the events.
    extremal.return_level : The level of a year's maximum.
    extremal.plots.return_levels : Draw the level against the period.
    extremal.two_periods : Compare an early and a late period.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Northrop, P. J., Attalides, N. and Jonathan, P. (2017). Cross-validatory extreme value threshold
    selection and uncertainty with application to ocean storm severity. Journal of the Royal
    Statistical Society C 66, 93–120.

    Examples
    --------
    >>> fit = ex.event_level(ex.data.rain(), threshold=1, lower_tail=True, per_year=365.25)
    >>> round(fit.level), fit.confidence_interval()  # the 100-year dry spell, in days
    (40, ConfidenceInterval(low=34, high=58))
    >>> fit.return_period(30)
    11.3 (95% interval 5.78 to 24.5)
    """
    periods = np.array([checked_period(period)])
    one_of("measure", measure, MEASURES)
    years, on_dates = _in_regular_steps(as_record(x), per_year, flag("lower_tail", lower_tail))
    record = years.record
    chosen = tail_threshold(record, lower_tail, threshold, quantile, k)
    above = find_exceedances(record, chosen, at_least=1)
    events = Events(above, in_steps("run_length", run_length, record))
    sizes, flawed = getattr(events, measure).astype(float), flaws.check(above, quietly=True)
    if record.sign < 0 and above.values.max() == 0:  # Dry days are alike, and are no faulty sensor.
        flawed = [each for each in flawed if each.kind not in ("cap or code", "stuck sensor")]
    if above.count == record.n or sizes.size < _FEWEST:
        left = f"too few events ({sizes.size})" if above.count < record.n else "no quiet value"
        raise ValueError(
            f"The threshold {record.shown(chosen)} leaves {left}, so no tail can be fitted. "
            + " ".join(flawed or ["Choose another, shorten the run length, or use more data."])
        )

    model, is_whole = _tail(sizes, measure, years), measure == "duration"
    reading = EventReading(model, sizes, model.threshold, 1, 0.0, None, is_whole)
    reading.check(periods)
    levels, is_cut = model.levels(periods), events.are_cut(by_the_ends=True)
    shape, dates = model.posterior.shape.item(model.weights.argmax()), record.dates
    concerns = (
        *flawed,
        *on_dates,
        _cut_events(sizes, is_cut, years.years),
        level_concerns.beyond_the_record(periods[0], years.years),
        level_concerns.beyond_the_extreme(levels[0], sizes + is_whole, years.years, 1),
        level_concerns.trend(_largest_of_each_year(events, sizes, years), None, 1),
        level_concerns.uneven_cover(dates, record, above.times) if dates else None,
        too_few(sizes.size, "events", result="level") if sizes.size < FEW else None,
        level_concerns.doubtful_shape(shape, ""),
    )
    found = tuple(dict.fromkeys(filter(None, concerns)))
    warn(*found)
    counts = " to ".join(map(str, dict.fromkeys(model.counts[[-1, 0]].tolist())))
    return EventLevel(
        level=levels.item(),
        standard_error=reading.standard_errors(periods, levels).item(),
        period=periods.item(),
        measure=measure,
        shape=shape,
        threshold=record.sign * chosen,
        run_length=events.run_length,
        n_events=sizes.size,
        n_cut=int(np.count_nonzero(is_cut)),
        per_year=years.per_year,
        years=years.years,
        lower_tail=bool(lower_tail),
        reason=f"The tail is an average of fits to the {counts} largest events.",
        concerns=found,
        _events=events,
        _reading=reading,
        _level=levels.item(),
    )
