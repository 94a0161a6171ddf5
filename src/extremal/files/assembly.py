"""From a table and its roles to one series for each group of its rows."""

from collections import Counter
from typing import Any, cast

import numpy as np
import pandas as pd

from extremal.files.cells import COMPACT, Kind, is_datum, kind_of, quoted
from extremal.files.codes import likely_codes
from extremal.files.dates import read_dates
from extremal.files.layout import NO_DATA
from extremal.files.names import PLACE, means
from extremal.files.options import Options
from extremal.files.providers import Provider
from extremal.files.reshaping import padding
from extremal.files.roles import Roles, check_one_station, several_stations, value_column
from extremal.files.table import Rows, Table
from extremal.files.values import read_values
from extremal.series.breaks import with_breaks
from extremal.series.timeline import dates_of
from extremal.wording import option


def assemble(table: Table, roles: Roles, provider: Provider, options: Options) -> dict[str, Any]:
    """The series by group; without `by`, one series under the empty name."""
    table = _loaded(table, roles)
    century = provider.get("century") or 0
    dates = read_dates(table, roles.timing, options, century) if roles.timing else None
    groups = _groups(table, roles.by)
    for name in roles.stations:
        check_one_station(table, name, list(groups.values()))
    indexes = {group: None if dates is None else dates[rows] for group, rows in groups.items()}
    for group, index in indexes.items():
        if index is not None and options.repeated is None and not index.is_unique:
            raise _repeated(table.take(groups[group]), index, roles)
    column = value_column(table, roles.values, list(groups.values()), options)
    read = read_values(table, column, provider, options)
    source: dict[Any, Any] = {
        k: table.details.get(k) for k in ("format", "encoding", "separator", "sheet")
    }
    source |= {"provider": provider.name, "decimal": read.decimal, "column": column}
    result = {}
    for group, rows in groups.items():
        series = pd.Series(read.values[rows], indexes[group], name=column, copy=False)
        result[group] = series = on_calendar(series, read.why[rows], read.causes, options)
        series.attrs = {**source, "date_columns": list(roles.timing.values()), **series.attrs}
        series.attrs["cautions"] += [*table.details.get("cautions", []), *roles.cautions]
    return result


def on_calendar(series: pd.Series, why: Rows, causes: list[str], options: Options) -> pd.Series:
    """The series oldest first and with its breaks, and their counts in its ``attrs``."""
    index, merged, absent = series.index, 0, cast(int | None, 0)
    cautions = [
        f"The value {code} ({count} in all) lies apart from the rest. If it stands for no value, "
        f"pass {option('missing', code)}."
        for code, count in likely_codes(series.to_numpy()).items()
    ]
    if dates_of(series) is None:
        last, others = series.iloc[-1], series.iloc[:-1]
        if others.count() > 5 and last > others.max() and abs(others.sum() - last) < 1e-4 * last:
            cautions.append("The last value is the sum of the others. If it is a total, remove it.")
    else:
        if options.repeated is not None:
            series = series.groupby(level=0).agg(options.repeated)
            merged = len(index) - len(series)
        if not series.index.is_monotonic_increasing:
            series = series.sort_index()
        rows, (series, marking, concerns) = series.index, with_breaks(series)
        absent, cautions = marking.absent, [*cautions, *map(str, concerns)]
        if idle := np.count_nonzero(marking.idle):
            why = why[~index.isin(rows[marking.idle])]
            cautions.append(f"{idle} empty rows between the values' steps were left out.")
    counts = Counter({causes[i]: int(n) for i, n in enumerate(np.bincount(why[why >= 0])) if n})
    series.attrs = {"rows": len(index), "missing": counts.total(), "flagged": counts["flagged"]}
    series.attrs |= {"missing_by_code": dict(counts.most_common()), "merged": merged}
    series.attrs |= {"absent": absent, "cautions": cautions}
    return series


def _loaded(table: Table, roles: Roles) -> Table:
    """The table without empty rows, and with the columns that have a role in memory."""
    keys = [*roles.timing.values(), *filter(None, [roles.by])]
    text = [*roles.flags, *roles.stations, *filter(None, [roles.by])]
    if (date := roles.timing.get("date")) and table.share(date, COMPACT.fullmatch) > 0.9:
        text.append(date)
    table.fetch([*keys, *roles.values], text)
    if not keys:
        return table
    first = table.parsed(keys[0])
    empty = np.flatnonzero(
        np.strings.str_len(first) < 8 if first.dtype.kind == "S" else first != first
    )
    for name in [*keys, *roles.values]:
        if empty.size:
            at, cells = (table.take(empty) if empty.size < len(table) else table).distinct(name)
            empty = empty[np.array([kind_of(cell) is Kind.MISSING for cell in cells])[at]]
    empty = np.union1d(empty, padding(table, roles.timing, roles.values))
    if empty.size == len(table):
        raise ValueError(NO_DATA)
    return (
        _loaded(table.take(np.delete(np.arange(len(table)), empty)), roles) if empty.size else table
    )


def _groups(table: Table, by: str | None) -> dict[str, Any]:
    if by is None:
        return {"": slice(None)}
    codes, labels = table.labels(by)
    if "" in labels:
        place = table.place(np.argmax(codes == labels.index("")))
        raise ValueError(
            f"Column {quoted(by)} is empty on {place}, so that row belongs to no group. "
            "Fill it in or remove the row."
        )
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(labels, rows, strict=True))


def _repeated(table: Table, dates: pd.DatetimeIndex, roles: Roles) -> ValueError:
    timing, is_repeat = list(roles.timing.values()), dates.duplicated()
    date = dates[is_repeat][0]
    first, second = map(table.place, np.flatnonzero(dates == date)[:2])
    problem = (
        f"The date {str(date).removesuffix(' 00:00:00')} is repeated, on {first} and {second}."
    )
    # Where many dates repeat, look for the column that tells their rows apart.
    is_common = 4 * is_repeat.sum() >= len(dates)
    places = {n: table.labels(n) for n in table.names if is_common and means(n, PLACE)}
    if pd.MultiIndex.from_arrays([dates, *(codes for codes, _ in places.values())]).is_unique:
        place = {name: labels[codes[0]] for name, (codes, labels) in places.items()}
        return ValueError(
            f"{problem} The file holds several places. Choose one with {option('where', place)}."
        )
    for name in [n for n in table.names[:30] if n not in timing] if is_common else []:
        is_text = not table.share(name, is_datum)
        if roles.values == [name] or (
            table.share(name, Kind.NUMBER) > table.share(name, str.isdigit)
        ):
            continue
        codes, labels = table.labels(name)
        if not pd.MultiIndex.from_arrays([dates, codes]).is_unique:
            continue
        if is_text and not table.share(name, lambda cell: cell[0].isdigit()):
            return several_stations(name, labels)
        if len(labels) < len(table):
            return ValueError(
                f"{problem} Column {quoted(name)} tells these rows apart. If it is a part of the "
                f"time, pass {option('date', [*timing, name])}; if it names a station, choose one "
                f"with {option('where', {name: labels[0]})}."
            )
    remedy = "Pass"
    if is_common and is_repeat.sum() > 10:
        remedy = (
            f"So are {is_repeat.sum() - 1} more, as if a part of the date were not read: list all "
            f"its columns in {option('date')}, from the year down. Only if the rows do share "
            "their dates, pass"
        )
    return ValueError(
        f"{problem} {remedy} {option('repeated', 'first')}, 'last', 'mean', 'max' or 'min' to "
        f"merge such rows, {option('where')} to choose among them, or {option('date', False)} to "
        "keep them all in file order."
    )
