"""Tables in delimited text."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from extremal.data.reading.cells import Kind, is_date, is_datum, kind_of, quoted
from extremal.data.reading.layout import TAIL, Layout, find_layout, is_comment
from extremal.data.reading.names import is_calendar
from extremal.data.reading.options import Options
from extremal.data.reading.table import Cells, Table

_SEPARATORS = ("\t", ";", "|", ",", " ")
# NUL never survives decoding, so splitting on it leaves a line whole.
_ONE_COLUMN = "\0"
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_DECLARED = re.compile(r'"?sep=([\t;|,])"?')
_CLOSING = re.compile(r'(?:[^"]|"")*" *(?:[\t;|,]|$)')
_MOST_LINES_IN_A_CELL = 50
_UNPAIRED = "Unpaired quotes run some rows together. Correct or remove the quotes."
_SURELY_DECIMAL = re.compile(r"[^,]+|-0,\d+|.*,0\d+")


def read_text(lines: list[str], encoding: str, options: Options) -> Table:
    """The table in these lines."""
    lines = _join_quoted(lines)
    declared = _DECLARED.fullmatch(lines[0])
    if declared:
        lines = ["", *lines[1:]]
    separator = options.separator or (declared[1] if declared else _separator(lines, options))
    header, start = _layout(lines, separator, options)
    numbers, rows = _rows(lines, start, separator, len(header))
    _check_widths(numbers, rows, separator, header)
    details = {"format": "text", "encoding": encoding}
    if len(header) == 1:
        cells = [
            _split(row, separator)[0] if '"' in row or separator in row.strip() else row
            for row in rows
        ]
        return Table.of(header, [cells], numbers, **details)
    columns = _columns(rows, separator, len(header))
    return Table.of(header, columns, numbers, **details, separator=separator)


def _columns(rows: list[str], separator: str, width: int) -> list[Cells]:
    # A first line of full width lets pandas pad the short rows.
    first = separator.join(map(str, range(width)))
    try:
        frame = pd.read_csv(
            io.BytesIO("\n".join([first, *rows, ""]).encode()),
            sep=r"\s+" if separator == " " else separator,
            usecols=list(range(width)),
            index_col=False,
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        )
    except pd.errors.ParserError as error:
        raise ValueError(_UNPAIRED) from error
    if len(frame) != len(rows):
        raise ValueError(_UNPAIRED)
    return [frame[name].to_numpy() for name in frame.columns]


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


def _vote(line: str) -> str | None:
    """The separator that cuts a line into the most numbers and dates, and the fewest scraps."""

    def score(separator: str) -> int:
        cells = _split(line, separator)
        if len(cells) < 2 and separator != _ONE_COLUMN:
            return -len(line)
        data = sum(map(is_datum, cells))
        scraps = sum(kind_of(cell) is Kind.TEXT and bool(re.search(r"\d", cell)) for cell in cells)
        return 2 * data - scraps if data else -len(line)

    if is_comment(line) or is_date(line.strip()) or not re.search(r"\d", line):
        return None
    if "\t" not in line and is_datum(line.strip()) and not re.search("[ ,]", line.strip()):
        return _ONE_COLUMN
    for separator in "\t;|":
        cells = _split(line, separator)
        if len(cells) > 1 and all(map(is_datum, cells)):
            return separator
    best = max((*_SEPARATORS[:-1], _ONE_COLUMN, " "), key=score)
    return best if score(best) > -len(line) else None


def _separator(lines: list[str], options: Options) -> str:
    votes = Counter(islice(filter(None, map(_vote, reversed(lines))), TAIL))
    separator = votes.most_common(1)[0][0] if votes else ","
    if separator == "," and _commas_are_decimal(lines, options):
        return _ONE_COLUMN
    return separator


def _commas_are_decimal(lines: list[str], options: Options) -> bool:
    """Whether lines like ``12,5`` are one number each rather than two."""
    header, start = _layout(lines, ",", options)
    rows = (line.strip() for line in islice(lines, start, None) if not is_comment(line))
    filled = list(islice((row for row in rows if kind_of(row) is not Kind.MISSING), 1000))
    are_numbers = [kind_of(row) is Kind.NUMBER for row in filled]
    if sum(are_numbers) <= 0.8 * len(filled):
        return False
    is_named_pair = len(header) == 2 and any(header)
    if is_named_pair or any(row.count(",") > 1 for row in filled):
        return options.decimal == "," and not is_calendar(header[0])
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
        "two numbers. Pass decimal=',' or separator=','."
    )


def _layout(lines: list[str], separator: str, options: Options) -> Layout:
    def row_at(position: int) -> list[str]:
        line = lines[position]
        if separator == " " and is_comment(line):
            line = "#" + line.lstrip("#` \t")
        return _split(line, separator)

    header, start = find_layout(row_at, len(lines), options)
    while start > 0 and lines[start - 1].strip() and not any(row_at(start - 1)):
        start -= 1  # Empty cells, unlike a blank line, are a row of data.
    row = row_at(start)
    # R's write.table puts a quoted row name before each row, and no name above it.
    if lines[start].startswith('"1"') and start > 0 and len(row_at(start - 1)) == len(row) - 1:
        return Layout(["", *row_at(start - 1)], start)
    if separator == " " and (len(header) > len(row) > 1 or not any(header)) and start > 0:
        # Names with spaces in them, as in "Date  Max temp".
        wide_apart = re.split(r"\s{2,}", lines[start - 1].strip())
        if len(wide_apart) == len(row) > 1 and not is_comment(lines[start - 1]):
            return Layout(wide_apart, start)
        are_pairs = all(len(_split(line, " ")) <= 2 for line in lines[start : start + TAIL])
        if len(header) > 2 and are_pairs and not any(map(is_calendar, header[1:])):
            return Layout([header[0], " ".join(header[1:])], start)
    return Layout(header, start)


def _rows(lines: list[str], start: int, separator: str, width: int) -> tuple[list[int], list[str]]:
    """The line numbers and the text of the rows, without comments and blank lines."""
    numbers, rows = [], []
    for number, line in enumerate(islice(lines, start, None), start + 1):
        if is_comment(line):
            continue
        if '"' in line and line.count('"') % 2 and _ends_inside_quotes(line, separator):
            raise ValueError(f"A quote on line {number} is never closed. Correct it.")
        if width == 1 or line.strip():
            numbers.append(number)
            rows.append(line)
    filler = f'" \t{separator}'
    while rows and not rows[-1].strip(filler):
        del numbers[-1], rows[-1]
    # In a single column a blank line is an empty cell, unless the file is double-spaced.
    if width == 1 and len(rows) > 4 and not any(row.strip() for row in rows[1::2]):
        return numbers[::2], rows[::2]
    return numbers, rows


def _join_quoted(lines: list[str]) -> list[str]:
    """Put a cell with line breaks on one line. Comments keep the place of the others."""
    lines = list(lines)
    for first in [i for i, line in enumerate(lines) if '"' in line and line.count('"') % 2]:
        if is_comment(lines[first]) or not _ends_inside_quotes(lines[first], "\t;|,"):
            continue
        for last in range(first + 1, min(first + _MOST_LINES_IN_A_CELL, len(lines))):
            if '"' in lines[last].replace('""', ""):
                if not _CLOSING.match(lines[last]):
                    break
                if lines[last].count('"') % 2:
                    joined = " ".join(lines[first : last + 1])
                    lines[first : last + 1] = [joined, *"#" * (last - first)]
                    break
    return lines


def _ends_inside_quotes(line: str, separators: str) -> bool:
    # A quote that does not start a cell is an ordinary character, as in 5" of snow.
    opening = rf'(?:^|[{re.escape(separators)}]) *"(?:[^"]|"")*'
    return re.search(opening + "$", re.sub(opening + '"(?!")', "x", line)) is not None


def _check_widths(numbers: list[int], rows: list[str], separator: str, header: list[str]) -> None:
    width = len(header)
    if separator == " ":
        counts = np.array([len(row.split()) for row in rows])
    else:
        counts = np.array([row.count(separator) + 1 for row in rows])
    for position in np.flatnonzero(counts != width):
        cells = _split(rows[position], separator)
        if len(cells) < width:
            # Between spaces, nothing shows which cell is the empty one unless only dates remain.
            only_dates = all(
                kind_of(cell) is Kind.DATE or is_calendar(name)
                for cell, name in zip(cells, header, strict=False)
            )
            is_ragged = not only_dates and (separator == " " or len(cells) == 1) and any(cells)
        else:
            is_ragged = any(cells[width:])
        if is_ragged:
            raise ValueError(
                f"Line {numbers[position]}, {quoted(rows[position])}, has {len(cells)} cell(s) "
                f"where the table has {width}. Correct it, put # before it, or pass separator=."
            )
