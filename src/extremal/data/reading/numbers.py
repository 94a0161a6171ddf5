"""From a column of cells to floats."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from extremal.data.reading.cells import MISSING_WORDS, StoredNumber, plain
from extremal.data.reading.options import Options
from extremal.data.reading.table import Cells, Table

MISSING_NUMBERS = frozenset([-999.0, -9999.0, -99.9, -99.99, -999.9, -9999.9])
# These are typed with a point even among decimal commas.
_POINTED_CODES = frozenset(map(str, MISSING_NUMBERS))

_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in [(".", ","), (",", ".")]
}
_TO_PYTHON = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}


class Numbers(NamedTuple):
    """The values of a column, the cells that they were read from, and the decimal mark."""

    values: NDArray[np.float64]
    cells: Cells
    decimal: str


def read_numbers(table: Table, name: str, options: Options) -> Numbers:
    """The numbers in a column, with NaN for each missing-value code."""
    cells = table[name]
    mark = options.decimal or _decimal_mark(table, name)
    values = _ordinary(cells) if mark == "." else None
    if values is None:
        values = _cell_by_cell(table, name, mark, options.missing_codes)
    values[np.isin(values, [*MISSING_NUMBERS, *_numeric(options.missing_codes)])] = np.nan
    if (infinite := np.isinf(values)).any():
        raise ValueError(
            f"{table.cite(name, cells[infinite][0])} is infinite. Correct it or, if it stands "
            "for no value, list it in missing=."
        )
    return Numbers(values, cells, mark)


def count_codes(cells: Cells) -> dict[str, int]:
    """How often each missing-value code occurs among these missing cells."""
    return dict(Counter(str(cell) or "empty" for cell in cells).most_common())


def _ordinary(cells: Cells) -> NDArray[np.float64] | None:
    """The values in one pass, if every cell is a plain number, NA or empty."""
    filled = np.where((cells == "") | (cells == "NA"), "nan", cells)
    # Python reads 1_000 as a number, and a data file does not.
    if "_" in "".join(filled):
        return None
    try:
        return filled.astype(float)
    except ValueError:
        return None


def _cell_by_cell(table: Table, name: str, mark: str, codes: set[str]) -> NDArray[np.float64]:
    words = MISSING_WORDS | _POINTED_CODES | codes
    known = {}
    for cell in dict.fromkeys(table[name]):
        if isinstance(cell, StoredNumber):
            known[cell] = float(cell)
        elif (text := plain(cell)).casefold() in words:
            known[cell] = math.nan
        elif _FORMS[mark].fullmatch(text):
            known[cell] = float(text.translate(_TO_PYTHON[mark]))
        elif any(form.fullmatch(text) for form in _FORMS.values()):
            raise ValueError(
                f"{table.cite(name, cell)} is not a number with the decimal mark {mark!r}. "
                "Correct it, or pass the right mark as decimal=."
            )
        else:
            raise ValueError(
                f"{table.cite(name, cell)} is not a number. Correct it or, if it stands for no "
                "value, list it in missing=."
            )
    return np.fromiter(map(known.__getitem__, table[name]), dtype=float, count=len(table))


def _numeric(codes: Iterable[str]) -> list[float]:
    texts = (code.replace(",", ".") for code in codes)
    return [float(text) for text in texts if _FORMS["."].fullmatch(text) or text in ("inf", "-inf")]


def _marks(cell: str) -> list[str]:
    """The decimal marks with which a typed cell is a number."""
    if isinstance(cell, StoredNumber) or not ("." in cell or "," in cell):
        return []
    return [mark for mark, form in _FORMS.items() if form.fullmatch(plain(cell))]


def _certain_mark(cells: Iterable[str]) -> str | None:
    telling = (cell for cell in cells if cell not in _POINTED_CODES)
    return next((marks[0] for marks in map(_marks, telling) if len(marks) == 1), None)


def _decimal_mark(table: Table, name: str) -> str:
    cells = table[name]
    if mark := _certain_mark(cells):
        return mark
    doubtful = next((cell for cell in cells if len(_marks(cell)) == 2), None)
    if doubtful is None:
        return "."
    if mark := _certain_mark(cell for other in table.columns for cell in table.sample(other)):
        return mark
    separator = table.details.get("separator")
    # Three decimals are ordinary, unless semicolons or neighbours such as 987 hint at thousands.
    has_hundreds = any(re.fullmatch(r"\d{3}", cell) for cell in cells)
    if "." in doubtful and (separator == "," or (separator != ";" and not has_hundreds)):
        return "."
    raise ValueError(
        f"{table.cite(name, doubtful)} may have a decimal mark or a thousands mark. Pass "
        "decimal='.' or decimal=','."
    )
