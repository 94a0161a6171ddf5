"""From a column of cells to floats, with NaN for each code and each flagged value."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from extremal.data.reading.cells import DECORATION, STORED, Kind, kind_of, plain
from extremal.data.reading.options import Options
from extremal.data.reading.providers import Provider
from extremal.data.reading.reshaping import BETWEEN_YEARS
from extremal.data.reading.table import LONGEST_CELL, Column, Table

_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in [(".", ","), (",", ".")]
}
_TO_PYTHON = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_NINES = re.compile(
    r"-?(99+|888+|777+)(\.(9*|8*|7*)0*)?|-?3276[78](\.0*)?|-?1(\.0*)?e\+?[1-9]\d", re.I
)
_DECLARES = re.compile(
    r"missing|no.?data|null.?val|fill.?val|not available|fehl(wert|end)|manquant|ontbre", re.I
)
_PLAINLY = re.compile(
    r"(code|(null|fill|no.?data|missing_).?value|(indicat|denot|mark)ed \w+)\W*(is )?$", re.I
)
_TRACES = {"t", "tr", "trace"}


class Values(NamedTuple):
    """The values of a column, which of them were masked for a flag, and the decimal mark."""

    values: Column
    flagged: Column
    decimal: str


def read_values(table: Table, name: str, provider: Provider, options: Options) -> Values:
    """pandas has read the plain numbers. The other cells are looked at once each."""
    codes = provider.codes("missing", name) | options.missing_codes | {BETWEEN_YEARS}
    traces = provider.codes("trace", name)
    parsed, mark = table.parsed(name), options.decimal or provider.get("decimal")
    suffix = re.compile(rf"(?<=\d)(?:{provider.get('suffix') or '(?!)'})$")
    seen = [cell for cell in table.sample(name) if cell.casefold() not in codes]
    seen = [suffix.sub("", cell) for cell in seen]
    found = _certain_mark(seen)
    is_plain = parsed.dtype.kind == "f" and (
        table.details["format"] != "text"
        or (found is not None and mark in (None, found))
        or not (any(map(_marks, seen)) or np.any(np.trunc(parsed) < parsed))
    )
    values = parsed.copy() if is_plain else np.full(len(table), np.nan)
    rest, flagged = np.flatnonzero(np.isnan(values)), np.zeros(len(table), dtype=bool)
    others = table.take(rest) if is_plain else table
    at, cells = others.distinct(name) if rest.size else (rest, [])
    bare = [suffix.sub("", cell) for cell in cells]
    mark = mark or found or _decimal_mark(table, name, [c for c in bare if c not in codes], seen)
    lines = [line for line in table.notes.splitlines() if _DECLARES.search(line)]
    words = codes | {
        word
        for line in lines
        for word in re.findall(r"[^\s\"'(),;:=]+", line.casefold())
        if not re.search(r"\d", word) and (len(word) < 4 or word == "missing")
    }
    numbers = []
    for code, cell in enumerate(bare):
        is_trace = cell.casefold() in (traces | _TRACES) - options.missing_codes
        try:
            numbers.append(
                0.0 if is_trace and not cell[-1].isdigit() else _number(cell, mark, words)
            )
        except ValueError as error:
            raise ValueError(f"{others.cite(name, np.argmax(at == code))} {error}") from None
    values[rest] = np.array(numbers)[at]
    percent = [cell.endswith("%") for cell, x in zip(bare, numbers, strict=True) if abs(x) > 0]
    if any(percent) and (is_plain or not all(percent)):
        raise ValueError(
            f"Only some numbers in column {name!r} are percentages. Write all one way."
        )

    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for code in _numeric(codes):
        # Seven digits are all that a 32-bit fill value keeps.
        if (
            low <= code + (margin := 1e-5 * abs(code) * (1e30 < abs(code) < math.inf))
            and code - margin <= high
        ):
            values[(values >= code - margin) & (values <= code + margin)] = np.nan
    for code in _numeric(traces):
        values[values == code] = 0
    _mask_declared(values, lines)
    if (infinite := np.isinf(values)).any():
        raise ValueError(
            f"{table.cite(name, infinite.argmax())} is infinite. Correct it or, if it stands "
            "for no value, list it in missing=."
        )
    if suspect := provider.get("suspect"):
        flagged[rest] = np.array([bool(re.search(rf"\d{suspect}$", c)) for c in cells], bool)[at]
    for column, bad in provider.flags(name, table.names).items():
        at, flags = table.distinct(column)
        flagged |= np.array([bool(re.fullmatch(bad, flag)) for flag in flags])[at]
    flagged &= ~np.isnan(values) & (not options.keep_flagged)
    values[flagged] = np.nan
    return Values(values, flagged, mark)


def likely_codes(values: Column) -> dict[float, int]:
    """The values that look like undeclared codes, far from the rest, and how often each occurs."""
    distinct = np.sort(values[~np.isnan(values)])
    found = {}
    for sign, ordered in ((1, distinct), (-1, distinct[::-1])):
        outer, counts, end = [], [], ordered.size
        while end and len(outer) < 6:
            outer.append(float(ordered[end - 1]))
            left, right = (
                int(np.searchsorted(distinct, outer[-1], side=s)) for s in ("left", "right")
            )
            counts.append(right - left)
            end -= right - left
        # The other end may hold codes too.
        inner = float(ordered[ordered.size // 2]) if outer else 0
        for i in range(min(3, len(outer) - 3)):
            gap, spread = sign * (outer[i] - outer[i + 1]), 2 * sign * (outer[i + 1] - inner)
            for value, count in zip(outer[: i + 1], counts, strict=False):
                is_nines = _NINES.fullmatch(f"{value:.10g}")
                stands_out = value < 0 <= outer[i + 1] or (
                    abs(value) > 200 and count > 4 * counts[i + 1]
                )
                if (gap > spread > 0 and count > 1) or (
                    is_nines and (2 * gap > spread > 0 or stands_out)
                ):
                    found[value] = count
    return found


def _number(cell: str, mark: str, words: set[str]) -> float:
    if cell.endswith(STORED):
        return float(cell)
    text = DECORATION.sub("", re.sub(r"^\(([$€£¥].*)\)$", r"-\1", plain(cell)))
    if kind_of(cell) is Kind.MISSING or words & {cell.casefold(), text.casefold()}:
        return math.nan
    if _FORMS[mark].fullmatch(text) and len(cell) < LONGEST_CELL:
        return float(text.translate(_TO_PYTHON[mark]))
    if _marks(cell) and len(cell) < LONGEST_CELL:
        raise ValueError(
            f"is not a number with the decimal mark {mark!r}. Correct it, or pass the right mark "
            "as decimal=."
        )
    raise ValueError(
        "is not a number. Correct it or, if it stands for no value, list it in missing=."
    )


def _numeric(codes: Iterable[str]) -> list[float]:
    texts = (code.replace(",", ".") for code in codes)
    return [float(t) for t in texts if re.fullmatch(r"[-+]?(\d*\.?\d+\.?(e[-+]?\d+)?|inf)", t)]


def _mask_declared(values: Column, lines: list[str]) -> None:
    """A line about missing values may also count them, or speak of another column."""
    declared = {
        float(number[0].replace(",", "."))
        for line in lines
        for number in re.finditer(r"(?<![\w.-])-?\d+([.,]\d+)?(e[-+]?\d+)?(?![\w-])", line, re.I)
        if number[0].startswith("-")
        or _NINES.fullmatch(number[0].replace(",", "."))
        or _PLAINLY.search(line[: number.start()])
    }
    for code in sorted(declared, key=abs, reverse=True)[:20]:
        if not np.fmin.reduce(values) < code < np.fmax.reduce(values) or (
            code < -9 and _NINES.fullmatch(f"{code:.10g}")
        ):
            values[values == code] = np.nan


def _marks(cell: str) -> list[str]:
    """The decimal marks with which a typed cell is a number."""
    if cell.endswith(STORED) or not ("." in cell or "," in cell):
        return []
    return [m for m, form in _FORMS.items() if form.fullmatch(DECORATION.sub("", plain(cell)))]


def _certain_mark(cells: Iterable[str]) -> str | None:
    return next((marks[0] for marks in map(_marks, cells) if len(marks) == 1), None)


def _decimal_mark(table: Table, name: str, cells: list[str], seen: list[str]) -> str:
    doubtful = next((cell for cell in cells if len(_marks(cell)) == 2), None)
    if (mark := _certain_mark(cells)) or doubtful is None:
        return mark or "."
    others = (cell for other in table.names for cell in table.sample(other))
    if mark := _certain_mark(cell for cell in others if not _NINES.fullmatch(cell)):
        return mark
    separator = table.details.get("separator")
    # Three decimals are ordinary, unless semicolons or neighbours such as 987 hint at thousands.
    has_hundreds = any(re.fullmatch(r"\d{3}", cell) for cell in cells)
    if "." in doubtful and (separator == "," or (separator != ";" and not has_hundreds)):
        return "."
    if "$" in doubtful:
        return "."
    raise ValueError(
        f"{table.cite(name, np.argmax(table[name] == doubtful.encode()))} may have a decimal mark "
        "or a thousands mark. Pass decimal='.' or decimal=','."
    )
