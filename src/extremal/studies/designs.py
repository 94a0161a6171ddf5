"""Notice when a study runs with another design than the one that the book describes."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

_P = ParamSpec("_P")
_R = TypeVar("_R")
Arguments = Mapping[str, Any]

# These make a study more or less precise, and leave what it measures alone.
_EFFORT = ("replications", "n_resamples")
# The columns that a table gets when its design departs from the original.
MARKS = ("changed", "off_design", "cut_down")


@dataclass(frozen=True)
class Departure:
    """The settings that differ from the original, and whether far fewer runs were made."""

    changed: tuple[str, ...] = ()
    cut_down: bool = False

    @classmethod
    def between(cls, given: Arguments, *originals: Arguments) -> "Departure":
        """Compare with the nearest original. Arguments that it does not name are free."""

        def one(original: Arguments) -> "Departure":
            names = [name for name in original if name not in _EFFORT]
            return cls(
                tuple(name for name in names if not same(given[name], original[name])),
                any(2 * given[name] < original[name] for name in _EFFORT if name in original),
            )

        return min(map(one, originals), key=lambda departure: len(departure.changed))

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Departure":
        """Read back what `mark` wrote, also from several tables joined together."""
        marks = table.reindex(columns=list(MARKS))
        names = (name for text in marks["changed"].dropna().unique() for name in text.split(", "))
        return cls(tuple(dict.fromkeys(names)), bool(marks["cut_down"].notna().any()))

    def mark(self, table: pd.DataFrame, off_design: Any = True) -> pd.DataFrame:
        """`off_design` tells the rows that the change affects, which can have no verdict."""
        if self.changed:
            table = table.assign(changed=", ".join(self.changed), off_design=off_design)
        return table.assign(cut_down=True) if self.cut_down else table

    def announce(self) -> None:
        if listener and (self.changed or self.cut_down):
            listener(self)


# The page that is being run, if any, puts a notice under the cell.
listener: Callable[[Departure], None] | None = None


def same(given: Any, original: Any) -> bool:
    """Equal but for the kind of sequence and for rounding. A function is asked instead."""
    if callable(original):
        return bool(original(given))
    if isinstance(original, Mapping):
        return set(given) == set(original) and all(same(given[k], v) for k, v in original.items())
    if isinstance(original, list | tuple | range | np.ndarray):
        return len(given) == len(original) and all(map(same, given, original))
    return bool(np.isclose(given, original) if isinstance(original, float) else given == original)


def _off_design(
    table: pd.DataFrame,
    changed: tuple[str, ...],
    given: Arguments,
    original: Arguments,
    by: Arguments,
) -> Any:
    if set(changed) - set(by):
        return True
    off = np.zeros(len(table), dtype=bool)
    for name in changed:
        ours, theirs = given[name], original[name]
        if isinstance(theirs, Mapping):
            kept = [key for key in ours if key in theirs and same(ours[key], theirs[key])]
        else:
            kept = [value for value in ours if np.isclose(value, theirs).any()]
        off |= ~table[by[name]].isin(kept).to_numpy()
    return off


def designed(
    *originals: Arguments, **by_row: str
) -> Callable[[Callable[_P, _R]], Callable[_P, _R]]:
    """Name the arguments with which the book calls a study. Any others mark its tables.

    `by_row` maps an argument to the column that it fills, if a change to it leaves the other rows
    as they were. It applies to the first original.
    """

    def decorate(study: Callable[_P, _R]) -> Callable[_P, _R]:
        signature = inspect.signature(study)

        @wraps(study)
        def run(*args: _P.args, **kwargs: _P.kwargs) -> _R:
            bound = signature.bind(*args, **kwargs)
            bound.apply_defaults()
            given = bound.arguments
            departure = Departure.between(given, *originals)
            departure.announce()
            from_first = Departure.between(given, originals[0]).changed

            def marked(result: Any) -> Any:
                if isinstance(result, tuple):
                    return tuple(map(marked, result))
                if not isinstance(result, pd.DataFrame):
                    return result
                off = _off_design(result, from_first, given, originals[0], by_row)
                return departure.mark(result, off)

            return marked(study(*args, **kwargs))

        return run

    return decorate
