"""The calendars of climate models, such as 360_day and noleap, whose dates pandas cannot hold."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

_ORIGIN = np.datetime64("2000-01-01", "us")
_STAND_IN = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d)?")


class ModelCalendar:
    """Real dates that stand in for cftime dates, with the same steps between them."""

    def __init__(self, dates: pd.Index) -> None:
        self._like, self._first = dates, min(dates)
        months = np.array([12 * (d.year - self._first.year) + d.month - 1 for d in dates])
        elapsed = np.array([date - self._first for date in dates], dtype="m8[us]")
        gaps = np.diff(np.sort(elapsed))
        # Months differ in length, so monthly and yearly values are matched by their month.
        self._is_monthly = bool(gaps.size) and gaps.min() >= np.timedelta64(28, "D")
        self._is_monthly &= np.unique(months).size == months.size
        times = (
            (_ORIGIN.astype("M8[M]") + months.astype("m8[M]"))
            if self._is_monthly
            else _ORIGIN + elapsed
        )
        self.stand_ins = pd.DatetimeIndex(times.astype("M8[us]"))
        self._known = dict(zip(self.stand_ins.to_numpy().tolist(), dates, strict=True))

    def dates(self, stand_ins: pd.Index) -> pd.Index:
        """The model's own dates for these stand-ins, on the same kind of index."""
        times = stand_ins.to_numpy("M8[us]").tolist()
        dates = [self._known.get(time) or self._absent(time) for time in times]
        return type(self._like)(dates, name=self._like.name)

    def reworded(self, message: str) -> str:
        """A message with the model's dates in place of the stand-ins."""
        return _STAND_IN.sub(lambda m: str(self.dates(pd.DatetimeIndex([m[0]]))[0]), message)

    def _absent(self, time: datetime.datetime) -> Any:
        if not self._is_monthly:
            return self._first + (time - _ORIGIN.item())
        year = self._first.year + time.year - 2000
        return self._first.replace(year=year, month=time.month, day=min(self._first.day, 28))
