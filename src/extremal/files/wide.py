"""Tables with a column for each day of a month, or for each month, as one row for each date."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from extremal.files import names
from extremal.files.cells import Kind, kind_of, month_number
from extremal.files.options import Options
from extremal.files.providers import Provider
from extremal.files.table import Column, Table, texts
from extremal.wording import counted, option

_NUMBERED = re.compile(r"(\D*?)[ _.]?(\d\d?)(\D*)")
_OF_A_DAY = r"d|day|dia|tag|jour|chuva|vazao|cota"
_CLOCK = r"(?:[T ]00:00[:.0]*)?"
# A month by itself, or by its first day. A record's first row may name a later one.
_MONTH_FORMS = [
    re.compile(form + _CLOCK)
    for form in (
        r"(?P<year>\d{4})[-/.]?(?P<month>\d\d?)(?:[-/.]?(?P<day>\d\d))?",
        r"(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.](?P<year>\d{4})",
        r"(?P<month>\d\d?)[-/.](?:(?P<day>\d\d?)[-/.])?(?P<year>\d{4})",
    )
]


def month_lengths(year: Column, month: Column) -> Column:
    months = (12 * (year.astype(int) - 1970) + month.astype(int) - 1).astype("M8[M]")
    return ((months + np.timedelta64(1, "M")).astype("M8[D]") - months).astype(int)


def is_blank(cell: str) -> bool:
    """Whether a cell may be one by which a table fills up a short month."""
    return kind_of(cell) is Kind.MISSING or cell.strip().startswith("-99")


def unfolded(
    table: Table, keys: dict[str, Column], step: str, values: dict[str, list[str]]
) -> Table:
    """A row for each of the columns of some `values`, which `step` numbers from 1."""
    table.fetch([], [name for labels in values.values() for name in labels])
    count = len(next(iter(values.values())))
    columns = {name: np.repeat(cells, count) for name, cells in keys.items()}
    columns[step] = np.tile(np.arange(1, count + 1).astype("S2"), len(table))
    for name, labels in values.items():
        columns[name] = np.column_stack([table[label] for label in labels]).ravel()
    lines = np.repeat(table.rows if table.lines is None else table.lines[table.rows], count)
    around = {"details": table.details, "notes": table.notes, "lines": lines}
    return Table.of(list(columns), columns.values(), **around)


def month_columns(table: Table) -> tuple[list[str], str] | None:
    """The twelve columns that are named by the months, and that of the year."""
    months, years = list(map(month_number, table.names)), _called(table.names, "year")
    first = next((i for i in range(len(months)) if months[i : i + 12] == [*range(1, 13)]), None)
    if first is None or not years or _called(table.names, "day"):
        return None
    return table.names[first : first + 12], years[0]


def _called(labels: list[str], part: str) -> list[str]:
    return [name for name in labels if names.means(name, names.PARTS[part])]


def _numbered_to_31(labels: list[str]) -> dict[str, list[str]]:
    """Each family of columns, such as VALUE1 to VALUE31, by its name without the number."""
    families: dict[str, dict[int, str]] = defaultdict(dict)
    for match in filter(None, map(_NUMBERED.fullmatch, labels)):
        families[f"{match[1]}{match[3]}".strip(" _.")][int(match[2])] = match.string
    return {
        name or "value": [members[day] for day in range(1, 32)]
        for name, members in families.items()
        if members.keys() == set(range(1, 32)) and name != "column"
    }


def _months_of_rows(table: Table, others: list[str]) -> tuple[Column, Column, list[str]] | None:
    """If each row is a month: its year, its number, and the columns that hold them."""
    if _called(others, "day"):
        return None
    if (years := _called(others, "year")) and (months := _called(others, "month")):
        year, month = table.numbers(years[0]), table.numbers(months[0])
        is_sound = ((year >= 1) & (year < 9999) & (month >= 1) & (month <= 12)).all()
        return (year, month, [years[0], months[0]]) if is_sound else None
    for name in filter(names.is_calendar, others):
        codes, cells = table.distinct(name)
        for form in _MONTH_FORMS:
            found = [match for cell in cells if (match := form.fullmatch(cell.strip()))]
            if len(found) < len(cells):
                continue
            day, month, year = (
                np.array([int(match[part] or 1) for match in found])
                for part in ("day", "month", "year")
            )
            if np.mean(day == 1) > 0.9 and ((month >= 1) & (month <= 12)).all():
                return year[codes], month[codes], [name]
    return None


def _has_values(table: Table, labels: list[str]) -> Column:
    table.fetch([], labels)
    found = np.zeros(len(table), bool)
    for codes, cells in map(table.distinct, labels):
        found |= ~np.array(list(map(is_blank, cells)))[codes]
    return found


def _preferred(table: Table, provider: Provider, options: Options, month: Column) -> Column:
    """HidroWeb lists a month again once it is checked, and each reading beside the day's mean."""
    kept, named = np.ones(len(table), bool), [*(options.where or {})]
    stations = [table.labels(n)[0] for n in table.names if names.means(n, names.STATION)]
    for name in provider.get("prefer") or []:
        if name in table.names and not any(names.matching(each, [name]) for each in named):
            ranks = pd.Series(np.where(kept, np.nan_to_num(table.numbers(name)), -1))
            is_best = (ranks == ranks.groupby([month, *stations]).transform("max")).to_numpy()
            if count := int(np.count_nonzero(kept & ~is_best)):
                caution(
                    table,
                    f"Where a month has several rows, those with the highest {name} were read, and "
                    f"{counted(count, 'row')} left out. Choose with {option('where')}.",
                )
            kept &= is_best
    return kept


