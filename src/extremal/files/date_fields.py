"""The numbers in cells that hold a date or a clock, found for all cells of a shape at once."""

import re
from collections import defaultdict
from typing import TypeAlias

import numpy as np
import pandas as pd

from extremal.files.cells import month_number, plain
from extremal.files.names import JULIAN, means
from extremal.files.table import Column, Table, as_cells, factorized
from extremal.wording import option

# For each row, the groups of the pattern that it matches, and whether it is "zoned".
Fields: TypeAlias = defaultdict[str, Column]

# Hours ahead of UTC.
ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "hst": -10}
for _zone, _hours in {"a": -4, "e": -5, "c": -6, "m": -7, "p": -8, "ak": -9}.items():
    ZONES |= {f"{_zone}st": _hours, f"{_zone}dt": _hours + 1}
_WORDS = {"am": 1, "pm": 2, "+": 1, "-": -1} | ZONES
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_BLOCK = 2**16


def date_remedy() -> str:
    name, form, ignore = option("date"), option("date_format"), option("date", False)
    return f"Correct or remove the line, pass {name} or {form}, or pass {ignore}."


def fill(fields: Fields, table: Table, name: str, forms: list[re.Pattern[str]]) -> None:
    def matched(cell: str) -> re.Match[str] | None:
        return next(filter(None, (form.fullmatch(cell.strip()) for form in forms)), None)

    cells, sample = table[name], table.sample(name) or [""]
    if cells.view(np.uint8).max() > 127:
        codes, distinct = table.distinct(name)
        cells = as_cells([plain(cell) for cell in distinct])[codes]
    usual = matched(example := plain(sample[len(sample) // 2]))
    for start in range(0, len(cells), _BLOCK):
        block = cells[start : start + _BLOCK]
        codes, shapes = factorized(np.frombuffer(block.tobytes().translate(_ZEROS), block.dtype))
        for code, shape in enumerate(shapes):
            rows = np.flatnonzero(codes == code) + start
            match = matched(shape) if shape.isascii() else None
            # A date that is cut short would pass for a month or a year.
            is_cut = match and usual and "day" in usual.groupdict().keys() - match.groupdict()
            if not match or is_cut or (shape.isdigit() and len(shape) != len(example)):
                raise unreadable(table, name, rows[0])
            if len(match.groupdict().get("year") or "") == 2:
                raise short_year(table, [name], rows[0], *_formats_of(match, table.head[name]))
            at = slice(start, start + _BLOCK) if len(shapes) == 1 else rows
            _store(fields, match, cells, at)


def _store(fields: Fields, match: re.Match[str], cells: Column, at: slice | Column) -> None:
    """Read the fields of the cells `at` some rows, whose shape is the one that matched."""
    digits = cells[at].view(np.uint8).reshape(-1, cells.itemsize)
    for part, text in match.groupdict().items():
        if not text:
            continue
        if part in ("zone", "sign"):
            fields["zoned"][at] = 1
        if not text.isdigit():
            fields[part][at] = _WORDS.get(text.lower(), month_number(text))
            continue
        value = np.zeros(len(digits), np.int32)
        for place in range(*match.span(part)):
            value = 10 * value + (digits[:, place] - ord("0"))
        if part == "fraction":
            fields.setdefault(part, np.zeros(len(cells)))[at] = value / 10 ** len(text)
        else:
            fields[part][at] = value


def unreadable(table: Table, name: str, row: object) -> ValueError:
    hint = _likely_count(table.cell(name, row), name)
    return ValueError(f"{table.cite(name, row)} is not a date or a time.{hint} {date_remedy()}")


def _likely_count(cell: str, name: str) -> str:
    """A sentence on what a number in place of a date may count."""
    is_day_number = re.fullmatch(r"[1-6]\d{4}(\.\d+)?", cell)
    if is_day_number and means(name, JULIAN):
        guess, form = "is a modified Julian date, pass", "days since 1858-11-17"
    elif is_day_number:
        guess, form = "is a spreadsheet's day number, pass", "days since 1899-12-30"
    elif re.fullmatch(r"2[34]\d{5}(\.\d+)?", cell):
        guess, form = "is a Julian date, pass", "julian"
    elif re.fullmatch(r"-?[\d.]+", cell):
        guess, form = "counts time, say how, as", "seconds since 1970-01-01"
    else:
        return ""
    return f" If it {guess} {option('date_format', form)}."


def short_year(table: Table, names: list[str], row: object, form: str, *others: str) -> ValueError:
    columns = f"{option('date', names)} with " if len(names) > 1 else ""
    rivals = "".join(f"or {option('date_format', other)}, " for other in others)
    return ValueError(
        f"{table.cite(names[0], row)} has a two-digit year, which leaves the century and the "
        f"order open. Pass {columns}{option('date_format', form)} if that is its form, {rivals}or "
        f"{option('date', False)}."
    )


def _format_of(match: re.Match[str], order: str) -> str:
    """The date format of a cell, if its day, its month and its year stand in this order."""
    parts = sorted(
        filter(match.groupdict().get, ("either", "day", "month", "year")), key=match.start
    )
    codes = {part: f"%{letter}" for part, letter in zip(parts, order, strict=True)}
    codes |= {"minute": "%M", "second": "%S", "half": "%p", "hour": "%I" if match["half"] else "%H"}
    form = match.string
    for part in sorted(filter(match.groupdict().get, codes), key=match.start, reverse=True):
        form = form[: match.start(part)] + codes[part] + form[match.end(part) :]
    return form


def _formats_of(match: re.Match[str], cells: list[str]) -> list[str]:
    """Those that put cells with a two-digit year best in order, the evenest first."""
    orders = ("dmy", "mdy", "ymd") if "either" in match.groupdict() else ("dby", "ybd")

    def faults(form: str) -> tuple[int, int, int, float]:
        times = pd.to_datetime([*map(str.strip, cells)], format=form, errors="coerce")
        steps = np.diff(times.dropna().to_numpy("M8[s]").astype(float))
        first = np.abs(steps[:99][steps[:99] != 0])
        uneven = np.count_nonzero(first > 1.2 * first.min(initial=np.inf))
        turns = min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
        return len(times) - len(times.dropna()), int(turns), int(uneven), first.min(initial=np.inf)

    found = {form: faults(form) for form in (_format_of(match, order) for order in orders)}
    forms = sorted(found, key=found.__getitem__)
    return [form for form in forms if found[form][:2] == found[forms[0]][:2]]
