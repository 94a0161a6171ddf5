"""The cells of an xarray DataArray, in memory or behind Dask."""

import re
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from extremal.concerns import concern
from extremal.many import tables
from extremal.many.runner import Dates, Job, Outcome, run_block
from extremal.many.status import Status, nothing_works

_NUMBERS = "_numbers"
_MOST_TRIED = 2000
_IN_THE_SERIES = {"threshold", "level", "scale"}
_OF_THE_FIRST = {"low", "high", "standard_error"}
_PURE = re.compile(r"theta.*|ratio.*|probability.*|n(_.*)?|shape|run_length|block_size|window")
_UNITS = {"period": "year", "years": "year", "per_year": "year-1"}


def _status(outcome: Outcome, names: list[str]) -> Status:
    if not (unknown := sorted(set(outcome.result or ()) - set(names))):
        return outcome.status
    lost = f"Some numbers were left out: {unknown}. Give every series the same names."
    return Status.of([*outcome.concerns, concern("remark", text=lost)])


def _on_chunk(
    job: Job, dates: Dates, names: list[str], chunk: NDArray[Any]
) -> tuple[NDArray[np.float64], NDArray[np.object_]]:
    """The count of values follows the named numbers."""
    cells, outcomes = chunk.shape[:-1], job.on_block(chunk.reshape(-1, chunk.shape[-1]), dates)
    numbers = [[*((o.result or {}).get(name, np.nan) for name in names), o.n] for o in outcomes]
    statuses = np.array([_status(outcome, names) for outcome in outcomes], dtype=object)
    return np.array(numbers, float).reshape(*cells, len(names) + 1), statuses.reshape(cells)


def _names(data: xr.DataArray, job: Job, dates: Dates) -> list[str]:
    """Dask needs them beforehand. Real cells are read only if the function refuses made-up ones."""
    if not (outcomes := [tables.trial(job, dates.index)])[0].result:
        first = np.asarray(data.data.blocks[(0,) * data.ndim]).reshape(-1, data.shape[-1])
        outcomes = job.on_block(first[:: len(first) // _MOST_TRIED + 1], dates)
    if not (names := tables.names_in(outcomes)):
        raise nothing_works(each.status for each in outcomes)
    return names


def _lazily(data: xr.DataArray, job: Job, dim: str, dates: Dates) -> dict[str, Any]:
    if len(data.chunksizes[dim]) > 1:
        data = data.chunk(dict.fromkeys(data.dims, "auto") | {dim: -1})
    job.check(dates)
    names = _names(data, job, dates)
    numbers, status = xr.apply_ufunc(
        partial(_on_chunk, job, dates, names),
        data.variable,
        input_core_dims=[[dim]],
        output_core_dims=[[_NUMBERS], []],
        dask="parallelized",
        output_dtypes=[float, object],
        dask_gufunc_kwargs={"output_sizes": {_NUMBERS: len(names) + 1}},
    )
    found = {name: numbers.data[..., place] for place, name in enumerate(names)}
    return found | {"n": numbers.data[..., -1].astype(int), "status": status.data}


def of_array(data: xr.DataArray, job: Job, dim: str, dates: Dates | None = None) -> xr.Dataset:
    """The last variable holds the `Status` of each cell. The `dates` are by default its own."""
    if dim not in data.dims:
        raise ValueError(
            f"The DataArray has no dimension {dim!r}. Name that of time with dim=, "
            f"from {data.dims}."
        )
    if data.dtype.kind not in "fiub" or not data.sizes[dim]:
        raise ValueError(
            f"The DataArray must hold numbers along {dim!r}; "
            f"it holds {data.sizes[dim]} of {data.dtype}."
        )
    data, dates = data.transpose(..., dim), dates or Dates(data.get_index(dim))
    if data.chunks is None:
        outcomes = run_block(job, data.to_numpy().reshape(-1, data.shape[-1]), dates)
        table = tables.as_table(outcomes, job, dates.index)
        found = {
            str(name): values.to_numpy().reshape(data.shape[:-1]) for name, values in table.items()
        }
    else:
        found = _lazily(data, job, dim, dates)
    places = data.coords.to_dataset().drop_dims(dim, errors="ignore").coords
    # A grid of pressure levels has a coordinate named `level` already.
    taken = {*data.dims, *places}
    variables = {
        f"{name}_estimate" if name in taken else name: (data.dims[:-1], values)
        for name, values in found.items()
    }
    return xr.Dataset(variables, places, dict(data.attrs))


def give_units(result: xr.Dataset, of_series: str | None, *, is_in_steps: bool) -> None:
    """Those that are known: of the series, of years, or 1 for a pure number."""
    names = [str(name).removesuffix("_estimate") for name in result]
    for name, array in zip(names, result.values(), strict=True):
        name = names[0] if name in _OF_THE_FIRST else name
        units = of_series if name in _IN_THE_SERIES else _UNITS.get(name)
        if _PURE.fullmatch(name) or (is_in_steps and name == "level"):
            units = "1"
        if units is not None:
            array.attrs["units"] = units
