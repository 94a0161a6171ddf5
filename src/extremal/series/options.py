"""Checks of the estimators' options."""

import datetime
import math
import re
from collections.abc import Sequence
from numbers import Real
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd

from extremal.series.record import Record

_Choice = TypeVar("_Choice")
Span: TypeAlias = int | str | datetime.timedelta | np.timedelta64


def _real(value: object) -> float:
    """An option as a float, or NaN if it is no number that a float can hold."""
    if type(value) is float or (type(value) is int and abs(value) < 2**63):
        return float(value)
    is_number = isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)
    try:
        return float(value) if is_number else math.nan  # type: ignore[arg-type]
    except OverflowError:
        return math.nan


def whole_number(name: str, value: object, minimum: int = 1) -> int:
    """Check a counting option. 20.0 passes, because R sends every number as a float."""
    if type(value) is int and minimum <= value < 2**53:
        return value
    number = _real(value)
    if not (number.is_integer() and minimum <= number < 2**63):
        raise ValueError(f"{name} must be a whole number, at least {minimum}; got {value!r}.")
    return int(number)


def _microseconds(name: str, value: object) -> float | None:
    """The length of a duration; None for anything else."""
    is_text = isinstance(value, str) and re.search(r"\d\s*[A-Za-z]", value)
    if not (
        is_text
        or isinstance(value, datetime.timedelta | np.timedelta64 | pd.offsets.Tick | pd.offsets.Day)
    ):
        return None
    try:
        if isinstance(value, pd.offsets.Day):
            value = datetime.timedelta(days=value.n)
        elif isinstance(value, str):  # pandas is strict about the case of these two.
            value = re.sub(r"(?<=\d)\s*[dH]\b", lambda unit: unit[0].swapcase(), value)
        return float(pd.Timedelta(value) / pd.Timedelta(1, "us"))  # type: ignore[call-overload]
    except ValueError:
        raise ValueError(
            f'{name} must be a whole number, or a fixed duration such as "48h"; got {value!r}.'
        ) from None


def in_steps(name: str, value: object, record: Record, minimum: int = 1) -> int:
    """Check a count of steps, which for a dated series may be given as a duration."""
    duration = None if type(value) is int else _microseconds(name, value)
    if duration is None:
        return whole_number(name, value, minimum)
    if (timeline := record.timeline) is None:
        raise ValueError(
            f"{name} is a duration, {value!r}, but the series has no dates. Give a number of steps."
        )
    step = timeline.step
    steps = duration / step if step else math.nan
    # A logger's clock wanders a little.
    if not (math.isfinite(steps) and abs(steps - round(steps)) < 0.05 and round(steps) >= minimum):
        raise ValueError(
            f"{name} must be a whole number of steps, at least {minimum}; {value!r} is {steps:.3g} "
            f"steps of {datetime.timedelta(microseconds=step)}."
        )
    return round(steps)


def finite_number(name: str, value: object) -> float:
    if not math.isfinite(number := _real(value)):
        raise ValueError(f"{name} must be a finite number; got {value!r}.")
    return number


def probability(name: str, value: object) -> float:
    number = finite_number(name, value)
    if not 0 < number < 1:
        raise ValueError(f"{name} must lie between 0 and 1, as 0.95; got {value!r}.")
    return number


def one_of(name: str, value: _Choice, choices: Sequence[_Choice]) -> _Choice:
    if value not in choices:
        raise ValueError(f"Unknown {name} {value!r}; choose from {', '.join(map(repr, choices))}.")
    return value


def flag(name: str, value: bool) -> bool:
    """Check a switch, so that the text "False" does not switch it on."""
    return bool(one_of(name, value, (True, False)))
