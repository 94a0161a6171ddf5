"""Named columns, loaded on demand: the form that every kind of file is brought to."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from extremal.files.cells import Kind, kind_of, number_in, quoted, stored
from extremal.files.names import listed, matching
from extremal.wording import option

Column: TypeAlias = NDArray[Any]
Rows: TypeAlias = NDArray[Any]
# Takes rows, and the position of each column with examples of its cells. A column comes back as
# UTF-8 cells, or as floats or times if it has examples and nothing is lost that way.
Loader: TypeAlias = Callable[[Rows, dict[int, list[str]]], list[Column]]
LONGEST_CELL = 255
_SAMPLE = 150
_UNSEEN = re.compile(r"[\s\u200b\ufeff]+")
_PADDING = re.compile(rf"^{_UNSEEN.pattern}|{_UNSEEN.pattern}$")


@dataclass(frozen=True)
class Table:
    """The columns of a file, how it was written, and the `notes` around its table."""

    names: list[str]
    load: Loader
    rows: Rows
    details: dict[str, Any]
    notes: str = ""
    lines: Rows | None = None
    _loaded: dict[str, Column] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, names: Sequence[str], columns: Iterable[Any], **parts: Any) -> Table:
        """A table of arrays, or of lists of cells."""
        arrays = [each if isinstance(each, np.ndarray) else as_cells(each) for each in columns]

        def load(rows: Rows, wanted: dict[int, list[str]]) -> list[Column]:
            return [arrays[i][rows] if wanted[i] else as_cells(arrays[i][rows]) for i in wanted]

        return cls(unique(names), load, np.arange(len(arrays[0])), **parts)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> Column:
        """The cells of a column, in UTF-8."""
        if name not in self._loaded or self._loaded[name].dtype.kind != "S":
            self._loaded[name] = self.load(self.rows, {self.names.index(name): []})[0]
        return self._loaded[name]

    def fetch(self, parsed: Iterable[str], text: Iterable[str] = ()) -> None:
        """Load these columns in one pass over the file."""
        wanted = {name: self.head[name] for name in parsed} | {name: [] for name in text}
        if names := [name for name in self.names if name in wanted and name not in self._loaded]:
            columns = self.load(self.rows, {self.names.index(name): wanted[name] for name in names})
            self._loaded.update(zip(names, columns, strict=True))

    def parsed(self, name: str) -> Column:
        """A column as floats or times if it is that plain, with NaN for other cells; or cells."""
        self.fetch([name])
        return self._loaded[name]

    def distinct(self, name: str) -> tuple[Rows, list[str]]:
        return factorized(self[name])

    def labels(self, name: str) -> tuple[Rows, list[str]]:
        """`distinct` for names, of which those that differ only in their spaces are one."""
        codes, cells = self.distinct(name)
        merged = pd.factorize(np.array([_UNSEEN.sub(" ", cell).strip() for cell in cells], object))[
            0
        ]
        firsts = np.unique(merged, return_index=True)[1]
        return merged[codes], [_PADDING.sub("", cells[first]) for first in firsts]

    def numbers(self, name: str) -> Column:
        """The plain numbers in a column, with NaN for other cells."""
        if (values := self.parsed(name)).dtype.kind == "f" and not np.isnan(values).any():
            return values
        codes, cells = self.distinct(name)
        return np.array([number_in(cell) for cell in cells])[codes]

    def take(self, rows: Rows) -> Table:
        """Some of the rows."""
        return replace(self, rows=self.rows[rows])

    def rebuilt(self, columns: dict[str, Column], repeats: int = 1) -> Table:
        """Other columns from the same lines of the file, each of which gives `repeats` rows."""
        lines = np.repeat(self.rows if self.lines is None else self.lines[self.rows], repeats)
        around = {"details": self.details, "notes": self.notes, "lines": lines}
        return Table.of(list(columns), columns.values(), **around)

    @cached_property
    def head(self) -> dict[str, list[str]]:
        """The cells of the first rows, and of others from all over the table, in order."""
        size = _SAMPLE if len(self.names) < 500 else _SAMPLE // 10
        spread = np.linspace(0, len(self) - 1, size).astype(int)
        rows = self.rows[np.union1d(np.arange(min(size, len(self))), spread)]
        columns = self.load(rows, {position: [] for position in range(len(self.names))})
        return {name: texts(cells) for name, cells in zip(self.names, columns, strict=True)}

    def sample(self, name: str) -> list[str]:
        """The different cells in the `head` of a column, but for missing ones."""
        return [c for c in dict.fromkeys(self.head[name]) if kind_of(c) is not Kind.MISSING]

    def share(self, name: str, test: Callable[[str], object] | Kind) -> float:
        """The part of the `sample` that passes a test, or is of a kind."""
        cells = self.sample(name)
        passed = (kind_of(cell) is test if isinstance(test, Kind) else test(cell) for cell in cells)
        return sum(map(bool, passed)) / max(len(cells), 1)

    def find(self, wanted: object, chosen_by: str) -> str:
        """The one column that an option names, or numbers from 1."""
        found = matching(wanted, self.names)
        if not found and not any(map(str.isdigit, self.names)):
            # A cell in another row of the header may stand for the name, as "Ticker (2)".
            label, _, number = (
                str(wanted).removeprefix("column ").removesuffix(")").rpartition(" (")
            )
            found = [
                n for i, n in enumerate(self.names, 1) if str(i) == number and label in self.notes
            ]
        if len(found) != 1:
            raise ValueError(
                f"{'Several columns are' if found else 'No column is'} named {wanted!r}. "
                f"For {option(chosen_by)}, choose from {listed(found or self.names)}."
            )
        return found[0]

    def cell(self, name: str, row: Any) -> str:
        return texts(self.take(np.array([row]))[name])[0].strip()

    def place(self, row: Any) -> str:
        """Where a row is in the file, as ``line 7``."""
        number = self.rows[row] if self.lines is None else self.lines[self.rows[row]]
        return f"{'line' if self.details['format'] == 'text' else 'row'} {number + 1}"

    def cite(self, name: str, row: Any) -> str:
        """A cell and where it stands, as ``'x' on line 7 of column 'rain'``."""
        return f"{quoted(self.cell(name, row))} on {self.place(row)} of column {quoted(name)}"


def unique(names: Sequence[str]) -> list[str]:
    """The names, with blank and repeated ones told apart by their position."""
    counts = Counter(names := [name.strip() for name in names])
    return [
        f"column {i}" if not name else f"{name} ({i})" if counts[name] > 1 else name
        for i, name in enumerate(names, 1)
    ]


def as_cells(column: Any) -> Column:
    if isinstance(column, np.ndarray) and column.dtype.kind in "SM":
        return column.astype("S")
    cells = (cell if isinstance(cell, str) else stored(cell) for cell in column)
    return np.array([cell.encode(errors="replace")[:LONGEST_CELL] for cell in cells], dtype="S")


def texts(cells: Column) -> list[str]:
    return [cell.decode(errors="replace") for cell in cells.tolist()]


def factorized(cells: Column) -> tuple[Rows, list[str]]:
    """A code for each cell, and the text of each code. Eight bytes are hashed at a time."""
    if (cells == cells[:1]).all():
        return np.zeros(len(cells), dtype=np.int8), texts(cells[:1])
    words = cells.astype(f"S{-(-cells.itemsize // 8) * 8}").view(np.uint64).reshape(len(cells), -1)
    codes = pd.factorize(words[:, 0])[0]
    for word in words.T[1:]:
        codes = pd.factorize(codes * len(cells) + pd.factorize(word)[0])[0]
    examples = np.empty(codes.max() + 1, dtype=cells.dtype)
    examples[codes] = cells
    return codes, texts(examples)
