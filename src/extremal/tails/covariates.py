"""How a tail moves with a covariate, such as time or the global temperature."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from extremal.resampling.confidence import interval
from extremal.series import Floats, Integers, Record, as_floats, finite_number
from extremal.series.conversion import one_column
from extremal.series.timeline import dates_of
from extremal.tails.gev import GEV
from extremal.tails.record_years import Highest, RecordYears
from extremal.tails.tail_posterior import ShapePrior
from extremal.wording import option

FEWEST_YEARS = 8
# A trend shows best in many of each year's values, but only the very highest share the level's.
_FOR_TREND, _ONE_IN, FOR_SLOPE = 20, 18, 2


def yearly_extremes(years: RecordYears) -> Highest:
    return years.highest(min(max(int(years.per_year / _ONE_IN), 1), _FOR_TREND))


class Line(NamedTuple):
    """The slope of a regression, with its standard `error` and `degrees` of freedom."""

    slope: float
    error: float
    degrees: float

    @classmethod
    def of(cls, x: Floats, y: Floats) -> "Line":
        """Least squares. The error grows if the residuals of neighbouring years are alike."""
        x, y = x - x.mean(), y - y.mean()
        slope = (x @ y) / (x @ x)
        residuals = y - slope * x
        if (squares := residuals @ residuals) == 0:
            return cls(float(slope), 0.0, x.size - 2)
        memory = math.prod(max(float(v[1:] @ v[:-1] / (v @ v)), 0) for v in (residuals, x))
        variance = squares / (x.size - 2) / (x @ x) * (1 + memory) / (1 - memory)
        return cls(float(slope), math.sqrt(variance), x.size - 2)

    def margin(self, confidence_level: float) -> float:
        ends = interval(
            "normal", 0.0, confidence_level, standard_error=self.error, degrees=self.degrees
        )
        return float(ends[1])


@dataclass(frozen=True, eq=False)
class Climate:
    """The `covariate` of each of the `years`, and the `line` along which their tails move.

    A tail is shifted by the slope times the change in the covariate, or if it `scales`, multiplied
    by the exponential of that. The values are moved to the climate `at`. An error in the slope
    turns them about the `centre`.
    """

    years: Integers
    covariate: Floats
    at: float
    centre: float
    scales: bool
    line: Line

    @classmethod
    def of(
        cls, years: RecordYears, covariate: Any, at: float | None, scales: bool, highest: Highest
    ) -> "Climate":
        """The slope is that of the mean of each year's `highest` values, or of their logarithms."""
        if years.is_list:
            raise ValueError(
                "A covariate needs the whole series or its annual maxima. A list of peaks lacks "
                "the lower ones that another climate would lift into it."
            )
        if highest.years.size < FEWEST_YEARS:
            raise ValueError(
                f"A covariate needs {FEWEST_YEARS} complete years, and the record has "
                f"{highest.years.size}."
            )
        labels, by_year = _by_year(covariate, years)
        used, values = by_year[labels.searchsorted(highest.years)], highest.values[:, -FOR_SLOPE:]
        if np.ptp(used) <= 1e-12 * np.abs(used).max():
            raise ValueError("The covariate is the same in every year, so it can have no slope.")
        if scales:
            if (years.record.sign * values <= 0).any():
                values = _positive_part(values, years.record.sign)
            values = np.log(np.abs(values))
        at = by_year[-1].item() if at is None else finite_number("at", at)
        return cls(labels, by_year, at, used.mean(), scales, Line.of(used, values.mean(axis=1)))

    def by_likelihood(self, highest: Highest, prior: ShapePrior | None) -> "Climate":
        """With the slope that makes the annual maxima most likely, under a GEV."""
        distances = self.centre - self.of_years(highest.years)  # Their sum, the Jacobian, is 0.

        def loss(errors: float) -> float:
            slope = self.line.slope + errors * self.line.error
            moved = self.moved(highest.values[:, 0], distances, slope)
            return -GEV.fit(moved, prior).log_likelihood

        if not self.line.error:
            return self
        best = scipy.optimize.minimize_scalar(loss, bounds=(-4, 4), options={"xatol": 1e-4})
        curvature = (loss(best.x - 0.05) - 2 * best.fun + loss(best.x + 0.05)) / 0.05**2
        # At the least shape the likelihood has a corner, and no curvature to go by.
        error = self.line.error / math.sqrt(curvature if 0 < curvature < 100 else 1)
        return replace(self, line=Line(self.line.slope + best.x * self.line.error, error, math.inf))

    def of_years(self, years: Integers) -> Floats:
        return self.covariate[self.years.searchsorted(years).clip(max=self.years.size - 1)]

    def moved(self, values: Any, distance: Any, slope: Any = None) -> Floats:
        """The values as they would be if the covariate were greater by the `distance`."""
        change = (self.line.slope if slope is None else slope) * distance
        with np.errstate(over="ignore"):
            return values * np.exp(change) if self.scales else values + change

    def in_one(self, years: RecordYears) -> Record:
        """The record, with all its values in the climate `at`."""
        moved = self.moved(years.record.values, self.at - self.of_years(years.labels))
        return Record.of(moved, years.record.index, years.record.sign)

    def widened(self, levels: Floats, ends: Floats, margin: float) -> Floats:
        """Add the `margin` of the slope to that of the levels, as independent errors add."""
        sides, margin = np.array([[-1], [1]]), margin * (self.at - self.centre)
        if not self.scales:
            return levels + sides * np.hypot(ends - levels, margin)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            distance = np.hypot(np.log(np.maximum(ends / levels, 0)), margin)
            return levels * np.exp(sides * np.sign(levels) * distance)


