"""Run the cells, and put a whole file in the place of the output."""

import math
import shutil
import signal
import statistics
import tempfile
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from extremal.commands import terminal
from extremal.commands.analysis import Analysis
from extremal.commands.grid import target
from extremal.commands.grid.workers import ENDING_SIGNALS, processes, watched
from extremal.commands.output import Output
from extremal.commands.preparation import Preparation
from extremal.commands.sample import Sample
from extremal.commands.settings import Settings
from extremal.estimators.automatic.tuning import choose_tuning
from extremal.files.grid_joining import TIME
from extremal.files.grids import CHUNK_VALUES, Choice, Source, find
from extremal.many import grids
from extremal.many.runner import Dates, Job
from extremal.many.status import OUTSIDE, Status, commonest_serious, nothing_works, summary
from extremal.series import as_record
from extremal.wording import counted

_MOST_PILOTS, _MOST_EXPLAINED = 400, 3


def _cell(method: str, settings: Settings, series: pd.Series) -> dict[str, float]:
    analysis = Analysis.of(method, settings, series, needs_levels=False)
    return analysis.numbers(settings) | analysis.doubts(settings)


def _own_tuning(settings: Settings, series: pd.Series) -> tuple[int, float]:
    record = settings.upward(as_record(Sample.of(series, settings).series))
    tuning = choose_tuning(record)
    return tuning.run_length, 1 - tuning.runs[len(tuning.runs) // 2].above.count / record.n


def _with_one_tuning(settings: Settings, data: Any, job: Job, dates: Dates) -> Settings:
    """The median of what a sample of the cells would choose."""
    data = data.transpose(..., TIME)
    cells = math.prod(data.shape[:-1])
    count = min(cells, _MOST_PILOTS, max(4 * CHUNK_VALUES // data.sizes[TIME], 1))
    chosen = np.random.default_rng(settings.seed).choice(cells, count, replace=False)
    if data.ndim > 1:
        places = zip(data.dims, np.unravel_index(np.sort(chosen), data.shape[:-1]), strict=False)
        data = data.variable.isel({dim: xr.Variable("_pilot", each) for dim, each in places})
    block = data.transpose(..., TIME).to_numpy().reshape(count, -1)
    outcomes = replace(job, function=partial(_own_tuning, settings)).on_block(block, dates)
    if not (found := [each.result for each in outcomes if each.result]):
        raise nothing_works(each.status for each in outcomes)
    run_length, quantile = map(statistics.median_high, zip(*found, strict=True))
    return replace(settings, one_tuning={"run_length": run_length, "quantile": quantile})


@contextmanager
def _tidy_when_ended() -> Iterator[None]:
    """A batch system or a closed terminal would else leave the scratch files behind."""

    def interrupt(*_: Any) -> None:
        for number in before:  # A second signal must not stop the tidying.
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    # nohup has told us to ignore a hang-up.
    heeded = [n for n in ENDING_SIGNALS if is_main and signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, interrupt) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _lazy_or_loaded(grid: Source, scratch: Path, files: ExitStack) -> Any:
    if grid.is_small:
        return grid.by_cells().load()
    files.enter_context(processes())
    if not grid.lies_by_time:
        return grid.by_cells()
    size = grid.size * np.result_type(grid.like.dtype, np.float32).itemsize
    try:
        with watched("Copying"):
            return grid.copied_to(scratch / "copy.zarr")
    except OSError as error:
        if error.errno is None:
            raise
        free = shutil.disk_usage(scratch).free
        raise OSError(
            f"Cannot write the scratch copy in {str(scratch.parent)!r}: {error.strerror}. It needs "
            f"up to {size / 1e9:,.1f} GB, and {free / 1e9:,.1f} are left. Name an output on "
            "another disk, or choose fewer --years or --months."
        ) from error


def _warnings(statuses: list[Status], grid: Source) -> Iterator[str]:
    yield from grid.concerns
    if sentences := summary(statuses):
        yield " ".join(sentences)
    if outside := sum(each.n_outside for each in statuses):
        yield (
            f"{counted(outside, 'value')} outside the files' valid range became breaks, which may "
            "cut off the extremes. If they are real, pass --keep-flagged."
        )
    # The remedy is the same in every cell, and the status is easily overlooked.
    told = {*OUTSIDE, *(each.kind for each in grid.concerns)}
    for count, text in commonest_serious(statuses, but=told)[:_MOST_EXPLAINED]:
        yield f"In {counted(count, 'cell')}, as in this one: {text}"


def run(options: Namespace) -> None:
    paths, settings = find(options.files), options.settings
    inputs = [*paths, *options.inputs]
    output = Output.checked(options.output, "-o", inputs)
    picture = (
        None if options.plot is None else Output.checked(options.plot, "--plot", inputs, output)
    )
    choice = Choice(
        variable=options.variable,
        months=options.months,
        years=options.years,
        missing=tuple(options.missing),
        keep_flagged=options.keep_flagged,
    )
    with _tidy_when_ended(), ExitStack() as files:
        # The system's temporary folder may lie in memory. The workers end before this one goes.
        folder = tempfile.TemporaryDirectory(prefix=".extremal-", dir=output.path.parent)
        scratch = Path(files.enter_context(folder))
        grid = Source(paths, choice, files, scratch)
        data, dates = _lazy_or_loaded(grid, scratch, files), Dates(grid.index, grid.rows)
        # With all the months, absent dates become breaks, as they do in the reader.
        months, prepare = (
            options.months or tuple(range(1, 13)),
            Preparation.of(options, *grid.concerns),
        )
        job = Job(partial(_cell, options.method, settings), months, prepare)
        if options.one_tuning:
            options.settings = _with_one_tuning(settings, data, job, dates)
            job = replace(job, function=partial(_cell, options.method, options.settings))
        found = grids.of_array(data, job, TIME, dates)
        if found.chunks:
            with watched("Estimating"):
                found = found.compute()
        statuses = found[list(found)[-1]].to_numpy().ravel().tolist()
        if all(status.error for status in statuses):
            raise nothing_works(statuses)
        result = target.described(found, options, paths, grid.like, data.indexes[TIME])
        with output.draft() as draft:
            try:
                result.to_netcdf(draft, engine="netcdf4")
            except RuntimeError as error:  # HDF5 does not say what went wrong.
                raise OSError(f"{error}, as when the disk is full") from error
    with_data = [status for status in statuses if not status.is_empty]
    terminal.show(_account(output, result, with_data, len(statuses)))
    if picture:
        from extremal.commands.grid import plot  # Matplotlib is slow to load.

        picture.write(plot.png(result))
        terminal.show([f"Wrote {picture.name}"])
    for text in _warnings(with_data, grid):
        terminal.warning(text)


def _account(output: Output, result: xr.Dataset, with_data: list[Status], total: int) -> list[str]:
    good, empty = sum(not status.error for status in with_data), total - len(with_data)
    lines = [f"Wrote {output.name}: estimates for {good:,} of {counted(len(with_data), 'cell')}"]
    if empty:
        lines[0] += f" with data; {empty:,} more {'is' if empty == 1 else 'are'} empty"
    for name, of in (("theta_serious", "theta"), ("level_serious", "the levels")):
        if name in result and (count := int(result[name].sum())):
            lines.append(f"Do not trust {of} in {counted(count, 'cell')}: see {name}")
    return lines
