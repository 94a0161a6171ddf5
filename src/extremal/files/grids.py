"""NetCDF files and Zarr stores as one lazy array, decoded as the reader decodes one series."""

import glob
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from extremal.concerns import Concern, warn
from extremal.files import cf, grid_archives
from extremal.files.cf_damage import lost_chunks
from extremal.files.cf_times import on_dates, time_dimension
from extremal.files.cf_values import RANGE_ATTRIBUTES, Validity
from extremal.files.grid_joining import TIME, Part, in_order
from extremal.files.names import matching
from extremal.files.unpacking import located
from extremal.series import flag
from extremal.wording import option

CHUNK_VALUES = 2**23
MOST_CELLS, MOST_VALUES = 20_000_000, 10**12
# If chunks of cells would read the stored ones more often than this, a copy is quicker.
_MOST_READS = 3


def find(names: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """A pattern is expanded here if the shell has not done so, as on Windows."""
    paths = []
    for name in map(str, names):
        path = located(name)
        matches = [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))  # noqa: PTH207
        if not matches:
            raise OSError(f"Cannot read {name!r}: No such file or directory.")
        paths += matches
    return paths


@contextmanager
def _named(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"In {name!r}: {error}") from error


def _opened(
    path: Path, variable: str | None, files: ExitStack, scratch: Path | None
) -> list[tuple[str, Path, Any]]:
    """The name, the path and the dataset of a file, or of those in a zip that have the variable."""
    members = {path.name: path}
    if is_zip := grid_archives.is_zip(path):
        if scratch is None:
            raise ValueError(f"{path.name!r} is a zip archive. Unpack it where the workers see it.")
        (folder := scratch / str(len(list(scratch.iterdir())))).mkdir()
        found = grid_archives.unpacked(path, folder)
        members = {
            f"{path.name}/{each.relative_to(folder)}".removesuffix("/."): each for each in found
        }
    elif not (path.is_dir() or cf.is_netcdf(path)):
        raise ValueError(
            f"{path.name!r} is no NetCDF file and no Zarr store. For a table of stations, use "
            "extremal estimate with --by."
        )
    opened = []
    for name, each in members.items():
        with _named(name):
            opened.append((name, each, files.enter_context(cf.open_dataset(each))))
    if is_zip and len(opened) > 1:  # Copernicus puts accumulated variables in a file of their own.
        held = [cf.series_in(dataset) for *_, dataset in opened]
        with _named(path.name):
            chosen = cf.chosen_name(
                variable, list(dict.fromkeys(np.concatenate(held).tolist())), option("variable")
            )
        opened = [each for each, names in zip(opened, held, strict=True) if matching(chosen, names)]
    return opened


def _part(name: str, dataset: Any, variable: str | None) -> Part:
    array = cf.variable(dataset, variable, option("variable"))
    array = on_dates(dataset, array)
    if (time := time_dimension(array)) is None:
        raise ValueError(f"No dimension of {array.name!r} has dates: {array.dims}.")
    cells = math.prod(size for dim, size in array.sizes.items() if dim != time)
    if cells > MOST_CELLS or cells * array.sizes[time] > MOST_VALUES:
        raise ValueError(
            f"{array.name!r} has {cells:,} cells of {array.sizes[time]:,} steps, and the limit is "
            f"{MOST_CELLS:,} cells and {MOST_VALUES:,} values. Save a region to a smaller file."
        )
    if array.indexes[time].hasnans:
        raise ValueError("Some of its times are missing. Remove those steps, or download it again.")
    places = cf.names_of_places(dataset, array, time)
    array = array.drop_vars([n for n in array.coords if n != time and time in array[n].dims])
    array = array.assign_coords(places)
    if time != TIME:
        chunks = array.encoding.get("preferred_chunks", {})
        array = array.drop_vars(TIME, errors="ignore").rename({time: TIME})
        array.encoding |= {
            "preferred_chunks": {TIME if d == time else d: n for d, n in chunks.items()}
        }
    if isinstance(dates := array.indexes[TIME], pd.DatetimeIndex):  # Nanoseconds end in 2262.
        array = array.assign_coords({TIME: dates.as_unit("us")})
    return Part(name, array, dataset.attrs)