def _positive_part(values: Floats, sign: int) -> Floats:
    """The highest columns in which no year has a zero, as dry days would give."""
    if (is_positive := (sign * values > 0).all(axis=0)).any():
        return values[:, is_positive]
    raise ValueError(
        f"{option('effect', 'scale')} needs each year's extremes to be positive, as of rain or "
        f"floods. Use {option('effect', 'shift')}."
    )


def _by_year(covariate: Any, years: RecordYears) -> tuple[Integers, Floats]:
    """The years that have values, and the mean of the covariate over each."""
    is_value = years.record.is_value
    labels, places = np.unique(years.labels[is_value], return_inverse=True)
    if isinstance(covariate, str):
        if covariate != "time":
            raise ValueError(
                f'covariate must be "time", or a Series by year or by date; got {covariate!r}.'
            )
        return labels, labels.astype(float)
    by_row = _by_row(one_column(covariate), years)[is_value]
    known = np.bincount(places, ~np.isnan(by_row))
    if (lacking := labels[known == 0]).size:
        raise ValueError(
            f"The covariate has no value for {lacking.size} of the record's years, from "
            f"{lacking[0]} to {lacking[-1]}. Extend it, or leave those years out of the series."
        )
    return labels, np.bincount(places, np.nan_to_num(by_row)) / known


def _by_row(covariate: Any, years: RecordYears) -> Floats:
    """Gaps in the covariate are bridged by straight lines. Beyond its ends it is NaN."""
    try:
        values = as_floats(covariate)
    except ValueError as error:
        raise ValueError(str(error).replace("The series", "The covariate")) from None
    if np.isinf(values).any() or np.isnan(values).all():
        raise ValueError(
            "The covariate must hold finite numbers. Correct it, or use NaN for a gap."
        )
    record = years.record
    if record.dates is None:
        if values.size != record.values.size:
            raise ValueError(
                f"The series has no dates, so the covariate needs a value for each of its "
                f"{record.values.size:,}; got {values.size:,}."
            )
        return values
    if not isinstance(covariate, pd.Series):
        raise ValueError("The covariate needs years or dates: pd.Series(values, index=years).")
    index = covariate.index
    dates, calendar, wanted = dates_of(covariate), record.dates.years, years.labels
    if dates is not None:
        keys = dates.years + np.isin(dates.months, years.early_months)
        if np.unique(keys).size < keys.size:
            keys = 12 * dates.years + dates.months
            wanted = calendar = 12 * calendar + record.dates.months
    elif index.dtype.kind in "iuf" and not index.hasnans:
        keys = np.floor(index.to_numpy())
    else:
        raise ValueError(f"The covariate's index must hold years or dates, and not {index.dtype}.")
    means = pd.Series(values).groupby(keys).mean().dropna()
    if wanted.max() > max(means.index[-1], calendar[record.is_value].max()):
        # The record ends as a winter begins, whose own value cannot be known yet.
        wanted = np.where(wanted == wanted.max(), calendar, wanted)
    return np.interp(wanted, means.index, means, left=np.nan, right=np.nan)
