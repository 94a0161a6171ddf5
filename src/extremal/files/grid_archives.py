"""The NetCDF files or the Zarr store in a zip archive, unpacked into a scratch folder."""

import shutil
import zipfile
from pathlib import Path

from extremal.files import cf
from extremal.files.unpacking import UNPACKING_ERRORS, ZIP


def is_zip(path: Path) -> bool:
    """The Copernicus store sends a zip under the name that was asked for, which may end in .nc."""
    return cf.first_bytes(path).startswith(ZIP)


def unpacked(path: Path, folder: Path) -> list[Path]:
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size > (free := shutil.disk_usage(folder).free):
                raise OSError(f"it needs {size / 1e9:,.1f} GB, and the disk has {free / 1e9:,.1f}")
            archive.extractall(folder)  # It keeps every member inside the folder.
    except UNPACKING_ERRORS as error:
        raise ValueError(f"{path.name!r} cannot be unpacked ({error}).") from None
    marks = [*folder.rglob("zarr.json"), *folder.rglob(".zgroup")]
    if marks:
        return [min(marks, key=lambda mark: len(mark.parts)).parent]
    if files := sorted(filter(cf.is_netcdf, folder.rglob("*"))):
        return files
    raise ValueError(
        f"{path.name!r} holds no NetCDF file and no Zarr store. If it holds GRIB, ask its provider "
        "for NetCDF."
    )
