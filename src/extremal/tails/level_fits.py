"""The tail of a record, by each method of `return_level`. Everything here is of the upper tail."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from extremal.concerns import FEW, Concern, too_few
from extremal.estimators.automatic.stationarity import Uneven, trend_in_rate
from extremal.estimators.automatic.tuning import Tuning, choose_tuning
from extremal.estimators.classical.intervals import thinning_factor
from extremal.series import (
    Exceedances,
    Floats,
    Record,
    Span,
    find_exceedances,
    flaws,
    in_steps,
    tail_threshold,
)
from extremal.series.flaws import breaks
from extremal.series.steps import DAY
from extremal.tails import level_concerns, level_tuning
from extremal.tails.gev import GEV
from extremal.tails.record_years import RecordYears
from extremal.tails.tail_average import TailAverage, shape_prior
from extremal.tails.tail_model import TailModel
from extremal.tails.tail_posterior import ShapePrior
from extremal.wording import counted, option

Model = TailModel | TailAverage | GEV
_FEWEST_MAXIMA = 5
_NEAR_ZERO = 1.5  # If the threshold is so many times the minimum, the bound at 0 shapes the tail.


class Given(NamedTuple):
    """The tuning that the caller chose, in the caller's terms."""

    threshold: float | None
    quantile: float | None
    k: int | None
    run_length: Span | None

    @property
    def is_automatic(self) -> bool:
        return self.threshold is None and self.quantile is None and self.k is None


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A `model` of the `peaks`. The other numbers are the fields of `ReturnLevel`."""

    model: Model
    peaks: Floats
    shape: float
    scale: float
    threshold: float
    n_exceedances: int
    n_clusters: int
    theta: float = math.nan
    run_length: int = 0
    reasons: list[str]
    flaws: list[Concern]
    concerns: list[Concern | None]
    uneven: Uneven | None = None


def check_maxima(count: int, years: RecordYears) -> None:
    if (years.is_picked and count < years.years - 2) or years.per_year < 0.9:
        raise ValueError(
            f"Only {count} of {years.years:.0f} years have a value, so the annual maxima are not "
            f"known. Use {option('method', 'peaks')}."
        )
    if count < _FEWEST_MAXIMA:
        raise ValueError(
            f"The record has {counted(count, 'complete year')}, and a fit to the annual maxima "
            f"needs {_FEWEST_MAXIMA}."
        )


def fit_maxima(maxima: Floats, years: RecordYears, prior: ShapePrior | None) -> Fit:
    record, model = years.record, GEV.fit(maxima, prior)
    reasons = [f"A GEV is fitted to {maxima.size} annual {record.say('maxima', 'minima')}."]
    if not years.is_annual and (
        left := np.unique(years.labels[record.is_value]).size - maxima.size
    ):
        reasons.append(f"It leaves out {counted(left, 'year')} with too few values in the season.")
    if prior:
        reasons.append("A prior keeps its shape within reason.")
    few = too_few(maxima.size, "years", result="level") if maxima.size < FEW else None
    return Fit(
        model=model,
        peaks=maxima,
        shape=model.shape,
        scale=model.scale,
        threshold=model.location,
        n_exceedances=maxima.size,
        n_clusters=maxima.size,
        reasons=reasons,
        flaws=flaws.check(record, marginal=True, quietly=True),
        concerns=[few or level_concerns.doubtful_shape(model.shape, "")],
    )


def _threshold(record: Record, given: Given, tuning: Tuning | None, years: RecordYears) -> float:
    if given.is_automatic:
        return level_tuning.automatic_threshold(record, tuning, years.years)
    chosen = tail_threshold(record, record.sign < 0, given.threshold, given.quantile, given.k)
    above = find_exceedances(record, chosen, at_least=3)
    if above.count == record.n and not (years.is_picked or years.is_annual):
        raise ValueError(
            f"Every value lies {record.say('above', 'below')} the threshold. If they are a list of "
            f"peaks, give the length of the record with {option('years')}."
        )
    is_moved = given.threshold is None and level_tuning.is_rounded(above)
    return level_tuning.midway(above) if is_moved else chosen


def _run_length(above: Exceedances, tuning: Tuning, method: str) -> tuple[int, str]:
    record, run_length = above.record, tuning.run_length
    if method == "peaks":
        run_length = level_tuning.shortest_run_length(above, run_length)
    a_day = 0
    if dates := record.dates:
        a_day = round(1 / dates.mean_step(record.is_value))
    elif timeline := record.timeline:
        a_day = round(DAY / (timeline.step or DAY))
    if run_length < a_day <= record.n // 100:
        return a_day, "The run length is a day."
    return run_length, ""


def _bound(record: Record, above: Exceedances) -> float | None:
    """What the lower tail of a series that is never negative cannot pass, if it comes near."""
    least = -above.values.max()
    if record.sign > 0 or least < 0 or -above.threshold < _NEAR_ZERO * least:
        return None
    # A zero stands for anything under half of the least reading.
    return 0.0 if least else -record.observed[record.observed < 0].max() / 2


def fit_peaks(record: Record, years: RecordYears, given: Given, method: str) -> Fit:
    """`record` is that of the `years`, moved to one climate if there is a covariate."""
    is_independent = years.is_annual or not years.has_order
    is_searched = given.is_automatic and not (is_independent or years.is_picked)
    tuning = choose_tuning(record) if is_searched else None
    chosen = _threshold(record, given, tuning, years)
    above = as_given = find_exceedances(record, chosen, at_least=3)
    # A move breaks the ties that show a cap or a code.
    checked = above if record is years.record else years.record
    flawed = flaws.check(checked, marginal=years.is_picked, quietly=True)
    flawed = [each for each in flawed if years.has_order or each.kind != "random walk"]
    if years.is_picked:
        above = Exceedances(years.in_time(record, min(record.observed.min(), chosen)), chosen)
    series, reasons = above.record, [f"The threshold leaves {as_given.count} exceedances."]

    if given.run_length is not None:
        run_length = in_steps("run_length", given.run_length, series, 0)
    elif is_independent or above.count == series.n:
        run_length = 0
        reasons.append("Each value counts as an event of its own.")
    else:
        run_length, why = _run_length(above, tuning or choose_tuning(series), method)
        reasons.append(why)
    theta = level_tuning.theta_at(above, run_length)

    marked, thinning = above, 1.0
    if breaks.many_breaks(series, theta):
        marked = above.closed_up()
        thinning = thinning_factor(marked.cluster_sizes(run_length), breaks.break_rate(series))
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

    model: Model
    n_trials, threshold = years.years * years.trials, chosen
    if method == "peaks" and given.is_automatic:
        bound, length = _bound(record, above), years.years / thinning
        prior = shape_prior(record.observed, bound)
        model = TailAverage.chosen(peaks, above.values, chosen, prior, length, years.trials, bound)
        best = int(model.weights.argmax())
        shape, scale = (each.item(best) for each in model.parameters())
        threshold, fitted_shape = model.thresholds.item(best), model.posterior.shape.item(best)
        theta = level_tuning.theta_at(Exceedances(series, threshold), run_length)
        reasons[0] = _on_average(model)
    else:
        if method == "peaks":
            rate = thinning * peaks.size / n_trials
            model = TailModel.fit(chosen, peaks, np.ones_like(sizes), rate, years.trials)
            reasons.append(f"The tail is fitted to their {peaks.size} cluster peaks.")
        else:
            rate = above.count / n_trials
            model = TailModel.fit(chosen, above.values, sizes, rate, years.trials * theta)
            reasons.append(
                "The tail is fitted to all of them, and corrected by theta. If theta rises with "
                "the threshold, the level is too mild."
            )
        fitted_shape = shape = model.tail.shape
        scale = model.tail.scale

    few = too_few(peaks.size, "clusters", result="level") if peaks.size < FEW else None
    dates = None if years.is_picked or years.is_annual else record.dates
    return Fit(
        model=model,
        peaks=peaks,
        shape=shape,
        scale=scale,
        threshold=threshold,
        n_exceedances=int(np.count_nonzero(as_given.values > threshold)),
        n_clusters=int(np.count_nonzero(peaks > threshold)),
        theta=theta,
        run_length=run_length,
        reasons=reasons,
        flaws=flawed,
        concerns=[
            None if given.threshold is None else level_concerns.on_a_tie(as_given),
            level_concerns.coarse_rounding(peaks, record.sign),
            level_concerns.uneven_cover(dates, record, above.times) if dates else None,
            few or level_concerns.doubtful_shape(fitted_shape, record.looser),
        ],
        uneven=tuning.uneven if tuning else trend_in_rate(above, max(run_length, 1)),
    )


def _on_average(model: TailAverage) -> str:
    text = f"The tail is fitted to {model.counts[0]} cluster peaks, with a prior on its shape."
    if model.counts.size > 1:
        text = (
            f"The level is an average over {model.counts.size} thresholds, which leave "
            f"{model.counts[0]} to {model.counts[-1]} cluster peaks, with a prior on the shape. "
            f"The one shown has {model.weights.max():.0%} of the weight."
        )
    if model.bound is None:
        return text
    return f"{text} The series is never negative, so its logarithms are fitted."
