"""The lines of a text file, kept as bytes and handed to pandas a block at a time."""

import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from extremal.files.cells import is_comment, is_datum
from extremal.files.table import LONGEST_CELL, Column, Rows

LONGEST_LINE = 250_000
_BLOCK = 2**20
_FILLER = b'\n\t ,;|"'
_CLOSING = re.compile(r'(?:[^"]|"")*" *(?:[\t;|,]|$)')
_MOST_LINES_IN_A_CELL = 50
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?")
_PLAIN = {mark: re.compile(rf"[-+]?\d*[{mark}]?\d+(?:[eE][-+]?\d+)?") for mark in ".,"}
# Before 3.1, pandas parses dates slowly, and by default may get a number's last digit wrong.
_IS_RECENT = pd.__version__.split(".")[:2] >= ["3", "1"]
_EXACT = {} if _IS_RECENT else {"float_precision": "round_trip"}


class Lines:
    """A cell with line breaks is put on one line, and the lines that it leaves read as comments."""

    def __init__(self, content: bytes) -> None:
        # A spreadsheet may end its export with a million empty rows.
        if len(content) > 99 and not content[-99:].strip(_FILLER):
            content = content[: content.index(b"\n", len(content.rstrip(_FILLER))) + 1]
        self.content: bytes | bytearray = content
        data = np.frombuffer(content, np.uint8)
        starts, unpaired, count = [np.zeros(1, np.uint32)], [], 0
        while (start := int(starts[-1][-1])) < len(content):
            block = data[start : start + _BLOCK]
            ends = np.flatnonzero(block == ord("\n"))
            too_long = np.diff(ends, prepend=-1) > LONGEST_LINE
            if too_long.any() or not ends.size:
                raise ValueError(
                    f"Line {count + 1 + too_long.argmax() if ends.size else count + 1} is over the "
                    f"limit of {LONGEST_LINE:,} bytes. Save the series with a row for each value."
                )
            if content.find(b'"', start, start + _BLOCK) >= 0:
                inside = np.logical_xor.accumulate(block == ord('"'))[ends]
                unpaired += (count + np.flatnonzero(np.diff(inside, prepend=False))).tolist()
            starts.append((ends + (start + 1)).astype(np.uint32))
            count += ends.size
        self.starts = np.concatenate(starts)
        for first in unpaired:
            self._join_from(first)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, line: int) -> str:
        return (self.content[self.starts[line] : self.starts[line + 1]] or b"#\n")[:-1].decode()

    def _join_from(self, first: int) -> None:
        if is_comment(self[first]) or not ends_inside_quotes(self[first], "\t;|,"):
            return
        for last in range(first + 1, min(first + _MOST_LINES_IN_A_CELL, len(self))):
            if '"' in self[last].replace('""', "") and not _CLOSING.match(self[last]):
                return
            if self[last].count('"') % 2:
                if isinstance(self.content, bytes):
                    self.content = bytearray(self.content)
                np.frombuffer(self.content, np.uint8)[self.starts[first + 1 : last + 1] - 1] = 32
                self.starts[first + 1 : last + 1] = self.starts[last + 1]
                return

    def blocks(self, rows: Rows, size: int = _BLOCK) -> Iterator[Rows]:
        """The rows in parts of about `size` bytes."""
        step = max(size * len(self) // len(self.content), 1)
        return (rows[start : start + step] for start in range(0, len(rows), step))

    def text(self, rows: Rows, before: bytes = b"") -> bytes:
        """These lines, which are in the order of the file, as one text."""
        cuts = np.flatnonzero(np.diff(rows) != 1) if rows[-1] - rows[0] >= len(rows) else rows[:0]
        starts = self.starts[rows[np.r_[0, cuts + 1]]].tolist()
        ends = self.starts[rows[np.r_[cuts, -1]] + 1].tolist()
        view = memoryview(self.content)
        return b"".join([before, *(view[a:b] for a, b in zip(starts, ends, strict=True))])

    def load(self, rows: Rows, wanted: dict[int, list[str]], separator: str) -> list[Column]:
        """The `Loader` of a table in these lines."""
        # A first line of full width lets pandas pad the short rows.
        header = separator.join(map(str, range(max(wanted) + 2))).encode() + b"\n"
        options, parts = _options(wanted, separator), []
        for block in self.blocks(rows, 4 * _BLOCK):
            parts.append(_parse(self.text(block, header), len(block), options))
        found = dict(zip(sorted(wanted), zip(*parts, strict=True), strict=True))
        again = {i: list[str]() for i in wanted if any(part is None for part in found[i])}
        loaded = dict(zip(again, self.load(rows, again, separator), strict=True)) if again else {}
        return [loaded[i] if i in again else np.concatenate(found[i]) for i in wanted]


def ends_inside_quotes(line: str, separators: str) -> bool:
    # A quote that does not start a cell is an ordinary character, as in 5" of snow.
    opening = rf'(?:^|[{re.escape(separators)}]) {{0,40}}"(?:[^"]|"")*'
    return re.search(opening + "$", re.sub(opening + '"(?!")', "x", line)) is not None


def _options(wanted: dict[int, list[str]], separator: str) -> dict[str, Any]:
    """Let pandas convert the columns whose examples are plain dates, or numbers and a few words."""
    dates, words, text, decimal = [], {}, [], "."
    for position, cells in wanted.items():
        odd = {m: {cell for cell in cells if not _PLAIN[m].fullmatch(cell)} for m in ".,"}
        mark = min(odd, key=lambda mark: len(odd[mark]))
        if _IS_RECENT and len(set(map(len, cells))) == 1 and all(map(_ISO.fullmatch, cells)):
            dates.append(str(position))
        elif len(odd[mark]) < min(6, len(set(cells))) and not any(map(is_datum, odd[mark])):
            words[str(position)], decimal = ["", "NA", *odd[mark]], min(mark, decimal)
        else:
            text.append(str(position))
    return {
        "sep": r"\s+" if separator == " " else separator,
        "usecols": sorted(wanted),
        "dtype": dict.fromkeys(text, "S32"),
        "na_values": words,
        "decimal": decimal,
        "parse_dates": dates,
    }


def _parse(text: bytes, count: int, options: dict[str, Any]) -> list[Column | None]:
    """The columns of a block, with None for each that pandas could not convert."""
    fixed: dict[str, Any] = {"keep_default_na": False, "skip_blank_lines": False, **_EXACT}
    fixed |= {"index_col": False, "date_format": "ISO8601"}
    # This slows pandas down, and only a quote after a space cannot do without it.
    fixed["skipinitialspace"] = b'"' in text or f"{options['sep']} ".encode() in text[:9999]
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_csv(io.BytesIO(text), low_memory=False, **fixed, **options)
    except pd.errors.ParserError:
        frame = pd.DataFrame()
    if len(frame) != count:
        raise ValueError("Unpaired quotes run some rows together. Correct or remove the quotes.")
    columns: list[Column | None] = []
    for name, column in frame.items():
        if width := options["dtype"].get(name):
            cells = column.to_numpy().astype(width, copy=False)
            longest = int(np.strings.str_len(cells).max())
            if longest == 32 and width == "S32":
                wide = dict.fromkeys(options["dtype"], f"S{LONGEST_CELL}")
                return _parse(text, count, options | {"dtype": wide})
            columns.append(np.strings.strip(cells.astype(f"S{max(longest, 1)}")))
        elif name in options["parse_dates"]:
            is_whole = pd.api.types.is_datetime64_dtype(column) and not column.hasnans
            columns.append(column.to_numpy("M8[us]") if is_whole else None)
        else:
            columns.append(column.to_numpy(float) if column.dtype.kind in "if" else None)
    return columns
