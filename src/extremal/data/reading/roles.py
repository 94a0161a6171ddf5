"""Which columns hold the dates, the values and the station."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from extremal.data.reading import names
from extremal.data.reading.cells import CLOCK, COMPACT, Kind, kind_of, quoted
from extremal.data.reading.dates import DAY_NUMBER, UNIX_TIME, DateColumns
from extremal.data.reading.options import Options
from extremal.data.reading.table import Rows, Table

_UNNAMED = re.compile(r"column \d+")


def date_columns(table: Table, options: Options, taken: list[str]) -> DateColumns:
    """The columns, other than those taken, that date the rows. There may be none."""
    if options.date is False:
        return DateColumns()
    free = [name for name in table.columns if name not in taken]

    def named(pattern: re.Pattern[str]) -> str | None:
        return next((name for name in free if names.means(name, pattern)), None)

    year, month, day = named(names.YEAR), named(names.MONTH), named(names.DAY)
    if options.date is not None:
        date: str | None = table.find(options.date, "date")
    else:
        date = _whole_date(table, free)
    if date is not None:
        found = DateColumns(date=date)
    elif year is not None:
        # "mm" beside a year may be a depth of rain.
        if month is not None and names.folded(month) == "mm" and not _within(table, month, 1, 12):
            month = None
        if month is not None:
            found = DateColumns(year=year, month=month, day=day)
        else:
            found = DateColumns(year=year, day_of_year=named(names.DAY_OF_YEAR) or day)
    elif not (found := _unnamed_parts(table, free)).names:
        return found
    hour = named(names.HOUR)
    if hour is not None and _within(table, hour, 0, 24):
        return found._replace(hour=hour, minute=named(names.MINUTE))
    clocks = [
        name
        for name in free
        if (names.means(name, names.TIME, names.HOUR) or _UNNAMED.fullmatch(name))
        and _share(table, name, CLOCK.fullmatch) > 0.5
    ]
    return found._replace(clock=clocks[0]) if clocks else found


def _share(table: Table, name: str, test: Callable[[str], object]) -> float:
    cells = table.sample(name)
    return sum(bool(test(cell)) for cell in cells) / max(len(cells), 1)


def _within(table: Table, name: str, least: int, most: int) -> bool:
    return _share(table, name, lambda cell: cell.isdecimal() and least <= float(cell) <= most) > 0.9


def _whole_date(table: Table, free: list[str]) -> str | None:
    def holds_dates(name: str) -> bool:
        if _share(table, name, lambda cell: kind_of(cell) is Kind.DATE) >= 0.5:
            return True
        if len(table.columns) == 1 or names.means(name, names.STATION, names.LABEL):
            return False
        has_the_name = names.means(name, names.DATE, names.TIME)
        counts = (_share(table, name, form.fullmatch) for form in (UNIX_TIME, DAY_NUMBER))
        if has_the_name and max(counts) > 0.9:
            return True
        shortest = 6 if has_the_name else 8
        return _share(table, name, lambda c: len(c) >= shortest and COMPACT.fullmatch(c)) > 0.9

    named = [name for name in free if names.means(name, names.DATE) and table.sample(name)]
    found = [name for name in free if holds_dates(name)]
    if not found and any(names.means(name, names.YEAR) for name in free):
        return None
    # A column that is called a date and is not one must give an error, not be passed over.
    found = found or named
    found = [name for name in found if len(table.sample(name)) > 1] or found
    found = [name for name in found if name in named] or found
    if any((table[name] != table[found[0]]).any() for name in found[1:]):
        raise ValueError(f"Several columns hold dates: {names.listed(found)}. Choose with date=.")
    return found[0] if found else None


def _unnamed_parts(table: Table, free: list[str]) -> DateColumns:
    """Year, month and day in a file with no header, leaving a column for the values."""
    unnamed = [name for name in list(table.columns)[:-1] if _UNNAMED.fullmatch(name)]
    unnamed = [name for name in unnamed if name in free]
    for position, year in enumerate(unnamed[:2]):
        if not _within(table, year, 1600, 2300):
            continue
        month, day, *_ = [*unnamed[position + 1 :], None, None]
        if month is not None and _within(table, month, 1, 12):
            has_day = day is not None and _within(table, day, 1, 31)
            return DateColumns(year=year, month=month, day=day if has_day else None)
        if position == 0 and len(set(table[year])) == len(table):
            return DateColumns(year=year)
    return DateColumns()


def value_column(table: Table, taken: list[str], groups: list[Rows], *, dated: bool) -> str:
    """The only column of measurements."""
    numeric = [
        name
        for name in table.columns
        if name not in taken
        and _share(table, name, lambda cell: kind_of(cell) is Kind.NUMBER) >= 0.2
        and not (len(table.columns) > 1 and names.means(name, names.STATION, names.LABEL))
        and not (dated and names.means(name, names.YEAR, names.DAY_OF_YEAR))
        and not (dated and names.folded(name) in ("month", "day"))
    ]
    found = [name for name in numeric if not _numbers_the_rows(table, name, groups)] or numeric
    found = [name for name in found if not _is_constant(table, name, groups)] or found
    if len(found) > 1:
        raise ValueError(
            f"Several columns hold values: {names.listed(found)}. Choose one with column=."
        )
    if not found:
        raise ValueError(
            f"No column plainly holds measurements among {names.listed(table.columns)}. Name one "
            "with column=, or pass separator= if the columns are not told apart."
        )
    return found[0]


def _is_constant(table: Table, name: str, groups: list[Rows]) -> bool:
    if len(table.sample(name)) > len(groups):
        return False
    return all(len(set(table[name][rows]) - {""}) <= 1 for rows in groups)


def _numbers_the_rows(table: Table, name: str, groups: list[Rows]) -> bool:
    has_the_name = names.means(name, names.COUNTER)
    if not has_the_name and name != next(iter(table.columns)):
        return False
    values = pd.to_numeric(pd.Series(table[name]), errors="coerce").to_numpy(dtype=float)
    within_groups = [values[rows] for rows in groups]
    steps = np.concatenate([np.diff(part[~np.isnan(part)]) for part in within_groups])
    # Row names keep their gaps when R or pandas writes a subset.
    if names.means(name, names.TIME) or (name == "column 1" and (steps % 1 == 0).all()):
        return bool((steps > 0).all())
    return bool((steps == 1).all() and not np.any(values % 1 > 0))


def check_one_station(table: Table, rows: Rows, candidates: list[str]) -> None:
    """Refuse rows that the candidate columns show to be of several stations."""
    for name in candidates:
        cells = table[name][rows]
        stations = [cell for cell in dict.fromkeys(cells) if cell]
        # An id that never repeats numbers the rows.
        if 1 < len(stations) < np.count_nonzero(cells != ""):
            raise several_stations(name, stations)


def several_stations(name: str, stations: list[str]) -> ValueError:
    """The error for a table that holds more than one series."""
    return ValueError(
        f"The file holds several stations or series: column {quoted(name)} has "
        f"{names.listed(stations, 10)}. Choose one with where={{{name!r}: {stations[0]!r}}}, or "
        f"read each with by={name!r} in read_groups."
    )
