"""A variable of a NetCDF file or a Zarr store, decoded by the CF conventions."""

import importlib
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from extremal.files.names import listed, matching

NETCDF_MARK = re.compile(rb"CDF[\x01\x02\x05]|\x89HDF\r\n")
# Packed values or anomalies may well be -99.9, and are never these.
_CODES = (-999.0, -9999.0, -999.9, -9999.9, 1e20)


def need(*packages: str) -> None:
    for package in packages:
        try:
            importlib.import_module(package)
        except ImportError:
            raise ValueError(
                f"This needs {package}, which comes with the extra 'grid'. In a copy of the "
                'repository, run: pip install ".[grid]"'
            ) from None


def is_netcdf(path: Path) -> bool:
    if not path.is_file():  # A look at a pipe would use it up.
        return False
    with path.open("rb") as file:
        return bool(NETCDF_MARK.match(file.read(8)))


def open_dataset(source: Path | bytes) -> Any:
    """Open a file, a store or the content of a file, and read none of its values yet."""
    is_store = isinstance(source, Path) and source.is_dir()
    with warnings.catch_warnings(action="ignore"):
        need("xarray", "cftime", "zarr" if is_store else "netCDF4")
        import xarray as xr

        options: dict[str, Any] = {
            "decode_timedelta": False,
            "decode_coords": "all",
            "cache": False,
        }
        try:
            if is_store:
                return xr.open_dataset(Path(str(source)).resolve(), engine="zarr", **options)
            if isinstance(source, bytes):
                return xr.open_dataset(xr.backends.NetCDF4DataStore(_whole(source)), **options)  # type: ignore[no-untyped-call]
            _whole(source).close()
            return xr.open_dataset(source.resolve(), engine="netcdf4", **options)
        except Exception as error:  # Each library behind xarray has errors of its own.
            kind = "Zarr store" if is_store else "NetCDF file"
            cause = str(error).partition("\n")[0].partition(" Try opening")[0].rstrip(".")
            raise ValueError(f"The {kind} cannot be read ({cause}).") from error


def _whole(source: Path | bytes) -> Any:
    """The classic format would give zeros for whatever a broken download has cut off."""
    import netCDF4

    if isinstance(source, bytes):
        file, size = netCDF4.Dataset("content", memory=source), len(source)
    else:
        file, size = netCDF4.Dataset(source.resolve()), source.stat().st_size
    if file.data_model.startswith("NETCDF3") and size < sum(
        variable.size * variable.dtype.itemsize for variable in file.variables.values()
    ):
        file.close()
        raise ValueError("it is cut short; download it again")
    return file


def time_dimension(array: Any) -> str | None:
    dated = [
        str(dim)
        for dim in array.dims
        if isinstance(index := array.indexes.get(dim), pd.DatetimeIndex)
        or hasattr(index, "calendar")
    ]
    return max(dated, key=array.sizes.get, default=None)


def variable(dataset: Any, wanted: str | None, option: str) -> Any:
    """The variable of that name, or else the only one with numbers along time."""
    numeric = {
        str(name): v for name, v in dataset.data_vars.items() if v.dtype.kind in "fiu" and v.ndim
    }
    dated = [name for name, array in numeric.items() if time_dimension(array)] or list(numeric)
    found = dated if wanted is None else matching(wanted, numeric)
    if len(found) == 1:
        return numeric[found[0]]
    if not numeric:
        raise ValueError("The file holds no variable with a series of numbers.")
    problem = (
        "The file has several variables" if wanted is None else f"No variable is named {wanted!r}"
    )
    raise ValueError(f"{problem}. For {option}, choose from {listed(dated)}.")


def facts_of_places(dataset: Any, array: Any, time: str) -> dict[Any, Any]:
    """The plain variables with a value for each station, such as its name."""
    places = set(array.dims) - {time}
    return {n: v for n, v in dataset.data_vars.items() if v.ndim == 1 and v.dims[0] in places}


def is_code(values: Any, code: float) -> Any:
    """Within the rounding of 32 bits."""
    return abs(values - code) <= 1e-7 * abs(code)


def without_invalid(array: Any) -> Any:
    """Mask what xarray leaves: values outside the valid range, those that were not written, and
    the usual codes."""
    stored, encoding = np.dtype(array.encoding.get("dtype", array.dtype)), array.encoding
    scale, offset = float(encoding.get("scale_factor", 1)), float(encoding.get("add_offset", 0))
    # Unpacking rounds, so a limit is met within half a step.
    slack = abs(scale) / 2 if stored.kind in "iu" else 0.0
    limits = array.attrs.get(
        "valid_range", [array.attrs.get(f"valid_{end}") for end in ("min", "max")]
    )
    low, high = -np.inf, np.inf
    for limit, is_low in zip(np.ravel(limits), (True, False), strict=False):
        if limit is None or isinstance(limit, str):
            continue
        if stored.kind in "iu" and np.asarray(limit).dtype.kind in "iu":
            if str(encoding.get("_Unsigned")).lower() == "true":
                limit = int(limit) % 2 ** (8 * stored.itemsize)
            limit, is_low = float(limit) * scale + offset, is_low == (scale > 0)
        elif array.dtype.kind == "f":
            limit = float(array.dtype.type(limit))
        low, high = (limit - slack, high) if is_low else (low, limit + slack)
    valid = abs(array) < 9e36 if stored.kind == "f" else True
    if np.isfinite([low, high]).any():
        valid = valid & (array >= low) & (array <= high)
    if stored.kind in "iu" and stored.itemsize in (2, 4) and "_FillValue" not in encoding:
        limits = np.iinfo(stored)
        unwritten = limits.min + 1 if stored.kind == "i" else limits.max
        valid = valid & (abs(array - (unwritten * scale + offset)) > slack)
    for code in _CODES:
        valid = valid & ~is_code(array, code)
    return array.where(valid)
