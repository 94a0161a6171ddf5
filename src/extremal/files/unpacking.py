"""The bytes of a file, decompressed and within the size limit."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO

from extremal.files.names import listed, matching
from extremal.wording import option

LARGEST_FILE = 10**9
_CHUNK = 2**22
ZIP = b"PK\x03\x04"
UNPACKING_ERRORS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
# Folders, and what macOS and Windows leave in an archive.
_CLUTTER = re.compile(r"/$|^__MACOSX/|(^|/)(\._|\.DS_Store$|Thumbs\.db$)")


def check_size(size: float, what: str) -> None:
    """Refuse anything of more than `LARGEST_FILE` bytes."""
    if size > LARGEST_FILE:
        raise ValueError(
            f"{what} is over the limit of 1 GB. Save the station and column that you need to a "
            "smaller file."
        )


def located(name: str | Path) -> Path:
    """The path of a file. Unlike `Path.expanduser`, this allows a name such as ``~draft.csv``."""
    return Path(os.path.expanduser(name))  # noqa: PTH111


def read_bytes(path: Path, sheet: str | None) -> tuple[bytes, str | None]:
    """The content of a file, and `sheet` unless it chose a member. A workbook stays zipped."""
    check_size(size := path.stat().st_size, "The file")
    with path.open("rb") as file:
        content = file.read(size) if size else _drain(file, "The file")
    try:
        if content.startswith(ZIP):
            content, sheet = _member(content, sheet)
        return _decompressed(content), sheet
    except UNPACKING_ERRORS as e:
        raise ValueError(f"The file cannot be unpacked ({e}). Download or save it again.") from None


def _drain(stream: IO[bytes] | io.BufferedIOBase, what: str = "Unpacked, the file") -> bytes:
    # Pipes and compressed streams do not say how long they are.
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        check_size(content.tell() + len(chunk), what)
        content.write(chunk)
    return content.getvalue()


def _decompressed(content: bytes) -> bytes:
    packed = io.BytesIO(content)
    if content.startswith(b"\x1f\x8b"):
        return _drain(gzip.GzipFile(fileobj=packed))
    if content.startswith(b"BZh") and content[4:10] == b"1AY&SY":
        return _drain(bz2.BZ2File(packed))
    if content.startswith(b"\xfd7zXZ"):
        return _drain(lzma.LZMAFile(packed))
    return content


def _member(content: bytes, sheet: str | None) -> tuple[bytes, str | None]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), "Unpacked, the file")
        names = [name for name in archive.namelist() if not _CLUTTER.search(name)]
        if "xl/workbook.xml" in names:
            return content, sheet
        chosen = [] if sheet is None else matching(sheet, names)
        # DWD packs its table, named produkt_*, with a dozen files about the station.
        tables = chosen or [name for name in names if name.startswith("produkt_")] or names
        if len(tables) != 1:
            raise ValueError(
                f"The file is an archive of {len(tables)} files, and no xlsx workbook: "
                f"{listed(tables, 20)}. Choose one with {option('sheet')}, or save the table as "
                "CSV or xlsx."
            )
        with archive.open(tables[0]) as member:
            return _drain(member), None if chosen else sheet
