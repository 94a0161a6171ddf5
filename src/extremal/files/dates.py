"""From the columns that date the rows to an index."""

import datetime
import re
from collections import defaultdict
from typing import TypeAlias

import numpy as np
import pandas as pd

from extremal.files.cells import CLOCK, COMPACT, DATE_FORMS, number_in, quoted
from extremal.files.date_fields import ZONES, Fields, date_remedy, fill, short_year, unreadable
from extremal.files.date_formats import counted, formatted, unix_unit
from extremal.files.options import Options
from extremal.files.table import Column, Table
from extremal.series.steps import DAY
from extremal.wording import option

# The column for each role: a whole "date", the parts in RANGES, a "clock" and a "zone".
Timing: TypeAlias = dict[str, str]

RANGES = {"year": (0, 9999), "month": (1, 12), "day": (1, 31), "day_of_year": (1, 366)}
RANGES |= {"hour": (0, 24), "minute": (0, 60), "second": (0, 60)}
_FORMATS = {"year": "%y", "day_of_year": "%j", "month": "%m", "day": "%d"}
_FORMATS |= {"hour": "%H", "minute": "%M"}


def read_dates(table: Table, timing: Timing, options: Options, century: int) -> pd.DatetimeIndex:
    """The date of each row."""
    fields: Fields = defaultdict(lambda: np.zeros(len(table), np.int16))
    if (times := _converted(table, timing, options.date_format, fields)) is None:
        _fill_days(fields, table, timing, century)
        times = _midnights(table, timing, fields, options.day_first)
        times += _since_midnight(table, timing.get("date", ""), fields)
    if timing.keys() & {"clock", "hour"} and not (times.view(np.int64) % DAY).any():
        _fill_time_of_day(fields, table, timing)
        times = times + _since_midnight(table, timing.get("clock") or timing["hour"], fields)
    if "zone" in timing:
        codes, zones = table.distinct(timing["zone"])
        if all(zone.lower() in ZONES for zone in zones):
            fields["zoned"][:] = 1
            fields["zone"] = np.array([ZONES[zone.lower()] for zone in zones])[codes]
    return _with_zone(table, times, fields).rename("date")


def _fill_days(fields: Fields, table: Table, timing: Timing, century: int) -> None:
    if "date" in timing:
        fill(fields, table, timing["date"], DATE_FORMS)
    for role in timing.keys() & {"year", "month", "day", "day_of_year"}:
        fields[role] = _whole(table, timing[role], *RANGES[role])
    if "year" in timing and len(timing) > 1 and fields["year"].max() < 100:
        if not century:
            form = " ".join(_FORMATS.get(role, "%H:%M") for role in timing)
            raise short_year(table, list(timing.values()), 0, form)
        fields["year"] += century


def _fill_time_of_day(fields: Fields, table: Table, timing: Timing) -> None:
    if "clock" in timing:
        fill(fields, table, timing["clock"], [CLOCK])
    for role in timing.keys() & {"hour", "minute", "second"}:
        fields[role] = _whole(table, timing[role], 0, 2400)
    if fields["hour"].max() >= 100:
        fields["hour"], fields["minute"] = np.divmod(fields["hour"], 100)


def _converted(table: Table, timing: Timing, form: str | None, fields: Fields) -> Column | None:
    """The times, if they have a stated format, are Unix times, or were read as times already."""
    if not (names := [name for role, name in timing.items() if role.startswith("date")]):
        return None
    if form is None and table.parsed(names[0]).dtype.kind == "M":
        times = table.parsed(names[0]).astype("M8[us]", copy=False)
        # pandas would also take "2031" or "now", so a time beyond the sampled ones needs a look.
        if table.details["format"] == "text":
            seen, ticks = np.array(table.sample(names[0]), "M8[us]").view("i8"), times.view("i8")
            return times if seen.min() <= ticks.min() and ticks.max() <= seen.max() else None
    elif form is None:
        unit = unix_unit(np.array([number_in(cell) for cell in table.sample(names[0])]))
        if unit is None or table.share(names[0], COMPACT.fullmatch) > 0.9:
            return None
        times, fields["zoned"][:] = counted(table, names[0], f"{unit} since 1970-01-01"), 1
    elif " since " in form or form == "julian":
        times = counted(table, names[0], form)
    else:
        # Between spaces, a date and its clock are two columns.
        if "clock" in timing and re.search("%[HI]", form) and ":" not in table.cell(names[0], 0):
            names.append(timing["clock"])
        times, fields["zoned"][:] = formatted(table, names, form), "%z" in form.lower()
    if (wrong := np.isnat(times)).any():
        stated = f" with {option('date_format', form)}" if form else ""
        raise ValueError(
            f"{table.cite(names[0], wrong.argmax())} is not a date{stated}. {date_remedy()}"
        )
    return times


