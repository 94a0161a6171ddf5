"""The layouts that are not one row for each date, and the choice of rows."""

import re
from dataclasses import replace

import numpy as np

from extremal.files import names
from extremal.files.cells import month_number, quoted
from extremal.files.lines import Lines
from extremal.files.options import Options
from extremal.files.providers import Provider
from extremal.files.table import Rows, Table, as_cells, texts
from extremal.files.wide import (
    caution,
    caution_of_one_column,
    from_day_columns,
    from_month_columns,
    is_blank,
    month_columns,
    month_lengths,
    unfolded,
)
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
    month, day = np.nonzero(
        np.arange(31) < month_lengths(records["year"], records["month"])[:, None]
    )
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
    table: Table, provider: Provider, options: Options, by: str | None
) -> tuple[Table, Options]:
    """The table in the ordinary layout, and the options as they apply to that."""
    labels, known, column = table.names, provider.get("names") or [], options.column
    has_header = labels[0] != "column 1"
    if not has_header and len(labels) == len(known):
        table = replace(table, names=(labels := known))
    if provider.get("clock") in labels:
        table = _with_plain_clock(table, provider.get("clock"), provider.get("suffix"))
    if by_days := from_day_columns(table, provider, options, by):
        return _one_variable(*by_days, by)
    by_months = month_columns(table) if has_header else None
    if column is not None and (chosen := names.matching(column, labels)):
        if by_months and chosen[0] in by_months[0]:
            caution_of_one_column(table, chosen[0], "month", "year")
        return table, options
    if names.matching("element", labels) and names.matching("data_value", labels):
        return _one_variable(table, options, names.matching("data_value", labels), by)
    are_years = all(re.fullmatch(r"1[6-9]\d\d|2[01]\d\d", label) for label in labels)
    if table.details["format"] == "rds" and len(labels) > 1 and are_years:
        # As in exdex, a matrix with a column for each year is one record with breaks.
        cells = np.concatenate([np.append(table[name], BETWEEN_YEARS.encode()) for name in labels])
        return Table.of(["value"], [cells[:-1]], details=table.details), options
    if by_months:
        return _one_variable(*from_month_columns(table, *by_months, options, by), ["value"], by)
    months_named, whole_year = [month_number(label) for label in labels[:14]], list(range(1, 13))
    is_grid = len(labels) == 14 and (months_named[2:] == whole_year or not has_header)
    if (
        is_grid
        and len(table) % 31 == 0
        and (table.numbers(labels[1]) == np.arange(len(table)) % 31 + 1).all()
    ):
        return _months_in_rows(table, ["year", "day"]), options
    if len(labels) == 13 and not has_header and column is None:
        years = table.numbers(labels[0])
        if years[0] > 1000 and (np.diff(years) == 1).all():
            caution(table, "The twelve unnamed columns were read as months.")
            return _months_in_rows(table, ["year"]), options
    return table, options


def padding(table: Table, timing: dict[str, str], values: list[str]) -> Rows:
    """The rows with no value on a day such as 30 February, by which a table fills its months."""
    if not timing.keys() >= {"year", "month", "day"} or not values:
        return table.rows[:0]
    year, month, day = (table.numbers(timing[role]) for role in ("year", "month", "day"))
    rows = np.flatnonzero((day > 28) & (year >= 1) & (year < 9999) & (month >= 1) & (month <= 12))
    rows = rows[day[rows] > month_lengths(year[rows], month[rows])]
    for name in values:
        cells = texts(table.take(rows)[name]) if rows.size else []
        rows = rows[list(map(is_blank, cells))]
    return rows


def selected(table: Table, options: Options) -> tuple[Table, list[str]]:
    """The rows that `where` keeps, and the columns that it names."""
    selectors = []
    for wanted_column, wanted in (options.where or {}).items():
        selectors.append(name := table.find(wanted_column, "where"))
        codes, present = table.labels(name)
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


def _one_variable(
    table: Table, options: Options, values: list[str], by: str | None
) -> tuple[Table, Options]:
    """GHCN and NASA's POWER keep all variables in one column, and name them in another."""
    naming = [name for name in table.names if names.means(name, names.VARIABLE)][:1]
    given = [*(options.where or {}), *filter(None, [by])]
    is_open = naming and not any(names.matching(each, naming) for each in given)
    codes, present = table.labels(naming[0]) if naming else (table.rows, [])
    # A name of the values' own column leaves the choice of the variable open.
    is_own = options.column is not None and names.matching(options.column, values)
    offered = (
        present
        if naming and (is_open or options.column) and len(values) == 1 and not is_own
        else values
    )
    chosen = offered if options.column is None else names.matching(options.column, offered)
    if len(chosen) != 1:
        raise ValueError(
            f"The file holds the variables {names.listed(offered)}. Choose one with "
            f"{option('column')}."
        )
    if offered is present:
        renamed = [chosen[0] if name == values[0] else name for name in table.names]
        table = replace(table.take(codes == present.index(chosen[0])), names=renamed)
    return table, replace(options, column=chosen[0])


def _with_plain_clock(table: Table, name: str, flag: str) -> Table:
    """BODC may write a time as 18.00.00, and a flag after it, which gets a column of its own."""
    codes, cells = table.distinct(name)
    clocks = [re.sub(rf"{flag}$", "", cell) for cell in cells]
    flags = [cell[len(clock) :] for cell, clock in zip(cells, clocks, strict=True)]
    clocks = [re.sub(r"^(\d\d)\.(\d\d)\.", r"\1:\2:", clock) for clock in clocks]
    if clocks == cells:
        return table
    table.fetch([], table.names)
    columns = {each: table[each] for each in table.names}
    columns |= {name: as_cells(clocks)[codes], f"{name} flag": as_cells(flags)[codes]}
    return table.rebuilt(columns)


def _months_in_rows(table: Table, keys: list[str]) -> Table:
    """HadCET's grids have a column for each month."""
    cells = {key: table[name] for key, name in zip(keys, table.names, strict=False)}
    return unfolded(table, cells, "month", {"value": table.names[len(keys) : len(keys) + 12]})
