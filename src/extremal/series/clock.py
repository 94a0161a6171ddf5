"""Where the values of a dated record fall in the year and in the day, in any calendar."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from extremal.series.arrays import Booleans, Floats, Integers
from extremal.series.record import Record
from extremal.series.shared_dates import once

DAY = 86_400_000_000
_FEBRUARIES = {"noleap": 28, "365_day": 28, "all_leap": 29, "366_day": 29, "julian": 28.25}


def longest_step(step: float) -> float:
    """A longer gap is a jump, and no weekend or holiday. Both are in microseconds."""
    return 3 * step if step > 6 * DAY else max(12 * step, 5 * DAY)


@dataclass(frozen=True, eq=False)
class Clock:
    """The dates of a record. `ticks` are their times in microseconds."""

    index: Any
    ticks: Integers

    @classmethod
    def of(cls, record: Record) -> Clock | None:
        """None for a record without dates. Durations are no dates: they have no seasons."""
        if record.ticks is None or isinstance(record.index, pd.TimedeltaIndex):
            return None
        return once(record.index, "clock", partial(cls, record.index, record.ticks))

    @cached_property
    def day_weights(self) -> Floats:
        """How often in a year each of 12 × 31 days occurs: 0 for 31 April, a quarter for 29
        February."""
        calendar = getattr(self.index, "calendar", None)
        february = _FEBRUARIES.get(calendar or "", 28.2425)
        lengths = [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
        months = np.full(12, 30) if calendar == "360_day" else np.array(lengths)
        return np.clip(months[:, None] - np.arange(31), 0, 1).astype(float)

    @property
    def year(self) -> float:
        """The length of a year in days."""
        return float(self.day_weights.sum())

    @cached_property
    def slots(self) -> Integers:
        """The place of each date among those 372 days."""
        index = self.index
        if not hasattr(index, "month"):
            index = pd.DatetimeIndex(self.ticks.astype("M8[us]"))
        return np.asarray(31 * (index.month - 1) + index.day - 1)

    def step(self, is_value: Booleans) -> float:
        """The mean time that a value stands for, in days. For trading days that is 7/5.

        A NaN is a value that was lost, and an absent row one that was never due.
        """
        gaps = np.abs(np.diff(self.ticks))[is_value[1:] & is_value[:-1]]
        if gaps.size < is_value.sum() / 10:
            gaps = np.abs(np.diff(self.ticks[is_value]))
        if not gaps.any():
            raise ValueError("All the values have the same date. Check the column of dates.")
        if gaps.min() == gaps.max():
            return float(gaps[0] / DAY)
        usual = np.quantile(gaps[gaps > 0], 0.4, method="lower")
        return float(gaps[gaps <= longest_step(usual)].mean() / DAY)

    def season(self, is_value: Booleans, step: float) -> float:
        """The days of a year, less each long part of it in which no year has a value."""
        weights = self.day_weights.ravel()
        seen = np.flatnonzero(np.bincount(self.slots[is_value]))
        ends = np.cumsum(weights)[seen]
        unseen = np.diff(ends, prepend=ends[-1] - self.year) - weights[seen] - max(step - 1, 0)
        # A month is the shortest part that can be chosen, and a holiday is shorter.
        return self.year - float(unseen[unseen > max(20, 0.6 * step)].sum())

    def per_year(self, is_value: Booleans) -> float:
        """The number of values in a year, or in the season that was kept of it."""
        step = self.step(is_value)
        count = self.season(is_value, step) / step
        # Months differ in length, and their number does not.
        return float(round(count)) if 27 < step < 400 else count
