"""The finished parts of a study, on disk."""

import dis
import hashlib
import io
import re
import sys
import sysconfig
import time
import uuid
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.machinery import PathFinder
from importlib.metadata import distributions
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle
import numpy as np

from extremal.concerns import warn
from extremal.series import Floats

_LIBRARY = Path(__file__).parents[1]
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_DIGEST_SIZE = hashlib.sha256().digest_size
_LOADED_AT = time.time()


class _TaskPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Leaves out what changes from one process to the next. Its output is only ever hashed."""

    def __init__(self, file: io.BytesIO, imports: set[str]) -> None:
        super().__init__(file)
        self._imports = imports

    def persistent_id(self, item: Any) -> Any:
        if type(item) in (set, frozenset):  # Their order follows the process's hash seed.
            return sorted(_pickled(member, self._imports) for member in item)
        if type(item) is str:  # Else the output shows which equal strings are one object.
            return b"str " + item.encode(errors="surrogatepass")
        return None

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, CodeType):  # A notebook names a cell's file after its process.
            steps = dis.get_instructions(item)
            self._imports.update(step.argval for step in steps if step.opname == "IMPORT_NAME")
            return self.dispatch_table[CodeType](item.replace(co_filename="", co_firstlineno=1))
        if type(item).__module__.startswith("numba.") and hasattr(item, "py_func"):
            return tuple, (item.py_func, item.targetoptions)
        reduced = super().reducer_override(item)
        if isinstance(item, type) and isinstance(reduced, tuple):
            # cloudpickle tags a class from a script or a notebook with a random identifier.
            build, arguments, *state = reduced
            kept = [
                a for a in arguments if not (type(a) is str and re.fullmatch("[0-9a-f]{32}", a))
            ]
            return build, tuple(kept), *state
        return reduced


def _pickled(item: object, imports: set[str]) -> bytes:
    """Also adds to `imports` the modules that the pickled functions import when they run."""
    buffer = io.BytesIO()
    _TaskPickler(buffer, imports).dump(item)
    return buffer.getvalue()


_path = cache(Path)  # Thousands of modules are loaded, and each study looks at them all.


@cache
def _is_users(path: Path) -> bool:
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not (
        installed or path.is_relative_to(_STANDARD_LIBRARY) or path.is_relative_to(_LIBRARY)
    )


def _files_of(modules: Iterable[str]) -> Iterator[Path]:
    """The user's files for modules that need not have been imported yet."""
    for name in {module.partition(".")[0] for module in modules} - {""}:
        if spec := PathFinder.find_spec(name):
            for path in map(Path, spec.submodule_search_locations or [spec.origin or ""]):
                if _is_users(path):
                    yield from path.rglob("*.py") if path.is_dir() else [path]


def _source_files(imports: Iterable[str]) -> list[Path]:
    """The library, the user's imported modules, and those that they or the task may import."""
    loaded = (getattr(m, "__dict__", {}).get("__file__") for m in list(sys.modules.values()))
    waiting = [*(_path(file) for file in loaded if isinstance(file, str)), *_files_of(imports)]
    found: set[Path] = set()
    while waiting:
        path = waiting.pop()
        if path not in found and _is_users(path) and path.is_file():
            found.add(path)
            text = path.read_text(encoding="utf-8", errors="replace")
            named = re.findall(r"\bfrom (\w+)[\w.]* import .*|\bimport ([\w., ]+)", text)
            waiting += _files_of(re.findall(r"[\w.]+", " ".join(map(" ".join, named))))
    return sorted(_LIBRARY.rglob("*.py")) + sorted(found)


@cache
def _versions() -> list[str]:
    return [sys.version, *sorted({f"{p.name} {p.version}" for p in distributions()})]


class Checkpoints:
    """The parts of one study, in a subfolder named after everything that decides their values.

    That is the code, the versions of Python and its packages, the task with its arguments, and the
    seed; files that the task reads are not seen. Each part starts with a digest of its own name
    and contents, so a damaged one is redone.
    """

    def __init__(self, folder: Path, task: object, entropy: tuple[int, int]) -> None:
        imports: set[str] = set()
        key = hashlib.sha256(repr((entropy, _versions())).encode() + _pickled(task, imports))
        sources = _source_files(imports)
        for path in sources:
            key.update(hashlib.sha256(path.read_bytes()).digest())
        # This process and its workers may still hold the old code, which the key would not name.
        if edited := [p for p in sources if _LOADED_AT < p.stat().st_mtime <= time.time()]:
            warn(f"{edited[0]} has changed since Python started. Restart it to use checkpoints.")
            key.update(uuid.uuid4().bytes)
        self._folder = folder.expanduser() / key.hexdigest()[:32]
        self._folder.mkdir(parents=True, exist_ok=True)

    def _path(self, part: range) -> Path:
        return self._folder / f"{part.start}-{part.stop}.part"

    def _digest(self, part: range, payload: bytes) -> bytes:
        return hashlib.sha256(f"{self._folder.name}{part}".encode() + payload).digest()

    def load(self, part: range) -> Floats | None:
        try:
            content = self._path(part).read_bytes()
        except FileNotFoundError:
            return None
        digest, payload = content[:_DIGEST_SIZE], content[_DIGEST_SIZE:]
        return np.load(io.BytesIO(payload)) if digest == self._digest(part, payload) else None

    def save(self, part: range, values: Floats) -> None:
        buffer = io.BytesIO()
        np.save(buffer, values)
        draft = self._folder / f"{uuid.uuid4().hex}.draft"
        draft.write_bytes(self._digest(part, buffer.getvalue()) + buffer.getvalue())
        draft.replace(self._path(part))
