"""The command ``extremal``. Whatever goes wrong ends as one line and an exit code."""

import importlib
import warnings
from collections.abc import Sequence
from dataclasses import replace

from extremal.commands import compare, estimate, terminal
from extremal.commands.arguments import UsageError, parse
from extremal.commands.covariate import read_covariate
from extremal.commands.wording import Flags
from extremal.files.cf import need
from extremal.wording import worded

FAILED, MISUSED, INTERRUPTED = 1, 2, 130
_ON_GRIDS = {"grid": "extremal.commands.grid.estimate", "compare": "extremal.commands.grid.compare"}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, by default the process's, and return its exit code."""
    try:
        # The commands print the library's warnings themselves. Others mean nothing to a user.
        with warnings.catch_warnings(action="ignore"):
            return _run(arguments)
    except UsageError as error:
        problem, code = str(error), MISUSED
    except KeyboardInterrupt:
        problem, code = "Interrupted.", INTERRUPTED
    except (ValueError, OSError) as error:
        problem, code = str(error), FAILED
    except MemoryError:
        problem, code = "Out of memory. Save the one series to a smaller file.", FAILED
    except Exception as error:
        problem, code = f"Unexpected {type(error).__name__}: {error}", FAILED
    terminal.error(problem)
    return code


def _run(arguments: Sequence[str] | None) -> int:
    try:
        options = parse(arguments)
    except SystemExit:  # How argparse ends after --help and --version.
        terminal.show([])
        return 0
    if options.covariate is not None:
        covariate = read_covariate(options.covariate, options.covariate_column)
        options.settings = replace(options.settings, covariate=covariate)
    has_levels, has_events = bool(options.settings.periods), bool(options.settings.event_measure)
    with worded(Flags(options.command, has_levels=has_levels, has_events=has_events)):
        if options.command == "estimate":
            return 0 if estimate.run(options) else FAILED
        if options.command == "compare" and not options.is_grid:
            return 0 if compare.run(options) else FAILED
        if options.command != "report":
            need("xarray", "dask", "netCDF4", "zarr")
            importlib.import_module(_ON_GRIDS[options.command]).run(options)
            return 0
        # Only the report needs Matplotlib, which is slow to load.
        from extremal.commands.report import command

        command.run(options)
    return 0
