"""From columns of cells to dates."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from extremal.data.reading.cells import CLOCK, COMPACT, DATE_FORMS, MONTH_NAMES, plain, quoted
from extremal.data.reading.table import Table

_Integers = NDArray[np.int64]
_Times = NDArray[np.datetime64]

# Seconds since 1970, from 1973 on; smaller numbers are more likely to count something else.
UNIX_TIME = re.compile(r"[1-9]\d{8}|[1-4]\d{9}")
# Spreadsheets and astronomers count days from different origins, so these are refused.
DAY_NUMBER = re.compile(r"[1-6]\d{4}(\.\d+)?")
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ][01]\d:\d\d(?::\d\d)?|[T ]2[0-3]:\d\d(?::\d\d)?)?")
_REMEDY = "Correct or remove the line, name the date column with date=, or pass date=False."
_NO_ZONE = 10_000
_SECOND = 10**6


class DateColumns(NamedTuple):
    """The columns that make up the date: a whole `date` or its parts, and the time of day."""

    date: str | None = None
    year: str | None = None
    month: str | None = None
    day: str | None = None
    day_of_year: str | None = None
    hour: str | None = None
    minute: str | None = None
    clock: str | None = None

    @property
    def names(self) -> list[str]:
        return [name for name in self if name is not None]


def read_dates(table: Table, columns: DateColumns, day_first: bool | None) -> pd.DatetimeIndex:
    """The date of each row."""
    zones = np.full(len(table), _NO_ZONE)
    if columns.date is None:
        times = _from_parts(table, columns)
    else:
        codes, distinct = pd.factorize(table[columns.date])
        times, zones = _from_cells(table, columns.date, distinct.tolist(), day_first)
        times, zones = times[codes], zones[codes]
    if (times == times.astype("M8[D]")).all():
        if columns.clock is not None:
            since_midnight, zones = _each(table, columns.clock, _clock, "a time of day").T
            times = times + since_midnight.astype("m8[us]")
        for name, unit, most in [(columns.hour, "h", 24), (columns.minute, "m", 59)]:
            if name is not None:
                times = times + _whole(table, name, 0, most).astype(f"m8[{unit}]")
    return _with_zone(table, times, zones).rename("date")


def _each(table: Table, name: str, parse: Callable[[str], object], what: str) -> _Integers:
    codes, distinct = pd.factorize(table[name])
    parsed = [parse(cell) for cell in distinct]
    if None in parsed:
        cell = distinct[parsed.index(None)]
        raise ValueError(f"{table.cite(name, cell)} is not {what}. {_REMEDY}")
    return np.array(parsed, dtype=np.int64)[codes]


def _integer(cell: str) -> int | None:
    if cell[:3].casefold() in MONTH_NAMES:
        return MONTH_NAMES.index(cell[:3].casefold()) + 1
    digits = cell.removesuffix(".0")
    return int(digits) if digits.isdecimal() and len(digits) < 10 else None


def _whole(table: Table, name: str | None, least: int, most: int) -> _Integers:
    def parse(cell: str) -> int | None:
        number = _integer(cell)
        return number if number is not None and least <= number <= most else None

    if name is None:
        return np.ones(len(table), dtype=np.int64)
    return _each(table, name, parse, f"a part of a date, from {least} to {most}")


def _days(year: _Integers, month: _Integers, day: _Integers) -> _Times:
    """The days, with NaT for those that the calendar does not have."""
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    exists = (days.astype("M8[M]") == months) & (month >= 1) & (month <= 12) & (year >= 1)
    return np.where(exists, days, np.datetime64("NaT", "D")).astype("M8[us]")


def _from_parts(table: Table, columns: DateColumns) -> _Times:
    year = _whole(table, columns.year, 1, 9999)
    times = _days(year, _whole(table, columns.month, 1, 12), _whole(table, columns.day, 1, 31))
    times = times + (_whole(table, columns.day_of_year, 1, 366) - 1).astype("m8[D]")
    wrong = np.isnat(times) | (times.astype("M8[Y]").astype(np.int64) + 1970 != year)
    if wrong.any():
        row = int(wrong.argmax())
        parts = quoted(" ".join(table[name][row] for name in columns.names))
        raise ValueError(f"{parts} on {table.place(row)} is not in the calendar. {_REMEDY}")
    return times


def _from_cells(
    table: Table, name: str, cells: list[str], day_first: bool | None
) -> tuple[_Times, _Integers]:
    """The local time and the minutes ahead of UTC of each distinct cell."""
    zones = np.full(len(cells), _NO_ZONE)
    if all(map(_PLAIN_ISO.fullmatch, cells)):
        try:
            return np.array(cells, dtype="M8[us]"), zones
        except ValueError:
            pass  # The general path below finds the cell to blame.
    if len(set(map(len, cells))) == 1 and all(map(COMPACT.fullmatch, cells)):
        times = _compact(cells)
    elif all(map(UNIX_TIME.fullmatch, cells)) and 10 * sum(
        map(bool, map(COMPACT.fullmatch, cells))
    ) < 9 * len(cells):
        times = np.array(cells, dtype=object).astype(np.int64).astype("M8[s]").astype("M8[us]")
        zones[:] = 0
    else:
        usual = len(cells[len(cells) // 2])
        fields = np.array([_fields(table, name, cell, usual) for cell in cells], dtype=np.int64)
        year, month, day, is_open, since_midnight, zones = fields.T
        if is_open.any() and _is_day_first(table, name, cells, fields, day_first):
            month, day = np.where(is_open, day, month), np.where(is_open, month, day)
        times = _days(year, month, day) + since_midnight.astype("m8[us]")
    if (wrong := np.isnat(times)).any():
        cell = cells[int(wrong.argmax())]
        order = "" if day_first is None else f" with day_first={day_first}"
        raise ValueError(f"{table.cite(name, cell)} is not in the calendar{order}. {_REMEDY}")
    return times, zones


def _compact(cells: list[str]) -> _Times:
    padding = "01000000"[len(cells[0]) - 6 :]
    digits = np.array(cells, dtype=object).astype(np.int64) * 10 ** len(padding)
    day, clock = np.divmod(digits + int(padding or 0), 10**6)
    seconds = clock // 10**4 * 3600 + clock // 100 % 100 * 60 + clock % 100
    return _days(day // 10**4, day // 100 % 100, day % 100) + seconds.astype("m8[s]")


def _fields(table: Table, name: str, cell: str, usual_length: int) -> tuple[int, ...]:
    """Year, month, day, whether those two may be the other way round, time and zone."""
    text = plain(cell)
    for form in DATE_FORMS:
        if not (match := form.fullmatch(text)):
            continue
        parts = match.groupdict()
        if len(parts["year"]) < 4:
            raise ValueError(
                f"{table.cite(name, cell)} has a two-digit year, which leaves the century open. "
                "Save the dates with four digits, or pass date=False."
            )
        clock = _clock(parts["clock"]) if parts["clock"] else (0, _NO_ZONE)
        if clock is None:
            break
        if "first" in parts:
            return int(parts["year"]), int(parts["first"]), int(parts["second"]), True, *clock
        month = _integer(parts["month"]) or 0
        return int(parts["year"]), month, int(parts.get("day", 1)), False, *clock
    if len(text) == usual_length:
        if COMPACT.fullmatch(text) and len(text) >= 8:
            return int(text[:4]), int(text[4:6]), int(text[6:8]), False, *_compact_clock(text)
        if re.fullmatch(r"[12]\d{3}", text):
            return int(text), 1, 1, False, 0, _NO_ZONE
    is_serial = DAY_NUMBER.fullmatch(text)
    hint = " It may be a spreadsheet's day number: format the column as dates." if is_serial else ""
    raise ValueError(f"{table.cite(name, cell)} is not a date.{hint} {_REMEDY}")


def _compact_clock(text: str) -> tuple[int, int]:
    hour, minute, second = (int(text[at : at + 2] or 0) for at in (8, 10, 12))
    return (3600 * hour + 60 * minute + second) * _SECOND, _NO_ZONE


def _clock(cell: str) -> tuple[int, int] | None:
    """Microseconds since midnight, and minutes ahead of UTC."""
    match = CLOCK.fullmatch(cell)
    if match is None or (hour := int(match["hour"])) > 24:
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    seconds = 3600 * hour + 60 * int(match["minute"]) + float(match["second"] or 0)
    zone = _NO_ZONE
    if match["zone"]:
        digits = re.sub(r"\D", "", match["zone"]).ljust(4, "0")
        zone = (60 * int(digits[:2]) + int(digits[2:])) * (-1 if "-" in match["zone"] else 1)
    return round(seconds * _SECOND), zone


def _is_day_first(
    table: Table, name: str, cells: list[str], fields: _Integers, day_first: bool | None
) -> bool:
    if day_first is not None:
        return day_first
    is_open = fields[:, 3] == 1
    first_is_day, second_is_day = (is_open & (fields[:, at] > 12) for at in (1, 2))
    if first_is_day.any() != second_is_day.any():
        return bool(first_is_day.any())
    if first_is_day.any():
        raise ValueError(
            f"{table.cite(name, cells[first_is_day.argmax()])} cannot have the month first, and "
            f"{table.cite(name, cells[second_is_day.argmax()])} cannot have the day first. "
            "Write all dates one way."
        )
    example = cells[(is_open & (fields[:, 1] != fields[:, 2])).argmax()]
    raise ValueError(
        f"{table.cite(name, example)} may have the day first or the month first. Pass "
        "day_first=True or day_first=False."
    )


def _with_zone(table: Table, times: _Times, zones: _Integers) -> pd.DatetimeIndex:
    is_local = zones == _NO_ZONE
    if is_local.all():
        return pd.DatetimeIndex(times)
    if is_local.any():
        raise ValueError(
            f"The time on {table.place(int(is_local.argmin()))} has a time zone, and that on "
            f"{table.place(int(is_local.argmax()))} has none. Write all times one way."
        )
    if np.ptp(zones) == 0:
        zone = datetime.timezone(datetime.timedelta(minutes=int(zones[0])))
        return pd.DatetimeIndex(times).tz_localize(zone)
    # Daily values stay on their local day; in UTC, midnight would move to the day before.
    days = times.astype("M8[D]")
    if (times - days == times[0] - days[0]).all() and (days != days[0]).any():
        return pd.DatetimeIndex(times)
    return pd.DatetimeIndex(times - zones.astype("m8[m]"), tz="UTC")
