"""The layouts of climate archives that are not one row for each date."""

from __future__ import annotations

import calendar
import re
from dataclasses import replace

import numpy as np

from extremal.data.reading import names
from extremal.data.reading.cells import MONTH_NAMES
from extremal.data.reading.table import Table

_DLY_START = re.compile(r"[A-Z]{2}[\w-]{9}\d{4}(0[1-9]|1[0-2])[A-Z][A-Z\d*]{3}[ \d-]{4}\d")
_GHCN_ROW = re.compile(r"[A-Z]{2}[\w-]{9},\d{8},[A-Z][A-Z\d*]{3}")
_GHCN_NAMES = ["ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME"]


def is_dly(lines: list[str]) -> bool:
    """Whether these are GHCN-Daily's fixed-width lines, one for each month and element."""
    return _DLY_START.match(lines[0]) is not None


def read_dly(lines: list[str], encoding: str) -> Table:
    """One row for each day and element of a GHCN-Daily ``.dly`` file."""
    rows, numbers = [], []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        if not _DLY_START.match(line) or len(line) < 266:
            raise ValueError(f"Line {number} is not a whole GHCN-Daily record. Download it again.")
        station, month, element = line[:11], line[11:17], line[17:21]
        length = calendar.monthrange(int(month[:4]), int(month[4:]))[1]
        for day in range(length):
            rows.append((station, f"{month}{day + 1:02}", element, line[21 + 8 * day :][:5]))
        numbers += [number] * length
    columns = zip(*rows, strict=True)
    return Table.of(_GHCN_NAMES[:4], columns, numbers, format="text", encoding=encoding)


def one_row_a_date(table: Table, column: str | None) -> tuple[Table, str | None]:
    """The table in the ordinary layout, and the name that `column` has in it."""
    labels = list(table.columns)
    has_header = labels[0] != "column 1"
    first_row = ",".join(cells[0] for cells in table.columns.values())
    if not has_header and len(labels) == len(_GHCN_NAMES) and _GHCN_ROW.match(first_row):
        table = replace(table, columns=dict(zip(_GHCN_NAMES, table.columns.values(), strict=True)))
    if names.matching("element", table.columns) and names.matching("data_value", table.columns):
        return _one_element(table, column)
    if column is not None and names.matching(column, labels):
        return table, column
    months = tuple(names.folded(label)[:3] for label in labels)
    if months[1:13] == MONTH_NAMES and (names.means(labels[0], names.YEAR) or not has_header):
        return _months_in_rows(table, ["year"]), column
    if len(labels) == 14 and (months[2:] == MONTH_NAMES or not has_header):
        days = [str(row % 31 + 1) for row in range(len(table))]
        if len(table) % 31 == 0 and table[labels[1]].tolist() == days:
            return _without_false_days(_months_in_rows(table, ["year", "day"])), column
    return table, column


def _one_element(table: Table, column: str | None) -> tuple[Table, str | None]:
    """GHCN keeps all variables in one column, and names them in another."""
    element, value = table.find("element", "column"), table.find("data_value", "column")
    elements = list(dict.fromkeys(table[element]))
    if column is not None and names.matching(column, table.columns):
        return table, column
    chosen = elements if column is None else names.matching(column, elements)
    if len(chosen) != 1:
        raise ValueError(
            f"The file holds the variables {names.listed(elements)}. Choose one with column=."
        )
    table = table.take(table[element] == chosen[0])
    columns = {chosen[0] if name == value else name: cells for name, cells in table.columns.items()}
    return replace(table, columns=columns), chosen[0]


def _months_in_rows(table: Table, keys: list[str]) -> Table:
    """HadCET's grids have a column for each month."""
    cells = [table[name] for name in table.columns]
    columns = [
        *(np.repeat(key, 12) for key in cells[: len(keys)]),
        np.tile(np.array([str(month) for month in range(1, 13)], dtype=object), len(table)),
        np.column_stack(cells[len(keys) : len(keys) + 12]).ravel(),
    ]
    lines = np.repeat(table.lines, 12)
    return Table.of([*keys, "month", "value"], columns, lines, **table.details)


def _without_false_days(table: Table) -> Table:
    """The grid pads every month to 31 days with a missing-value code."""
    keep = np.ones(len(table), dtype=bool)
    for row in np.flatnonzero(np.isin(table["day"], ["29", "30", "31"])):
        year, month, day, value = (table[name][row] for name in ("year", "month", "day", "value"))
        if year.isdecimal() and (not value or value.startswith("-99")):
            keep[row] = int(day) <= calendar.monthrange(int(year), int(month))[1]
    return table.take(keep)
