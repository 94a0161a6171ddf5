"""The finished parts of a study, on disk."""

import hashlib
import io
import sys
import uuid
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import cloudpickle
import numpy as np

from extremal.series import Floats

_LIBRARY = Path(__file__).parents[1]
_DIGEST_SIZE = hashlib.sha256().digest_size


def _source_files() -> Iterator[Path]:
    """The library, and every module of the user's own that has been imported."""
    yield from sorted(_LIBRARY.rglob("*.py"))
    files = {
        getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values())
    }
    for path in sorted(Path(file) for file in files if isinstance(file, str)):
        installed = any(
            path.is_relative_to(root) for root in (sys.prefix, sys.base_prefix, _LIBRARY)
        )
        if not installed and "site-packages" not in path.parts and path.is_file():
            yield path


class Checkpoints:
    """The parts of one study, in a subfolder named after everything that decides their values.

    That is the code, the versions of the numerical libraries, the task with its arguments, and the
    seed. Each file starts with a digest of its own name and contents, so a damaged one is redone.
    """

    def __init__(self, folder: Path, task: object, entropy: tuple[int, int]) -> None:
        versions = [version(name) for name in ("numpy", "scipy", "numba")]
        key = hashlib.sha256(repr((entropy, versions)).encode() + cloudpickle.dumps(task))
        for path in _source_files():
            key.update(hashlib.sha256(path.read_bytes()).digest())
        self._folder = folder / key.hexdigest()[:32]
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
