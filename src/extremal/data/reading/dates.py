"""From columns of cells to dates."""

import datetime
import math
import re
from collections import defaultdict
from typing import TypeAlias

import numpy as np
import pandas as pd

from extremal.data.reading.cells import CLOCK, COMPACT, DATE_FORMS, month_number, plain, quoted
from extremal.data.reading.options import Options
from extremal.data.reading.table import Column, Table, as_cells, factorized

# The column for each role: a whole "date" or its parts in RANGES, a "clock" and a "zone".
Timing: TypeAlias = dict[str, str]
# For each row, the numbers of the groups in DATE_FORMS.
_Fields: TypeAlias = defaultdict[str, Column]

RANGES = {"year": (1, 9999), "month": (1, 12), "day": (1, 31), "day_of_year": (1, 366)}
RANGES |= {"hour": (0, 24), "minute": (0, 59), "second": (0, 60)}
_SECONDS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
_MICROSECONDS = {unit: 1e6 * count for unit, count in _SECONDS.items()}
_MICROSECONDS |= {"milliseconds": 1e3, "microseconds": 1, "nanoseconds": 1e-3}
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "hst": -10}
for _letters, _hours in {"a": -4, "e": -5, "c": -6, "m": -7, "p": -8, "ak": -9}.items():
    _ZONES |= {f"{_letters}st": _hours, f"{_letters}dt": _hours + 1}
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_BLOCK = 2**16
_REMEDY = "Correct or remove the line, pass date= or date_format=, or pass date=False."


def read_dates(table: Table, timing: Timing, options: Options, century: int) -> pd.DatetimeIndex:
    """The date of each row."""
    fields: _Fields = defaultdict(lambda: np.zeros(len(table), np.int16))
    date, form = timing.get("date"), options.date_format
    if date is None:
        for role in timing.keys() & {"year", "month", "day", "day_of_year"}:
            fields[role] = _whole(table, timing[role], *RANGES[role])
        if fields["year"].max() < 100 and "month" in timing:
            if not century:
                form = " ".join(f"%{role[0]}" for role in list(timing)[:3])
                raise _short_year(table, timing["year"], 0, form, list(timing.values())[:3])
            fields["year"] += century
        times = _composed(table, timing, fields, options)
    elif form is not None:
        times = _formatted(table, timing, form, fields)
    elif table.parsed(date).dtype.kind == "M":
        times = table.parsed(date).astype("M8[us]", copy=False)
    elif table.share(date, COMPACT.fullmatch) < 0.9 and (
        unit := unix_unit(_floats(table, date, True))
    ):
        times, fields["zoned"][:] = _counted(table, date, f"{unit} since 1970-01-01"), 1
    else:
        _match(table, date, DATE_FORMS, fields)
        times = _composed(table, {"date": date}, fields, options) + _since_midnight(
            table, date, fields
        )
    if np.isnat(times).any():
        raise ValueError(
            f"{table.cite(str(date), np.isnat(times).argmax())} is not a date. {_REMEDY}"
        )
    if timing.keys() & {"clock", "hour"} and not (times.view(np.int64) % (86400 * 10**6)).any():
        if "clock" in timing:
            _match(table, timing["clock"], [CLOCK], fields)
        for role in ("second", "minute", "hour"):
            if role in timing:
                fields[role] = _whole(table, timing[role], 0, 2400 if role == "hour" else 60)
        if fields["hour"].max() >= 100:
            fields["hour"], fields["minute"] = np.divmod(fields["hour"], 100)
        times = times + _since_midnight(table, timing.get("clock") or timing["hour"], fields)
    if "zone" in timing:
        codes, zones = table.distinct(timing["zone"])
        if all(zone.lower() in _ZONES for zone in zones):
            fields["zoned"][:], fields["zone"] = (
                1,
                np.array([_ZONES[z.lower()] for z in zones])[codes],
            )
    return _with_zone(table, times, fields).rename("date")


def whole_number(cell: str, *, whole: bool = True) -> float:
    """The number in a cell, or that of the month which it names, or NaN."""
    if re.fullmatch(r"\d{1,9}(\.0*)?" if whole else r"-?\d{1,20}(\.\d*)?(e\+\d\d)? ?", cell):
        return float(cell)
    return month_number(cell) or math.nan if whole else math.nan


