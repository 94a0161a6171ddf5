"""Where the header and the data are, among titles, preambles and comments."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from extremal.data.reading import names
from extremal.data.reading.cells import CLOCK, Kind, is_date, is_datum, kind_of
from extremal.data.reading.options import Options

# The last rows of a file show what its data look like, however long the preamble.
TAIL = 5
# Names of groups, names of columns, and units.
_HEADER_ROWS = 3
NO_DATA = "The file has no rows of numbers. Check that it is the right file, and complete."

# Spreadsheet errors start with # as well, and stand for a value.
_COMMENT = re.compile(r"\s*(#(?!N/A|NV\b|NAME\?|[A-Z/0]+!)|```)")
_DAMAGED_DATUM = re.compile(r"[<>~]?[-+]?\d[\d.,/: -]*\S{0,2}|#.*[!?]|\S+ -?\d+[.,]\d+")
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°%].*|\w{1,4}/\w{1,3}|deg.*|[cmk]?m|[cfk]|h?pa|units?|[ymd]+[-/.][-/.ymd]+",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_*+: ]*")


class Layout(NamedTuple):
    """The names of the columns (blank without a header) and the first row of data."""

    names: list[str]
    start: int


def is_comment(text: str) -> bool:
    """Whether a line, or the first cell of a row, starts a comment."""
    return _COMMENT.match(text) is not None


@dataclass(frozen=True)
class _Shape:
    """The usual row of data: its width, and the positions of its dates and numbers."""

    width: int
    kinds: dict[int, Kind]
    example: list[str]

    def fits(self, row: list[str]) -> bool:
        if len(row) <= max(self.kinds) or any(row[self.width :]):
            return False
        found = [(kind_of(row[position]), kind) for position, kind in self.kinds.items()]
        return any(seen is kind for seen, kind in found) and all(
            seen is kind or (seen is Kind.MISSING and kind is Kind.NUMBER) for seen, kind in found
        )

    def cells(self, row: list[str]) -> list[str]:
        return [row[position] for position in self.kinds if position < len(row)]

    def resembles(self, row: list[str]) -> bool:
        """Whether a row that does not fit may still be data, missing or mistyped."""
        return all(kind_of(cell) is Kind.MISSING for cell in row) or any(
            is_datum(cell) or _DAMAGED_DATUM.fullmatch(cell) for cell in self.cells(row)
        )


def find_layout(row_at: Callable[[int], list[str]], count: int, options: Options) -> Layout:
    """Find the table in `count` rows of stripped cells, of which few need to be looked at."""
    shape = _shape(row_at, count)
    first = next((i for i in range(count) if shape.fits(_data(row_at(i)))), None)
    if first is None:
        raise ValueError(NO_DATA)
    start = first
    above: dict[int, list[str]] = {}
    for position in range(first - 1, -1, -1):
        row = row_at(position)
        if not any(row) or (_RULE.fullmatch("".join(row)) and len("".join(row)) > 3):
            continue
        is_code = all(cell.casefold() in options.missing_codes for cell in row)
        is_past_header = any(
            _data(below) or any(map(names.is_calendar, below)) for below in above.values()
        )
        if not is_past_header and _data(row) and (is_code or shape.resembles(row)):
            start, above = position, {}
            continue
        above[position] = row
        if sum(bool(_data(row)) for row in above.values()) == _HEADER_ROWS:
            break
    found = _header(above, shape, options.column)
    if found is None:
        if _is_numbered_header(row_at(start), shape):
            return Layout(row_at(start), start + 1)
        return Layout([""] * shape.width, start)
    # Below the header only units may be passed over. Anything else must be read, or refused.
    strays = [
        position
        for position, row in above.items()
        if position >= found.start and _data(row) and _is_stray(row, shape)
    ]
    return Layout(found.names, min([start, *strays]))


def _data(row: list[str]) -> list[str]:
    return [] if row and is_comment(row[0]) else row


def _shape(row_at: Callable[[int], list[str]], count: int) -> _Shape:
    from_end = (_data(row_at(i)) for i in range(count - 1, -1, -1))
    # A date alone is a row whose value is empty, and shows nothing of the others.
    whole = (row for row in from_end if len(row) != 1 or not is_date(row[0]))
    tail = list(islice((row for row in whole if any(map(is_datum, row))), TAIL))
    if not tail:
        raise ValueError(NO_DATA)
    width = Counter(map(len, tail)).most_common(1)[0][0]
    tail = [row for row in tail if len(row) == width]
    kinds = {}
    for position, cells in enumerate(zip(*tail, strict=True)):
        seen = Counter[Kind](kind for kind in map(kind_of, cells) if kind is not Kind.MISSING)
        kind = max([Kind.DATE, Kind.NUMBER], key=seen.__getitem__)
        if seen[kind] and 2 * seen[kind] >= seen.total():
            kinds[position] = kind
    if not kinds:
        raise ValueError(NO_DATA)
    return _Shape(width, kinds, tail[0])


def _is_stray(row: list[str], shape: _Shape) -> bool:
    return shape.resembles(row) or (len(row) == 1 and not _UNIT.fullmatch(row[0]))


def _is_numbered_header(row: list[str], shape: _Shape) -> bool:
    """Whether a row is a header like ``date,10384,10385``, with station numbers for names."""
    if len(row) != shape.width or len(row) < 2 or row[0][:1].isdigit():
        return False
    # pandas numbers the columns that have no name.
    if row == ["", *map(str, range(len(row) - 1))]:
        return True
    has_dates = Kind.DATE in shape.kinds.values() or names.is_calendar(row[0])
    are_names = all(cell.isdigit() or not is_datum(cell) for cell in row)
    return has_dates and are_names and not shape.fits(row)


def _header(above: dict[int, list[str]], shape: _Shape, column: str | None) -> Layout | None:
    """The likeliest header among the rows above the data, and the position that follows it."""
    ranked = []
    for distance, (position, row) in enumerate(above.items()):
        commented = is_comment(row[0])
        header = _aligned(_uncommented(row), shape)
        filled = [name for name in header if name]
        is_wanted = column is not None and bool(names.matching(column, filled))
        is_units = 2 * sum(bool(_UNIT.fullmatch(name)) for name in filled) > len(filled)
        has_calendar = len(filled) > 1 and any(map(names.is_calendar, filled))
        has_calendar &= Kind.DATE not in map(kind_of, filled)
        fits = len(header) >= shape.width and not any(header[shape.width :])
        covers = len(header) >= shape.width and all(header[i] for i in shape.kinds if i > 0)
        # A header of the wrong width is kept if it is plainly one, so that the rows get checked.
        is_plain = distance == 0 and not commented and (has_calendar or (is_wanted and covers))
        if filled and ((fits and (covers or not commented)) or is_plain):
            rank = (is_wanted, covers, not is_units, has_calendar, not commented, -distance)
            ranked.append((rank, Layout(header, position + 1)))
    return max(ranked)[1] if ranked else None


def _uncommented(row: list[str]) -> list[str]:
    return [row[0].lstrip("# "), *row[1:]] if is_comment(row[0]) else row


def _aligned(header: list[str], shape: _Shape) -> list[str]:
    """The header, with a blank for a column that it commonly leaves unnamed."""
    if len(header) == shape.width + 1 and header[0] in ("", "%"):
        return header[1:]
    if len(header) != shape.width - 1:
        return header
    if not shape.example[-1]:
        return [*header, ""]
    for position, cell in enumerate(shape.example):
        if CLOCK.fullmatch(cell):
            return [*header[:position], "", *header[position:]]
    return header