def caution(table: Table, text: str) -> None:
    table.details.setdefault("cautions", []).append(text)


def from_day_columns(
    table: Table, provider: Provider, options: Options
) -> tuple[Table, Options, list[str]] | None:
    """The table by days, the options that date it, and its columns of values; if it has days."""
    if not (families := _numbered_to_31(table.names)):
        return None
    numbered = {label for labels in families.values() for label in labels}
    others = [name for name in table.names if name not in numbered]
    values = [name for name in families if not names.means(name, names.FLAG, ".*status")]
    # rnoaa ends its table with a row of nothing.
    table = table.take(_has_values(table, [label for name in values for label in families[name]]))
    if not len(table) or (months := _months_of_rows(table, others)) is None:
        return None
    year, month, dating = months
    lengths = month_lengths(year, month)
    # Months of 31 stations would have values on 31 April.
    last = texts(table[families[values[0]][-1]][lengths < 31])
    is_named = names.means(values[0], _OF_A_DAY)
    if not (
        is_named
        or (last and np.mean(list(map(is_blank, last))) > 0.9)
        or len(families) > len(values)
    ):
        return None
    if options.column is not None and (chosen := names.matching(options.column, table.names)):
        if chosen[0] in numbered:
            caution(
                table,
                f"Column {chosen[0]!r} holds only one day of each month. To read all the days, "
                f"leave out {option('column')}.",
            )
        return None
    kept = _preferred(table, provider, options, 12 * year + month)
    table.fetch([], others)
    keys = {name: table[name][kept] for name in others if name not in dating}
    keys |= {
        "year": year[kept].astype(int).astype("S4"),
        "month": month[kept].astype(int).astype("S2"),
    }
    days = unfolded(table.take(kept), keys, "day of the month", families)
    spare = np.flatnonzero(np.arange(31) >= lengths[kept, None])
    for name in values:
        spare = spare[[is_blank(cell) for cell in texts(days[name][spare])]]
    days = days.take(np.delete(np.arange(len(days)), spare))
    if options.date is not False and "day of the month" not in (options.date or ()):
        options = replace(options, date=["year", "month", "day of the month"], date_format=None)
    return days, options, values
