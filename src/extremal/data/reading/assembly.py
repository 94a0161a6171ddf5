"""From a table to one series for each group of its rows."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import pandas as pd

from extremal.data.breaks import absent_steps, with_breaks_at
from extremal.data.reading import names, roles
from extremal.data.reading.archives import one_row_a_date
from extremal.data.reading.cells import Kind, kind_of, quoted
from extremal.data.reading.dates import read_dates
from extremal.data.reading.layout import NO_DATA
from extremal.data.reading.numbers import count_codes, read_numbers
from extremal.data.reading.options import Options
from extremal.data.reading.table import Rows, Table

_SUMMARY = re.compile(r"(grand )?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)


def assemble(table: Table, options: Options, by: str | None) -> dict[str, pd.Series]:
    """The series by group; without `by`, one series under the empty name."""
    if not len(table):
        raise ValueError(NO_DATA)
    table, column = one_row_a_date(table, options.column)
    column = None if column is None else table.find(column, "column")
    by = None if by is None else table.find(by, "by")
    date_columns = roles.date_columns(table, options, [] if column is None else [column])
    if date_columns.names or by is not None:
        table = table.without_empty_rows()
    table, selectors = _selected(table, options)
    # Dates are read after the selection, so that a flaw in another station's rows does no harm.
    dates = read_dates(table, date_columns, options.day_first) if date_columns.names else None
    if dates is None:
        _check_no_summary(table)

    groups = _groups(table, by)
    taken = [*date_columns.names, *selectors, *([] if by is None else [by])]
    labels = [name for name in table.columns if name not in (*taken, column)]
    stations = [name for name in labels if names.means(name, names.STATION)]
    for rows in groups.values():
        roles.check_one_station(table, rows, stations)
        if dates is not None and options.repeated is None:
            _check_no_repeats(table, rows, dates[rows], labels)
    if column is None:
        column = roles.value_column(table, taken, list(groups.values()), dated=dates is not None)
    values, cells, decimal = read_numbers(table, column, options)
    if np.isnan(values).all():
        raise ValueError(f"Every value in column {quoted(column)} is missing. Try another column=.")

    result = {}
    for group, rows in groups.items():
        series = pd.Series(values[rows], index=None if dates is None else dates[rows], name=column)
        codes = count_codes(cells[rows[np.isnan(values[rows])]])
        series, merged, absent = (series, 0, 0) if dates is None else _on_calendar(series, options)
        series.attrs = {
            **{key: table.details.get(key) for key in ("format", "encoding", "separator", "sheet")},
            "decimal": decimal,
            "column": column,
            "date_columns": date_columns.names,
            "rows": len(rows),
            "missing": sum(codes.values()),
            "missing_by_code": codes,
            "merged": merged,
            "absent": absent,
        }
        result[group] = series
    return result


def _on_calendar(series: pd.Series, options: Options) -> tuple[pd.Series, int, int | None]:
    """The series oldest first, and the numbers of rows merged and of absent steps marked."""
    rows = len(series)
    if options.repeated is not None:
        series = series.groupby(level=0).agg(options.repeated)
    series = series.sort_index()
    absent = absent_steps(pd.DatetimeIndex(series.index))
    if absent is None:
        return series, rows - len(series), None
    return with_breaks_at(series, absent), rows - len(series), len(absent)


def _selected(table: Table, options: Options) -> tuple[Table, list[str]]:
    selectors = []
    for wanted_column, wanted in (options.where or {}).items():
        name = table.find(wanted_column, "where")
        present = list(dict.fromkeys(table[name]))
        found = names.matching(wanted, present) or [
            cell for cell in present if cell.isdigit() and cell.lstrip("0") == str(wanted)
        ]
        if len(found) != 1:
            raise ValueError(
                f"{wanted!r} does not pick one value of column {quoted(name)}. For where=, choose "
                f"from {names.listed(found or present, 20)}."
            )
        table = table.take(table[name] == found[0])
        selectors.append(name)
    return table, selectors


def _groups(table: Table, by: str | None) -> dict[str, Rows]:
    if by is None:
        return {"": np.arange(len(table))}
    codes, labels = pd.factorize(table[by])
    if "" in labels:
        raise ValueError(
            f"Column {quoted(by)} is empty on {table.place(int(np.argmax(table[by] == '')))}, so "
            "that row belongs to no group. Fill it in or remove the row."
        )
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(map(str, labels), rows, strict=True))


def _check_no_summary(table: Table) -> None:
    """Without dates, a row of totals would pass for the largest value of all."""
    for name, cells in table.columns.items():
        if _SUMMARY.fullmatch(last := cells[-1].strip()) and Counter(table[name])[last] == 1:
            raise ValueError(f"{table.cite(name, last)} marks a summary row. Remove that row.")


def _check_no_repeats(table: Table, rows: Rows, dates: pd.DatetimeIndex, labels: list[str]) -> None:
    if dates.is_unique:
        return
    is_repeat = dates.duplicated()
    # Where many dates repeat, look for the column that tells their rows apart.
    for name in labels if 4 * is_repeat.sum() >= len(dates) else []:
        if any(kind_of(cell) is Kind.NUMBER for cell in table.sample(name)):
            continue
        cells = table[name][rows]
        if pd.MultiIndex.from_arrays([dates, cells]).is_unique:
            raise roles.several_stations(name, list(dict.fromkeys(cells)))
    date = dates[is_repeat][0]
    first, second = (table.place(row) for row in rows[dates == date][:2])
    raise ValueError(
        f"The date {str(date).removesuffix(' 00:00:00')} is repeated, on {first} and {second}. "
        "Pass repeated='first', 'last', 'mean', 'max' or 'min' to merge such rows, where= to "
        "choose among them, or date=False to keep them all in file order."
    )
