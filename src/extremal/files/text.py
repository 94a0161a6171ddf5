"""Tables in delimited text."""

import csv
import re
from collections import defaultdict
from functools import partial
from itertools import chain, islice, pairwise

import numpy as np

from extremal.files import names
from extremal.files.cells import Kind, is_comment, is_date, is_datum, kind_of, quoted
from extremal.files.layout import TAIL, Layout, check_width, find_layout, from_the_end
from extremal.files.lines import Lines, ends_inside_quotes
from extremal.files.options import Options
from extremal.files.table import Rows, Table, unique
from extremal.wording import option

# NUL never survives decoding, so splitting on it leaves a line whole.
_ONE_COLUMN = "\0"
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_DECLARED = re.compile(r'"?sep=([\t;|,])"?')
_SURELY_DECIMAL = re.compile(r"[^,]+|-0,\d+|.*,0\d+")
_DATE_AND_NUMBER = re.compile(r"[-/.\d]{8,10} +[\d.]+")
_NAME_AND_UNIT = re.compile(r"\S+(?: [(\[][^()\[\]]{1,20}[)\]])?")
_DIGITS = str.maketrans("23456789", "1" * 8)


def read_text(lines: Lines, encoding: str, options: Options) -> Table:
    """The table in these lines."""
    declared = _DECLARED.fullmatch(lines[0])
    separator = options.separator or (declared[1] if declared else _separator(lines, options))
    layout = _layout(lines, separator, options)
    check_width(width := len(layout.names))
    rows = _rows(lines, separator, layout)
    around = chain(range(layout.start), range(layout.stop, len(lines)))
    notes = "\n".join(lines[i][:500] for i in islice(around, 2000))
    shown = separator if width > 1 else None
    details = {
        "format": "text",
        "encoding": encoding,
        "separator": shown,
        "cautions": layout.cautions,
    }
    load = partial(lines.load, separator="\x1a" if separator == _ONE_COLUMN else separator)
    return Table(unique(layout.names), load, rows, details, notes)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [(inside or word).strip() for inside, word in _WORD.findall(line)]
    if separator == _ONE_COLUMN:
        return [line.strip().removeprefix('"').removesuffix('"').strip()]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def _vote(line: str) -> tuple[str, float] | None:
    """The separator that cuts a line into the most data and the fewest scraps, and its weight."""

    def score(separator: str) -> int:
        cells = _split(line, separator)
        # A number after a date may be an hour, but is more often a value.
        cells = [
            f"{c}?" if separator == "," and _DATE_AND_NUMBER.fullmatch(c) else c for c in cells
        ]
        data = sum(map(is_datum, cells))
        if not data or (len(cells) < 2 and separator != _ONE_COLUMN):
            return -len(line)
        if separator in "\t;|" and data == len(cells):
            return 2 * len(line)
        # Spaces would cut an interval into more data than it is.
        data += 4 * sum(" - " in cell and is_date(cell) for cell in cells)
        return 2 * data - sum(kind_of(c) is Kind.TEXT and bool(re.search(r"\d", c)) for c in cells)

    bare = line.strip()
    if is_comment(line) or not re.search(r"\d", line):
        return None
    if is_date(bare) and not _DATE_AND_NUMBER.fullmatch(bare):
        return None
    if "\t" not in line and is_datum(bare) and not re.search("[ ,]", bare):
        return _ONE_COLUMN, 1
    if score(best := max(("\t", ";", "|", ",", _ONE_COLUMN, " "), key=score)) <= -len(line):
        return None
    cells = _split(line, best)
    data = [cell for cell in cells if is_datum(cell)]
    return best, len(data) / len(cells) * (8 if len(data) > 1 and any(map(is_date, data)) else 1)


def _separator(lines: Lines, options: Options) -> str:
    last = (lines[i][:1000] for i in from_the_end(options.skip_rows or 0, len(lines)))
    votes = defaultdict[str, float](float)
    for age, (separator, weight) in enumerate(islice(filter(None, map(_vote, last)), TAIL)):
        votes[separator] += weight / (age + 5)
    separator = max(votes, key=votes.__getitem__, default=",")
    return _ONE_COLUMN if separator == "," and _commas_are_decimal(lines, options) else separator


