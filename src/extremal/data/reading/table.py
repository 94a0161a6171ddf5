"""Named columns of text cells: the form that every kind of file is brought to."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from extremal.data.reading.cells import MISSING_WORDS, Kind, kind_of, quoted
from extremal.data.reading.names import listed, matching

Cells: TypeAlias = NDArray[np.object_]
Rows: TypeAlias = NDArray[np.intp]
_SAMPLE = 40


@dataclass(frozen=True)
class Table:
    """Cells by column, the line that each row came from, and how the file was written."""

    columns: dict[str, Cells]
    lines: Rows
    details: dict[str, str]
    _stripped: dict[str, Cells] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        columns: Iterable[Sequence[str] | Cells],
        lines: Sequence[int] | Rows,
        **details: str,
    ) -> Table:
        """A table in which blank and repeated names are told apart by their position."""
        named = {}
        for position, (name, cells) in enumerate(zip(names, columns, strict=True), 1):
            if not name or names.count(name) > 1:
                name = f"{name} ({position})" if name else f"column {position}"
            named[name] = np.asarray(cells, dtype=object)
        return cls(named, np.asarray(lines, dtype=np.intp), details)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> Cells:
        # Stripped on demand: most columns of a station file are never used.
        if name not in self._stripped:
            cells = [cell.strip() for cell in self.columns[name]]
            self._stripped[name] = np.array(cells, dtype=object)
        return self._stripped[name]

    def take(self, rows: Rows | NDArray[np.bool_]) -> Table:
        """Some of the rows."""
        columns = {name: cells[rows] for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def without_empty_rows(self) -> Table:
        """The rows that hold more than blanks and words for no value."""
        empty = np.arange(len(self))
        for cells in self.columns.values():
            empty = empty[
                np.array(
                    [cell.strip().casefold() in MISSING_WORDS for cell in cells[empty]], dtype=bool
                )
            ]
        return self.take(np.delete(np.arange(len(self)), empty)) if empty.size else self

    def sample(self, name: str) -> list[str]:
        """A few different cells from all over a column, none of them missing."""
        cells = list(dict.fromkeys(self.columns[name][:: max(len(self) // 500, 1)]))
        if len(cells) < 3:
            cells = list(dict.fromkeys(self.columns[name]))
        spread = (cell.strip() for cell in cells[:: max(len(cells) // _SAMPLE, 1)])
        return [cell for cell in spread if kind_of(cell) is not Kind.MISSING]

    def find(self, wanted: object, option: str) -> str:
        """The one column that an option names."""
        found = matching(wanted, self.columns)
        if len(found) != 1:
            raise ValueError(
                f"{'Several columns are' if found else 'No column is'} named {wanted!r}. "
                f"For {option}=, choose from {listed(found or self.columns)}."
            )
        return found[0]

    def place(self, row: int) -> str:
        """Where a row is in the file, as ``line 7``."""
        return f"{'line' if self.details['format'] == 'text' else 'row'} {self.lines[row]}"

    def cite(self, name: str, cell: str) -> str:
        """A cell and where it first stands, as ``'x' on line 7 of column 'rain'``."""
        row = int(np.argmax(self[name] == cell))
        return f"{quoted(cell)} on {self.place(row)} of column {quoted(name)}"
