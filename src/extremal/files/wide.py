"""Tables with a column for each day of a month, or for each month, as one row for each date."""

import re
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from extremal.files import names
from extremal.files.cells import COMPACT, Kind, kind_of, month_number, number_in
from extremal.files.dates import read_dates
from extremal.files.options import Options
from extremal.files.providers import Provider
from extremal.files.table import Column, Table, texts
from extremal.wording import counted, option

_NUMBERED = re.compile(r"(\D*?)[ _.]?(\d\d?)(\D*)")
_OF_A_DAY = r"d|day|dia|tag|jour|chuva|vazao|cota"
_DAY = "day of the month"
_MOST_LACKING = 10  # Days without a column, in a table that is still known for one of days.
_JANUARY_ON = [*range(1, 13)]


def month_lengths(year: Column, month: Column) -> Column:
    months = (12 * (year.astype(int) - 1970) + month.astype(int) - 1).astype("M8[M]")
    return ((months + np.timedelta64(1, "M")).astype("M8[D]") - months).astype(int)


def is_blank(cell: str, codes: Collection[str] = ()) -> bool:
    """Whether a cell may be one by which a table fills up a short month."""
    cell = cell.strip().casefold()
    is_code = cell in codes or any(_number(cell) == _number(code) for code in codes)
    return is_code or kind_of(cell) is Kind.MISSING or cell.startswith("-99")


def _number(cell: str) -> float:
    return number_in(cell.replace(",", "."))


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
    return table.rebuilt(columns, count)


def month_columns(table: Table) -> tuple[list[str], str] | None:
    """The twelve columns that are named by the months, and that of the year."""
    months, years = list(map(month_number, table.names)), _called(table.names, "year")
    starts = [i for i in range(len(months)) if sorted(months[i : i + 12]) == _JANUARY_ON]
    first = min(starts, key=lambda i: months[i : i + 12] != _JANUARY_ON, default=None)
    if first is None or not years or _called(table.names, "day"):
        return None
    return table.names[first : first + 12], years[0]


def from_month_columns(
    table: Table, months: list[str], year: str, options: Options, by: str | None
) -> tuple[Table, Options]:
    """The table by months, with its values in "value", and the options that date it."""
    if list(map(month_number, months)) != _JANUARY_ON:
        raise ValueError(
            f"The months run from {months[0]!r} to {months[-1]!r}, so a row may span two years. "
            "Give each row one calendar year, from January to December."
        )
    first, asked = table.names.index(months[0]), _selecting(table, options, by)
    # What follows the months sums them up, unless it tells the rows apart.
    keys = table.names[:first] + [
        name
        for name in table.names[first + 12 :]
        if name in asked or names.means(name, names.STATION, names.VARIABLE, names.PLACE)
    ]
    cells = {name: table[name] for name in keys if name != year} | {"year": table[year]}
    dating = [options.date] if isinstance(options.date, str) else options.date or []
    if len(dating) == 1 and names.matching(dating[0], [year]):
        options = replace(options, date=None, date_format=None)  # The months would pass for hours.
    return unfolded(table, cells, "month", {"value": months}), options


def _selecting(table: Table, options: Options, by: str | None) -> list[str]:
    """The columns that `where` and `by` name."""
    given = [*(options.where or {}), *filter(None, [by])]
    return [name for each in given for name in names.matching(each, table.names)]


def _called(labels: list[str], part: str) -> list[str]:
    return [name for name in labels if names.means(name, names.PARTS[part])]


def _numbered(labels: list[str]) -> dict[str, dict[int, str]]:
    """Each family of columns, such as VALUE1 to VALUE31, by its name without the number."""
    families: dict[str, dict[int, str]] = defaultdict(dict)
    for match in filter(None, map(_NUMBERED.fullmatch, labels)):
        families[f"{match[1]}{match[3]}".strip(" _.") or "value"][int(match[2])] = match.string
    return {name: members for name, members in families.items() if name != "column"}


def _numbered_to_31(labels: list[str]) -> dict[str, list[str]]:
    return {
        name: [members[day] for day in range(1, 32)]
        for name, members in _numbered(labels).items()
        if members.keys() == set(range(1, 32))
    }


def _check_no_day_lacks(table: Table, options: Options) -> None:
    """Such a table would else pass for one of many stations, with a value a month."""
    for members in _numbered(table.names).values():
        lacking = [day for day in range(1, 32) if day not in members]
        if not 0 < len(lacking) <= _MOST_LACKING or (last := max(members)) > 31:
            continue
        others = [name for name in table.names if name not in members.values()]
        if (months := _months_of_rows(table, others, options)) is None:
            continue
        if not _are_days(table[members[last]], month_lengths(*months[:2]) < last, options):
            continue
        chosen = options.column is not None and names.matching(options.column, table.names)
        if not chosen or chosen[0] in members.values():
            raise ValueError(
                "Each row is a month and the numbered columns are its days, but there is none for "
                f"day {', '.join(map(str, lacking))}. Add a column for each such day; it may be "
                "empty."
            )


