"""Where the header and the data are, among titles, preambles, comments and closing lines."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from extremal.files import names
from extremal.files.cells import Kind, is_comment, is_date, is_datum, kind_of, quoted
from extremal.files.options import Options

MOST_COLUMNS = 10_000
# The last rows of a file show what its data look like, however long the preamble.
TAIL = 30
# Names of groups, names of columns, and units.
_HEADER_ROWS = 3
_USUAL_CLOSING_LINES = 12
NO_DATA = "The file has no rows of numbers. Check that it is the right file, and complete."

_DAMAGED_DATUM = re.compile(r"[<>~=]?[-+]?\d[\d.,/: -]{0,30}\S{0,2}|\S{1,30} -?\d+[.,]\d+|=\?")
_UNIT = re.compile(
    r"[(\[].*[)\]]|.{0,9}[°%].{0,9}|\w{1,4}/\w{1,3}|deg.*|[cmk]?m|[cfk]|h?pa|units?|utc|ts"
    r"|[ymd]{1,4}[-/.][-/.ymd]+",
    re.I,
)
# A rule under the header, or the widths and types of USGS's columns.
_RULE = re.compile(r"[-=_*+: ]{4,}|(\d+[sdn]){2,}")
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totaa?l[es]?|sum(me|a)?|gesamt|mean|average|avg|mittel(wert)?|moyenne"
    r"|median?|(min|max)(imum)?|count|std?\.? ?(dev)?|\w+ total|total \w+|\w+(gesamt|summe))\W?",
    re.I,
)


class Shape(NamedTuple):
    """The usual row of data: an example, and the positions of its dates, times and numbers."""

    example: list[str]
    kinds: dict[int, Kind]

    def fits(self, row: list[str]) -> bool:
        if len(row) <= max(self.kinds):
            return False
        # Flags and notes may follow, unless a number shows that the cells have moved along.
        if any(extra := row[len(self.example) :]) and (
            any(map(is_datum, extra))
            or any(is_datum(c) for i, c in enumerate(row) if i > max(self.kinds))
        ):
            return False
        found = [(kind_of(row[position]), kind) for position, kind in self.kinds.items()]
        return any(seen is kind for seen, kind in found) and all(
            seen is kind or (seen is Kind.MISSING and kind is not Kind.DATE) for seen, kind in found
        )

    def cells(self, row: list[str]) -> list[str]:
        return [row[position] for position in self.kinds if position < len(row)]

    def resembles(self, row: list[str]) -> bool:
        """Whether a row that does not fit may still be data, missing or mistyped."""
        found = sum(map(_may_be_datum, self.cells(row)))
        is_alike = found > 0 if len(row) == len(self.example) else 2 * found >= len(self.kinds)
        is_dated = any(map(is_date, self.cells(row)))
        return is_alike or is_dated or all(kind_of(cell) is Kind.MISSING for cell in row)


class Layout(NamedTuple):
    """The names of the columns (blank without a header), and the rows of data."""

    names: list[str]
    start: int
    stop: int
    shape: Shape
    cautions: list[str]


def from_the_end(start: int, stop: int) -> Iterator[int]:
    """The last rows, and then others from all over, in case those are empty."""
    near = max(start, stop - 1000)
    spread = range(near - 1, start - 1, -1 - (near - start) // 2000)
    return chain(range(stop - 1, near - 1, -1), spread)


def find_layout(row_at: Callable[[int], list[str]], count: int, options: Options) -> Layout:
    """Find the table in `count` rows of stripped cells, of which few need to be looked at."""
    top = options.skip_rows or 0
    shape = _shape(_data(row_at(i)) for i in from_the_end(top, count))
    start = next((i for i in range(top, count) if shape.fits(_data(row_at(i)))), None)
    if start is None:
        raise ValueError(NO_DATA)
    stop, cautions = _end(row_at, start, count, shape, options)
    middle = _data(row_at((top + start) // 2))
    if start - top > TAIL and 2 * sum(map(is_datum, middle)) > len(middle):
        cautions.append(f"Only the table from row {start + 1} on was read. Another lies above it.")
    start, above = _rows_above(row_at, top, start, shape, options)
    if options.skip_rows is not None and top < start and any(row_at(top)):
        header, below = _aligned(row_at(top), shape), top + 1
    elif found := _header(above, shape, options.column):
        header, below = found
    elif _is_numbered_header(row_at(start), shape):
        return Layout(row_at(start), start + 1, stop, shape, cautions)
    else:
        return Layout([""] * len(shape.example), start, stop, shape, cautions)
    # Below the header only units may be passed over. Anything else must be read, or refused.
    strays = [
        position
        for position, row in above.items()
        if position >= below and _data(row)
        if shape.resembles(row) or (len(row) == 1 and not _UNIT.fullmatch(row[0]))
    ]
    return Layout(header, min([start, *strays]), stop, shape, cautions)


def _rows_above(
    row_at: Callable[[int], list[str]], top: int, start: int, shape: Shape, options: Options
) -> tuple[int, dict[int, list[str]]]:
    """The start, moved up past any damaged data; and the rows that may be a header, upwards."""
    above: dict[int, list[str]] = {}
    for position in range(start - 1, top - 1, -1):
        row = row_at(position)
        if not any(row) or _RULE.fullmatch("".join(row)):
            continue
        is_code = all(cell.casefold() in options.missing_codes for cell in row)
        is_past_header = any(
            _data(below) or any(map(names.is_calendar, below)) for below in above.values()
        )
        if not is_past_header and _data(row) and (is_code or shape.resembles(row)):
            start, above = position, {}
            continue
        above[position] = row
        if sum(bool(_data(row)) for row in above.values()) == _HEADER_ROWS or len(above) > 200:
            break
    return start, above


def check_width(width: int) -> None:
    if width > MOST_COLUMNS:
        raise ValueError(
            f"The table has {width:,} columns, over the limit of {MOST_COLUMNS:,}. Save the "
            "series with a row for each value."
        )


def _data(row: list[str]) -> list[str]:
    return [] if row and is_comment(row[0]) else row


def _may_be_datum(cell: str) -> bool:
    return is_datum(cell) or bool(_DAMAGED_DATUM.fullmatch(cell))


def _shape(rows: Iterator[list[str]]) -> Shape:
    # A date alone is a row whose value is empty, and shows nothing of the others.
    whole = (row for row in rows if len(row) != 1 or not is_date(row[0]))
    # Closing lines and preambles may hold numbers too, but they start differently.
    alike: dict[tuple[int, bool], list[list[str]]] = {}
    for row in islice((row for row in whole if any(map(is_datum, row))), TAIL):
        check_width(len(row))
        data = list(islice((i for i, cell in enumerate(row) if is_datum(cell)), 8))
        is_dated = len(data) > 1 and any(is_date(row[i]) for i in data)
        alike.setdefault((data[0], is_dated), []).append(row)
    if not alike:
        raise ValueError(NO_DATA)
    tail = alike[max(alike, key=lambda key: len(alike[key]) * (8 if key[1] else 1))][:7]
    width = Counter(map(len, tail)).most_common(1)[0][0]
    tail = [row for row in tail if len(row) == width]
    kinds = {}
    for position, cells in enumerate(zip(*tail, strict=True)):
        seen = Counter[Kind](kind for kind in map(kind_of, cells) if kind is not Kind.MISSING)
        kind = max([Kind.DATE, Kind.NUMBER, Kind.CLOCK], key=seen.__getitem__)
        if seen[kind] and 2 * seen[kind] >= seen.total():
            kinds[position] = kind
    if not kinds:
        raise ValueError(NO_DATA)
    return Shape(next((row for row in tail if Shape(row, kinds).fits(row)), tail[0]), kinds)


def _end(
    row_at: Callable[[int], list[str]], start: int, stop: int, shape: Shape, options: Options
) -> tuple[int, list[str]]:
    """The end of the data, and a caution if the closing lines after it may hold a value."""
    date = next((i for i in shape.kinds if is_date(shape.example[i])), None)
    # A word such as "mean" is no summary if it labels the first rows too.
    early = map(row_at, range(start, min(start + 20, (start + stop) // 2)))
    labels = {cell for row in early if shape.fits(row) for cell in row}
    left_out, is_doubtful = [], False
    while stop > start + 1:
        row = _data(row_at(stop - 1))
        key = "".join(row[date : date + 1] if date is not None else shape.cells(row)[:1])
        is_summary = any(map(_SUMMARY.fullmatch, set(row[:9]) - labels))
        is_whole = len(row) == len(shape.example)
        if date is not None:
            is_data = _may_be_datum(key) and len(key) > 5
        else:
            is_data = is_whole or kind_of(key) is not Kind.TEXT
            is_data &= shape.resembles(row) and any(row) and not is_summary
        if is_data or key.casefold() in options.missing_codes:
            break
        stop -= 1
        if any(row):
            left_out.append(stop)
        is_doubtful |= is_whole and not is_summary and any(map(is_datum, shape.cells(row)))
    if not is_doubtful and len(left_out) <= _USUAL_CLOSING_LINES:
        return stop, []
    first = quoted(" ".join(row_at(left_out[-1])))
    return stop, [
        f"Row {left_out[-1] + 1}, {first}, and any below it were left out as closing lines."
    ]


def _is_numbered_header(row: list[str], shape: Shape) -> bool:
    """Whether a row is a header like ``date,10384,10385``, with station numbers for names."""
    if len(row) != len(shape.example) or len(row) < 2 or row[0][:1].isdigit():
        return False
    # pandas numbers the columns that have no name.
    if row == ["", *map(str, range(len(row) - 1))]:
        return True
    has_dates = Kind.DATE in shape.kinds.values()
    are_names = all(cell.isdigit() or not is_datum(cell) for cell in row)
    has_days = [cell.lstrip("0") for cell in row if cell.isdigit()] == [*map(str, range(1, 32))]
    is_header = names.is_calendar(row[0]) or ((has_dates or has_days) and are_names)
    return is_header and not shape.fits(row)


class _Merit(NamedTuple):
    """What speaks for a row as the header, the weightiest first."""

    has_wanted_column: bool
    names_all_data: bool
    is_not_units: bool
    has_calendar: bool
    few_units: int
    is_not_comment: bool
    is_distinct: bool
    nearness: int


def _has_width_of(header: list[str], shape: Shape) -> bool:
    """Whether a row spans the table, and is neither a title nor a dated row."""
    filled, width = [name for name in header if name], len(shape.example)
    if len(header) < width or any(header[width:]):
        return False
    is_dated = Kind.DATE in shape.kinds.values() and Kind.DATE in map(kind_of, filled)
    is_title = len(filled) <= 1 and width >= 3 and bool(header[0])
    return not (is_dated or is_title)


def _merit(
    header: list[str], shape: Shape, column: str | None, distance: int, *, commented: bool
) -> _Merit | None:
    """None for a row that cannot be the header. It stands `distance` rows from the data."""
    if not (filled := [name for name in header if name]):
        return None
    is_wanted = column is not None and bool(names.matching(column, filled))
    has_calendar = len(filled) > 1 and any(map(names.is_calendar, filled))
    has_calendar &= Kind.DATE not in map(kind_of, filled)
    covers = len(header) >= len(shape.example) and all(header[i] for i in shape.kinds if i > 0)
    if commented:  # A sentence may have as many words as the table has columns.
        is_names = (has_calendar or is_wanted or not distance) and not any(
            map(is_datum, filled[:3])
        )
        is_header = is_names and covers and _has_width_of(header, shape)
    else:  # A header of the wrong width is kept if it is plainly one, so that the rows get checked.
        is_plain = distance == 0 and (has_calendar or (is_wanted and covers))
        is_header = is_plain or _has_width_of(header, shape)
    if not is_header:
        return None
    units = sum(bool(_UNIT.fullmatch(name)) for name in filled)
    return _Merit(
        has_wanted_column=is_wanted,
        names_all_data=covers,
        is_not_units=2 * units <= len(filled),
        has_calendar=has_calendar,
        few_units=-units if has_calendar else 0,
        is_not_comment=not commented,
        is_distinct=len(set(filled)) == len(filled),
        nearness=-distance,
    )


def _header(
    above: dict[int, list[str]], shape: Shape, column: str | None
) -> tuple[list[str], int] | None:
    """The likeliest header among the rows above the data, and the position that follows it."""
    ranked = []
    for distance, (position, row) in enumerate(above.items()):
        header = _aligned(row, shape)
        if merit := _merit(header, shape, column, distance, commented=is_comment(row[0])):
            ranked.append((merit, header, position))
    if not ranked:
        return None
    _, header, position = max(ranked)
    # Two rows may name the columns together, as Close, Close, High, High over A, B, A, B.
    for _, other, at in ranked:
        pairs = [(b, a) if at < position else (a, b) for a, b in zip(header, other, strict=False)]
        if max(len(set(header)), len(set(other))) < len(set(pairs)) == len(header):
            return [" ".join(pair).strip() for pair in pairs], max(at, position) + 1
    return header, position + 1


def _aligned(row: list[str], shape: Shape) -> list[str]:
    """A row as a header, with a blank for a column that it commonly leaves unnamed."""
    header = [row[0].lstrip("# "), *row[1:]] if is_comment(row[0]) else row
    if len(header) == len(shape.example) + 1 and header[0] in ("", "%"):
        return header[1:]
    if len(header) != len(shape.example) - 1:
        return header
    clock = next((i for i, kind in shape.kinds.items() if kind is Kind.CLOCK), None)
    if clock is not None and shape.example[-1] and not names.is_calendar([*header, ""][clock]):
        return [*header[:clock], "", *header[clock:]]
    if len(header) > max(shape.kinds) and not re.search(r"\d", shape.example[-1]):
        return [*header, ""]  # The last cell is empty, or a flag.
    is_index = is_date(shape.example[0]) and not any(map(names.is_calendar, header))
    return ["", *header] if is_index and len(header) > 1 else header