def _commas_are_decimal(lines: Lines, options: Options) -> bool:
    """Whether lines like ``12,5`` are one number each rather than two."""
    header, start, stop, shape, _ = _layout(lines, ",", options)
    if Kind.DATE in shape.kinds.values():
        return False
    rows = (lines[i].strip() for i in range(start, stop) if not is_comment(lines[i]))
    filled = list(islice((row for row in rows if kind_of(row) is not Kind.MISSING), 1000))
    are_numbers = [kind_of(row) is Kind.NUMBER for row in filled]
    if sum(are_numbers) <= 0.8 * len(filled):
        return False
    is_named_pair = len(header) == 2 and any(header)
    if is_named_pair or any(row.count(",") > 1 for row in filled):
        return options.decimal == "," and not names.is_calendar(header[0])
    leads = [row.partition(",")[0] for row in filled]
    if options.decimal == ",":
        return True
    if all(lead.isdigit() for lead in leads):
        steps = {int(after) - int(before) for before, after in pairwise(leads)}
        if steps <= {1} or all(len(lead) in (6, 8, 10, 12) for lead in leads):
            return False
    if any(_layout(lines, _ONE_COLUMN, options).names):
        return True
    if any(_SURELY_DECIMAL.fullmatch(row) for row in filled):
        return True
    if options.decimal or options.column or any("." in row for row in filled):
        return False
    raise ValueError(
        f"{quoted(lines[start])} on line {start + 1} may be one number with a decimal comma, or "
        f"two numbers. Pass {option('decimal', ',')} or {option('separator', ',')}."
    )


def _layout(lines: Lines, separator: str, options: Options) -> Layout:
    def row_at(position: int) -> list[str]:
        line = lines[position]
        if separator == " " and is_comment(line):
            line = "#" + line.lstrip("#` \t")
        return [] if position == 0 and _DECLARED.fullmatch(line) else _split(line, separator)

    layout = find_layout(row_at, len(lines), options)
    header, start, top = layout.names, layout.start, options.skip_rows or 0
    while start > top and lines[start - 1].strip() and not any(row_at(start - 1) or "x"):
        start -= 1  # Empty cells, unlike a blank line, are a row of data.
    row, above = row_at(start), lines[start - 1] if top < start < len(lines) else "#"
    # R's write.table puts a quoted row name before each row, and no name above it.
    if lines[start].startswith('"1"') and start > top and len(row_at(start - 1)) == len(row) - 1:
        header = ["", *row_at(start - 1)]
    elif separator == " " and (len(header) != len(row) or not any(header)) and len(row) > 1:
        header = _spaced_names(lines, above, layout) or header
    return layout._replace(names=header, start=start)


def _spaced_names(lines: Lines, above: str, layout: Layout) -> list[str] | None:
    """The names in a header that has more or fewer words than the table has columns."""
    header, start, width = layout.names, layout.start, len(layout.shape.example)
    if len(with_units := _NAME_AND_UNIT.findall(above.lstrip("# "))) == width and " " in "".join(
        with_units
    ):
        return with_units
    if is_comment(above) or not above.strip():
        return None
    if len(wide_apart := re.split(r"\s{2,}", above.strip())) == width:
        return wide_apart
    are_pairs = all(len(lines[i].split()) <= 2 for i in range(start, layout.stop)[:TAIL])
    if len(header) > 2 and are_pairs and not any(map(names.is_calendar, header[1:])):
        return [header[0], " ".join(header[1:])]
    # Each name must stand over one cell, and the cells between them have no name.
    cells, found = [cell.span() for cell in _WORD.finditer(lines[start])][:200], {}
    for word in _WORD.finditer(above) if any(header) and len(header) < len(cells) else []:
        under = [i for i, (a, b) in enumerate(cells) if a < word.end() and word.start() < b]
        if len(under) != 1 or under[0] in found:
            return None
        found[under[0]] = word[0]
    return [found.get(i, "") for i in range(len(cells))] if found else None


