"""From a table and its roles to one series for each group of its rows."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from extremal.data.reading.cells import Kind, kind_of, quoted
from extremal.data.reading.codes import likely_codes
from extremal.data.reading.dates import read_dates
from extremal.data.reading.layout import NO_DATA
from extremal.data.reading.options import Options
from extremal.data.reading.providers import Provider
from extremal.data.reading.roles import Roles, check_one_station, several_stations, value_column
from extremal.data.reading.table import Rows, Table
from extremal.data.reading.values import read_values
from extremal.data.steps import on_own_step


def assemble(table: Table, roles: Roles, provider: Provider, options: Options) -> dict[str, Any]:
    """The series by group; without `by`, one series under the empty name."""
    table = _loaded(table, roles, options)
    dates = None
    if roles.timing:
        dates = read_dates(table, roles.timing, options, provider.get("century") or 0)
    groups = _groups(table, roles.by)
    for name in roles.stations:
        check_one_station(table, name, list(groups.values()))
    for rows in groups.values():
        if dates is not None and options.repeated is None:
            _check_no_repeats(table, rows, dates[rows], roles)
    column = value_column(table, roles.values, list(groups.values()), options)
    values, flagged, decimal = read_values(table, column, provider, options)
    if (is_missing := np.isnan(values)).all():
        remedy = "Pass keep_flagged=True" if flagged.any() else "Try another column="
        raise ValueError(f"Every value in column {quoted(column)} is missing. {remedy}.")
    # Why each value is missing, as a position in `codes`.
    why, codes = np.where(flagged, np.int32(0), np.int32(-1)), ["flagged"]
    if (coded := is_missing & ~flagged).any():
        at, cells = table.take(coded).distinct(column)
        why[coded], codes = at + 1, [*codes, *(cell.strip() or "empty" for cell in cells)]

    result = {}
    for group, rows in groups.items():
        index = None if dates is None else dates[rows]
        series, reasons = pd.Series(values[rows], index, name=column, copy=False), why[rows]
        cautions, count = [*table.details.get("cautions", []), *roles.cautions], len(series)
        for code, times in likely_codes(values[rows]).items():
            cautions.append(
                f"The value {code:.10g} ({times} in all) lies far from the rest. If it stands for "
                f"no value, pass missing='{code:.10g}'."
            )
        merged, absent = 0, 0
        if index is not None:
            if options.repeated is not None:
                series = series.groupby(level=0).agg(options.repeated)
            merged = count - len(series)
            series, absent, dropped, doubts = on_own_step(series.sort_index())
            cautions += doubts
            if len(dropped):
                reasons = reasons[~index.isin(dropped)]
                cautions.append(
                    f"{len(dropped)} empty rows between the values' own steps were left out."
                )
        by_code = Counter(
            {codes[i]: n for i, n in enumerate(np.bincount(reasons[reasons >= 0]).tolist()) if n}
        )
        series.attrs = {
            **{key: table.details.get(key) for key in ("format", "encoding", "separator", "sheet")},
            "provider": provider.name,
            "decimal": decimal,
            "column": column,
            "date_columns": list(roles.timing.values()),
            "rows": count,
            "missing": by_code.total(),
            "missing_by_code": dict(by_code.most_common()),
            "flagged": by_code["flagged"],
            "merged": merged,
            "absent": absent,
            "cautions": cautions,
        }
        result[group] = series
    return result


def _loaded(table: Table, roles: Roles, options: Options) -> Table:
    """The table without empty rows, and with the columns that have a role in memory."""
    keys = [*roles.timing.values(), *filter(None, [roles.by])]
    # Dates in digits are read by their shape.
    date = roles.timing.get("date")
    text = (
        [date]
        if date
        and (
            options.date_format
            or table.share(date, lambda c: c.isdigit() and len(c) in (4, 6, 8, 12, 14)) > 0.5
        )
        else []
    )
    text += [*roles.flags, *roles.stations, *filter(None, [roles.by])]
    table.fetch([*keys, *roles.values], text)
    if keys:
        first = table.parsed(keys[0])
        is_text = first.dtype.kind == "S"
        empty = np.flatnonzero(np.strings.str_len(first) < 8 if is_text else first != first)
        for name in [*keys, *roles.values]:
            if empty.size:
                at, cells = table.take(empty).distinct(name)
                empty = empty[np.array([kind_of(cell) is Kind.MISSING for cell in cells])[at]]
        if empty.size == len(table):
            raise ValueError(NO_DATA)
        if empty.size:
            return _loaded(table.take(np.delete(np.arange(len(table)), empty)), roles, options)
    return table


def _groups(table: Table, by: str | None) -> dict[str, Any]:
    if by is None:
        return {"": slice(None)}
    codes, labels = table.distinct(by)
    if "" in labels:
        raise ValueError(
            f"Column {quoted(by)} is empty on {table.place(np.argmax(table[by] == b''))}, so "
            "that row belongs to no group. Fill it in or remove the row."
        )
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(map(str.strip, labels), rows, strict=True))


def _check_no_repeats(table: Table, rows: Rows, dates: pd.DatetimeIndex, roles: Roles) -> None:
    if (
        dates.is_monotonic_increasing
        and dates.is_unique
        or not (is_repeat := dates.duplicated()).any()
    ):
        return
    table, timing = table.take(rows), list(roles.timing.values())
    date = dates[is_repeat][0]
    first, second = map(table.place, np.flatnonzero(dates == date)[:2])
    problem = (
        f"The date {str(date).removesuffix(' 00:00:00')} is repeated, on {first} and {second}."
    )
    # Where many dates repeat, look for the column that tells their rows apart.
    is_common = 4 * is_repeat.sum() >= len(dates)
    for name in [n for n in table.names[:30] if n not in timing] if is_common else []:
        is_part = table.share(name, lambda cell: cell.isdigit() and len(cell) < 5) == 1
        if is_part or not table.share(name, Kind.NUMBER):
            codes, labels = table.distinct(name)
            if not pd.MultiIndex.from_arrays([dates, codes]).is_unique:
                continue
            if not is_part and not table.share(name, Kind.CLOCK):
                raise several_stations(name, labels)
            if roles.values != [name] and len(labels) < len(table):
                raise ValueError(
                    f"{problem} Column {quoted(name)} tells these rows apart. If it is a part of "
                    f"the time, pass date={[*timing, name]}; if it names a station, choose one "
                    f"with where={{{name!r}: {labels[0]!r}}}."
                )
    if is_common and is_repeat.sum() > 10:
        problem += (
            f" So are {is_repeat.sum() - 1} more, as if a part of the date were not read. List "
            "all its columns in date=, from the year down. If the rows do share their dates:"
        )
    raise ValueError(
        f"{problem} Pass repeated='first', 'last', 'mean', 'max' or 'min' to merge such rows, "
        "where= to choose among them, or date=False to keep them all in file order."
    )
