"""Which columns date the rows, told by their values as well as their names."""

import re
from itertools import pairwise

import numpy as np

from extremal.files import names
from extremal.files.cells import COMPACT, Kind, number_in, quoted
from extremal.files.date_formats import unix_unit
from extremal.files.dates import RANGES, Timing
from extremal.files.names import PARTS, means
from extremal.files.options import Options
from extremal.files.table import Column, Table
from extremal.wording import option

# A year, a clock, or days and months, in a form that may be unknown.
_LIKE_A_TIME = re.compile(
    r".*(\b(1[6-9]|20)\d\d(\b|[a-z]\d)|\d:\d\d|\d[-/.]\d\d?[-/.]\d).*"
    r"|\d\d?[-/]\d\d?|\d\d?[- ][a-z]{3}|[a-z]{3}[- ]\d\d?",
    re.I,
)
_STARTS_A_TIME = re.compile(r"\w{0,3}\W?\d|[^\W\d]+\W{1,2}(\d|[^\W\d]+\W{1,2}\d\d?\D)")
# Where the month and the day may stand, counted from the year. None leaves that part out.
_PLACES = [(1, 2), (2, 3), (-1, -2), (-2, -1), (1, None), (-1, None), (None, 1)]
_IN_A_ROUND = {"hour": 24, "minute": 60, "second": 60}


def _how() -> str:
    name, form, ignore = option("date"), option("date_format"), option("date", False)
    return f"Name the columns with {name} and their form with {form}, or pass {ignore}."


def find_timing(table: Table, options: Options, taken: list[str], groups: list[str]) -> Timing:
    """The role of each column that dates the rows. There may be none."""
    if options.date is False:
        return {}
    if isinstance(options.date, list | tuple):
        return _listed(table, [table.find(name, "date") for name in options.date], options)
    free = [name for name in table.names if name not in taken]
    date = _whole_date(table, free) if options.date is None else table.find(options.date, "date")
    if date is None and options.date_format is not None:
        date = (_like_times(table, free) or list(filter(names.is_calendar, free)) or table.names)[0]
    found = _day(table, free) if date is None else {"date": date}
    if found.keys() & {"date", "day", "day_of_year"}:
        found |= _time_of_day(table, [n for n in free if n not in found.values()], found, groups)
    return found | {"zone": "tz_cd"} if found and "tz_cd" in free else found


def undated_cautions(table: Table, taken: list[str]) -> list[str]:
    """Refuse a column that looks like time and was not read, or say why it was left out."""
    free = [name for name in table.names if name not in taken]
    for name in _like_times(table, free):
        raise ValueError(f"{table.cite(name, 0)} looks like a time, but is not a date. {_how()}")
    for name in free if len(table.names) > 1 and len(table) > 1 else []:
        steps = np.diff(values := _numbers(table, name))
        is_time = means(name, names.TIME) and not means(name, "data")
        if is_time and (steps < 0).mean() > 0.9:
            raise ValueError(f"Column {quoted(name)} runs backwards, and holds no dates. {_how()}")
        is_years = _share(values, 1600, 2300) > 0.9 and _is_ordered(values) and len(table) > 5
        is_uneven = means(name, "time|day") and np.ptp(steps[:99]) > abs(steps[0]) / 2
        is_part = means(name, "month|day|hour", PARTS["day_of_year"]) and (steps > 0).mean() < 1
        if is_part or is_uneven or is_years:
            return [f"Column {quoted(name)} gives no whole dates, so gaps in time are not marked."]
    return []


def _like_times(table: Table, free: list[str]) -> list[str]:
    return [
        name
        for name in free
        if not means(name, names.STATION, names.LABEL, names.FLAG)
        and len(table.sample(name)) > 1
        and table.share(name, Kind.NUMBER) < 0.5
        and (names.is_calendar(name) or table.share(name, _STARTS_A_TIME.match) > 0.8)
        and table.share(name, lambda cell: len(cell) < 70 and _LIKE_A_TIME.fullmatch(cell)) > 0.8
    ]


def _listed(table: Table, columns: list[str], options: Options) -> Timing:
    """A column goes by its name if that is known, and otherwise by its place from the year down."""
    if options.date_format is not None:
        return {f"date{i or ''}": name for i, name in enumerate(columns)}
    left = ["year", "month", "day", "hour", "minute", "second"]
    if columns and table.share(columns[0], lambda cell: len(cell.removesuffix(".0")) > 4) > 0.5:
        has_day = table.share(columns[0], lambda cell: len(cell) > 7) > 0.5
        left[: 2 + has_day] = ["date"]
    elif any(
        means(name, PARTS["day_of_year"])
        or (i == 1 and _share(_numbers(table, name), 32, 366) > 0.5)
        for i, name in enumerate(columns)
        if not any(means(name, PARTS[role]) for role in ("year", "hour", "minute"))
    ):
        left[1:3] = ["day_of_year"]
    found = {}
    for name in columns:
        if table.share(name, Kind.CLOCK) > 0.5:
            found["clock"] = name
        elif left:
            left.remove(role := next((r for r in left if means(name, PARTS.get(r, "#"))), left[0]))
            found[role] = name
    if len(found) < len(columns) or not found.keys() & {"date", "year"}:
        raise ValueError(f"The columns {columns} do not make a date. {_how()}")
    return found


