"""A progress bar for someone who is watching, in a terminal, a notebook or the book's build."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

# The build names a file in this variable, and shows the line that it finds there.
STATUS_FILE = "EXTREMAL_STATUS_FILE"
_STATUS = "{desc}: {n} of {total}"


def in_live_notebook() -> bool:
    """Whether a reader is running this in Jupyter, and not the build of the book."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") and "EXTREMAL_BUILD" not in os.environ


class _OutputLine:
    """One output that is rewritten in place. Jupyter would show standard error in a red box."""

    encoding = "utf-8"

    def __init__(self) -> None:
        from IPython.display import DisplayHandle

        self._handle = DisplayHandle()
        self._handle.display({"text/plain": ""}, raw=True)

    def write(self, text: str) -> None:
        line = text.strip()
        self._handle.update({"text/plain": line} if line else {"text/html": ""}, raw=True)

    def flush(self) -> None:
        pass


class _StatusFile:
    encoding = "utf-8"

    def __init__(self, path: str) -> None:
        self._path = Path(path)

    def write(self, text: str) -> None:
        with suppress(OSError):  # A report that cannot be made must not cost the result.
            self._path.write_text(text.strip(), self.encoding)

    def flush(self) -> None:
        pass


def _audience() -> dict[str, Any]:
    if in_live_notebook():
        return {"file": _OutputLine()}
    if path := os.environ.get(STATUS_FILE):
        return {"file": _StatusFile(path), "bar_format": _STATUS, "mininterval": 1}
    return {"file": sys.stderr, "disable": not (sys.stderr and sys.stderr.isatty())}


@contextmanager
def progress(label: str, total: int, initial: int) -> Iterator[Any]:
    with tqdm(total=total, initial=initial, desc=label, leave=False, **_audience()) as bar:
        yield bar
