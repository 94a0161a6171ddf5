"""From whatever holds a series to a record."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from extremal.series.arrays import Floats
from extremal.series.record import Record
from extremal.series.selection import all_finite

_R_MISSING_INTEGER = -(2**31)

SeriesLike: TypeAlias = "ArrayLike | pd.Series[Any] | pd.DataFrame | Record"


def as_record(x: SeriesLike, *, copy: bool = True) -> Record:
    """Check a series and take a copy of it, or raise a ValueError that names the cause.

    Without the `copy`, the record may share the caller's array, and so no result may keep it.
    """
    if isinstance(x, Record):
        return x
    x = one_column(x)
    values, index = as_floats(x, copy=copy), x.index if isinstance(x, pd.Series) else None
    values.setflags(write=False)
    if values.size and values.item(0) != values.item(-1) and all_finite(values):
        record = Record.unbroken(values, index)  # The usual case needs only that one pass.
    else:
        record = _checked(Record.of(values, index))
    if index is not None and "removed" in x.attrs:  # type: ignore[union-attr]
        record.is_anomalies = True
    return record


def _checked(record: Record) -> Record:
    if record.values.size == 0:
        raise ValueError("The series is empty. Pass at least a few hundred values in time order.")
    if record.n == 0:
        raise ValueError("The series is empty but for NaN: every value is missing. Check the data.")
    lowest, highest = record.observed.min(), record.observed.max()
    if math.isinf(lowest) or math.isinf(highest):
        position = int(np.argmax(np.isinf(record.values)))
        raise ValueError(
            f"The series has an infinite value at position {position}. "
            "Correct it, or replace it by NaN to mark a break."
        )
    if lowest == highest:
        raise ValueError(
            f"The series is constant (every value is {lowest:g}), so it has no extremes. "
            "Check that this is the right column."
        )
    return record


def one_column(x: Any) -> Any:
    """A DataFrame or an xarray DataArray as a Series with its times; anything else as it is."""
    if isinstance(x, pd.DataFrame):
        if x.shape[1] != 1:
            raise ValueError(
                f"The series must be one-dimensional, but the table has {x.shape[1]} columns: "
                f"{', '.join(map(repr, x.columns[:8]))}. Pass one of them, as table[name]."
            )
        return x.iloc[:, 0]
    if type(x).__module__.startswith("xarray.") and hasattr(x, "squeeze"):
        x = x if getattr(x, "ndim", 0) == 1 else x.squeeze(drop=True)
        if not hasattr(x, "dtype"):
            raise ValueError(
                f"The series must be one variable, but this is a Dataset of {list(x)}. "
                "Pass one of them, as dataset[name]."
            )
        if x.ndim > 1:
            raise ValueError(
                f"The series must be one-dimensional, but it has the dimensions {dict(x.sizes)}. "
                "Choose one place with .sel or .isel."
            )
        if x.ndim == 1:
            return pd.Series(x.to_numpy(), x.indexes.get(x.dims[0]), name=x.name)
    return x


def as_floats(x: Any, *, copy: bool = True) -> Floats:
    """A one-dimensional float array, with NaN for every kind of missing value."""
    plain = x.values if isinstance(x, pd.Series) else x
    if type(plain) is np.ndarray and plain.ndim == 1 and plain.dtype == np.float64:
        # A view, so that freezing it leaves the caller's array writable.
        return plain.view() if plain.flags.c_contiguous and not copy else plain.copy()
    if type(x).__module__.startswith("rpy2.") and "factor" in getattr(x, "rclass", ()):
        raise _text_error("an R factor")
    try:
        array = np.asarray(x)
    except ValueError:
        raise ValueError(
            "The series must be one-dimensional, but it holds nested lists. Pass one flat list."
        ) from None
    if array.dtype.kind in "US":
        raise _text_error(array.flat[0].item() if array.size else "")
    if array.ndim != 1:
        found = f"has shape {array.shape}" if array.ndim else f"is a single {type(x).__name__}"
        raise ValueError(
            f"The series must be one-dimensional, but it {found}. "
            "Pass one column as a list, an array or a pandas Series."
        )
    if array.dtype.kind == "O":
        values = np.array([_as_float(item) for item in array], dtype=np.float64)
    elif array.dtype.kind in "fiub":
        values = array.astype(np.float64)
    else:
        raise ValueError(
            f"The series must hold real numbers, not {array.dtype}. Pass the measured values."
        )
    if array.dtype.kind == "i":  # R's integer NA arrives as a number, by rpy2 or reticulate.
        values[values == _R_MISSING_INTEGER] = np.nan
    if isinstance(x, np.ma.MaskedArray):
        values[np.ma.getmaskarray(x)] = np.nan
    return values


def _as_float(item: Any) -> float:
    if item is None or item is pd.NA or item is np.ma.masked:
        return math.nan
    if isinstance(item, str | bytes):
        raise _text_error(item)
    try:
        return float(item)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"The series must hold real numbers, but it holds {item!r}. Pass the measured values."
        ) from None


def _text_error(example: object) -> ValueError:
    return ValueError(
        f"The series holds text ({example!r}), not numbers. "
        "Convert it with pandas.to_numeric, or read the file with extremal.read_series."
    )
