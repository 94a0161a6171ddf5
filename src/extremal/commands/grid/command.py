"""Run the cells, and put a whole file in the place of the output."""

import signal
import tempfile
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from extremal.commands import terminal
from extremal.commands.analysis import Analysis
from extremal.commands.grid import source, target
from extremal.commands.grid.workers import processes, watched
from extremal.commands.output import Output
from extremal.commands.settings import Settings
from extremal.files.cf import is_code
from extremal.many import grids
from extremal.many.runner import Job
from extremal.many.status import nothing_works, summary
from extremal.wording import counted


def _cell(method: str, settings: Settings, series: pd.Series) -> dict[str, float]:
    return Analysis.of(method, settings, series, needs_levels=False).numbers(settings)


@contextmanager
def _tidy_when_terminated() -> Iterator[None]:
    """A batch system ends a job by SIGTERM, which would else leave the scratch files behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _lazy_or_loaded(grid: source.Source, output: Output, files: ExitStack) -> Any:
    if grid.is_small:
        return grid.by_cells().load()
    if not grid.lies_by_time:
        files.enter_context(processes())
        return grid.by_cells()
    # The system's temporary folder may lie in memory. The workers must end before this one goes.
    scratch = files.enter_context(
        tempfile.TemporaryDirectory(prefix=".extremal-", dir=output.path.parent)
    )
    files.enter_context(processes())
    with watched("Copying"):
        return grid.copied_to(Path(scratch, "copy.zarr"))


def run(options: Namespace) -> None:
    paths = source.find(options.files)
    output = Output.checked(options.output, "-o", [*paths, *options.inputs])
    with _tidy_when_terminated(), ExitStack() as files:
        grid = source.Source(paths, options.variable, options.months, files)
        data = _lazy_or_loaded(grid, output, files)
        for code in options.missing:
            data = data.where(~is_code(data, code))
        # With all the months, absent dates become breaks, as they do in the reader.
        job = Job(
            partial(_cell, options.method, options.settings), options.months or tuple(range(1, 13))
        )
        found = grids.of_array(data, job, grid.time, grid.dates)
        if found.chunks:
            with watched("Estimating"):
                found = found.compute()
        statuses = found[list(found)[-1]].to_numpy().ravel().tolist()
        if not (good := sum(not status.error for status in statuses)):
            raise nothing_works(statuses)
        result = target.described(
            found.drop_attrs(deep=False), options, paths, grid.like, data.indexes[grid.time]
        )
        with output.draft() as draft:
            result.to_netcdf(draft, engine="netcdf4")
    terminal.show(
        [f"Wrote {output.name}: estimates for {good:,} of {counted(len(statuses), 'cell')}"]
    )
    if sentences := summary(statuses):
        terminal.warning(" ".join(sentences))
