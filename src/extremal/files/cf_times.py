"""A variable on one dimension of dates, however the CF conventions let its file store them."""

from typing import Any

import numpy as np
import pandas as pd

from extremal.files.unpacking import check_size

# A coordinate that tells the times at which each station has a row of its own.
HAS_ROW = "_has_row"
_LINKS = ("sample_dimension", "instance_dimension")
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def time_dimension(array: Any) -> str | None:
    dated = [
        str(dim)
        for dim in array.dims
        if isinstance(index := array.indexes.get(dim), pd.DatetimeIndex)
        or hasattr(index, "calendar")
    ]
    return max(dated, key=array.sizes.get, default=None)


def is_link(array: Any) -> bool:
    """Whether it ties the rows of a ragged array to their stations."""
    return any(name in array.attrs for name in _LINKS)


def auxiliary_time(dataset: Any, array: Any) -> str | None:
    """The variable that dates the array, if no dimension does."""

    def doubt(name: str) -> tuple[int, bool]:
        attrs = dataset.variables[name].attrs
        is_called = name in ("time", "valid_time") or attrs.get("standard_name") == "time"
        return -dataset.variables[name].size, not is_called

    names = [
        str(name)
        for name, each in dataset.variables.items()
        if each.ndim <= 2
        and set(each.dims) <= set(array.dims)
        and (each.dtype.kind == "M" or " since " in str(each.encoding.get("units")))
    ]
    return min(names, key=doubt, default=None)


def on_dates(dataset: Any, array: Any) -> Any:
    """Stations that share a dimension get one of their own, so that none is joined to the next."""
    if (name := time_dimension(array) or auxiliary_time(dataset, array)) is None:
        return array
    times = dataset.variables[name]
    if link := _link(dataset, times):
        return _unfolded(dataset, array, name, *link)
    if times.ndim == 2:  # Each station has its own row of times (CF 9.3.2).
        return _unpadded(dataset, array, name)
    if times.ndim == 0:
        dated = array.drop_vars(name, errors="ignore").expand_dims({name: times.values[None]})
        dated.encoding = array.encoding
    else:
        dated = array.assign_coords({name: times}).swap_dims({times.dims[0]: name})
    return _in_real_calendar(_at_starts(dataset, dated, name), name)


def _link(dataset: Any, times: Any) -> tuple[str, Any] | None:
    """The dimension of the stations, and the station of each row; -1 if it has none."""
    for each in dataset.variables.values():
        if each.ndim != 1 or times.ndim != 1:
            continue
        if each.attrs.get("sample_dimension") == times.dims[0]:  # CF 9.3.3
            counts = np.nan_to_num(each.to_numpy()).astype(np.int64)
            if counts.min(initial=0) < 0 or counts.sum() > times.size:
                raise ValueError(
                    "The counts of its stations' rows do not add up. Download it again."
                )
            stations = np.arange(counts.size).repeat(counts)
            return each.dims[0], np.append(stations, np.full(times.size - stations.size, -1))
        if each.dims == times.dims and "instance_dimension" in each.attrs:  # CF 9.3.4
            stations = np.nan_to_num(each.to_numpy(), nan=-1).astype(np.int64)
            return each.attrs["instance_dimension"], stations
    return None


def _unpadded(dataset: Any, array: Any, name: str) -> Any:
    times = dataset.variables[name]
    named = [v.dims[0] for v in dataset.variables.values() if "cf_role" in v.attrs and v.ndim]
    station = next(
        (dim for dim in named if dim in times.dims), min(times.dims, key=times.sizes.get)
    )
    stations = np.indices(times.shape)[times.dims.index(station)].ravel()
    return _unfolded(dataset, array, name, station, stations)


def _unfolded(dataset: Any, array: Any, name: str, station: str, stations: Any) -> Any:
    """A row for each station, on the times that any of them has."""
    import xarray as xr

    times = dataset.variables[name]
    if array.ndim != times.ndim:
        raise ValueError(
            f"{array.name!r} has profiles or other dimensions beside its stations' times: "
            f"{array.dims}. Save one level to a file of its own."
        )
    check_size(8 * array.size, "The stations' data")
    values, stamps = array.transpose(*times.dims).to_numpy().ravel(), times.to_numpy().ravel()
    kept = (stations >= 0) & ~pd.isna(stamps)
    columns, dates = pd.factorize(stamps[kept], sort=True)
    count = dataset.sizes.get(station, stations.max(initial=0) + 1)
    if stations.max(initial=0) >= count:
        raise ValueError("Some of its rows belong to no station. Download it again.")
    check_size(8 * count * dates.size, "On common times, the stations' data")
    dense, has_row = np.full((count, dates.size), np.nan), np.zeros((count, dates.size), bool)
    dense[stations[kept], columns], has_row[stations[kept], columns] = values[kept], True
    if has_row.sum() < kept.sum():
        raise ValueError("A station has the same time twice. Remove one of the two rows.")
    facts = {n: v.variable for n, v in dataset.coords.items() if set(v.dims) <= {station}}
    places = facts | {name: dates, HAS_ROW: ((station, name), has_row)}
    precision = array.dtype if array.dtype.kind == "f" else float
    found = xr.DataArray(dense.astype(precision), places, (station, name), array.name, array.attrs)
    found.encoding = {n: v for n, v in array.encoding.items() if n != "preferred_chunks"}
    return _in_real_calendar(found, name)


def _at_starts(dataset: Any, array: Any, name: str) -> Any:
    """A mean stamped at the end of its interval, as by CESM, would fall in the next month."""
    times = dataset.variables[name]
    bounds = dataset.variables.get(times.encoding.get("bounds") or times.attrs.get("bounds"))
    is_instant = f"{name}: point" in str(array.attrs.get("cell_methods"))
    if bounds is None or bounds.shape != (times.size, 2) or is_instant:
        return array
    if {bounds.dtype.kind, times.dtype.kind} not in ({"M"}, {"O"}):
        return array
    stamps, (starts, ends) = times.to_numpy(), np.sort(bounds.to_numpy()).T
    lasts = np.asarray(starts < ends, bool)  # A run's first row may hold only its initial state.
    is_at_end = lasts.any() and (stamps == ends)[lasts].all()
    if not (is_at_end and pd.Index(starts[lasts]).is_unique):
        return array
    return array.isel({name: slice(None) if lasts.all() else lasts}).assign_coords(
        {name: starts[lasts]}
    )


def _in_real_calendar(array: Any, name: str) -> Any:
    """xarray leaves pandas' dates for a file that passes 2262, and not for its neighbours."""
    index = array.indexes[name]
    if getattr(index, "calendar", None) not in _REAL_CALENDARS or not len(index):
        return array
    if index.min().year <= 1582 or index.max().year > 9999:
        return array
    return array.assign_coords({name: np.array([each.isoformat() for each in index], "M8[us]")})
