"""Run the cells, and put a whole file in the place of the output."""

import shutil
import signal
import tempfile
import threading
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from extremal.commands import terminal
from extremal.commands.grid import target
from extremal.commands.grid.workers import ENDING_SIGNALS, processes, watched
from extremal.commands.output import Output
from extremal.commands.preparation import Preparation
from extremal.files.grid_joining import TIME
from extremal.files.grids import Choice, Source, find
from extremal.many.runner import Dates
from extremal.many.status import OUTSIDE, Status, commonest_serious, nothing_works, summary
from extremal.series.timeline import Months
from extremal.wording import counted

_MOST_EXPLAINED = 3


class Cells(NamedTuple):
    """The `data` along time, lazy or loaded, with what a job on them needs."""

    data: Any
    dates: Dates
    prepare: Preparation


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


def map_cells(
    options: Namespace,
    months: Months | None,
    estimates: Callable[[Cells], xr.Dataset],
    laid_out: Callable[[Cells, xr.Dataset], target.Layout],
) -> None:
    """Read these months, compute the `estimates`, and write them as they are `laid_out`."""
    paths = find(options.files)
    inputs = [*paths, *options.inputs]
    output = Output.checked(options.output, "-o", inputs)
    picture = (
        None if options.plot is None else Output.checked(options.plot, "--plot", inputs, output)
    )
    choice = Choice(
        variable=options.variable,
        months=months,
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
        found = estimates(cells := Cells(data, dates, Preparation.of(options, *grid.concerns)))
        if found.chunks:
            with watched("Estimating"):
                found = found.compute()
        statuses = found[list(found)[-1]].to_numpy().ravel().tolist()
        if all(status.error for status in statuses):
            raise nothing_works(statuses)
        layout = laid_out(cells, found.drop_attrs(deep=False))
        result = target.described(layout, options, paths, grid.like, data.indexes[TIME])
        with output.draft() as draft:
            try:
                result.to_netcdf(draft, engine="netcdf4")
            except RuntimeError as error:  # HDF5 does not say what went wrong.
                raise OSError(f"{error}, as when the disk is full") from error
    with_data = [status for status in statuses if not status.is_empty]
    terminal.show(_account(output, result, layout, with_data, len(statuses)))
    if picture:
        from extremal.commands.grid import plot  # Matplotlib is slow to load.

        picture.write(plot.png(result, layout))
        terminal.show([f"Wrote {picture.name}"])
    for text in _warnings(with_data, grid):
        terminal.warning(text)


def _account(
    output: Output, result: xr.Dataset, layout: target.Layout, with_data: list[Status], total: int
) -> list[str]:
    good, empty = sum(not status.error for status in with_data), total - len(with_data)
    lines = [f"Wrote {output.name}: estimates for {good:,} of {counted(len(with_data), 'cell')}"]
    if empty:
        lines[0] += f" with data; {empty:,} more {'is' if empty == 1 else 'are'} empty"
    lines += layout.remarks
    for name, (_, of) in layout.masks.items():
        if name in result and (count := int(result[name].sum())):
            lines.append(f"Do not trust {of} in {counted(count, 'cell')}: see {name}")
    return lines
