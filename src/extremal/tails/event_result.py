"""What `event_level` gives: a tail fitted to the durations or the total excesses of events."""

import math
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import scipy

from extremal.concerns import Concern
from extremal.estimators.classical.decluster import Events
from extremal.results import wrapped
from extremal.series import Floats, finite_number, in_steps
from extremal.series.steps import DAY
from extremal.series.timeline import Timeline
from extremal.tails.level_result import Estimated, Level, Reading
from extremal.tails.tail_average import TailAverage

_MONTH = (27, 32)  # Days.


def time_unit(timeline: Timeline | None) -> tuple[str, float]:
    """The unit in which to show a duration, and how many of it a step holds."""
    if timeline is None or not (days := timeline.step / DAY):
        return "steps", 1.0
    if days < 1:
        return "hours", 24 * days
    if days < _MONTH[0]:
        return "days", days
    return "months" if days < _MONTH[1] else "steps", 1.0


@dataclass(frozen=True, eq=False)
class EventReading(Reading):
    """The `peaks` are the sizes of all the events, which may be `whole` numbers of steps."""

    model: TailAverage
    whole: bool

    @property
    def intervals(self) -> tuple[str, ...]:
        return ("posterior",)

    def ends(self, periods: Floats, levels: Floats, confidence_level: float, method: str) -> Floats:
        low, high = ends = super().ends(periods, levels, confidence_level, method)
        return np.array([np.floor(low), np.ceil(high)]) if self.whole else ends

    def _count(self, sizes: Any) -> Any:
        """How many events reach each size. Short of the fitted tail, that decides its period."""
        return self.peaks.size - np.sort(self.peaks).searchsorted(sizes)

    def periods(self, sizes: Floats) -> Floats:
        found, is_fitted = np.empty(sizes.shape), sizes >= self.model.threshold
        found[is_fitted] = self.model.periods(sizes[is_fitted])
        found[~is_fitted] = 1 / self.model.probability(self._count(sizes[~is_fitted]))
        return found

    def period_ends(self, size: float, confidence_level: float) -> tuple[float, float]:
        if size >= self.model.threshold:
            low, high = self.model.period_ends(size, confidence_level)
        else:
            shares = (1 + confidence_level) / 2, (1 - confidence_level) / 2
            counts = scipy.special.gammaincinv(self._count(size), shares)
            low, high = 1 / self.model.probability(counts)
        period = self.periods(np.array([size])).item()
        return min(float(low), period), max(float(high), period)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EventLevel(Level):
    """The result of `event_level`.

    Attributes
    ----------
    level, standard_error
        The duration of the `period` in steps, or its total excess.
    threshold, run_length
        What defines an event.
    n_events, n_cut
        The number of events, and of those that may have gone on unseen.
    """

    title = "Event level"

    level: float
    standard_error: float
    period: float
    measure: str
    shape: float
    threshold: float
    run_length: int
    n_events: int
    n_cut: int
    per_year: float
    years: float
    lower_tail: bool
    reason: str = field(repr=False)
    concerns: tuple[Concern, ...] = field(repr=False)
    _events: Events = field(repr=False)
    _reading: EventReading = field(repr=False)
    _level: float = field(repr=False)

    @property
    def events(self) -> pd.DataFrame:
        """The table of `decluster`, with the `return_period` of each event."""
        table = self._events.table()
        table["return_period"] = self._reading.periods(self._reading.peaks)
        return table

    def _size(self, level: Any) -> float:
        if self.measure == "duration" and (
            not isinstance(level, Real) or isinstance(level, np.timedelta64)
        ):
            return in_steps("level", level, self._events.above.record)
        if (size := finite_number("level", level)) < 0:
            raise ValueError(f"A {self.measure.replace('_', ' ')} is never negative; got {level}.")
        return size

    def return_period(self, level: Any) -> Any:
        """The period in years of an event at least so long or so large, or of each of several.

        A single period has a `confidence_interval`. With dates, a duration may be given as "10D".
        """
        if np.ndim(level):
            sizes = np.array([self._size(each) for each in np.ravel(level)])
            return self._reading.periods(sizes).reshape(np.shape(level))
        size = self._size(level.item() if isinstance(level, np.ndarray) else level)
        period = self._reading.periods(np.array([size])).item()
        return Estimated.of(period, partial(self._reading.period_ends, size))

    @property
    def _unit(self) -> tuple[str, float]:
        timeline = self._events.above.record.timeline
        return time_unit(timeline) if self.measure == "duration" else ("", 1.0)

    def _notes(self) -> list[str]:
        unit, each = self._unit
        if unit in ("", "steps") or not math.isfinite(self.level):
            return super()._notes()
        return wrapped(f"The level is {self.level * each:.4g} {unit}.") + super()._notes()
