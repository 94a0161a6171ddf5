"""Which columns date the rows, told by their values as well as their names."""

import re

import numpy as np

from extremal.data.reading import names
from extremal.data.reading.cells import COMPACT, Kind, quoted
from extremal.data.reading.dates import RANGES, Timing, unix_unit, whole_number
from extremal.data.reading.options import Options
from extremal.data.reading.table import Column, Table

_LIKE_A_TIME = re.compile(
    r"(?=.{5,40}$)(.*\b(1[6-9]|20)\d\d(\b|[A-Z]\d).*|.*\d:\d\d.*|\d\d?([-/.])\d\d?(\4\d+.*|(?<=[-/]\d\d))"
    r"|\d\d?[- ][A-Za-z]{3}|[A-Za-z]{3}[- ]\d\d?)"
)
_HOW = (
    "Name the columns of the date with date= and their form with date_format=, or pass date=False."
)


def find_timing(table: Table, options: Options, taken: list[str], groups: list[str]) -> Timing:
    """The role of each column that dates the rows. There may be none."""
    if options.date is False:
        return {}
    free = [name for name in table.names if name not in taken]
    if isinstance(options.date, list | tuple):
        return _listed(table, [table.find(name, "date") for name in options.date], options)
    date = _whole_date(table, free) if options.date is None else table.find(options.date, "date")
    if date is None and options.date_format is not None:
        date = next(iter(_like_times(table, free) or free), table.names[0])
    found = _day(table, free, groups) if date is None else {"date": date}
    if not found.keys() & {"date", "day", "day_of_year"}:
        return found
    free = [name for name in free if name not in found.values()]
    keys = [table.head[name] for name in [*groups, *found.values()]]
    rows = list(zip(*keys, strict=True))[:150]
    repeats = np.array([a == b for a, b in zip(rows, rows[1:], strict=False)] or [False])
    clocks = [name for name in free if table.share(name, Kind.CLOCK) > 0.5]
    named = [n for n in clocks if names.means(n, names.TIME, names.PARTS["hour"], names.UNNAMED)]
    # A clock with another name may be that of a maximum, or of sunrise, unless the days repeat.
    if clock := named or (clocks if repeats.mean() > 0.3 else []):
        found["clock"] = clock[0]
    else:
        found |= _time_of_day(table, free, max(map(table.names.index, found.values())), repeats)
    return found | {"zone": name for name in free if name == "tz_cd"}


def undated_cautions(table: Table, taken: list[str]) -> list[str]:
    """Refuse a column that looks like time and was not read, or say why it was left out."""
    free = [name for name in table.names if name not in taken]
    for name in _like_times(table, free):
        raise ValueError(f"{table.cite(name, 0)} looks like a time, but is not a date. {_HOW}")
    for name in free if len(table.names) > 1 else []:
        steps = np.diff(values := _numbers(table, name, whole=False))
        if names.means(name, names.TIME, "t") and steps.size and (steps < 0).mean() > 0.9:
            raise ValueError(f"Column {quoted(name)} runs backwards, and holds no dates. {_HOW}")
        if names.means(name, "time", "t", r"(.*_)?year(_.*)?") and _share(values, 1600, 2300) > 0.9:
            return [f"Column {quoted(name)} holds no whole dates, so gaps are not marked."]
    if parts := [
        n for n in free if names.means(n, "month", "day", "hour", names.PARTS["day_of_year"])
    ]:
        if (np.diff(_numbers(table, parts[0])) != 1).mean() > 0.6 if len(table) > 1 else False:
            return [f"No year goes with {names.listed(parts)}, so gaps are not marked."]
    return []


def _like_times(table: Table, free: list[str]) -> list[str]:
    return [
        name
        for name in free
        if len(table.sample(name)) > 1
        and table.share(name, Kind.NUMBER) < 0.5
        and not names.means(name, names.STATION, names.LABEL, names.FLAG)
        and table.share(name, _LIKE_A_TIME.fullmatch) > 0.8
    ]


