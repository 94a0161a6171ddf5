"""Dates in a form that the caller states, and times counted from an origin."""

import datetime
import re

import numpy as np
import pandas as pd

from extremal.files.table import Column, Table, factorized
from extremal.wording import option

_JULIAN_1970 = 2440587.5
_MICROSECONDS = {"days": 864e8, "hours": 36e8, "minutes": 6e7, "seconds": 1e6}
_MICROSECONDS |= {"milliseconds": 1e3, "microseconds": 1, "nanoseconds": 1e-3}


def unix_unit(values: Column) -> str | None:
    """The unit in which these numbers are Unix times, some three years or more from 1970."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    units = list(_MICROSECONDS)[3:]
    return next((unit for unit in units if 1e14 <= largest * _MICROSECONDS[unit] < 6e15), None)


def counted(table: Table, name: str, form: str) -> Column:
    """The times for a form like ``days since 1850-01-01``, with NaT where there is no count."""
    shift = _JULIAN_1970 if form == "julian" else 0
    unit, _, origin = ("days since 1970-01-01" if shift else form).partition(" since ")
    if unit not in _MICROSECONDS or not re.fullmatch(r"\d{4}-\d\d-\d\d([ T][\d:]+)?", origin):
        raise ValueError(
            f"Unknown {option('date_format', form)}; write it like 'hours since 1900-01-01'."
        )
    counts = (table.numbers(name) - shift).clip(-1e20, 1e20) * _MICROSECONDS[unit]
    # A fraction of a day is seldom exact.
    counts = np.round(counts, -6 if _MICROSECONDS[unit] > 1e6 else 0)
    counts[np.abs(counts) > 2.5e17] = np.nan
    return np.datetime64(origin, "us") + counts.astype("m8[us]")


def formatted(table: Table, names: list[str], form: str) -> Column:
    """The times in these columns, joined by spaces, with NaT where they have another form."""
    cells = table[names[0]]
    for name in names[1:]:
        cells = cells + b" " + table[name]
    codes, distinct = factorized(cells)
    try:
        times = pd.to_datetime([*map(str.strip, distinct)], format=form, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise ValueError(f"Unknown {option('date_format', form)}: {error}") from None
    if "%y" in form and not times.hasnans:
        is_past = times.year <= datetime.date.today().year
        times = times.where(is_past, times - pd.DateOffset(years=100))
        if np.isin(np.abs(np.diff(times.year[codes])), [98, 99]).any():
            raise ValueError("Two-digit years reach only a century back. Write them with four.")
    return times.tz_localize(None).to_numpy("M8[us]")[codes]
