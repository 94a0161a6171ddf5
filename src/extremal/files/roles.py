"""Which columns hold the dates, the values and the station."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from extremal.files import names
from extremal.files.cells import Kind, is_datum, kind_of, quoted
from extremal.files.dates import Timing
from extremal.files.options import Options
from extremal.files.providers import Provider
from extremal.files.table import Rows, Table
from extremal.files.timing import find_timing, undated_cautions
from extremal.wording import advice, option


class Roles(NamedTuple):
    """`values` lists the columns that may hold them, since few rows have been seen so far."""

    timing: Timing
    values: list[str]
    by: str | None
    stations: list[str]
    flags: list[str]
    cautions: list[str]


def find_roles(
    table: Table, provider: Provider, options: Options, by: str | None, taken: list[str]
) -> Roles:
    values = [] if options.column is None else [table.find(options.column, "column")]
    by = None if by is None else table.find(by, "by")
    taken = [*taken, *values, *filter(None, [by])]
    stations = [n for n in table.names if n not in taken and names.means(n, names.STATION)]
    timing = find_timing(table, options, values, [*stations, *filter(None, [by])])
    cautions = [] if timing or options.date is False else undated_cautions(table, taken)
    taken += timing.values()
    values = values or _measurements(table, taken, is_dated=bool(timing))
    usual = [name for name in values if re.fullmatch(provider.get("usual") or "", name)]
    if len(usual) == 1 < len(values):
        cautions.append(
            f"Of {names.listed(values)}, {usual[0]!r} was read. Choose with {option('column')}."
        )
        values = usual
    flags = [f for n in values[:200] for f, _ in provider.flags(n, table.names) if f != n]
    values = [name for name in values if name not in flags] or values[:1]
    return Roles(timing, values, by, [n for n in stations if n not in taken], flags, cautions)


def _measurements(table: Table, taken: list[str], *, is_dated: bool) -> list[str]:
    """The free columns of numbers whose names are no labels. A lone column may have any name."""
    labels = [names.STATION, names.LABEL, names.FLAG]
    if is_dated:
        labels += [names.PARTS["year"], names.PARTS["day_of_year"], "month|day", names.STAMP]
    return [
        name
        for name in table.names
        if name not in taken
        and (table.share(name, Kind.NUMBER) >= 0.2 or not table.sample(name))
        and not (len(table.names) > 1 and names.means(name, *labels))
    ]


def value_column(table: Table, found: list[str], groups: list[Rows], options: Options) -> str:
    """The only one of these columns that holds measurements."""
    if options.column is None:
        found = [n for n in found if table.sample(n) or any(map(is_datum, table.distinct(n)[1]))]
    if len(found) > 1:
        found = [name for name in found if not _numbers_the_rows(table, name, groups)] or found
        found = [name for name in found if not _is_constant(table, name, groups)] or found
    if len(found) > 1:
        raise ValueError(
            f"Several columns hold values: {names.listed(found)}. Choose one with "
            f"{option('column')}."
        )
    if not found:
        raise ValueError(
            f"No column plainly holds measurements among {names.listed(table.names)}. Name one "
            f"with {option('column')}, or pass {option('separator')} if the columns are not told "
            "apart."
        )
    return found[0]


def _is_constant(table: Table, name: str, groups: list[Rows]) -> bool:
    if len(table.sample(name)) > len(groups):
        return False
    cells = table.parsed(name)
    filled = cells != b"" if cells.dtype.kind == "S" else cells == cells
    return all((part == part[:1]).all() for part in (cells[rows][filled[rows]] for rows in groups))


def _numbers_the_rows(table: Table, name: str, groups: list[Rows]) -> bool:
    if not names.means(name, names.COUNTER) and name != table.names[0]:
        return False
    values = table.numbers(name)
    steps = np.concatenate([np.diff(p[np.isfinite(p)]) for p in (values[rows] for rows in groups)])
    # Row names keep their gaps when R or pandas writes a subset.
    if names.means(name, names.TIME) or (name == "column 1" and (steps == np.floor(steps)).all()):
        return bool((steps > 0).all())
    return bool((steps == 1).all() and not np.any(values > np.floor(values)))


def check_one_station(table: Table, name: str, groups: list[Rows]) -> None:
    """Refuse a group whose rows this column shows to be of several stations."""
    codes, labels = table.labels(name)
    for rows in groups if len(labels) > 1 else []:
        counts = pd.Series(codes[rows]).value_counts(sort=False)
        counts = counts[[kind_of(labels[code]) is not Kind.MISSING for code in counts.index]]
        # An id that never repeats numbers the rows.
        if len(counts) > 1 and counts.max() > 1:
            raise several_stations(name, [labels[code] for code in counts.index])


def several_stations(name: str, stations: list[str]) -> ValueError:
    """The error for a table that holds more than one series."""
    one = f"choose one with {option('where', {name: stations[0]})}"
    remedy = advice(one, "each group", by=option("by", name))
    return ValueError(
        f"The file holds several stations or series: column {quoted(name)} has "
        f"{names.listed(stations, 10)}. {remedy}"
    )
