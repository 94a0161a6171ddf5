"""Read the file, and put a complete page in the place of the output."""

import os
import secrets
import shutil
import warnings
from argparse import Namespace
from pathlib import Path

from extremal.commands import terminal
from extremal.commands.report.findings import Findings
from extremal.commands.report.page import render
from extremal.commands.sample import Sample, read
from extremal.data.reading.unpacking import located
from extremal.results import ExtremalWarning


def run(options: Namespace) -> None:
    target = _checked_target(options.output, located(options.file))
    sample = Sample.of(read(options)[""], options.months)
    # The scans and the figures would repeat the flaws that the answers name.
    with warnings.catch_warnings(action="ignore", category=ExtremalWarning):
        findings = Findings.of(sample, options.tuning)
        content = render(findings, dict(options.where)).encode()
    try:
        _replace(target, content)
    except OSError as error:
        raise OSError(f"Cannot write {options.output!r}: {error.strerror or error}.") from error
    terminal.show([f"Wrote {options.output}"])
    for text in findings.warnings:
        terminal.warning(text)


def _checked_target(output: str, source: Path) -> Path:
    """The file to replace, behind any link. A wrong one is refused before the work starts."""
    target = Path(os.path.realpath(located(output)))
    if output.endswith(("/", os.sep)) or (target.exists() and not target.is_file()):
        problem = "it is a folder or a device"
    elif target.exists() and source.exists() and target.samefile(source):
        problem = "it is the input file"
    elif not target.parent.is_dir():
        problem = "its folder does not exist"
    elif target.exists() and not os.access(target, os.W_OK):
        problem = "it is read-only"
    else:
        return target
    raise OSError(f"Cannot write {output!r}: {problem}. Name another file with -o.")


def _replace(target: Path, content: bytes) -> None:
    # A rename is atomic only within one file system, so the draft lies beside the target.
    draft = target.with_name(f".extremal-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
