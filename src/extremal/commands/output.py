"""Files that the commands write. An old one is replaced only once the new one is whole."""

import csv
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from extremal.commands.wording import visible
from extremal.files.unpacking import located

# A spreadsheet takes a cell that starts with one of these for a formula, even in quotes.
_FORMULA = re.compile(r"\s*[-=+@\uff0d\uff1d\uff0b\uff20]")


@dataclass(frozen=True)
class Output:
    """A file by the user's `name` for it, and its `path` behind any link."""

    name: str
    path: Path

    @classmethod
    def checked(
        cls, name: str, flag: str, inputs: Iterable[str | Path], other: "Output | None" = None
    ) -> "Output":
        """Refuse a wrong one before the work starts, and one that is the `other` output."""
        try:
            problem = (output := cls(name, Path(os.path.realpath(located(name)))))._problem(inputs)
        except OSError as error:
            problem = error.strerror or str(error)
        if problem:
            raise OSError(f"Cannot write {name!r}: {problem}. Name another file with {flag}.")
        if other and other.path == output.path:
            raise OSError(f"Cannot write {name!r} twice. Name another file with {flag}.")
        return output

    def _problem(self, inputs: Iterable[str | Path]) -> str:
        path, sources = self.path, [Path(os.path.realpath(located(each))) for each in inputs]
        if self.name.endswith(("/", os.sep)) or (path.exists() and not path.is_file()):
            return "it is a folder or a device"
        if path.exists() and any(s.exists() and path.samefile(s) for s in sources):
            return "it is the input file"
        if any(source.is_dir() and source in path.parents for source in sources):
            return "it lies inside the input"
        if not path.parent.is_dir():
            return "its folder does not exist"
        if path.exists() and not os.access(path, os.W_OK):
            return "it is read-only"
        # Only a try shows a full disk, or a folder that cannot be written.
        with tempfile.TemporaryFile(prefix=".extremal-", dir=path.parent) as probe:
            probe.write(b"0")
            probe.flush()
        return ""

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """An empty file to fill, which takes the output's place if the block ends well."""
        # A rename is atomic only within one file system, so the draft lies beside the target.
        draft = self.path.with_name(f".extremal-{secrets.token_hex(8)}.tmp")
        try:
            draft.touch(exist_ok=False)
            if self.path.exists():
                shutil.copymode(self.path, draft)
            yield draft
            with draft.open("rb+") as stream:
                os.fsync(stream.fileno())
            draft.replace(self.path)
        except OSError as error:
            raise OSError(f"Cannot write {self.name!r}: {error.strerror or error}.") from error
        finally:
            draft.unlink(missing_ok=True)

    def write(self, content: bytes) -> None:
        with self.draft() as draft:
            draft.write_bytes(content)

    def write_table(self, table: pd.DataFrame) -> None:
        """As CSV in which all text stays text. Excel needs a byte order mark to see UTF-8."""
        safe = table.map(_as_text).rename(columns=_as_text)
        text = safe.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        self.write(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = visible(cell)
    return f"'{text}" if _FORMULA.match(text) else text