def _months_of_rows(
    table: Table, others: list[str], options: Options
) -> tuple[Column, Column, list[str]] | None:
    """If each row is a month: its year, its number, and the columns that hold them."""
    if _called(others, "day"):
        return None
    years, months = _called(others, "year"), _called(others, "month")
    if years and months:
        year, month = table.numbers(years[0]), table.numbers(months[0])
        is_sound = ((year >= 1) & (year < 9999) & (month >= 1) & (month <= 12)).all()
        return (year, month, [years[0], months[0]]) if is_sound else None
    dating = names.matching(options.date, others) if isinstance(options.date, str) else others
    dating = [
        name
        for name in dating
        if not names.means(name, names.STATION, names.LABEL)
        and table.share(name, Kind.DATE) + table.share(name, COMPACT.fullmatch) > 0.5
    ]
    # One column of dates decides; another may say when a row was entered.
    for name in [*filter(names.is_calendar, dating), *dating][:1]:
        for day_first in (True, False):
            with suppress(ValueError):
                dates = read_dates(table, {"date": name}, replace(options, day_first=day_first), 0)
                if _are_months(dates):
                    return dates.year.to_numpy(), dates.month.to_numpy(), [name]
    return None


def _are_months(dates: pd.DatetimeIndex) -> bool:
    """A month goes by its first day or its last. A record's first row may name another."""
    is_annual = dates.month.nunique() == 1 < dates.year.nunique()
    at_an_end = max(np.mean(dates.day == 1), np.mean(dates.day == dates.days_in_month))
    return bool(at_an_end > 0.9 and dates.is_normalized and not is_annual)


def _are_days(last: Column, is_short: Column, options: Options) -> bool:
    """Whether the 31st column is only filled up in short months. A station's would go on."""
    spare, real = texts(last[is_short]), set(texts(last[~is_short]))
    if spare and np.mean([is_blank(cell, options.missing_codes) for cell in spare]) > 0.9:
        return True
    return len(spare) > 2 and len(set(spare)) == 1 < len(real)


def _has_values(table: Table, labels: list[str]) -> Column:
    table.fetch([], labels)
    found = np.zeros(len(table), bool)
    for codes, cells in map(table.distinct, labels):
        found |= ~np.array(list(map(is_blank, cells)))[codes]
    return found


def _preferred(table: Table, provider: Provider, month: Column, asked: list[str]) -> Column:
    """HidroWeb lists a month again once it is checked, and each reading beside the day's mean."""
    kept = np.ones(len(table), bool)
    apart = [n for n in table.names if n in asked or names.means(n, names.STATION)]
    for name in provider.get("prefer") or []:
        if name in table.names:
            ranks = pd.Series(np.where(kept, np.nan_to_num(table.numbers(name)), -1))
            rivals = ranks.groupby([month, *(table.labels(each)[0] for each in apart)])
            is_best = (ranks == rivals.transform("max")).to_numpy()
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


def caution_of_one_column(table: Table, name: str, step: str, whole: str) -> None:
    caution(
        table,
        f"Column {name!r} holds only one {step} of each {whole}. To read all the {step}s, leave "
        f"out {option('column')}.",
    )


def from_day_columns(
    table: Table, provider: Provider, options: Options, by: str | None
) -> tuple[Table, Options, list[str]] | None:
    """The table by days, the options that date it, and its columns of values; if it has days."""
    if not (families := _numbered_to_31(table.names)):
        _check_no_day_lacks(table, options)
        return None
    numbered = {label for labels in families.values() for label in labels}
    others = [name for name in table.names if name not in numbered]
    values = [
        name
        for name, labels in families.items()
        if not names.means(name, names.FLAG, ".*status")
        and any(table.share(label, Kind.NUMBER) for label in labels)
    ]
    # rnoaa ends its table with a row of nothing.
    table = table.take(_has_values(table, [label for name in values for label in families[name]]))
    if not len(table) or (months := _months_of_rows(table, others, options)) is None:
        return None
    year, month, dating = months
    lengths = month_lengths(year, month)
    is_short = lengths < 31
    if not (
        names.means(values[0], _OF_A_DAY)
        or _are_days(table[families[values[0]][-1]], is_short, options)
        or (len(families) > len(values) and not is_short.any())
    ):
        return None
    if options.column is not None and (chosen := names.matching(options.column, table.names)):
        if chosen[0] in numbered:
            caution_of_one_column(table, chosen[0], "day", "month")
        return None
    kept = _preferred(table, provider, 12 * year + month, _selecting(table, options, by))
    table.fetch([], others)
    keys = {name: table[name][kept] for name in others if name not in dating}
    parts = dating if len(dating) == 2 else ["year", "month"]
    for name, part in zip(parts, (year, month), strict=True):
        keys[name] = part[kept].astype(int).astype("S4")
    days = unfolded(table.take(kept), keys, _DAY, families)
    is_spare = (np.arange(31) >= lengths[kept, None]).ravel()
    for name in values:
        _check_blank(days.take(is_spare), name, provider, options)
    if options.date is not False and _DAY not in (options.date or ()):
        options = replace(options, date=[*parts, _DAY], date_format=None)
    return days.take(~is_spare), options, values


def _check_blank(spare: Table, name: str, provider: Provider, options: Options) -> None:
    """Refuse a value on a day such as 30 February."""
    cells = texts(spare[name])
    filled = [row for row, cell in enumerate(cells) if not is_blank(cell, options.missing_codes)]
    for row in filled:
        if not is_blank(cell := cells[row], provider.get("filler") or ()):
            # To mask 0, or a stray value, would also take real values from other days.
            is_code = _number(cell) != 0 and len(set(cells)) == 1 < len(cells)
            masking = f", or pass {option('missing', cell.strip())} if it stands for no value"
            raise ValueError(
                f"{spare.cite(name, row)} is on day {spare.cell(_DAY, row)} of a month that has "
                f"no such day. Empty the cells of such days{masking if is_code else ''}."
            )
    if filled:
        caution(
            spare,
            f"Days that their month lacks were left out, though {counted(len(filled), 'cell')} "
            f"there held {cells[filled[0]].strip()!r}.",
        )