def _listed(table: Table, columns: list[str], options: Options) -> Timing:
    """Columns go by their names if these are all known, and otherwise from the year down."""
    if options.date_format is not None:
        return {f"date{i or ''}": name for i, name in enumerate(columns)}
    if not columns:
        raise ValueError("The list of date columns is empty. Name some, or pass date=False.")
    is_whole = len(columns) == 1 or table.share(columns[0], lambda cell: len(cell) > 4) > 0.5
    left = ["date"] if is_whole else ["year", "month", "day"]
    left += ["hour", "minute", "second"]
    if any(names.means(name, names.PARTS["day_of_year"]) for name in columns):
        left[1:3] = ["day_of_year"]
    found = {}
    for name in columns:
        if table.share(name, Kind.CLOCK) > 0.5:
            found["clock"] = name
        elif left:
            named = (role for role in left if names.means(name, names.PARTS.get(role, "")))
            left.remove(role := next(named, left[0]))
            found[role] = name
    if len(found) < len(columns) or not found.keys() & {"date", "year"}:
        raise ValueError(f"{names.listed(columns)} do not make a date. Add their date_format=.")
    return found


def _whole_date(table: Table, free: list[str]) -> str | None:
    def holds_digits(name: str) -> bool:
        if len(table.names) == 1 or names.means(name, names.STATION, names.LABEL):
            return False
        values = _numbers(table, name, whole=False)
        has_the_name = names.means(name, names.DATE, names.STAMP, names.TIME)
        is_ordered = len(table.sample(name)) > 2 and _is_ordered(values)
        shortest = 6 if has_the_name or (is_ordered and name == table.names[0]) else 8
        if table.share(name, lambda c: len(c) >= shortest and COMPACT.fullmatch(c)) > 0.9:
            return True
        if unix_unit(values):
            is_regular = np.median(np.diff(values) % 60 if values.size > 1 else 1) == 0
            is_first = name == table.names[0] and np.nanmin(values) > 6e8
            return has_the_name or (is_ordered and bool(is_regular or is_first))
        # Spreadsheets and astronomers count days from different origins, so these get an error.
        return has_the_name and _share(values, 10_000, 70_000) > 0.9

    named = [n for n in free if names.means(n, names.DATE, names.STAMP) and table.sample(n)]
    found = [name for name in free if table.share(name, Kind.DATE) >= 0.5]
    found += [
        name for name in (named if found else free) if name not in found and holds_digits(name)
    ]
    if not found and any(names.means(name, names.PARTS["year"]) for name in free):
        return None
    # A column that is called a date and is not one must give an error, not be passed over.
    found = found or named
    found = [name for name in found if len(table.sample(name)) > 1] or found
    found = [name for name in found if names.means(name, names.DATE)] or found
    found = [name for name in found if table.share(name, Kind.DATE) >= 0.5] or found
    if any(table.head[name] != table.head[found[0]] for name in found[1:]):
        raise ValueError(f"Several columns hold dates: {names.listed(found)}. Choose with date=.")
    return found[0] if found else None


