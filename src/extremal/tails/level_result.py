"""What `return_level` gives: a fitted tail, read in the caller's units and in one climate."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from extremal.concerns import Concern, warn
from extremal.resampling.confidence import interval
from extremal.results import (
    ConfidenceInterval,
    IntervalMethods,
    IntervalRequest,
    ResultWithInterval,
    wrapped,
)
from extremal.series import Floats, finite_number, one_of
from extremal.series.ranking import argsort
from extremal.tails import level_concerns
from extremal.tails.covariates import Climate, Line
from extremal.tails.level_fits import Model
from extremal.tails.tail_average import TailAverage
from extremal.tails.tail_model import INTERVALS, TailModel
from extremal.wording import option

_OPEN = 1000  # An end so many times farther out than the level and the record is no bound.
_NEARLY_EVERY_YEAR = 1.25
_SLOPES = 21


class Estimated(float):
    """A number that also has a `confidence_interval`, whose ends at 95% are `low` and `high`."""

    _ends: Callable[[float], tuple[float, float]]

    @classmethod
    def of(cls, value: float, ends: Callable[[float], tuple[float, float]]) -> "Estimated":
        number = cls(value)
        number._ends = ends
        return number

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """The `low` and the `high` end."""
        checked = IntervalRequest.of(confidence_level, 0, 2).confidence_level
        return ConfidenceInterval(*self._ends(checked))

    @property
    def low(self) -> float:
        return self.confidence_interval().low

    @property
    def high(self) -> float:
        return self.confidence_interval().high

    def __repr__(self) -> str:
        return "{:.3g} (95% interval {:.3g} to {:.3g})".format(self, *self.confidence_interval())


def _around(centre: float, line: Line, confidence_level: float) -> tuple[float, float]:
    return centre - line.margin(confidence_level), centre + line.margin(confidence_level)


def _central(values: Floats, weights: Floats, confidence_level: float) -> tuple[float, float]:
    shares = (1 - confidence_level) / 2, (1 + confidence_level) / 2
    order = argsort(values)
    places = np.cumsum(weights[order]).searchsorted(np.multiply(shares, weights.sum()))
    low, high = values[order].take(places, mode="clip").tolist() if values.size else (0, math.inf)
    return low, high


def checked_period(value: object) -> float:
    if not 1 < (period := finite_number("period", value)) <= 1e15:
        raise ValueError(f"period must be a number of years above 1, as 100; got {value}.")
    return period


@dataclass(frozen=True, eq=False)
class Reading:
    """A `model` of the upper tail, read for a series with this `sign` that keeps above `least`.

    The profile intervals of an average are those of the plain fit at its `leading` threshold.
    """

    model: Model
    peaks: Floats
    leading: float
    sign: int
    least: float
    climate: Climate | None

    @cached_property
    def shortest(self) -> float:
        """The period of the lowest threshold."""
        if math.isinf(self.model.threshold):
            return 1.0
        return float(self.model.periods(np.array([self.model.threshold]))[0])

    def check(self, periods: Floats, *causes: str) -> None:
        if periods.min() < self.shortest * (1 - 1e-9):
            raise ValueError(
                f"The level of {periods.min():g} years does not reach the threshold, whose own "
                f"period is {self.shortest:.4g} years. "
                + " ".join(causes or ["Choose a longer period, or a milder threshold."])
            )

    @property
    def intervals(self) -> tuple[str, ...]:
        return ("posterior", *INTERVALS) if isinstance(self.model, TailAverage) else INTERVALS

    def shown(self, values: Floats) -> Floats:
        return np.maximum(self.sign * values, self.least) + 0.0

    def at_first(self, levels: Floats) -> Floats:
        """Levels that are shown, in the climate of the record's first year."""
        if (climate := self.climate) is None:
            return levels
        return self.shown(climate.moved(self.sign * levels, climate.covariate[0] - climate.at))

    def standard_errors(self, periods: Floats, levels: Floats) -> Floats:
        errors = self.model.standard_errors(periods)
        if (climate := self.climate) is None:
            return errors
        by_slope = climate.line.error * (climate.at - climate.centre)
        return np.hypot(errors, by_slope * (levels if climate.scales else 1))

    def _ends_at_one_slope(self, periods: Floats, confidence_level: float, method: str) -> Floats:
        model = self.model
        if isinstance(model, TailAverage) and method != "posterior":
            peaks = self.peaks[self.peaks > self.leading]
            rate = peaks.size / (model.years * model.trials)
            model = TailModel.fit(self.leading, peaks, np.ones(peaks.size, int), rate, model.trials)
            if (is_short := model.variate(periods) < 0).any():
                ends = self.model.ends(periods, confidence_level, method)
                if not is_short.all():
                    ends[:, ~is_short] = model.ends(periods[~is_short], confidence_level, method)
                return ends
        return model.ends(periods, confidence_level, method)

    def ends(self, periods: Floats, levels: Floats, confidence_level: float, method: str) -> Floats:
        """As they are shown. The `levels` are the model's own."""
        if method == "normal":
            error = self.standard_errors(periods, levels)
            ends = interval("normal", levels, confidence_level, standard_error=error)
        else:
            ends = self._ends_at_one_slope(periods, confidence_level, method)
            ends = np.array([np.minimum(ends[0], levels), np.maximum(ends[1], levels)])
            if climate := self.climate:
                ends = climate.widened(levels, ends, climate.line.margin(confidence_level))
        reach = _OPEN * (np.maximum(levels, self.peaks.max()) - self.peaks.min())
        with np.errstate(invalid="ignore"):
            is_bound = np.abs(ends - levels) <= reach
        return self.shown(np.where(is_bound, ends, [[-np.inf], [np.inf]]))[:: self.sign]


