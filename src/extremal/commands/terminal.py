"""Lines for a terminal or a pipe, whatever its encoding and whatever the file held."""

import contextlib
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from extremal.commands.wording import visible


def show(lines: Iterable[str]) -> None:
    """Write to standard output at once, so that a failure can still be reported."""
    try:
        _write(sys.stdout, lines)
    except OSError as failure:
        raise OSError(f"Cannot write to standard output: {failure.strerror}.") from failure


def warning(text: str) -> None:
    _remark(f"warning: {text}")


def error(text: str) -> None:
    _remark(f"error: {text}")


def _remark(text: str) -> None:
    with contextlib.suppress(OSError):
        _write(sys.stderr, [f"extremal: {text}"])


def _write(stream: TextIO | None, lines: Iterable[str]) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    text = "".join(f"{visible(line)}\n" for line in lines)
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        # Python flushes again on exit, and would then print the failure in its own way.
        with contextlib.suppress(OSError), Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
