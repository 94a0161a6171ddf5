"""The input as one lazy array, in chunks that each hold the whole time of a few cells."""

import glob
import math
import re
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from extremal.files import cf
from extremal.files.unpacking import located
from extremal.many.runner import Dates

CHUNK_VALUES = 2**23
# If chunks of cells would read the stored ones more often than this, a copy is quicker.
_MOST_READS = 3


def find(names: Iterable[str]) -> list[Path]:
    """A pattern is expanded here if the shell has not done so, as on Windows."""
    paths = []
    for name in names:
        path = located(name)
        matches = [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))  # noqa: PTH207
        if not matches:
            raise OSError(f"Cannot read {name!r}: No such file or directory.")
        paths += matches
    return paths


def _variable(path: Path, name: str | None, files: ExitStack) -> Any:
    if not (path.is_dir() or cf.is_netcdf(path)):
        raise ValueError(
            f"{path.name!r} is no NetCDF file and no Zarr store. For a table of stations, use "
            "extremal estimate with --by."
        )
    try:
        dataset = files.enter_context(cf.open_dataset(path))
        array = cf.variable(dataset, name, "--variable")
    except ValueError as error:
        raise ValueError(f"In {path.name!r}: {error}") from error
    if (time := cf.time_dimension(array)) is None:
        raise ValueError(
            f"In {path.name!r}, no dimension of {array.name!r} has dates: {array.dims}."
        )
    facts = cf.facts_of_places(dataset, array, time)
    return array.assign_coords({n: v.load() for n, v in facts.items() if _names_a_place(v)})


def _names_a_place(fact: Any) -> bool:
    is_named = re.fullmatch(
        r"lat(itude)?|lon(gitude)?|(.*_)?(id|name|no)|station", str(fact.name).lower()
    )
    return bool(is_named or fact.dtype.kind in "OSU" or "cf_role" in fact.attrs)


def _check_alike(first: Any, other: Any, time: str, names: str) -> None:
    def traits(array: Any) -> dict[str, Any]:
        calendar = getattr(array.indexes.get(time), "calendar", "standard")
        sizes = {dim: size for dim, size in array.sizes.items() if dim != time}
        return {
            "variable": array.name,
            "units": array.attrs.get("units"),
            "calendar": calendar,
            "dimensions": (time in array.dims, sizes),
        }

    for (trait, ours), theirs in zip(traits(first).items(), traits(other).values(), strict=True):
        if ours != theirs:
            raise ValueError(f"{names} differ in their {trait}: {ours} and {theirs}.")
    for name, places in first.coords.items():
        # A single level or latitude counts too, but not a map projection's placeholder.
        is_place = places.ndim or (
            places.dtype.kind in "fiu" and "grid_mapping_name" not in places.attrs
        )
        if (
            is_place
            and time not in places.dims
            and not places.variable.equals(other.coords.variables.get(name))
        ):
            raise ValueError(f"{names} have different grids: {name!r} differs.")


def _cells(array: Any, time: str, length: int) -> dict[Any, int]:
    """The sides of a chunk, with whole rows first, since those lie together in a file."""
    room, sides = max(CHUNK_VALUES // length, 1), {}
    for dim in reversed([dim for dim in array.dims if dim != time]):
        sides[dim] = math.ceil(array.sizes[dim] / math.ceil(array.sizes[dim] / room))
        room = max(room // sides[dim], 1)
    return sides


class Source:
    """The variable of each file, cut to the months and in the order of time.

    Its `dates` are those of all the months, since the others show where a season ends.
    """

    def __init__(
        self, paths: list[Path], name: str | None, months: tuple[int, ...] | None, files: ExitStack
    ) -> None:
        arrays = [_variable(path, name, files) for path in paths]
        self.like, self.time = arrays[0], str(cf.time_dimension(arrays[0]))
        for path, array in zip(paths[1:], arrays[1:], strict=True):
            _check_alike(self.like, array, self.time, f"{paths[0].name!r} and {path.name!r}")
        spans = sorted(
            (array.indexes[self.time].min(), array.indexes[self.time].max(), path.name)
            for array, path in zip(arrays, paths, strict=True)
            if array.size
        )
        for (_, end, earlier), (start, _, later) in pairwise(spans):
            if start <= end:
                raise ValueError(f"{earlier!r} and {later!r} overlap in time, from {start}.")
        arrays = sorted((a for a in arrays if a.size), key=lambda a: a.indexes[self.time].min())
        indexes, rows = [array.indexes[self.time] for array in arrays], None
        if months is not None and arrays:
            inside = [np.isin(index.month, months) for index in indexes]
            arrays = [a.isel({self.time: kept}) for a, kept in zip(arrays, inside, strict=True)]
            rows = np.flatnonzero(np.concatenate(inside))
        self._arrays = [array for array in arrays if array.size]
        if not self._arrays:
            raise ValueError(f"The files hold no values{' in these months' if months else ''}.")
        self.dates = Dates(type(indexes[0])(np.concatenate(indexes), name=self.time), rows)
        length = sum(array.sizes[self.time] for array in self._arrays)
        self._sides = _cells(self.like, self.time, length)
        self.is_small = sum(array.size for array in self._arrays) <= CHUNK_VALUES

    def _joined(self, chunks: dict[Any, int]) -> Any:
        # Coordinates on cells stay in memory, so that Dask has only the values to read.
        parts = [
            cf.without_invalid(a.copy(data=a.variable.chunk(chunks).data)) for a in self._arrays
        ]
        parts = [
            part.drop_vars([n for n in part.coords if n != self.time and self.time in part[n].dims])
            for part in parts
        ]
        return xr.concat(parts, self.time, coords="minimal", compat="override", join="override")

    @property
    def _stored(self) -> dict[Any, int]:
        return self._arrays[0].encoding.get("preferred_chunks", {})

    @property
    def lies_by_time(self) -> bool:
        """Whether the files keep whole maps together, as most do, so each chunk would read all."""
        reads = (math.ceil(self._stored.get(dim, 1) / side) for dim, side in self._sides.items())
        return math.prod(reads) > _MOST_READS

    def by_cells(self) -> Any:
        return self._joined(self._sides | {self.time: -1}).chunk({self.time: -1})

    def copied_to(self, store: Path) -> Any:
        """Read each stored chunk once, and lay the values out by cells in a scratch store."""
        sides = {
            dim: math.ceil(self._stored.get(dim, 1) / side) * side
            for dim, side in self._sides.items()
        }
        stored_steps = self._stored.get(self.time, 1)
        steps = max(CHUNK_VALUES // math.prod(sides.values()) // stored_steps, 1) * stored_steps
        data = self._joined(sides | {self.time: steps}).chunk({self.time: steps})
        chunks = self._sides | {self.time: steps}
        xr.Dataset({"values": (data.dims, data.data)}).to_zarr(
            store,
            encoding={
                "values": {"chunks": [chunks[dim] for dim in data.dims], "compressors": None}
            },
            consolidated=False,
        )
        copy = xr.open_zarr(store, chunks=self._sides | {self.time: -1}, consolidated=False)
        return data.copy(data=copy["values"].data)