class Level(ResultWithInterval):
    """What the results of `return_level` and `event_level` share. Each orders its own fields."""

    _smallest = -math.inf
    _largest = math.inf

    level: float
    period: float
    years: float
    reason: str
    concerns: tuple[Concern, ...]
    _reading: Reading
    _level: float

    @property
    def _sign(self) -> int:
        return self._reading.sign

    def curve(
        self, periods: ArrayLike, *, confidence_level: float = 0.95, method: str | None = None
    ) -> pd.DataFrame:
        """A table of `period`, `level`, `low` and `high` from the same fit.

        It warns of a period or a level far beyond the record, unless the fit has done so.
        """
        request, reading = IntervalRequest.of(confidence_level, 0, 2), self._reading
        method = one_of("method", method or reading.intervals[0], reading.intervals)
        checked = np.array([checked_period(period) for period in np.ravel(periods)])
        if not checked.size:
            raise ValueError("periods is empty. Give some numbers of years, as [10, 100].")
        reading.check(checked)
        levels = reading.model.levels(checked)
        low, high = reading.ends(checked, levels, request.confidence_level, method)
        far = (
            level_concerns.beyond_the_record(checked.max(), self.years),
            level_concerns.beyond_the_extreme(levels.max(), reading.peaks, self.years, self._sign),
        )
        known = {each.kind for each in self.concerns}
        warn(*(each for each in far if each and each.kind not in known))
        columns = {"period": checked, "level": reading.shown(levels), "low": low, "high": high}
        return pd.DataFrame(columns)

    def _notes(self) -> list[str]:
        return wrapped(self.reason, *self.concerns)

    def _interval_methods(self) -> IntervalMethods:
        def ends(method: str, request: IntervalRequest) -> Floats:
            period, level = np.array([[self.period], [self._level]])
            return self._reading.ends(period, level, request.confidence_level, method)[:, 0]

        return {method: partial(ends, method) for method in self._reading.intervals}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReturnLevel(Level):
    """The result of `return_level`. Levels and thresholds are in the units of the series.

    Attributes
    ----------
    level, standard_error
        The level of the `period`. Its error is skewed, so prefer `confidence_interval`.
    theta
        The extremal index at the threshold, from runs corrected for chance.
    shape, scale, threshold
        The generalised Pareto fit; in an average, that with the most weight. A negative shape
        means that the tail has an end. For a GEV, the threshold is its location.
    per_year, years
        The values in a year or its season, and the years that the observed ones fill.
    reason, concerns
        What was chosen, and a sentence for each reason to doubt the level.
    """

    title = "Return level"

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
    _reading: Reading = field(repr=False)
    _level: float = field(repr=False)  # The model's own.

    @property
    def at(self) -> float | None:
        """The value of the covariate for which the levels hold; None without a covariate."""
        return climate.at if (climate := self._reading.climate) else None

    @property
    def slope(self) -> Estimated | None:
        """The change of every level, or of its logarithm, for a unit of the covariate."""
        if (climate := self._reading.climate) is None:
            return None
        slope = climate.line.slope * (1 if climate.scales else self._sign)
        return Estimated.of(slope, partial(_around, slope, climate.line))

    @property
    def by_threshold(self) -> pd.DataFrame:
        """The `threshold`, `n_clusters`, `weight`, `shape`, `scale` and `level` of each fit in the
        average, from the least extreme on. Any other fit has one row."""
        model, period = self._reading.model, np.array([self.period])
        columns: Any = [self.threshold], self.n_clusters, 1.0, self.shape, self.scale, self.level
        if isinstance(model, TailAverage):
            levels = self._reading.shown(np.hstack([each.levels(period) for each in model.parts()]))
            columns = self._sign * model.thresholds, model.counts, model.weights
            columns += *model.parameters(), levels
        names = "threshold", "n_clusters", "weight", "shape", "scale", "level"
        return pd.DataFrame(dict(zip(names, columns, strict=True)))

    def _periods(self, levels: Floats) -> Floats:
        threshold = self._reading.model.threshold
        if (levels < threshold).any():
            raise ValueError(
                f"A level {'above' if self.lower_tail else 'below'} the threshold, "
                f"{self._sign * threshold:zg}, lies outside the fitted tail. Fit again with a "
                "milder threshold."
            )
        is_beyond = self._sign * levels < self._reading.least
        return np.where(is_beyond & self.lower_tail, np.inf, self._reading.model.periods(levels))

    def return_period(self, level: ArrayLike) -> Any:
        """The period in years of a level, or of each of several; infinite past the tail's end."""
        levels = np.array([finite_number("level", each) for each in np.ravel(level)])
        periods = self._periods(self._sign * levels)
        return periods.reshape(np.shape(level)) if np.ndim(level) else float(periods[0])

    def probability_ratio(self, level: float, before: float, after: float) -> Estimated:
        """How many times likelier a year is to pass the level `after` than `before`.

        Both are values of the covariate. The ratio is infinite if the level lay beyond the end of
        the tail before. Its interval is that of the posterior of the tail and the slope.
        """
        reading, model = self._reading, self._reading.model
        if (climate := reading.climate) is None:
            raise ValueError(f"A probability ratio needs a fit with {option('covariate')}.")
        height = self._sign * finite_number("level", level)
        climates = np.array([finite_number("before", before), finite_number("after", after)])
        heights = climate.moved(height, climate.at - climates)
        # Below a threshold that nearly every year passes, the probability can hardly grow.
        lowest = model.threshold if reading.shortest < _NEARLY_EVERY_YEAR else -math.inf
        if np.isinf(periods := self._periods(np.maximum(heights, lowest))).all():
            raise ValueError(
                f"The level {level:zg} lies beyond the end of the fitted tail in both climates, so "
                "neither has a probability to compare. Choose a milder level."
            )
        warn(*filter(None, [level_concerns.far_climate(climate, *climates)]))
        shares = (np.arange(_SLOPES) + 0.5) / _SLOPES
        errors = scipy.special.stdtrit(climate.line.degrees, shares)[:, None] * climate.line.error
        turned = climate.moved(heights, climate.centre - climates, errors)
        weights, probabilities = model.plausible(np.maximum(turned, lowest).ravel())
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ratios = (probabilities[:, 1::2] / probabilities[:, ::2]).ravel()
        exists = ~np.isnan(ratios)
        ends = partial(_central, ratios[exists], weights.repeat(_SLOPES)[exists])
        return Estimated.of(periods[0] / periods[1], ends)
