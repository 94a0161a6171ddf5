"""The calendars of climate models, such as 360_day and noleap, whose dates pandas cannot hold."""

import datetime
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from extremal.series.arrays import Floats
from extremal.series.steps import DAY

_ORIGIN = np.datetime64("2000-01-01", "us")
_FEBRUARIES = {"noleap": 28, "365_day": 28, "all_leap": 29, "366_day": 29, "julian": 28.25}


def day_weights(calendar: str) -> Floats:
    """How often in a year each of 12 × 31 days occurs: 0 for 31 April, 1/4 for 29 February."""
    lengths = [31, _FEBRUARIES.get(calendar, 28.2425), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    months = np.full(12, 30) if calendar == "360_day" else np.array(lengths)
    return np.clip(months[:, None] - np.arange(31), 0, 1).astype(float)


def _fields(d: Any) -> tuple[int, int, int, int]:
    seconds = 3600 * d.hour + 60 * d.minute + d.second
    return d.toordinal() * DAY + seconds * 10**6 + d.microsecond, d.year, d.month, d.day


class ModelCalendar:
    """The numbers of cftime dates, and real dates that stand in for them with the same steps."""

    def __init__(self, dates: pd.Index) -> None:
        self._dates = dates
        self.ticks, self.year, self.month, self.day = np.array(list(map(_fields, dates))).T.copy()
        self._first = dates[int(self.ticks.argmin())]
        self._months = 12 * (self.year - self._first.year) + self.month - 1
        # Months differ in length, so monthly and yearly values are matched by their month.
        self._is_monthly = bool(
            np.unique(self._months).size == len(dates) > 1
            and np.diff(np.sort(self.ticks)).min() >= 28 * DAY
        )

    @cached_property
    def stand_ins(self) -> pd.DatetimeIndex:
        if self._is_monthly:
            return pd.DatetimeIndex((_ORIGIN.astype("M8[M]") + self._months).astype("M8[us]"))
        return pd.DatetimeIndex(_ORIGIN + (self.ticks - self.ticks.min()).astype("m8[us]"))

    def dates(self, stand_ins: pd.DatetimeIndex) -> pd.Index:
        """The model's own dates for these stand-ins, on the same kind of index."""
        rows = self.stand_ins.get_indexer(stand_ins)
        dates = self._dates.to_numpy()[rows]
        dates[rows < 0] = list(map(self._absent, stand_ins[rows < 0].to_numpy("M8[us]").tolist()))
        return type(self._dates)(dates, name=self._dates.name)

    def month_starts(self) -> pd.DatetimeIndex:
        """The stand-ins for the first of each month, up to the last date."""
        months = np.arange(self._first.month, self._months.max() + 1)
        if self._is_monthly:
            return pd.DatetimeIndex((_ORIGIN.astype("M8[M]") + months).astype("M8[us]"))
        year, first = self._first.year, self._first.replace(day=1, hour=0, minute=0, second=0)
        starts = (first.replace(year=year + m // 12, month=m % 12 + 1) for m in months.tolist())
        return pd.DatetimeIndex(_ORIGIN + np.array([s - self._first for s in starts], "m8[us]"))

    def _absent(self, time: datetime.datetime) -> Any:
        if not self._is_monthly:
            return self._first + (time - _ORIGIN.item())
        year = self._first.year + time.year - 2000
        return self._first.replace(year=year, month=time.month, day=min(self._first.day, 28))