def _whole_date(table: Table, free: list[str]) -> str | None:
    called = [n for n in free if means(n, names.DATE, names.STAMP) and table.sample(n)]
    written = [name for name in free if table.share(name, Kind.DATE) >= 0.5]
    found = [
        n for n in free if n in written or ((not written or n in called) and _is_digits(table, n))
    ]
    if not found and any(means(name, PARTS["year"]) for name in free):
        return None
    # A column that is called a date and is not one must give an error, not be passed over.
    found = found or called
    found = [name for name in found if len(table.sample(name)) > 1] or found
    found = [name for name in found if means(name, names.DATE)] or found
    found = [name for name in found if name in written] or found
    if any(table.head[name] != table.head[found[0]] for name in found[1:]):
        raise ValueError(
            f"Several columns hold dates: {names.listed(found)}. Choose with {option('date')}."
        )
    return found[0] if found else None


def _is_digits(table: Table, name: str) -> bool:
    """Whether a column holds dates like YYYYMMDD, or counts the time from some origin."""
    if len(table.names) == 1 or means(name, names.STATION, names.LABEL):
        return False
    values, is_called = _numbers(table, name), means(name, names.DATE, names.STAMP, names.TIME)
    is_ordered = len(table.sample(name)) > 2 and _is_ordered(values)
    leads = is_ordered and name == table.names[0]
    shortest = 6 if is_called or is_ordered else 8
    if table.share(name, lambda cell: len(cell) >= shortest and COMPACT.fullmatch(cell)) > 0.9:
        return True
    if unix_unit(values):
        is_regular = is_ordered and (np.diff(values) % 60 == 0).mean() > 0.9
        is_large = _share(np.abs(values), 6e8, np.inf) == 1
        return bool(is_regular) or (is_called and is_ordered) or ((is_called or leads) and is_large)
    # Day numbers have no agreed origin, so they get an error that asks for it.
    is_days = _share(values, 10_000, 70_000) > 0.9 or _share(values, 2.3e6, 2.5e6) > 0.9
    if is_days and is_ordered and (means(name, names.JULIAN) or (leads and values[0] > 2.3e6)):
        return True
    return is_called and (is_days or bool((np.diff(values) % 3600 == 0).all() and is_ordered))


def _day(table: Table, free: list[str]) -> Timing:
    """The year, month and day. Those without a known name must put the rows in order."""
    named = {
        role: name
        for role in ("year", "month", "day", "day_of_year")
        for name in reversed(free)
        # "mm" beside a year may be a depth of rain.
        if means(name, PARTS[role]) and (name != "mm" or _holds(table, name, "month"))
    }
    for roles in (["year", "month", "day"], ["year", "day_of_year"]):
        if named.keys() >= set(roles):
            return {role: named[role] for role in roles}
    # One column is left for the values.
    is_last_values = len(free) == len(table.names) and (
        len(free) < 4 or means(free[-1], names.UNNAMED)
    )
    spare = free[:-1] if is_last_values else free
    spare = [name for name in spare[:20] if not means(name, names.STATION, names.LABEL)]
    years = [name for name in spare if _holds(table, name, "year")]
    for year in [named["year"]] if "year" in named else years:
        if found := _beside(table, year, spare, named):
            return found
        steps = np.abs(np.diff(_numbers(table, year)))
        is_annual = means(year, names.UNNAMED) or (steps[:99] == 1).sum() > 0.8 * steps[:99].size
        if (
            "year" not in named
            and year == table.names[0]
            and steps.size
            and steps.all()
            and is_annual
        ):
            return {"year": year}
    if named.keys() == {"year", "day"}:
        return {"year": named["year"], "day_of_year": named["day"]}
    return named if "year" in named else {}


def _beside(table: Table, year: str, spare: list[str], named: Timing) -> Timing:
    """The month and the day next to this year. With no header, the usual order needs no proof."""
    near = {table.names.index(name) - table.names.index(year): name for name in spare}
    repeats, passed = (np.diff(_numbers(table, year)) == 0).any(), list[Timing]()
    usual: Timing = {}
    for places in _PLACES:
        found = {"year": year}
        for role, place in zip(
            ("month", "day" if places[0] else "day_of_year"), places, strict=True
        ):
            name = named.get(role) or near.get(place or 0)
            if place and name and name not in found.values() and _holds(table, name, role):
                found[role] = name
        if len(found) < 3 - places.count(None) or found in passed:
            continue
        parts = [_numbers(table, name) for name in found.values()]
        is_ordered = repeats and _is_ordered(np.dot(400.0 ** -np.arange(len(parts)), parts))
        # Without a day to follow, a month must go round, or it may be a quarter or a station.
        goes_round = len(found) == 3 or np.ptp(parts[1]) > (10 if "month" in found else 99)
        if is_ordered and goes_round:
            passed.append(found)
            if places == _PLACES[0]:
                return found
        elif places[0] == 1 and means(year, names.UNNAMED):
            usual = usual or found
    if len(rivals := [found for found in passed if len(found) == 3]) > 1:
        raise ValueError(
            "The month and the day may be either way round. Pass "
            f"{option('date', [*rivals[0].values()])} or {option('date', [*rivals[1].values()])}, "
            "with the month second."
        )
    return max([*passed, usual], key=len)