@dataclass(frozen=True)
class _Values:
    """What Dask reads from: the values of one file, with its own packing and range."""

    name: str
    variable: Any
    validity: Validity
    codes: tuple[float, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.variable.shape)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def dtype(self) -> Any:
        return np.result_type(self.variable.dtype, np.float32)

    def __getitem__(self, key: Any) -> Any:
        try:
            values = self.variable[key].to_numpy()
        except MemoryError:
            raise
        except Exception as error:  # Each codec has errors of its own.
            raise ValueError(f"{self.name!r} is damaged ({error}). Download it again.") from None
        return self.validity.marked(values, self.codes)


def _cells(array: Any, length: int) -> dict[Any, int]:
    """The sides of a chunk, with whole rows first, since those lie together in a file."""
    room, sides = max(CHUNK_VALUES // length, 1), {}
    for dim in reversed([dim for dim in array.dims if dim != TIME]):
        sides[dim] = math.ceil(array.sizes[dim] / math.ceil(array.sizes[dim] / room))
        room = max(room // sides[dim], 1)
    return sides


@dataclass(frozen=True, kw_only=True)
class Choice:
    """The variable, the times to keep, and what counts as no value."""

    variable: str | None = None
    months: tuple[int, ...] | None = None
    years: tuple[int, int] | None = None
    missing: tuple[float, ...] = ()
    keep_flagged: bool = False


class Source:
    """The variable of each file, cut to the chosen times and in their order.

    The `index` has the dates of all the months, since the others show where a season ends, and the
    values lie in its `rows`. One outside the valid range is infinite. A zip needs a `scratch`
    folder.
    """

    def __init__(
        self, paths: list[Path], choice: Choice, files: ExitStack, scratch: Path | None = None
    ) -> None:
        parts, lost = [], list[Concern | None]()
        for path in paths:
            for name, place, dataset in _opened(path, choice.variable, files, scratch):
                with _named(name):
                    parts.append(part := _part(name, dataset, choice.variable))
                    lost.append(lost_chunks(place, part.array) if place.is_dir() else None)
        if not (parts := [part for part in parts if part.array.size]):
            raise ValueError("The files hold no values.")
        parts, self.concerns = in_order(parts)
        self.concerns += filter(None, lost)
        self.like, self._choice = parts[0].array, choice
        span = f"they run from {parts[0].dates.min()} to {parts[-1].dates.max()}"
        if years := choice.years:
            parts = _at_times(
                parts, [np.isin(p.dates.year, range(years[0], years[1] + 1)) for p in parts]
            )
        indexes, self.rows = [part.dates for part in parts], None
        if choice.months is not None and parts:
            inside = [np.isin(index.month, choice.months) for index in indexes]
            parts, self.rows = _at_times(parts, inside), np.flatnonzero(np.concatenate(inside))
        if not parts:
            raise ValueError(f"The files hold no values in these months and years; {span}.")
        self.index = type(indexes[0])(np.concatenate(indexes), name=TIME)
        self._parts = parts
        self._sides = _cells(self.like, sum(len(part.dates) for part in parts))
        self.size = sum(part.array.size for part in parts)
        self.is_small = self.size <= CHUNK_VALUES

    @property
    def validities(self) -> list[Validity]:
        keep = self._choice.keep_flagged
        return [Validity.of(part.array, keep_flagged=keep) for part in self._parts]

    def _joined(self, chunks: dict[Any, int]) -> Any:
        import dask.array
        import xarray as xr

        like, lazy = self.like, []
        for part, validity in zip(self._parts, self.validities, strict=True):
            values = _Values(part.name, part.array.variable, validity, self._choice.missing)
            sides, meta = tuple(chunks[dim] for dim in like.dims), np.empty(0, values.dtype)
            lazy.append(dask.array.from_array(values, sides, name=False, fancy=False, meta=meta))  # type: ignore[no-untyped-call]
        # Coordinates on cells stay in memory, so that Dask has only the values to read.
        places = {n: v.variable.load() for n, v in like.coords.items() if TIME not in v.dims}
        places[TIME] = self.index if self.rows is None else self.index[self.rows]
        joined = dask.array.concatenate(lazy, like.dims.index(TIME))  # type: ignore[no-untyped-call]
        attrs = {name: value for name, value in like.attrs.items() if name not in RANGE_ATTRIBUTES}
        return xr.DataArray(joined, places, like.dims, like.name, attrs)

    @property
    def _stored(self) -> dict[Any, int]:
        return self._parts[0].array.encoding.get("preferred_chunks", {})

    @property
    def lies_by_time(self) -> bool:
        """Whether the files keep whole maps together, as most do, so each chunk would read all."""
        reads = (math.ceil(self._stored.get(dim, 1) / side) for dim, side in self._sides.items())
        return math.prod(reads) > _MOST_READS

    def by_cells(self) -> Any:
        return self._joined(self._sides | {TIME: -1}).chunk({TIME: -1})

    def as_stored(self) -> Any:
        """In chunks that read each stored one once."""
        sides = {
            dim: math.ceil(self._stored.get(dim, 1) / side) * side
            for dim, side in self._sides.items()
        }
        stored_steps = self._stored.get(TIME, 1)
        steps = max(CHUNK_VALUES // math.prod(sides.values()) // stored_steps, 1) * stored_steps
        return self._joined(sides | {TIME: steps}).chunk({TIME: steps})

    def copied_to(self, store: Path) -> Any:
        """Lay the values out by cells in a scratch store."""
        import xarray as xr

        data = self.as_stored()
        chunks = self._sides | {TIME: data.chunksizes[TIME][0]}
        xr.Dataset({"values": (data.dims, data.data)}).to_zarr(
            store,
            encoding={
                "values": {"chunks": [chunks[dim] for dim in data.dims], "compressors": None}
            },
            consolidated=False,
        )
        copy = xr.open_zarr(store, chunks=self._sides | {TIME: -1}, consolidated=False)
        return data.copy(data=copy["values"].data)


def _at_times(parts: list[Part], chosen: list[Any]) -> list[Part]:
    return [
        part if kept.all() else part._replace(array=part.array.isel({TIME: kept}))
        for part, kept in zip(parts, chosen, strict=True)
        if kept.any()
    ]


def read_grid(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    variable: str | None = None,
    *,
    missing: Sequence[float] = (),
    keep_flagged: bool = False,
) -> Any:
    """Open NetCDF files or Zarr stores as one lazy array, decoded as by ``extremal grid``.

    Unlike `xarray.open_mfdataset`, it masks values that were never written or lie outside the valid
    range, follows time bounds, unfolds ragged stations, and checks that the files belong together.
    It needs the extra `grid`. :doc:`/book/reference/files` has the details.

    Parameters
    ----------
    paths : str, path-like or a sequence of them
        A file, a store or a pattern such as ``"era5_*.nc"``; or several that follow in time.
    variable : str, optional
        By default the only one along time.
    missing : sequence of float, optional
        Further codes for no value.
    keep_flagged : bool, default False
        Keep the values outside the valid range.

    Returns
    -------
    DataArray
        Backed by Dask, with NaN for no value. Its dates lie along the dimension "time".

    Warns
    -----
    ExtremalWarning
        If the files may not belong together, or a valid range may cut off the extremes.

    See Also
    --------
    extremal.for_each : One estimator on every cell.
    extremal.read_series : Read the series of one cell.
    """
    cf.need("xarray", "dask")
    names = [paths] if isinstance(paths, str | os.PathLike) else paths
    codes = tuple(np.array(missing, float).ravel().tolist())
    keep = flag("keep_flagged", keep_flagged)
    with ExitStack() as files:  # xarray opens a file again when its values are read.
        source = Source(
            find(names), Choice(variable=variable, missing=codes, keep_flagged=keep), files
        )
        data = source.as_stored() if source.lies_by_time else source.by_cells()
    if not (ranges := [each for each in source.validities if each.has_range]):
        warn(*source.concerns)
        return data
    warn(
        *source.concerns,
        f"Values outside the valid range, {ranges[0].low:zg} to {ranges[0].high:zg}, become NaN. "
        f"If real extremes may lie there, pass {option('keep_flagged', True)}.",
    )
    return data.where(np.isfinite(data))
