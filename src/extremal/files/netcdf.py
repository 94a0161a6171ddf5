"""One series from a NetCDF file, or one for each of its stations."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from extremal.files import cf
from extremal.files.assembly import on_calendar
from extremal.files.cells import number_in
from extremal.files.cf_times import HAS_ROW, on_dates, time_dimension
from extremal.files.cf_values import Validity, is_code
from extremal.files.names import listed, matching
from extremal.files.options import Options
from extremal.files.unpacking import check_size
from extremal.wording import advice, counted, option

_OUTSIDE = "outside the valid range"
_FOR_TEXT = ("date_format", "day_first", "decimal", "sheet", "skip_rows", "separator", "encoding")


def read_netcdf(source: Path | bytes, options: Options, by: str | None) -> dict[str, pd.Series]:
    for name in _FOR_TEXT:
        if getattr(options, name) is not None:
            raise ValueError(f"A NetCDF file describes itself. Leave out {option(name)}.")
    with cf.open_dataset(source) as dataset:
        array = cf.variable(dataset, options.column, option("column"))
        validity = Validity.of(array, keep_flagged=options.keep_flagged)
        with _undamaged():
            array = on_dates(dataset, array)
        time = _time(array, options)
        array = array.assign_coords(cf.facts_of_places(dataset, array, time))
        for name, wanted in (options.where or {}).items():
            array = _selected(array, _coordinate(array, name, time, "where"), wanted)
        labels = None if by is None else _coordinate(array, by, time, "by")
        kept = [time, *(() if labels is None else labels.dims)]
        if several := [dim for dim in array.dims if dim not in kept and array.sizes[dim] > 1]:
            raise _several(array, several)
        check_size(8 * array.size, "The series")
        with _undamaged():
            array = array.load().transpose(..., time)
        values = validity.marked(array.to_numpy())
        names = [""] if labels is None else _texts(labels)
    if not values.size:
        raise ValueError("The NetCDF file holds no values. Download it again.")
    if len(set(names)) < len(names):
        raise ValueError(
            f"Several places share a value of {by!r}. Choose another coordinate for {option('by')}."
        )
    rows = values.reshape(len(names), -1).astype(float)
    has_rows: Any = [slice(None)] * len(rows)
    if HAS_ROW in array.coords:
        has_rows = array[HAS_ROW].to_numpy().reshape(rows.shape)
    found = {
        name: _series(row, own, array, time, options, validity)
        for name, row, own in zip(names, rows, has_rows, strict=True)
        if row[own].size
    }
    if not found:
        raise ValueError("That station has no values in the file. Choose another.")
    return found


@contextmanager
def _undamaged() -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        raise ValueError(f"The NetCDF file is damaged ({error}). Download it again.") from error


def _time(array: Any, options: Options) -> str:
    if isinstance(options.date, str):
        if options.date in array.coords and array[options.date].ndim == 1:  # It has given way.
            return str(array[options.date].dims[0])
        if options.date not in array.dims:
            raise ValueError(f"For {option('date')}, choose a dimension from {listed(array.dims)}.")
        return options.date
    if (time := time_dimension(array)) is None and array.ndim > 1:
        raise ValueError(
            f"No dimension has dates. Name that of time with {option('date')}, from "
            f"{listed(array.dims)}."
        )
    return time or str(array.dims[0])


def _coordinate(array: Any, wanted: str, time: str, chosen_by: str) -> Any:
    names = [str(n) for n in dict.fromkeys([*array.dims, *array.coords]) if array[n].ndim == 1]
    names = [name for name in names if array[name].dims != (time,)]
    if len(found := matching(wanted, names)) != 1:
        raise ValueError(
            f"No coordinate is named {wanted!r}. For {option(chosen_by)}, choose from "
            f"{listed(names)}."
        )
    return array[found[0]]


def _texts(labels: Any) -> list[str]:
    return [
        (label.decode(errors="replace") if isinstance(label, bytes) else str(label)).strip()
        for label in labels.to_numpy()
    ]


def _selected(array: Any, labels: Any, wanted: object) -> Any:
    texts, hint = _texts(labels), ""
    found = np.array(texts) == str(wanted).strip()
    if labels.dtype.kind in "fiu" and np.isfinite(number := number_in(str(wanted))):
        distance = np.abs(labels.to_numpy().astype(float) - number)
        if str(labels.name).lower() in ("lon", "longitude"):
            distance = np.abs((distance + 180) % 360 - 180)
        found |= distance <= (1e-6 * max(abs(number), 1) if labels.dtype.kind == "f" else 0)
        hint = f"The nearest is {texts[np.nanargmin(distance)]}."
    if not found.any():
        hint = hint or f"Choose from {listed(texts, 20)}."
        raise ValueError(f"The coordinate {labels.name!r} has no value {wanted!r}. {hint}")
    return array.isel({labels.dims[0]: np.flatnonzero(found)})


def _several(array: Any, dims: list[Any]) -> ValueError:
    count = int(np.prod([array.sizes[dim] for dim in dims]))
    names = {v.dims[0]: n for n, v in array.coords.items() if v.ndim == 1 and "cf_role" in v.attrs}
    example = {str(n): _texts(array[n])[0] for n in (names.get(dim, dim) for dim in dims)}
    remedy = advice(f"choose one, as with {option('where', example)}", "each cell")
    return ValueError(f"The variable {array.name!r} holds {count:,} series. {remedy}")


def _series(
    row: Any, own: Any, array: Any, time: str, options: Options, validity: Validity
) -> pd.Series:
    """The part of a row that is its station's `own`."""
    values, dates = row[own], array.indexes.get(time)
    if options.date is False or not (
        isinstance(dates, pd.DatetimeIndex) or hasattr(dates, "calendar")
    ):
        dates = None
    elif not isinstance(own, slice):
        dates = dates[own]
    if dates is not None and dates.hasnans:
        raise ValueError(
            f"Some times in the file are missing. To keep its order, pass {option('date', False)}."
        )
    if dates is not None and options.repeated is None and not dates.is_unique:
        raise ValueError(
            f"The date {dates[dates.duplicated()][0]} is repeated. Pass "
            f"{option('repeated', 'first')}, 'last', 'mean', 'max' or 'min' to merge such values."
        )
    causes, why = (
        ["fill value", _OUTSIDE],
        np.select([np.isnan(values), np.isinf(values)], [0, 1], -1),
    )
    for code in sorted(options.missing_codes):
        why[is_code(values, number_in(code))] = len(causes)
        causes.append(code)
    index = None if dates is None else dates.rename("date")
    series = pd.Series(np.where(why < 0, values, np.nan), index, name=str(array.name))
    series = on_calendar(series, why, causes, options)
    if count := series.attrs["missing_by_code"].get(_OUTSIDE):
        series.attrs["cautions"].append(
            f"The file's valid range, {validity.low:zg} to {validity.high:zg}, leaves out "
            f"{counted(count, 'value')}, which may cut off the extremes. If they are real, pass "
            f"{option('keep_flagged', True)}."
        )
    details = series.attrs | dict.fromkeys(("encoding", "separator", "sheet", "provider"))
    series.attrs = details | {"format": "netcdf", "decimal": ".", "column": series.name}
    series.attrs |= {
        "date_columns": [] if dates is None else [time],
        "units": array.attrs.get("units"),
    }
    return series
