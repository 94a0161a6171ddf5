"""The layouts that are not one row for each date, and the choice of rows."""

import re
from dataclasses import replace

import numpy as np

from extremal.files import names
from extremal.files.cells import Kind, kind_of, month_number, quoted
from extremal.files.lines import Lines
from extremal.files.options import Options
from extremal.files.providers import Provider
from extremal.files.table import Column, Rows, Table, texts
from extremal.wording import option

DLY_MARK = re.compile(rb"[A-Z]{2}[\w-]{9}\d{4}(0[1-9]|1[0-2])[A-Z][A-Z\d*]{3}[ \d-]{4}\d")
BETWEEN_YEARS = "end of a year"
_DAY = [("DATA_VALUE", "S5"), ("M_FLAG", "S1"), ("Q_FLAG", "S1"), ("S_FLAG", "S1")]
_DLY = np.dtype([("ID", "S11"), ("year", "S4"), ("month", "S2"), ("ELEMENT", "S4"), ("", _DAY, 31)])


def read_dly(lines: Lines, encoding: str) -> Table:
    """One row for each day and element of GHCN-Daily's fixed-width lines."""
    filled = {i: line for i in range(len(lines)) if (line := lines[i].encode()).strip()}
    for i, line in filled.items():
        if not DLY_MARK.match(line) or len(line) < 266:
            raise ValueError(f"Line {i + 1} is not a whole GHCN-Daily record. Download it again.")
    records = np.array(list(filled.values()), dtype=f"S{_DLY.itemsize}").view(_DLY)
    month, day = np.nonzero(np.arange(31) < _lengths(records["year"], records["month"])[:, None])
    dates = (records["year"] + records["month"])[month]
    columns = {
        "ID": records["ID"][month],
        "DATE": dates + np.strings.zfill((day + 1).astype("S2"), 2),
    }
    columns["ELEMENT"] = records["ELEMENT"][month]
    columns |= {name: np.strings.strip(records["f4"][name][month, day]) for name, _ in _DAY}
    details = {"format": "text", "encoding": encoding}
    return Table.of(
        list(columns), columns.values(), details=details, lines=np.array([*filled])[month]
    )


def one_row_a_date(
    table: Table, provider: Provider, column: str | None
) -> tuple[Table, str | None]:
    """The table in the ordinary layout, and the name that `column` has in it."""
    labels, known = table.names, provider.get("names") or []
    has_header = labels[0] != "column 1"
    if not has_header and len(labels) == len(known):
        table = replace(table, names=(labels := known))
    if column is not None and names.matching(column, labels):
        return table, column
    if names.matching("element", labels) and names.matching("data_value", labels):
        return _one_element(table, column)
    are_years = all(re.fullmatch(r"1[6-9]\d\d|2[01]\d\d", label) for label in labels)
    if table.details["format"] == "rds" and len(labels) > 1 and are_years:
        # As in exdex, a matrix with a column for each year is one record with breaks.
        cells = np.concatenate([np.append(table[name], BETWEEN_YEARS.encode()) for name in labels])
        return Table.of(["value"], [cells[:-1]], details=table.details), column
    months, year = [month_number(label) for label in labels[:14]], list(range(1, 13))
    if months[1:13] == year and (names.means(labels[0], names.PARTS["year"]) or not has_header):
        return _months_in_rows(table, ["year"]), column
    is_grid = len(labels) == 14 and (months[2:] == year or not has_header) and len(table) % 31 == 0
    if is_grid and (table.numbers(labels[1]) == np.arange(len(table)) % 31 + 1).all():
        return _months_in_rows(table, ["year", "day"]), column
    if len(labels) == 13 and not has_header and column is None:
        years = table.numbers(labels[0])
        if years[0] > 1000 and (np.diff(years) == 1).all():
            table.details.setdefault("cautions", []).append(
                "The twelve unnamed columns were read as months."
            )
            return _months_in_rows(table, ["year"]), column
    return table, column


def padding(table: Table, timing: dict[str, str], values: list[str]) -> Rows:
    """The rows with no value on a day such as 30 February, by which a table fills its months."""
    if not timing.keys() >= {"year", "month", "day"} or not values:
        return table.rows[:0]
    year, month, day = (table.numbers(timing[role]) for role in ("year", "month", "day"))
    rows = np.flatnonzero((day > 28) & (year >= 1) & (year < 9999) & (month >= 1) & (month <= 12))
    rows = rows[day[rows] > _lengths(year[rows], month[rows])]
    for name in values:
        cells = texts(table.take(rows)[name]) if rows.size else []
        rows = rows[[kind_of(cell) is Kind.MISSING or cell.startswith("-99") for cell in cells]]
    return rows


def selected(table: Table, options: Options) -> tuple[Table, list[str]]:
    """The rows that `where` keeps, and the columns that it names."""
    selectors = []
    for wanted_column, wanted in (options.where or {}).items():
        selectors.append(name := table.find(wanted_column, "where"))
        codes, present = table.distinct(name)
        found = names.matching(wanted, present) or [
            cell for cell in present if cell.isdigit() and cell.lstrip("0") == str(wanted)
        ]
        if len(found) != 1:
            raise ValueError(
                f"{wanted!r} does not pick one value of column {quoted(name)}. For "
                f"{option('where')}, choose from {names.listed(found or present, 20)}."
            )
        table = table.take(codes == present.index(found[0]))
    return table, selectors


def _lengths(year: Column, month: Column) -> Column:
    months = (12 * (year.astype(int) - 1970) + month.astype(int) - 1).astype("M8[M]")
    return ((months + np.timedelta64(1, "M")).astype("M8[D]") - months).astype(int)


def _one_element(table: Table, column: str | None) -> tuple[Table, str | None]:
    """GHCN keeps all variables in one column, and names them in another."""
    codes, elements = table.distinct(table.find("element", "column"))
    chosen = elements if column is None else names.matching(column, elements)
    if len(chosen) != 1:
        raise ValueError(
            f"The file holds the variables {names.listed(elements)}. Choose one with "
            f"{option('column')}."
        )
    value = table.find("data_value", "column")
    renamed = [chosen[0] if name == value else name for name in table.names]
    return replace(table.take(codes == elements.index(chosen[0])), names=renamed), chosen[0]


def _months_in_rows(table: Table, keys: list[str]) -> Table:
    """HadCET's grids have a column for each month."""
    table.fetch([], table.names)
    cells = [table[name] for name in table.names]
    columns = [
        *(np.repeat(key, 12) for key in cells[: len(keys)]),
        np.tile(np.arange(1, 13).astype("S2"), len(table)),
        np.column_stack(cells[len(keys) : len(keys) + 12]).ravel(),
    ]
    lines = np.repeat(table.rows if table.lines is None else table.lines[table.rows], 12)
    around = {"details": table.details, "notes": table.notes, "lines": lines}
    return Table.of([*keys, "month", "value"], columns, **around)
