"""A variable of a NetCDF file or a Zarr store, decoded by the CF conventions."""

import importlib
import io
import re
import warnings
from pathlib import Path
from typing import Any

from extremal.files.cf_damage import classic_size
from extremal.files.cf_times import auxiliary_time, is_link, time_dimension
from extremal.files.names import listed, matching

NETCDF_MARK = re.compile(rb"CDF[\x01\x02\x05]|\x89HDF\r\n")
_LONGEST_COORDINATE = 10**8  # xarray reads each one whole, as it opens the file.
_AXES = {"lat": ("lat(itude)?", "n(orth)?"), "lon": ("lon(g|gitude)?", "e(ast)?")}


def need(*packages: str) -> None:
    for package in packages:
        try:
            importlib.import_module(package)
        except ImportError:
            raise ValueError(
                f"This needs {package}, which comes with the extra 'grid'. In a copy of the "
                'repository, run: pip install ".[grid]"'
            ) from None


def first_bytes(path: Path) -> bytes:
    if not path.is_file():  # A look at a pipe would use it up.
        return b""
    with path.open("rb") as file:
        return file.read(8)


def is_netcdf(path: Path) -> bool:
    return bool(NETCDF_MARK.match(first_bytes(path)))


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
                import zarr

                _check_coordinates(dict(zarr.open_group(str(source), mode="r").arrays()))
                return xr.open_dataset(Path(str(source)).resolve(), engine="zarr", **options)
            if isinstance(source, bytes):
                return xr.open_dataset(xr.backends.NetCDF4DataStore(_whole(source)), **options)  # type: ignore[no-untyped-call]
            _whole(source).close()
            return xr.open_dataset(source.resolve(), engine="netcdf4", **options)
        except Exception as error:  # Each library behind xarray has errors of its own.
            kind = "Zarr store" if is_store else "NetCDF file"
            cause = str(error).partition("\n")[0].partition(" Try opening")[0].rstrip(".")
            raise ValueError(f"The {kind} cannot be read ({cause}).") from error


def _check_coordinates(variables: dict[str, Any]) -> None:
    for name, each in variables.items():
        if each.ndim == 1 and each.shape[0] > _LONGEST_COORDINATE:
            raise ValueError(
                f"{name!r} has {each.shape[0]:,} entries, and the limit is {_LONGEST_COORDINATE:,}"
            )


def _whole(source: Path | bytes) -> Any:
    """The classic format would give zeros for whatever a broken download has cut off."""
    import netCDF4

    if isinstance(source, bytes):
        file, size = netCDF4.Dataset("content", memory=source), len(source)
    else:
        file, size = netCDF4.Dataset(source.resolve()), source.stat().st_size
    try:
        _check_coordinates(file.variables)
        if file.data_model.startswith("NETCDF3"):
            with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as content:
                if size < classic_size(content):
                    raise ValueError("it is cut short; download it again")
    except ValueError:
        file.close()
        raise
    return file


def axis_of(array: Any) -> str | None:
    """Which of "lat" and "lon" it is, if either, by its name or its units."""
    name, units = str(array.name).lower(), str(array.attrs.get("units")).lower()
    for axis, (called, side) in _AXES.items():
        if re.fullmatch(rf"(x|t|nav_)?{called}", name) or re.fullmatch(rf"degrees?_?{side}", units):
            return axis
    return None


def _numeric(dataset: Any) -> list[str]:
    return [str(n) for n, v in dataset.data_vars.items() if v.dtype.kind in "fiu" and v.ndim]


def series_in(dataset: Any) -> list[str]:
    """The variables with measurements along time; or, if there is none, all with numbers."""

    def is_series(array: Any) -> bool:
        time = time_dimension(array) or auxiliary_time(dataset, array)
        return bool(time and dataset[time].ndim and not is_link(array) and not axis_of(array))

    return [name for name in _numeric(dataset) if is_series(dataset[name])] or _numeric(dataset)


def chosen_name(wanted: str | None, series: list[str], option: str, *others: str) -> str:
    found = series if wanted is None else matching(wanted, dict.fromkeys([*series, *others]))
    if len(found) == 1:
        return found[0]
    if not series:
        raise ValueError("The file holds no variable with a series of numbers.")
    problem = (
        "The file has several variables" if wanted is None else f"No variable is named {wanted!r}"
    )
    raise ValueError(f"{problem}. For {option}, choose from {listed(series)}.")


def variable(dataset: Any, wanted: str | None, option: str) -> Any:
    """The variable of that name, or else the only one with numbers along time."""
    return dataset[chosen_name(wanted, series_in(dataset), option, *_numeric(dataset))]


def facts_of_places(dataset: Any, array: Any, time: str) -> dict[Any, Any]:
    """The plain variables with a value for each station, such as its name."""
    places = set(array.dims) - {time}
    return {
        name: each.variable
        for name, each in dataset.data_vars.items()
        if each.ndim == 1 and each.dims[0] in places and not is_link(each)
    }


def names_of_places(dataset: Any, array: Any, time: str) -> dict[Any, Any]:
    """Those facts that name a place, and latitudes and longitudes in any number of dimensions."""
    found = {
        name: each
        for name, each in facts_of_places(dataset, array, time).items()
        if re.fullmatch(r"(.*_)?(id|name|no)|station", str(name).lower())
        or each.dtype.kind in "OSU"
        or "cf_role" in each.attrs
    }
    places = set(array.dims) - {time}
    for name in dataset.variables.keys() - {array.name, *places}:
        # WRF repeats them for each time.
        steps = set(dataset[name].dims) - places
        is_ours = steps <= set(dataset[time].dims) and steps < set(dataset[name].dims)
        if is_ours and axis_of(dataset[name]):
            found[name] = dataset.variables[name].isel(dict.fromkeys(steps, 0))
    return {name: each.load() for name, each in found.items()}
