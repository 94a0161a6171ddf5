"""Losses that the libraries would fill with zeros: the end of a file, or a chunk of a store."""

import math
import os
from pathlib import Path
from typing import IO, Any

from extremal.concerns import Concern, concern

_TYPE_SIZES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)
_ZARR_METADATA = {"zarr.json", ".zarray", ".zattrs"}


def classic_size(file: IO[bytes]) -> int:
    """The bytes that the header of a classic NetCDF file promises, in any of its three versions."""
    version = file.read(4)[3]
    width = 8 if version == 5 else 4

    def number(size: int = width) -> int:
        return int.from_bytes(file.read(size))

    def skip(size: int) -> None:
        file.seek(size + -size % 4, os.SEEK_CUR)

    def entries() -> range:
        skip(4)
        return range(number())

    def skip_attributes() -> None:
        for _ in entries():
            skip(number())
            skip(_TYPE_SIZES[number(4)] * number())

    n_records, lengths = number(), []
    for _ in entries():
        skip(number())
        lengths.append(number())
    skip_attributes()
    fixed, by_record = list[tuple[int, int]](), list[tuple[int, int]]()
    for _ in entries():
        skip(number())
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        size = _TYPE_SIZES[number(4)] * math.prod(filter(None, shape))
        skip(width)
        (by_record if 0 in shape else fixed).append((number(4 if version == 1 else 8), size))
    # Records are padded, unless there is only one variable in them.
    stride = sum(size + -size % 4 * (len(by_record) > 1) for _, size in by_record)
    ends = [start + size for start, size in fixed]
    if 0 < n_records < 256**width - 1:  # The greatest stands for a count that is not known.
        ends += [start + (n_records - 1) * stride + size for start, size in by_record]
    return max(ends, default=0)


def lost_chunks(store: Path, array: Any) -> Concern | None:
    """Zarr leaves out a chunk that holds only its fill value, and reads a lost one as that too."""
    import zarr

    stored = zarr.open_array(store / str(array.name), mode="r")
    sides = zip(stored.shape, stored.shards or stored.chunks, strict=True)
    total = math.prod(math.ceil(length / side) for length, side in sides)
    found = sum(len(set(files) - _ZARR_METADATA) for *_, files in os.walk(store / str(array.name)))
    fill, encoding = float(stored.fill_value or 0), array.encoding  # type: ignore[arg-type]
    codes = [encoding.get(name) for name in ("_FillValue", "missing_value")]
    if (
        found >= total
        or math.isnan(fill)
        or any(fill == code for code in codes if code is not None)
    ):
        return None
    value = fill * encoding.get("scale_factor", 1) + encoding.get("add_offset", 0)
    if value != 0:
        raise ValueError(
            f"The store lacks {total - found:,} of its {total:,} chunks, whose values would all "
            f"read as {value:g}. Copy or download it again."
        )
    remedy = "unless they do hold only zeros, as dry weather may, copy the store again"
    return concern("chunks absent", remedy, name=store.name, count=total - found, total=total)
