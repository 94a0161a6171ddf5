"""Lines for a terminal or a pipe, whatever its encoding and whatever the file held."""

import contextlib
import json
import math
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

from extremal.commands.wording import visible


def show(lines: Iterable[str]) -> None:
    """Write to standard output at once, so that a failure can still be reported."""
    try:
        _write(sys.stdout, lines)
    except OSError as failure:
        raise OSError(f"Cannot write to standard output: {failure.strerror}.") from failure


def show_json(content: Any) -> None:
    """A number that is not finite becomes null."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: finite(each) for name, each in value.items()}
        if isinstance(value, list | tuple):
            return [finite(each) for each in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    show(json.dumps(finite(content), indent=2, allow_nan=False).splitlines())


def columns(rows: list[list[str]], *, ends_in_text: bool = False) -> Iterator[str]:
    """A table of names and then numbers, which are set to the right."""
    name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    widths[-1] *= not ends_in_text
    for name, *numbers in rows:
        yield "  ".join([name.ljust(name_width), *map(str.rjust, numbers, widths)]).rstrip()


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