def _whole(table: Table, name: str, least: int, most: int) -> Column:
    values = table.numbers(name)
    if (wrong := ~((values >= least) & (values <= most) & (values == np.floor(values)))).any():
        raise ValueError(
            f"{table.cite(name, wrong.argmax())} is not a part of a date. {date_remedy()}"
        )
    return values.astype(np.int16)


def _midnights(table: Table, timing: Timing, fields: Fields, day_first: bool | None) -> Column:
    year, one = fields["year"].astype(np.int32), np.ones(len(table), np.int16)
    month = 3 * fields["quarter"] - 2 if "quarter" in fields else fields.get("month", one)
    day = fields.get("day", fields.get("day_of_year", one))
    if "either" in fields:
        first, is_open = fields["either"], fields["either"] > 0
        swap = (
            _is_day_first(table, timing["date"], first, day * is_open)
            if day_first is None
            else day_first
        )
        month = np.where(is_open, day if swap else first, fields["month"])
        day = np.where(is_open & swap, first, day)
    months = 12 * (year - 1970) + month.clip(1, 12) - 1
    firsts = np.arange(months.min(), months.max() + 13).astype("M8[M]").astype("M8[D]").astype("i4")
    months -= months.min()
    days = firsts[months] + (day - 1)
    wrong = (days >= firsts[months + (12 if "day_of_year" in fields else 1)]) | (day < 1)
    if (wrong := wrong | (month < 1) | (month > 12) | (year < 1)).any():
        row = wrong.argmax()
        cells = quoted(" ".join(table.cell(name, row) for name in timing.values()))
        order = "" if day_first is None else f" with {option('day_first', day_first)}"
        remedy = date_remedy()
        if day.max() == 30 and ((month == 2) & (day == 29)).any() and (day[month == 2] == 30).any():
            remedy = (
                "This is a climate model's year of 360 days. "
                f"Pass {option('date', False)} to keep its order."
            )
        raise ValueError(f"{cells} on {table.place(row)} is not in the calendar{order}. {remedy}")
    return np.multiply(days, DAY, dtype=np.int64).view("M8[us]")


def _since_midnight(table: Table, name: str, fields: Fields) -> Column:
    if "hour" not in fields:
        return np.zeros(1, "m8[us]")
    hour, minute, second = fields["hour"].astype(np.int32), fields["minute"], fields["second"]
    if (wrong := (hour > 24) | (minute > 60) | (second > 60)).any():
        raise unreadable(table, name, wrong.argmax())
    if "half" in fields:
        hour = np.where(fields["half"] > 0, hour % 12 + 12 * (fields["half"] - 1), hour)
    seconds = (3600 * hour + 60 * minute + second) + fields.get("fraction", 0.0)
    return np.round(seconds * 1e6).astype(np.int64).view("m8[us]")


def _is_day_first(table: Table, name: str, first: Column, second: Column) -> bool:
    if (first > 12).any() != (second > 12).any():
        return bool((first > 12).any())
    if (first > 12).any():
        raise ValueError(
            f"{table.cite(name, (first > 12).argmax())} cannot have the month first, and "
            f"{table.cite(name, (second > 12).argmax())} cannot have the day first. "
            "Write all dates one way."
        )
    raise ValueError(
        f"{table.cite(name, (first != second).argmax())} may have the day first or the month "
        f"first. Pass {option('day_first', True)} or {option('day_first', False)}."
    )


def _with_zone(table: Table, times: Column, fields: Fields) -> pd.DatetimeIndex:
    if "zoned" not in fields or not (zoned := fields["zoned"]).any():
        return pd.DatetimeIndex(times, copy=False)
    if not zoned.all():
        raise ValueError(
            f"The time on {table.place(zoned.argmax())} has a time zone, and that on "
            f"{table.place(zoned.argmin())} has none. Write all times one way."
        )
    ahead = 60 * fields["zone"] + fields["sign"] * (60 * fields["east"] + fields["rest"])
    utc = pd.DatetimeIndex(times - ahead.astype("m8[m]"), tz="UTC")
    if np.ptp(ahead) == 0:
        return utc.tz_convert(datetime.timezone(datetime.timedelta(minutes=int(ahead[0]))))
    # Daily values stay on their local day; in UTC, midnight would move to the day before.
    days = times.astype("M8[D]")
    is_daily = (times - days == times[0] - days[0]).all() and (days != days[0]).any()
    return pd.DatetimeIndex(times) if is_daily else utc
