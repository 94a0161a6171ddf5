"""How many years a record stands for, and the highest values of each."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from extremal.compiled import compiled_when_worthwhile
from extremal.concerns import Concern, concern
from extremal.series import Floats, Integers, Record, finite_number
from extremal.series.arrays import edges_of_runs
from extremal.series.steps import DAY, usual_step
from extremal.series.timeline import Timeline
from extremal.wording import option

_OTHER_YEAR = 1.25  # A smaller factor moves a level by under a quarter of the tail's scale.
_MOSTLY_ABSENT = 2
_COMPLETE = 0.8  # A year counts if so much of the season of the extremes was observed.
_LIST = 30  # Fewer picked values in a year are a list of events, and no part of a series.
_YEARS = (1500, 2400)
_MOST_STEPS = 20_000_000


class Highest(NamedTuple):
    """The highest `values` (columns, rising) of each complete year, and the `years` themselves."""

    years: Integers
    values: Floats


@dataclass(frozen=True, eq=False)
class RecordYears:
    """A record of so many `years`, with `per_year` values in each.

    If it `is_picked`, the times without a value count as quiet, and else as lost.
    """

    record: Record
    years: float
    is_picked: bool = False
    reason: str = ""
    concern: Concern | None = None
    given_per_year: float | None = None

    @classmethod
    def of(cls, record: Record, per_year: float | None, years: float | None) -> "RecordYears":
        record = _on_years(record) if per_year in (None, 1) else record
        in_order, n = record.by_date(), record.n
        dates = in_order.dates
        if years is not None:
            if per_year is not None:
                raise ValueError(f"Give {option('per_year')} or {option('years')}, and not both.")
            return cls(in_order, _positive("years", years, 40), is_picked=True)
        if per_year is not None:
            given, other = _positive("per_year", per_year, 365.25), None
            by_dates = _per_year(in_order, dates) if dates else None
            if by_dates and not 1 / _OTHER_YEAR < given / by_dates < _OTHER_YEAR:
                remedy = "leave the number out to go by the dates"
                other = concern("other year", remedy, given=given, by_dates=by_dates)
            return cls(record, n / given, concern=other, given_per_year=given)
        if dates is None:
            raise ValueError(
                "The series has no dates, so the length of a year is unknown. Give the number of "
                f"values in a year, or in its season, with {option('per_year')}, or the length of "
                f"the record with {option('years')}."
            )
        if (by_dates := _per_year(in_order, dates)) is None:
            raise ValueError(
                "The record is shorter than a year, so the dates cannot tell a season from a part "
                f"of the year. Give the number of values in a year, or in its season, with "
                f"{option('per_year')}."
            )
        is_yearly = _is_yearly(in_order, dates)
        if not is_yearly and (spanned := _years_of_events(dates)):
            reason = (
                f"The dates have no regular step, so the values count as all the events of "
                f"{spanned:.1f} years; {option('years')} sets another length."
            )
            return cls(in_order, spanned, is_picked=True, reason=reason)
        if not is_yearly and in_order.has_breaks and _are_scattered(dates.ticks[in_order.is_value]):
            raise ValueError(
                f"The {n:,} values lie scattered among missing ones. If they were picked, give the "
                f"length of the record with {option('years')}. If the others were lost, give "
                f"{option('per_year')}."
            )
        lost = _lost_or_picked(in_order, dates, n / by_dates) if by_dates > 12 else None
        return cls(record, n / by_dates, concern=lost, given_per_year=by_dates)

    @property
    def per_year(self) -> float:
        return self.given_per_year or self.record.n / self.years

    @property
    def trials(self) -> float:
        """The trials for a peak in a year. Events that were picked come as in a Poisson process."""
        return max(self.per_year, 1e6) if self.is_picked else self.per_year

    @property
    def is_annual(self) -> bool:
        """Whether each value is a year's own."""
        dates = self.record.dates
        if self.is_picked and not (dates and _is_yearly(self.record, dates)):
            return False
        return math.isclose(self.per_year, 1)

    @property
    def has_order(self) -> bool:
        """A list without dates may well be sorted by size."""
        return not self.is_list or self.record.timeline is not None

    @property
    def is_list(self) -> bool:
        return self.is_picked and self.per_year < _LIST and not self.is_annual

    def in_time(self, record: Record, quiet: float) -> Record:
        """Picked values on a regular step of at most a day, with a `quiet` value between them."""
        if (timeline := record.timeline) is None:
            return Record.unbroken(np.nan_to_num(record.values, nan=quiet), sign=record.sign)
        ticks = timeline.ticks - timeline.ticks.min()
        step = max(min(timeline.step or DAY, DAY), math.ceil(ticks.max() / _MOST_STEPS))
        places = np.round(ticks / step).astype(np.int64)
        values = np.full(places.max() + 1, quiet)
        np.fmax.at(values, places, record.values)
        times = pd.timedelta_range(0, periods=values.size, freq=pd.Timedelta(step, "us"), unit="us")
        return Record.unbroken(values, times, record.sign)

    @cached_property
    def labels(self) -> Integers:
        """The year of each row. A season that spans New Year has the year of its end."""
        record = self.record
        if (dates := record.dates) is None:
            seen = np.arange(record.values.size)
            if record.has_breaks and not self.is_picked:
                seen = np.maximum(record.is_value.cumsum() - 1, 0)
            length = self.given_per_year or record.values.size / self.years
            return 1 + (seen / length).astype(np.int64)
        early = self.early_months
        return dates.years + np.isin(dates.months, early) if early else dates.years

    @cached_property
    def _runs(self) -> tuple[Integers, Integers, Integers]:
        """The start, the stop and the number of values of each month, or undated year, with any."""
        record = self.record
        edges = dates.month_edges if (dates := record.dates) else edges_of_runs(self.labels)
        starts, stops = edges[:-1], edges[1:]
        if not record.has_breaks:
            return starts, stops, stops - starts
        counts = np.add.reduceat(record.is_value, starts, dtype=np.int64)
        return starts[counts > 0], stops[counts > 0], counts[counts > 0]

    @cached_property
    def early_months(self) -> list[int]:
        """Those that count towards the next year, as December does for a winter."""
        if (dates := self.record.dates) is None:
            return []
        rows = self.record.is_value if self.is_annual else self._runs[0]
        years, months = dates.years[rows], dates.months[rows]
        if self.is_annual:  # The maxima of winters, or of water years, may share a calendar year.
            firsts = range(13, 1, -1)
            apart = (m for m in firsts if np.unique(years + (months >= m)).size == years.size)
            return [*range(next(apart, 13), 13)]
        return months_of_next_year(months)

    def highest(self, count: int) -> Highest:
        """Years with fewer values are left out too."""
        record = self.record
        if self.is_annual:
            values, labels = record.observed, self.labels[record.is_value]
            order = labels.argsort(kind="stable")
            return Highest(labels[order], values[order, None])
        starts, stops, counts = self._runs
        years, rows = np.unique(self.labels[starts], return_inverse=True)
        sizes = np.bincount(rows, counts)
        if (dates := record.dates) is None:
            share = np.ones(sizes.size) if self.is_picked else sizes / self.per_year
        else:
            share = self._shares_seen(dates, rows, years.size)
        kept = (share >= _COMPLETE) & (sizes >= count)
        tops = np.full((years.size, count), -np.inf)
        _fill_highest(record.values, starts, stops, rows, tops)
        return Highest(years[kept], tops[kept])

    def _shares_seen(self, dates: Timeline, rows: Integers, n_years: int) -> Floats:
        """Each year's share of the usual values, in the months that hold the extremes."""
        record, (starts, _, counts) = self.record, self._runs
        months = dates.months[starts] - 1
        seen = np.bincount(12 * rows + months, counts, 12 * n_years).reshape(-1, 12)
        if self.is_picked:  # Only the ends of the record are not known to be quiet.
            shares = np.ones(seen.shape)
            if not self.is_list and seen.any(axis=0).all():
                shares[0, : months[rows == 0][0]] = 0
                shares[-1, months[rows == n_years - 1][-1] + 1 :] = 0
        else:
            years = (seen > 0).sum(axis=0)
            usual = np.sort(seen, axis=0)[-1 - years // 2, np.arange(12)]
            shares = np.minimum(seen / np.maximum(usual, 1), 1)
        least = record.largest(min(3 * n_years, record.n))
        extremes = np.bincount(dates.months[record.values >= least] - 1, minlength=12)
        return (shares * extremes).sum(axis=1) / extremes.sum()


@compiled_when_worthwhile()
def _fill_highest(
    values: Floats, starts: Integers, stops: Integers, rows: Integers, tops: Floats
) -> None:
    """Raise the row of each run of values to the highest of them, in rising order."""
    for run in range(rows.size):
        top = tops[rows[run]]
        for value in values[starts[run] : stops[run]]:
            if value > top[0]:
                place = 0
                while place + 1 < top.size and top[place + 1] < value:
                    top[place], place = top[place + 1], place + 1
                top[place] = value


def months_of_next_year(months: Integers) -> list[int]:
    """If a season with values in these months spans New Year, its months before that."""
    has_values = np.bincount(months - 1, minlength=12) > 0
    if not has_values[[0, -1]].all() or has_values.all():
        return []
    return [month for month in range(has_values.argmin() + 1, 13) if has_values[month - 1]]


def _positive(name: str, value: float, example: float) -> float:
    if finite_number(name, value) <= 0:
        raise ValueError(f"{name} must be positive, as {example:g}; got {value!r}.")
    return float(value)


def _on_years(record: Record) -> Record:
    """Give dates to values that are labelled by their years, as `groupby` leaves annual maxima."""
    index = record.index
    if index is None or index.dtype.kind not in "iu" or index.hasnans or not index.is_unique:
        return record
    if index.min() < _YEARS[0] or index.max() > _YEARS[1]:
        return record
    dates = pd.DatetimeIndex((index.to_numpy(np.int64) - 1970).astype("M8[Y]").astype("M8[us]"))
    return Record.of(record.values, dates, record.sign)


def _is_yearly(record: Record, dates: Timeline) -> bool:
    """Whether some month starts years that have one value each, whatever its date."""
    if record.n > np.ptp(dates.years[dates.month_edges[:-1]]) + 2:
        return False
    months = np.sort((12 * dates.years + dates.months)[record.is_value])
    steps = np.diff((months - np.arange(12)[:, None]) // 12)
    return bool(((steps > 0).all(axis=1) & (np.mean(steps == 1, axis=1) > 0.85)).any())


def _per_year(record: Record, dates: Timeline) -> float | None:
    """By the dates; None if no season comes twice."""
    is_value = record.is_value
    if _is_yearly(record, dates):
        return 1.0
    per_year = dates.per_year(is_value)
    if record.n > 1.5 * per_year or dates.is_whole_year(is_value):
        return per_year
    slots, years = dates.slots[is_value], dates.years[is_value].astype(np.int64)
    return per_year if np.unique(372 * years + slots).size > np.unique(slots).size else None


def _are_scattered(ticks: Integers) -> bool:
    """Whether fewer than half of the times follow the last by the usual step."""
    spacings = np.diff(np.sort(ticks)).astype(np.int64)
    step = usual_step(spacings)
    return bool(np.mean(np.abs(spacings[spacings > 0] - step) <= step / 4) < 0.5)


def _years_of_events(dates: Timeline) -> float | None:
    """The time that irregular dates span, less gaps too long for chance; else None."""
    if dates.is_regular or not _are_scattered(dates.ticks):
        return None
    spacings = np.diff(np.sort(dates.ticks)).astype(np.int64)
    year = dates.year * DAY
    usual = spacings[spacings <= max(2 * year, 10 * spacings.mean())]
    return float(usual.mean() * dates.ticks.size / year)


def _lost_or_picked(record: Record, dates: Timeline, years: float) -> Concern | None:
    """Values that are missing within their months may be lost, or may not have been picked."""
    if dates.is_regular and not record.has_breaks:
        return None
    months = (12 * (dates.years - dates.years.min()) + dates.months - 1)[record.is_value]
    seen = np.flatnonzero(np.bincount(months))
    # The first and the last month may be partial.
    spanned = (seen.size - 1) / np.unique(seen % 12).size
    if spanned < _OTHER_YEAR * years:
        return None
    remedy = f"if the values were picked, give the length of the record with {option('years')}"
    found = concern("lost or picked", remedy, share=1 - years / spanned, years=years)
    if spanned < _MOSTLY_ABSENT * years:
        return found
    raise ValueError(f"{found} If they were lost, give {option('per_year')}.")
