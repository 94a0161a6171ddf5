"""The numbers in cells that hold a date or a clock, found for all cells of a shape at once."""

import re
from collections import defaultdict
from typing import TypeAlias

import numpy as np

from extremal.data.reading.cells import month_number, plain
from extremal.data.reading.names import JULIAN, means
from extremal.data.reading.table import Column, Table, as_cells, factorized

# For each row, the groups of the pattern that it matches, and whether it is "zoned".
Fields: TypeAlias = defaultdict[str, Column]

# Hours ahead of UTC.
ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "hst": -10}
for _zone, _hours in {"a": -4, "e": -5, "c": -6, "m": -7, "p": -8, "ak": -9}.items():
    ZONES |= {f"{_zone}st": _hours, f"{_zone}dt": _hours + 1}
_WORDS = {"am": 1, "pm": 2, "+": 1, "-": -1} | ZONES
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_BLOCK = 2**16
REMEDY = "Correct or remove the line, pass date= or date_format=, or pass date=False."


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
            parts = {part: text for part, text in match.groupdict().items() if text}
            if len(parts.get("year", "")) == 2:
                raise short_year(table, [name], rows[0], _format_of(match, sample))
            at = slice(start, start + _BLOCK) if len(shapes) == 1 else rows
            digits = cells[at].view(np.uint8).reshape(len(rows), -1)
            for part, text in parts.items():
                if not text.isdigit():
                    fields[part][at] = _WORDS.get(text.lower(), month_number(text))
                    continue
                value = np.zeros(len(rows), np.int32)
                for place in range(*match.span(part)):
                    value = 10 * value + (digits[:, place] - ord("0"))
                if part == "fraction":
                    fields.setdefault(part, np.zeros(len(cells)))[at] = value / 10 ** len(text)
                else:
                    fields[part][at] = value
            if parts.keys() & {"zone", "sign"}:
                fields["zoned"][at] = 1


def unreadable(table: Table, name: str, row: object) -> ValueError:
    hint = ""
    if re.fullmatch(r"[1-6]\d{4}(\.\d+)?", table.cell(name, row)):
        hint = " If it is a spreadsheet's day number, pass date_format='days since 1899-12-30'."
        if means(name, JULIAN):
            hint = " If it is a modified Julian date, pass date_format='days since 1858-11-17'."
    elif re.fullmatch(r"2[34]\d{5}(\.\d+)?", table.cell(name, row)):
        hint = " If it is a Julian date, pass date_format='julian'."
    elif re.fullmatch(r"-?[\d.]+", table.cell(name, row)):
        hint = " If it counts time, say how, as date_format='seconds since 1970-01-01'."
    return ValueError(f"{table.cite(name, row)} is not a date or a time.{hint} {REMEDY}")


def short_year(table: Table, names: list[str], row: object, form: str) -> ValueError:
    columns = f"date={names} with " if len(names) > 1 else ""
    return ValueError(
        f"{table.cite(names[0], row)} has a two-digit year, which leaves the century and the "
        f"order open. Pass {columns}date_format={form!r} if that is its form, or date=False."
    )


def _format_of(match: re.Match[str], sample: list[str]) -> str:
    """The likely date format of cells that have a two-digit year."""
    codes = {"year": "%y", "month": "%b", "day": "%d", "minute": "%M", "second": "%S", "half": "%p"}
    codes["hour"] = "%I" if match["half"] else "%H"
    if "either" in match.groupdict():
        month_first = any(re.match(r"\d+\D+(1[3-9]|[23]\d)\D", cell) for cell in sample)
        codes |= {"either": "%m"} if month_first else {"either": "%d", "day": "%m"}
    form = match.string
    for part in sorted(filter(match.groupdict().get, codes), key=match.start, reverse=True):
        form = form[: match.start(part)] + codes[part] + form[match.end(part) :]
    return form