def unix_unit(values: Column) -> str | None:
    """The unit in which these numbers are Unix times, one of them three years or more from 1970."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    units = list(_MICROSECONDS)[3:]
    return next((unit for unit in units if 1e14 <= largest * _MICROSECONDS[unit] < 6e15), None)


def _floats(table: Table, name: str, head: bool = False) -> Column:
    if not head and (values := table.parsed(name)).dtype.kind == "f":
        return values
    codes, cells = (slice(None), table.head[name]) if head else table.distinct(name)
    return np.array([whole_number(cell, whole=False) for cell in cells])[codes]


def _whole(table: Table, name: str, least: int, most: int) -> Column:
    values = table.parsed(name)
    if values.dtype.kind != "f" or np.isnan(values).any():
        codes, cells = table.distinct(name)
        values = np.array([whole_number(cell) for cell in cells])[codes]
    least *= most != 9999
    if (wrong := ~((values >= least) & (values <= most) & (values == np.floor(values)))).any():
        raise ValueError(f"{table.cite(name, wrong.argmax())} is not a part of a date. {_REMEDY}")
    return values.astype(np.int16)


def _match(table: Table, name: str, forms: list[re.Pattern[str]], fields: _Fields) -> None:
    """Fill in the fields. Cells of the same shape have them in the same places."""
    cells, example = table[name], plain((table.sample(name) or [""])[len(table.sample(name)) // 2])
    if cells.view(np.uint8).max() > 127:
        codes, distinct = table.distinct(name)
        cells = as_cells([plain(cell).encode("ascii", "replace").decode() for cell in distinct])[
            codes
        ]
    usual = next(filter(None, (form.fullmatch(example) for form in forms)), None)
    for start in range(0, len(cells), _BLOCK):
        block = cells[start : start + _BLOCK]
        codes, shapes = factorized(np.frombuffer(block.tobytes().translate(_ZEROS), block.dtype))
        for code, shape in enumerate(shapes):
            rows = np.flatnonzero(codes == code)
            match = next(filter(None, (form.fullmatch(shape.strip()) for form in forms)), None)
            parts = {
                part: text for part, text in (match.groupdict() if match else {}).items() if text
            }
            is_cut = usual and "day" in usual.groupdict() and "day" not in parts
            if match is None or is_cut or (shape.isdigit() and len(shape) != len(example)):
                raise _unreadable(table, name, start + rows[0])
            if len(parts.get("year", "")) == 2:
                raise _short_year(table, name, start + rows[0], _format_of(match, table, name))
            digits = block[rows].view(np.uint8).reshape(len(rows), -1).T.astype(np.int32) - 48
            at = slice(start, start + _BLOCK) if len(shapes) == 1 else start + rows
            for part, text in parts.items():
                if text.isdigit():
                    value = sum(
                        digits[i] * 10 ** (match.end(part) - 1 - i)
                        for i in range(*match.span(part))
                    )
                else:
                    words = {"am": 1, "pm": 2, "+": 1, "-": -1} | _ZONES
                    value = words.get(text.lower(), month_number(text))
                if part == "fraction":
                    fields.setdefault(part, np.zeros(len(cells)))[at] = value / 10 ** len(text)
                else:
                    fields[part][at] = value
            for part in {
                "zoned": "zone" in parts or "sign" in parts,
                "open": "either" in parts,
            }.items():
                if part[1]:
                    fields[part[0]][at] = 1


def _unreadable(table: Table, name: str, row: int) -> ValueError:
    hint = ""
    if re.fullmatch(r"[1-6]\d{4}(\.\d+)?", table.cell(name, row)):
        hint = " If it is a spreadsheet's day number, pass date_format='days since 1899-12-30'."
    return ValueError(f"{table.cite(name, row)} is not a date or a time.{hint} {_REMEDY}")


def _format_of(match: re.Match[str], table: Table, name: str) -> str:
    """The date format for a cell that has a two-digit year."""
    month_first = any(re.match(r"\d+\D+(1[3-9]|[23]\d)\D", cell) for cell in table.sample(name))
    codes = {"year": "%y", "day": "%d", "hour": "%H", "minute": "%M", "second": "%S", "half": "%p"}
    if "either" in match.groupdict():
        codes |= {"either": "%m"} if month_first else {"either": "%d", "day": "%m"}
    codes |= {"month": "%b"} | ({"hour": "%I"} if match["half"] else {})
    form = match.string
    for part in sorted(filter(match.groupdict().get, codes), key=match.start, reverse=True):
        form = form[: match.start(part)] + codes[part] + form[match.end(part) :]
    return form


def _short_year(table: Table, name: str, row: int, form: str, parts: object = None) -> ValueError:
    return ValueError(
        f"{table.cite(name, row)} has a two-digit year, which leaves the century and the order "
        f"open. Pass {f'date={parts} with ' if parts else ''}date_format={form!r} if that is its "
        "form, or date=False."
    )


def _composed(table: Table, timing: Timing, fields: _Fields, options: Options) -> Column:
    """The midnight of each day, in microseconds."""
    year, one = fields["year"].astype(np.int32), np.ones(len(table), np.int16)
    month = 3 * fields["quarter"] - 2 if "quarter" in fields else fields.get("month", one)
    day = fields.get("day", fields.get("day_of_year", one))
    if "open" in fields:
        is_open, first = fields["open"] == 1, fields["either"]
        pair = (
            (day, first) if _is_day_first(table, timing["date"], fields, options) else (first, day)
        )
        month, day = np.where(is_open, pair[0], month), np.where(is_open, pair[1], day)
    months = 12 * (year - 1970) + month.clip(1, 12) - 1
    firsts = (
        np.arange(months.min(), months.max() + 13).astype("M8[M]").astype("M8[D]").view(np.int64)
    )
    months -= months.min()
    days = firsts[months] + (day - 1)
    wrong = (days >= firsts[months + (12 if "day_of_year" in fields else 1)]) | (day < 1)
    if (wrong := wrong | (month < 1) | (month > 12) | (year < 1)).any():
        row, names = wrong.argmax(), list(timing.values())
        cells = quoted(" ".join(table.cell(name, row) for name in names))
        order = "" if options.day_first is None else f" with day_first={options.day_first}"
        is_model = ((month == 2) & (day == 30)).any() and day.max() == 30
        model = " A climate model's year of 360 days has no real dates: pass date=False."
        raise ValueError(
            f"{cells} on {table.place(row)} of {', '.join(map(quoted, names))} is not in the "
            f"calendar{order}.{model if is_model else ' ' + _REMEDY}"
        )
    return (days * (86400 * 10**6)).view("M8[us]")


def _since_midnight(table: Table, name: str, fields: _Fields) -> Column:
    if "hour" not in fields:
        return np.zeros(1, "m8[us]")
    hour, minute, second = (fields[part].astype(np.int32) for part in ("hour", "minute", "second"))
    if (wrong := (hour > 24) | (minute > 59) | (second > 60)).any():
        raise _unreadable(table, name, int(wrong.argmax()))
    if "half" in fields:
        hour = np.where(fields["half"] > 0, hour % 12 + 12 * (fields["half"] - 1), hour)
    seconds = 3600 * hour + 60 * minute + second + fields.get("fraction", 0.0)
    return np.round(seconds * 1e6).astype(np.int64).view("m8[us]")


def _is_day_first(table: Table, name: str, fields: _Fields, options: Options) -> bool:
    if options.day_first is not None:
        return options.day_first
    first, second = fields["either"], fields["day"] * fields["open"]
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
        "first. Pass day_first=True or day_first=False."
    )


def _counted(table: Table, name: str, form: str) -> Column:
    """The times for a form like ``days since 1850-01-01``."""
    unit, _, origin = form.partition(" since ")
    if unit not in _MICROSECONDS:
        raise ValueError(f"Unknown date_format={form!r}; count one of {list(_MICROSECONDS)}.")
    counts = _floats(table, name).clip(-1e20, 1e20) * _MICROSECONDS[unit]
    # A fraction of a day is seldom exact.
    counts = np.round(counts, -6 if _MICROSECONDS[unit] > 1e6 else 0)
    counts[np.abs(counts) > 2.5e17] = np.nan
    return pd.Timestamp(origin).to_datetime64().astype("M8[us]") + counts.astype("m8[us]")


def _formatted(table: Table, timing: Timing, form: str, fields: _Fields) -> Column:
    names = [name for role, name in timing.items() if role.startswith("date")]
    if " since " in form:
        return _counted(table, names[0], form)
    if "clock" in timing and re.search("%[HI]", form) and ":" not in table.cell(names[0], 0):
        names.append(timing["clock"])
    cells = table[names[0]]
    for name in names[1:]:
        cells = cells + b" " + table[name]
    codes, distinct = factorized(cells)
    try:
        parsed = pd.to_datetime([*map(str.strip, distinct)], format=form, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise ValueError(f"Unknown date_format={form!r}: {error}") from None
    if parsed.hasnans:
        place = table.cite(names[0], np.argmax(codes == parsed.isna().argmax()))
        raise ValueError(f"{place} does not have the date_format={form!r}. {_REMEDY}")
    if "%y" in form:
        future = parsed.year > datetime.date.today().year
        parsed = parsed.where(~future, parsed - pd.DateOffset(years=100))
        if np.isin(np.abs(np.diff(parsed.year[codes])), [98, 99]).any():
            raise ValueError("The two-digit years span more than a century. Write them with four.")
    fields["zoned"][:] = "%z" in form.lower()
    return parsed.tz_localize(None).to_numpy("M8[us]")[codes]


def _with_zone(table: Table, times: Column, fields: _Fields) -> pd.DatetimeIndex:
    if "zoned" not in fields or not (zoned := fields["zoned"]).any():
        return pd.DatetimeIndex(times)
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
