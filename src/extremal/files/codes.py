"""The codes for no value that a file declares, and the numbers that look like such codes."""

import re

import numpy as np

from extremal.files.table import Column
from extremal.series.arrays import edges_of_runs

NINES = re.compile(r"-?((99+|888+|777+)(\.[789]*0*)?|9\.9+0*|3276[78]|1(\.0*)?e\+?[1-9]\d)", re.I)
_DECLARES = re.compile(
    r"missing|no.?data|null.?val|fill.?val|not available|fehl(wert|end)|manquant|ontbre", re.I
)
_PLAINLY = re.compile(
    r"(missing|null|fill|no.?data)[\w ]{0,20}(code|value|indicator|(indicat|denot|mark|cod)ed \w+)"
    r"(\W*(is )?|s are )$|(fehlwert|manquante?s?|ontbrekende? waarden?)\W*$",
    re.I,
)
_NUMBER = re.compile(r"(?<![\w.-])-?\d+([.,]\d+)?(e[-+]?\d+)?(?![\w%-])", re.I)


def declared_words(notes: str) -> set[str]:
    """The short words in the notes on missing values. One that stands for a number is a code."""
    lines = " ".join(filter(_DECLARES.search, notes.splitlines())).casefold()
    words = re.findall(r"[^\s\"'(),;:=.]+", lines)
    return {w for w in words if (len(w) < 4 or w == "missing") and not re.search(r"\d", w)}


def mask_declared(values: Column, notes: str) -> None:
    """A note on missing values may also count them, or speak of another column."""
    declared = set()
    for line in filter(_DECLARES.search, notes.splitlines()):
        for number in _NUMBER.finditer(line):
            text = number[0].replace(",", ".")
            is_stated = _PLAINLY.search(line[: number.start()])
            if text.startswith("-") or NINES.fullmatch(text) or is_stated:
                declared.add(float(text))
    for code in sorted(declared, key=abs, reverse=True)[:20]:
        is_outermost = not np.fmin.reduce(values) < code < np.fmax.reduce(values)
        if is_outermost or (code < -9 and NINES.fullmatch(f"{code:.10g}")):
            mask(values, code)


def mask(values: Column, code: float) -> None:
    # A fill value of 32 bits is written with any number of digits.
    is_fill = 1e19 < abs(code) < np.inf
    values[np.abs(values / code - 1) < 1e-5 if is_fill else values == code] = np.nan


def likely_codes(values: Column) -> dict[str, int]:
    """The values that lie far from the rest and repeat, or are all nines, with their counts."""
    # Only the two ends matter, so a long series is thinned in between.
    thinned = np.unique(values[:: values.size // 5000 + 1])
    thinned = thinned[~np.isnan(thinned)]
    low, high = thinned[[5, -6]] if thinned.size > 12 else (np.inf, -np.inf)
    ordered = np.sort(values[(values <= low) | (values >= high)])
    middle = float(thinned[thinned.size // 2]) if thinned.size else 0
    firsts = edges_of_runs(ordered)[:-1]
    found = {}
    for side, sign in ((slice(6), -1), (slice(None, -7, -1), 1)):
        outer = ordered[firsts[side]].tolist()
        counts = (np.searchsorted(ordered, outer, side="right") - firsts[side]).tolist()
        for i in range(len(outer) - 3):
            # The middle of the distinct values is clear of dry days, and of codes at the other end.
            spread = 2 * sign * (outer[i + 1] - middle)
            distance = sign * (outer[i] - outer[i + 1]) / spread if spread > 0 else 0
            for value, count in zip(outer[: i + 1], counts, strict=False):
                is_lone = i == 0 and value < 0 <= outer[1]
                piles_up = count > 2 * max(counts[i + 2], 1)
                if NINES.fullmatch(f"{value:.10g}"):
                    is_code = distance > 0.5 or is_lone or (piles_up and abs(value) > 200)
                else:
                    is_code = (distance > 1 and count > 1) or (is_lone and piles_up)
                if is_code:
                    found[str(value).removesuffix(".0")] = count
    return found
