"""The dates of a series, in any calendar: their step, their season and their breaks."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from extremal.series import steps
from extremal.series.arrays import Booleans, Floats, Integers, edges_of_runs
from extremal.series.calendars import ModelCalendar, day_weights
from extremal.series.steps import DAY, StepChange

_T = TypeVar("_T")
Months = tuple[int, ...]

# With fewer, NaNs that happen to alternate with the values would pass for a finer grid.
_FEWEST_VALUES = 8
_SHORTEST_OFF_SEASON = 20  # Days. A month is the least that can be left out; a holiday is shorter.
_MOST_TIMELINES, _MOST_ANSWERS = 4, 32
_recent: tuple[Timeline, ...] = ()


class Marking(NamedTuple):
    """Dates with a row for each break. `rows` has the old row of each, and -1 for a new one.

    `absent` counts the steps that were put in, or is None if there is no regular step. `idle` marks
    the old rows that lay between the steps of the values, and were left out.
    """

    dates: pd.Index
    rows: Integers
    absent: int | None
    idle: Booleans


class Timeline:
    """An index of dates or of durations. Series that share the index share its one timeline."""

    def __init__(self, index: Any, times: Any) -> None:
        self.index, self._times = index, times
        self._name = index.name  # An index can be renamed in place.
        self._answers: dict[Hashable, Any] = {}

    @staticmethod
    def of(index: Any) -> Timeline | None:
        """None for other labels, and if a date is missing."""
        global _recent
        if index is None or not len(index):
            return None
        for known in _recent:
            if known.index.is_(index) and known._name == known.index.name == index.name:
                if known is not _recent[0]:
                    _recent = (known, *(other for other in _recent if other is not known))
                return known
        times = index
        if isinstance(index, pd.PeriodIndex):
            times = index.to_timestamp()
        elif index.dtype == object and hasattr(index[0], "calendar"):
            times = ModelCalendar(index)
        elif index.dtype == object and index.inferred_type in ("date", "datetime"):
            times = _real_dates(index)
        is_real = isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex) and not times.hasnans
        if not (is_real or isinstance(times, ModelCalendar)):
            return None
        found = Timeline(index, times)
        _recent = (found, *_recent[: _MOST_TIMELINES - 1])
        return found

    def _once(self, question: Hashable, answer: Callable[[], _T]) -> _T:
        """Most series of a table or a grid lack the same values, and so ask the same."""
        if (found := self._answers.get(question, self)) is self:
            if len(self._answers) >= _MOST_ANSWERS:
                self._answers = {}
            found = self._answers[question] = answer()
        return found  # type: ignore[return-value]

    @property
    def has_dates(self) -> bool:
        """Durations have a step, but no season."""
        return not isinstance(self._times, pd.TimedeltaIndex)

    @property
    def is_model(self) -> bool:
        return isinstance(self._times, ModelCalendar)

    def label(self, position: Any) -> str:
        return str(self.index[position]).removesuffix(" 00:00:00")

    # The step.

    @cached_property
    def ticks(self) -> Integers:
        """The times in microseconds."""
        return self._times.ticks if self.is_model else self._times.as_unit("us").asi8

    @cached_property
    def spacings(self) -> Integers:
        return np.diff(self.ticks)

    @cached_property
    def step(self) -> int:
        """That of the rows, in microseconds."""
        return steps.usual_step(np.abs(self.spacings))

    @cached_property
    def is_increasing(self) -> bool:
        return self.is_regular or bool((self.spacings > 0).all())

    @cached_property
    def order(self) -> Integers | None:
        """The rows from the oldest on; None if they stand so."""
        is_sorted = self.is_regular or (self.spacings >= 0).all()
        return None if is_sorted else self.ticks.argsort(kind="stable")

    @cached_property
    def is_regular(self) -> bool:
        """Whether pandas vouches for the dates, or all their spacings are the same."""
        if isinstance(self.index, pd.DatetimeIndex) and getattr(self.index.freq, "n", 0) > 0:
            return True
        return self._is_even and self.step > 0 and bool(self.spacings[0] > 0)

    @cached_property
    def _is_even(self) -> bool:
        return bool((self.spacings == self.spacings[:1]).all())

    @cached_property
    def jumps(self) -> Integers:
        """The rows after which a long time has no row. A weekend or a holiday is no jump."""
        return np.flatnonzero(self.spacings > steps.longest_step(self.step))

    def step_change(self, chosen: Booleans | None = None) -> StepChange | None:
        """That of all the rows, which must increase, or of the chosen ones."""

        def find() -> StepChange | None:
            rows = np.arange(self.ticks.size) if chosen is None else np.flatnonzero(chosen)
            change = steps.step_change(np.diff(self.ticks[rows]))
            return change and change._replace(position=int(rows[change.position]))

        return self._once(("change", _key(chosen)), find)

    def mean_step(self, is_value: Booleans) -> float:
        """The mean time that a value stands for, in days. For trading days that is 7/5.

        A NaN is a value that was lost, and an absent row one that was never due.
        """

        def find() -> float:
            spacings = np.abs(self.spacings)[is_value[1:] & is_value[:-1]]
            if spacings.size < np.count_nonzero(is_value) / 10:
                spacings = np.abs(np.diff(self.ticks[is_value]))
            if not (step := steps.usual_step(spacings)):
                raise ValueError("All the values have the same date. Check the column of dates.")
            return float(spacings[spacings <= steps.longest_step(step)].mean() / DAY)

        return self._once(("step", _key(is_value)), find)

    # The season.

    @cached_property
    def years(self) -> Integers:
        return np.asarray(self._times.year)

    @cached_property
    def months(self) -> Integers:
        return np.asarray(self._times.month)

    @cached_property
    def month_edges(self) -> Integers:
        """The first of each run of rows in one month, and then the number of rows."""
        return edges_of_runs(12 * self.years + self.months)

    @cached_property
    def slots(self) -> Integers:
        """The place of each date among the 12 × 31 days of `day_weights`."""
        return 31 * (self.months - 1) + np.asarray(self._times.day) - 1

    @cached_property
    def days(self) -> tuple[Integers, pd.Index]:
        """The first row of each day, and the days themselves. The dates must increase."""
        firsts = edges_of_runs(372 * self.years.astype(np.int64) + self.slots)[:-1]
        dates = self.index[firsts].floor("D") if self.is_model else self._times[firsts].normalize()
        return firsts, dates.rename(self.index.name)

    @cached_property
    def day_weights(self) -> Floats:
        return day_weights(self.index[0].calendar if self.is_model else "standard")

    @property
    def year(self) -> float:
        """The length of a year in days."""
        return float(self.day_weights.sum())

    def in_months(self, months: Months) -> Booleans:
        return self._once(months, lambda: np.isin(self.months, months))

    def day_counts(self, is_value: Booleans) -> Integers:
        """How many values each of the 12 × 31 days has."""
        return self._once(
            ("days", _key(is_value)), lambda: np.bincount(self.slots[is_value], minlength=372)
        )

    def season(self, is_value: Booleans) -> float:
        """The days of a year, less each long part of it in which no year has a value."""

        def find() -> float:
            weights, step = self.day_weights.ravel(), self.mean_step(is_value)
            seen = np.flatnonzero(self.day_counts(is_value))
            ends = np.cumsum(weights)[seen]
            unseen = np.diff(ends, prepend=ends[-1] - self.year) - weights[seen] - max(step - 1, 0)
            return self.year - float(unseen[unseen > max(_SHORTEST_OFF_SEASON, 0.6 * step)].sum())

        return self._once(("season", _key(is_value)), find)

    def is_whole_year(self, is_value: Booleans) -> bool:
        return self.season(is_value) == self.year

    def per_year(self, is_value: Booleans) -> float:
        """The number of values in a year, or in the season that was kept of it."""
        step = self.mean_step(is_value)
        count = self.season(is_value) / step
        # Months differ in length, and their number does not.
        return float(round(count)) if 27 < step < 400 else count

    # The breaks.

    def marking(self, is_value: Booleans, months: Months | None = None) -> Marking:
        """A break at each step that the values skip, and after each season. Dates must increase.

        `is_value` must be false outside the months.
        """

        def find() -> Marking:
            idle = self._idle_rows(is_value, months)
            return self._once(("marking", months, _key(idle)), lambda: self._marked(idle, months))

        return self._once(("values", months, _key(is_value)), find)

    @property
    def _real(self) -> pd.DatetimeIndex:
        return self._times.stand_ins if self.is_model else self._times

    def _idle_rows(self, is_value: Booleans, months: Months | None) -> Booleans:
        none = np.zeros(is_value.size, bool)
        empty = ~is_value if months is None else ~is_value & self.in_months(months)
        if min(np.count_nonzero(is_value), 2 * np.count_nonzero(empty)) < _FEWEST_VALUES:
            return none
        if self._is_even and steps.usual_step(np.diff(self.ticks[is_value])) == self.step:
            return none
        idle = steps.between_steps(self._real, is_value)
        return idle if 2 * np.count_nonzero(idle & empty) >= _FEWEST_VALUES else none

    def _marked(self, idle: Booleans, months: Months | None) -> Marking:
        kept = self._real[~idle] if idle.any() else self._real
        absent = steps.absent_steps(kept)
        if absent is not None and len(absent) and not self.is_model:
            absent = absent[~absent.day_of_week.isin(steps.weekend(kept))]
        new = kept[:0] if absent is None else absent
        if months is not None and (absent is None or idle.any()):
            # No step may fall between two seasons, so the first of a month parts them.
            starts = self._month_starts()
            new = new.union(starts[~self._are_in(starts, months) & ~starts.isin(kept)])
        dates = kept.append(new).sort_values().rename(kept.name) if len(new) else kept
        rows = np.full(len(dates), -1)
        rows[dates.searchsorted(kept)] = np.flatnonzero(~idle)
        if months is not None:
            inside = self.in_months(months)[rows]
            inside[rows < 0] = self._are_in(dates[rows < 0], months)
            rows[~inside] = -1
            keep = inside | np.append(False, inside[:-1])  # With the first row after each season.
            keep[np.flatnonzero(inside).max(initial=-1) + 1 :] = False
            dates, rows = dates[keep], rows[keep]
        index = self._times.dates(dates) if self.is_model else dates
        return Marking(index, rows, None if absent is None else len(absent), idle)

    def _month_starts(self) -> pd.DatetimeIndex:
        if self.is_model:
            return self._times.month_starts()
        first, last = self._real.tz_localize(None).to_numpy()[[0, -1]].astype("M8[M]")
        return steps.localised(np.arange(first, last), self._real)

    def _are_in(self, real: Any, months: Months) -> Booleans:
        own = [date.month for date in self._times.dates(real)] if self.is_model else real.month
        return np.isin(own, months)


def _key(chosen: Booleans | None) -> bytes | None:
    return None if chosen is None else np.packbits(chosen).tobytes()


def _real_dates(objects: pd.Index) -> pd.Index:
    try:
        return pd.DatetimeIndex(objects)
    except (TypeError, ValueError):  # Their offsets from UTC differ.
        return pd.to_datetime(objects, utc=True, errors="coerce")


def dates_of(series: pd.Series) -> Timeline | None:
    """The timeline of a series with dates; None for durations and for other labels."""
    timeline = Timeline.of(series.index)
    return timeline if timeline and timeline.has_dates else None