def _time_of_day(table: Table, free: list[str], day: Timing, groups: list[str]) -> Timing:
    """A clock; or else the hour, the minute and the second, as far as there are any."""
    keys = zip(*(table.head[name] for name in [*groups, *day.values()]), strict=True)
    repeats = np.array([a == b for a, b in pairwise(keys)], dtype=bool)
    last = max(day.values(), key=table.names.index)
    if clock := _clock(table, free, _next_to(table, last, free), repeats):
        return {"clock": clock}
    found: Timing = {}
    for role in _IN_A_ROUND:
        name = _part_of_day(table, role, free, _next_to(table, last, free), found, repeats)
        if name is None:
            break
        found[role] = last = name
        repeats = repeats & (np.diff(_numbers(table, name)) == 0)
    return found


def _next_to(table: Table, name: str, free: list[str]) -> list[str]:
    """The column after this one, if it is free."""
    return [other for other in table.names[table.names.index(name) + 1 :][:1] if other in free]


def _clock(table: Table, free: list[str], beside: list[str], repeats: Column) -> str | None:
    clocks = [name for name in free if table.share(name, Kind.CLOCK) > 0.5]
    called = [name for name in clocks if means(name, names.TIME, PARTS["hour"], names.UNNAMED)]
    called += [name for name in beside if name in clocks and means(name, names.CLOCK)]
    # A clock with another name may be that of a maximum, or of sunrise, unless the days repeat.
    return next(iter(called or (clocks if _are_common(repeats) else [])), None)


def _part_of_day(
    table: Table, role: str, free: list[str], beside: list[str], found: Timing, repeats: Column
) -> str | None:
    """The column of the hour, minute or second: by its name, or as the next that counts them.

    `repeats` marks the rows that the parts `found` so far do not tell from the row before.
    """
    called = [name for name in free if means(name, PARTS[role]) and name not in found.values()]
    times = [] if found else [name for name in free if means(name, "time")]
    # Away from the hour, or with a "max", "min" may be a minimum and "mm" a depth.
    placed = [] if any(means(name, "max") for name in free) else beside
    for name in [*called, *beside, *times]:
        values = _numbers(table, name)
        is_hhmm = role == "hour" and _are_hhmm(values)
        if not (is_hhmm or _holds(table, name, role)):
            continue
        if name in called and (role == "hour" or len(name) > 4 or name in placed):
            return name
        steps, is_named = np.diff(values)[repeats], name in called or means(name, names.TIME)
        if _counts_on(steps, repeats) and (is_named or _goes_round(values, steps, role, is_hhmm)):
            return name
    return None


def _are_hhmm(values: Column) -> bool:
    return (
        bool((values >= 100).any()) and _share(values % 100, 0, 59) == _share(values, 0, 2400) == 1
    )


def _counts_on(steps: Column, repeats: Column) -> bool:
    """Whether these steps, between rows that else would share their time, put them in order."""
    return _are_common(repeats) and bool(steps.any()) and _is_ordered(np.cumsum(np.r_[0, steps]))


def _goes_round(values: Column, steps: Column, role: str, is_hhmm: bool) -> bool:
    """From the last of one round to the first of the next must be a step like the others."""
    span = np.ptp(values) + np.abs(steps[steps != 0]).min(initial=9999)
    return bool(span == _IN_A_ROUND[role] or (is_hhmm and span > 2000))


def _are_common(repeats: Column) -> bool:
    """Whether many of the first rows, which are neighbours in the file, repeat the one before."""
    return bool(repeats[:99].sum() > 0.3 * len(repeats[:99]))


def _numbers(table: Table, name: str) -> Column:
    return np.array([number_in(cell) for cell in table.head[name]])


def _share(values: Column, least: float, most: float) -> float:
    return float(((values >= least) & (values <= most)).sum() / max(np.isfinite(values).sum(), 1))


def _holds(table: Table, name: str, role: str) -> bool:
    if role != "month" and table.share(name, str.isalpha):
        return False
    least, most = (1600, 2300) if role == "year" else RANGES[role]
    return table.share(name, lambda c: least <= number_in(c) <= most and not number_in(c) % 1) > 0.9


def _is_ordered(values: Column) -> bool:
    """Whether values go one way, but for a few restarts, as from one station to the next."""
    steps = np.diff(values)
    return bool(min((steps > 0).sum(), (steps < 0).sum()) <= 0.1 * np.count_nonzero(steps))