def _rows(lines: Lines, separator: str, layout: Layout) -> Rows:
    """The lines that hold data. Only those of an unusual width are looked at one by one."""
    rows = np.arange(layout.start, layout.stop, dtype=np.int32)
    width, skipped, verdicts = len(layout.names), [], dict[str, bool]()
    for block in lines.blocks(rows):
        for number in block[_unusual(lines, block, separator, width)].tolist():
            if (shape := lines[number].translate(_DIGITS)) not in verdicts:
                verdicts[shape] = _is_row(lines[number], number + 1, separator, layout)
            if not verdicts[shape]:
                skipped.append(number - layout.start)
        verdicts.clear()
    rows = np.delete(rows, skipped) if skipped else rows
    # In a single column a blank line is an empty cell, unless the file is double-spaced.
    if width == 1 and len(rows) > 4 and not any(lines[i].strip() for i in rows[1::2]):
        return rows[::2]
    return rows


def _unusual(lines: Lines, rows: Rows, separator: str, width: int) -> Rows:
    """Which of these consecutive lines may be comments, or do not have `width` cells."""
    first, last = map(int, lines.starts[[rows[0], rows[-1] + 1]])
    starts = lines.starts[rows[0] : rows[-1] + 2] - np.int64(first)
    data = np.frombuffer(lines.content, np.uint8)[first:last]
    marks, unusual = data == ord(separator), starts[1:] == starts[:-1]
    if separator == " ":
        marks |= (data == ord("\t")) | (data == ord("\n"))
        marks[1:] &= ~marks[:-1]
        marks[:1] = False
    for sign in b"#`" if width == 1 else b"#":
        if lines.content.find(sign, first, last) >= 0:
            unusual[np.searchsorted(starts, np.flatnonzero(data == sign), side="right") - 1] = True
    if lines.content.find(b'"', first, last) >= 0:
        quotes = data == ord('"')
        unpaired = np.diff(np.searchsorted(np.flatnonzero(quotes), starts)) % 2 == 1
        quotes[starts[1:][unpaired] - 1] = True
        marks &= ~np.logical_xor.accumulate(quotes)
        unusual |= unpaired
    at, each = np.flatnonzero(marks), width - (separator != " ")
    is_regular = at.size == each * len(rows) and (
        not each or ((at[::each] >= starts[:-1]) & (at[each - 1 :: each] < starts[1:])).all()
    )
    if is_regular:
        return unusual
    counts = np.diff(np.searchsorted(at, starts))
    return unusual | (counts > each) | (counts < (each if separator == " " else min(each, 1)))


def _is_row(line: str, number: int, separator: str, layout: Layout) -> bool:
    header, shape, width = layout.names, layout.shape, len(layout.names)
    if is_comment(line) or not line.strip():
        return width == 1 and not line.strip()
    if line.count('"') % 2 and ends_inside_quotes(line, separator):
        raise ValueError(f"A quote on line {number} is never closed. Correct it.")
    cells = _split(line, separator)
    if len(cells) >= width:
        is_whole = not any(cells[width:]) or (shape.fits(cells) and max(shape.kinds) < width)
    else:
        # Between spaces, nothing shows which cell is the empty one, unless it can only be a flag.
        rest = zip(header, shape.example + [""] * width, strict=False)
        lacks_flags = all(
            (cell and kind_of(cell) is Kind.TEXT) or names.means(name, names.FLAG)
            for name, cell in list(rest)[len(cells) :]
        )
        only_dates = all(
            kind_of(cell) in (Kind.DATE, Kind.CLOCK) or names.is_calendar(name)
            for cell, name in zip(cells, header, strict=False)
        )
        is_whole = only_dates or not any(cells) or (separator != " " and len(cells) > 1)
        is_whole |= lacks_flags and shape.fits(cells)
    if not is_whole:
        raise ValueError(
            f"Line {number}, {quoted(line)}, has {len(cells)} cell(s) where the table has {width}. "
            f"Correct it, put # before it, or pass {option('separator')} or {option('skip_rows')}."
        )
    return True
