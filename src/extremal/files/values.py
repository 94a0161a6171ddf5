"""From a column of cells to floats, with NaN for each code and each flagged value."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from extremal.files.cells import DECORATION, STORED, Kind, kind_of, plain
from extremal.files.codes import NINES, declared_words, mask, mask_declared
from extremal.files.options import Options
from extremal.files.providers import Provider
from extremal.files.reshaping import BETWEEN_YEARS
from extremal.files.table import LONGEST_CELL, Column, Table
from extremal.wording import option

_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in [(".", ","), (",", ".")]
}
_TO_PYTHON = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_TRACES = {"t", "tr", "trace"}


class Values(NamedTuple):
    """The values of a column; `why` each is missing, as a position in `causes` or else -1."""

    values: Column
    why: Column
    causes: list[str]
    decimal: str


def read_values(table: Table, name: str, provider: Provider, options: Options) -> Values:
    codes = provider.codes("missing", name) | options.missing_codes | {BETWEEN_YEARS}
    traces = (provider.codes("trace", name) | _TRACES) - options.missing_codes
    values, mark = _numbers(table, name, provider, options.decimal, codes, traces)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for code in _numeric(codes):
        if low <= code <= high or abs(code) > 1e19 < max(-low, high):
            mask(values, code)
    for code in _numeric(traces):
        values[values == code] = 0
    mask_declared(values, table.notes)
    if (infinite := np.isinf(values)).any():
        raise ValueError(
            f"{table.cite(name, infinite.argmax())} is infinite. Correct it or, if it stands "
            f"for no value, list it in {option('missing')}."
        )
    why, causes = np.full(len(table), -1, np.int32), ["flagged"]
    if (is_coded := np.isnan(values)).any():
        at, cells = table.take(is_coded).distinct(name)
        why[is_coded], causes = at + 1, [*causes, *(cell.strip() or "empty" for cell in cells)]
    for column, bad in [] if options.keep_flagged else provider.flags(name, table.names):
        at, flags = table.distinct(column)
        is_bad = np.array([bool(re.fullmatch(bad, flag)) for flag in flags])[at] & ~is_coded
        why[is_bad], values[is_bad] = 0, np.nan
    if why.min() >= 0:
        remedy = (
            f"Try another {option('column')}"
            if why.all()
            else f"Pass {option('keep_flagged', True)}"
        )
        raise ValueError(f"Every value in column {name!r} is missing. {remedy}.")
    return Values(values, why, causes, mark)


def _numbers(
    table: Table, name: str, provider: Provider, mark: str | None, codes: set[str], traces: set[str]
) -> tuple[Column, str]:
    """pandas has read the plain numbers. Each other cell is looked at once."""
    suffix = re.compile(rf"(?<=\d)(?:{provider.get('suffix') or '(?!)'})$")
    sample = [suffix.sub("", cell) for cell in table.sample(name) if cell.casefold() not in codes]
    parsed, mark, found = table.parsed(name), mark or provider.get("decimal"), _certain_mark(sample)
    is_point = mark == "." or table.details.get("separator") == ","
    if found is None and is_point and any("." in cell for cell in sample):
        found = "."
    is_plain = _was_parsed(
        table, parsed, sample, has_right_mark=found is not None and mark in (None, found)
    )
    values = parsed.copy() if is_plain else np.full(len(table), np.nan)
    rest = np.isnan(values)
    others = table.take(rest) if is_plain else table
    at, cells = others.distinct(name) if len(others) else (others.rows, [])
    cells = [suffix.sub("", cell) for cell in cells]
    mark = mark or found or _decimal_mark(table, name, [c for c in cells if c not in codes])
    words, numbers = codes | declared_words(table.notes), []
    for code, cell in enumerate(cells):
        try:
            is_trace = cell.isalpha() and cell.casefold() in traces
            numbers.append(0.0 if is_trace else _number(cell, mark, words))
        except ValueError as error:
            raise ValueError(f"{others.cite(name, np.argmax(at == code))} {error}") from None
    values[rest] = np.array(numbers)[at]
    nonzero = (c for c, x in zip(cells, numbers, strict=True) if abs(x) > 0 and c not in codes)
    percent = {cell.endswith("%") for cell in nonzero}
    if True in percent and (is_plain or False in percent):
        raise ValueError(f"Only some numbers in column {name!r} have %. Write all of them one way.")
    return values, mark


def _was_parsed(table: Table, parsed: Column, sample: list[str], *, has_right_mark: bool) -> bool:
    """Whether the floats that pandas read can be trusted. In text, their mark may be wrong."""
    if parsed.dtype.kind != "f":
        return False
    if table.details["format"] != "text" or has_right_mark:
        return True
    return not (any(map(_marks, sample)) or np.any(np.floor(parsed) < parsed))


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
            f"as {option('decimal')}."
        )
    raise ValueError(
        "is not a number. Correct it or, if it stands for no value, list it in "
        f"{option('missing')}."
    )


def _numeric(codes: Iterable[str]) -> list[float]:
    texts = (code.replace(",", ".") for code in codes)
    return [float(t) for t in texts if re.fullmatch(r"[-+]?(\d*\.?\d+\.?(e[-+]?\d+)?|inf)", t)]


def _marks(cell: str) -> list[str]:
    """The decimal marks with which a typed cell is a number."""
    if cell.endswith(STORED) or not ("." in cell or "," in cell):
        return []
    return [m for m, form in _FORMS.items() if form.fullmatch(DECORATION.sub("", plain(cell)))]


def _certain_mark(cells: Iterable[str]) -> str | None:
    return next((marks[0] for marks in map(_marks, cells) if len(marks) == 1), None)


def _decimal_mark(table: Table, name: str, cells: list[str]) -> str:
    doubtful = next((cell for cell in cells if len(_marks(cell)) == 2), None)
    if (mark := _certain_mark(cells)) or doubtful is None:
        return mark or "."
    others = (cell for other in table.names for cell in table.sample(other))
    if mark := _certain_mark(cell for cell in others if not NINES.fullmatch(cell)):
        return mark
    separator = table.details.get("separator")
    # Three decimals are ordinary, unless semicolons or neighbours such as 987 hint at thousands.
    has_hundreds = any(re.fullmatch(r"\d{3}", cell) for cell in cells)
    is_point = "." in doubtful and (separator == "," or (separator != ";" and not has_hundreds))
    if is_point or "$" in doubtful:
        return "."
    raise ValueError(
        f"{table.cite(name, np.argmax(table[name] == doubtful.encode()))} may have a decimal mark "
        f"or a thousands mark. Pass {option('decimal', '.')} or {option('decimal', ',')}."
    )