def _day(table: Table, free: list[str], groups: list[str]) -> Timing:
    """The year, month and day. Those without a known name must put the rows in order."""
    named = {
        role: name
        for role in ("year", "month", "day", "day_of_year")
        for name in reversed(free)
        # "mm" beside a year may be a depth of rain.
        if names.means(name, names.PARTS[role]) and (name != "mm" or _holds(table, name, "month"))
    }
    if "year" in named and "month" in named and "day" in named:
        return {role: named[role] for role in ("year", "month", "day")}
    if "year" in named and "day_of_year" in named:
        return {role: named[role] for role in ("year", "day_of_year")}
    # One column is left for the values.
    spare = free[:-1] if len(free) == len(table.names) else free
    spare = [name for name in spare[:12] if not names.means(name, names.STATION, names.LABEL)]
    years = [named["year"]] if "year" in named else [n for n in spare if _holds(table, n, "year")]
    for year in years:
        at, values = table.names.index(year), _numbers(table, year)
        near = {
            i: name for i in range(-2, 3) for name in spare if table.names.index(name) == at + i
        }
        is_unnamed, passed = names.means(year, names.UNNAMED), []
        for places in [(1, 2), (-1, -2), (-2, -1), (1, None), (-1, None), (None, 1)]:
            month, day = (
                named.get(r) or near.get(i or 0 if i else 9)
                for r, i in zip(_MD, places, strict=True)
            )
            parts = {"year": year, "month": month, "day" if month else "day_of_year": day}
            found = {role: name for role, name in parts.items() if name}
            if len(set(found.values())) < 3 - places.count(None) or found in passed:
                continue
            if not all(_holds(table, found[role], role) for role in list(found)[1:]):
                continue
            key = sum(_numbers(table, n) * 400.0**-i for i, n in enumerate(found.values()))
            is_cycle = len(found) == 3 or np.ptp(_numbers(table, [*found.values()][1])) > (
                10 if month else 99
            )
            if is_unnamed and places[0] == 1:
                return found
            if is_cycle and (np.diff(values) == 0).any() and _is_ordered(np.asarray(key)):
                passed.append(found)
        if passed and (len(passed) == 1 or len(passed[1]) < len(passed[0])):
            return passed[0]
        is_annual = len(set(values)) == len(values) > 1 and (
            is_unnamed or np.median(np.abs(np.diff(values[:99]))) == 1
        )
        if "year" not in named and at == 0 and is_annual:
            return {"year": year}
    if "year" in named and "month" not in named and "day" in named:
        return {"year": named["year"], "day_of_year": named["day"]}
    return named if "year" in named else {}


_MD = ("month", "day")


def _time_of_day(table: Table, free: list[str], last: int, repeats: Column) -> Timing:
    """The hour, minute and second: by name, or else as the next column that counts them."""
    found: Timing = {}
    for role in ("hour", "minute", "second"):
        beside = [name for name in table.names[last + 1 : last + 2] if name in free]
        named = [n for n in free if names.means(n, names.PARTS[role]) and n not in found.values()]
        # Away from the hour, or in a table of hours, "min" is a minimum.
        named = [n for n in named if role == "hour" or len(n) > 4 or repeats.any() or n in beside]
        for name in [*named, *beside]:
            values = _numbers(table, name)[: repeats.size + 1]
            steps = np.diff(values)[repeats[: values.size - 1]]
            counts = (
                repeats.mean() > 0.3 and steps.any() and _is_ordered(np.cumsum(np.r_[0, steps]))
            )
            # The step from the last of one round to the first of the next must be the usual one.
            step = np.abs(steps[steps != 0]).min() if counts else 0
            is_round = counts and np.ptp(values) + step in ((24, 2400) if role == "hour" else (60,))
            is_hhmm = role == "hour" and _share(values % 100, 0, 59) == _share(values, 0, 2400) == 1
            is_sure = name in named and (
                names.folded(name) != "min" or counts or np.ptp(values) == 0
            )
            is_called = is_sure or (counts and names.means(name, names.TIME))
            if (is_called or is_round) and (_holds(table, name, role) or is_hhmm):
                found[role], last = name, table.names.index(name)
                repeats = repeats & (np.diff(values) == 0) if values.size > 1 else repeats
                break
        else:
            break
    return found


def _numbers(table: Table, name: str, *, whole: bool = True) -> Column:
    """The `head` of a column as numbers, with NaN for other cells."""
    return np.array([whole_number(cell, whole=whole) for cell in table.head[name]])


def _share(values: Column, least: float, most: float) -> float:
    return float(((values >= least) & (values <= most)).sum() / max(np.isfinite(values).sum(), 1))


def _holds(table: Table, name: str, role: str) -> bool:
    least, most = (1600, 2300) if role == "year" else RANGES[role]
    return table.share(name, lambda cell: least <= whole_number(cell) <= most) > 0.9


def _is_ordered(values: Column) -> bool:
    """Whether values go one way, but for a few restarts, as from one station to the next."""
    steps = np.diff(values)
    return bool(min((steps > 0).sum(), (steps < 0).sum()) <= 0.1 * np.count_nonzero(steps))
