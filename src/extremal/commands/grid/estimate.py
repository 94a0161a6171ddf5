"""``extremal grid``: theta and the levels of every cell."""

import math
import statistics
from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from extremal.commands.analysis import Analysis, level_name
from extremal.commands.grid.run import Cells, map_cells
from extremal.commands.grid.target import Layout, Panel
from extremal.commands.levels import ENDS
from extremal.commands.sample import Sample
from extremal.commands.settings import TUNING_FLAGS, Settings
from extremal.commands.wording import visible
from extremal.estimators.automatic.tuning import choose_tuning
from extremal.files.grid_joining import TIME
from extremal.files.grids import CHUNK_VALUES
from extremal.many import grids
from extremal.many.runner import Dates, Job
from extremal.many.status import nothing_works
from extremal.series import as_record
from extremal.series.timeline import Timeline
from extremal.tails.event_result import time_unit

_MOST_PILOTS = 400
_VARIABLES = {
    "theta": ("extremal index", False),
    "low": ("lower end of the {confidence} interval of the extremal index", False),
    "high": ("upper end of the {confidence} interval of the extremal index", False),
    "standard_error": ("standard error of the extremal index", False),
    "threshold": ("threshold of the extremal index", True),
    "run_length": ("quiet steps that end a cluster", False),
    "window": ("window of local dependence, in steps", False),
    "block_size": ("steps in a block", False),
    "return_level": (
        "level that a year's {extreme} passes with probability 1 / return_period",
        True,
    ),
    "return_level_low": ("lower end of the {confidence} interval of the return level", True),
    "return_level_high": ("upper end of the {confidence} interval of the return level", True),
    "level_threshold": ("threshold of the return level", True),
    "level_run_length": ("quiet steps that end a cluster, for the return level", False),
    "level_shape": ("shape of the generalised Pareto tail", False),
    "level_slope": ("change of {changed} for each {step}", True),
    "level_slope_low": ("lower end of the {confidence} interval of the slope", True),
    "level_slope_high": ("upper end of the {confidence} interval of the slope", True),
    "level_probability_ratio": (
        "how many times likelier the first year's level of the longest period has become",
        False,
    ),
    "level_probability_ratio_low": ("lower end of the {confidence} interval of the ratio", False),
    "level_probability_ratio_high": ("upper end of the {confidence} interval of the ratio", False),
    "event_level": (
        "{measure} that a year's events reach with probability 1 / return_period",
        True,
    ),
    "event_level_low": ("lower end of the {confidence} interval of the event level", True),
    "event_level_high": ("upper end of the {confidence} interval of the event level", True),
    "event_threshold": ("threshold of an event", True),
    "event_run_length": ("quiet steps that end an event", False),
    "event_n_events": ("number of events", False),
    "event_n_cut": ("number of events that a break may have cut short", False),
}
_MASKS = {
    "theta_serious": ("theta", "theta"),
    "level_serious": ("return_level", "the levels"),
    "event_serious": ("event_level", "the event levels"),
}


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


def _estimates(options: Namespace, cells: Cells) -> xr.Dataset:
    # With all the months, absent dates become breaks, as they do in the reader.
    months = options.months or tuple(range(1, 13))
    job = Job(partial(_cell, options.method, options.settings), months, cells.prepare)
    if options.one_tuning:
        options.settings = _with_one_tuning(options.settings, cells.data, job, cells.dates)
        job = replace(job, function=partial(_cell, options.method, options.settings))
    return grids.of_array(cells.data, job, TIME, cells.dates)


def _with_periods(
    found: xr.Dataset, periods: tuple[float, ...], name: str, each: str
) -> xr.Dataset:
    """One variable along the periods, in place of one for each."""
    years = xr.DataArray(np.array(periods), dims="return_period")
    years.attrs = {"long_name": "return period", "units": "year"}
    for end in ENDS:
        names = [level_name(period, each) + end for period in periods]
        levels = xr.concat(
            [found[name] for name in names], years, coords="minimal", compat="override"
        )
        found = found.drop_vars(names).assign({name + end: levels})
    return found.assign_coords(return_period=years)


def _settings(options: Namespace) -> dict[str, Any]:
    settings = options.settings
    names = (*TUNING_FLAGS, "per_year", "record_years", "at", "event_level")
    given = {name: getattr(options, name) for name in names if name != "seed"}
    if settings.covariate is not None:
        given |= {"covariate": visible(options.covariate or "time"), "effect": settings.effect}
    given |= {f"one_{name}": value for name, value in (settings.one_tuning or {}).items()}
    return {"method": options.method} | given


def _laid_out(options: Namespace, cells: Cells, found: xr.Dataset) -> Layout:
    settings, units, is_duration = options.settings, {}, options.event_level == "duration"
    panels = [Panel("extremal index", "theta", "theta_serious")]
    if periods := settings.periods:
        found = _with_periods(found, periods, "return_level", "level")
        panels.append(Panel(f"{periods[-1]:g}-year level", "return_level", "level_serious"))
    if measure := (settings.event_measure or "").replace("_", " "):
        found = _with_periods(found, settings.event_periods, "event_level", "event_level")
        title = f"{settings.event_periods[-1]:g}-year {measure}"
        panels.append(Panel(title, "event_level", "event_serious"))
    if is_duration:
        unit, each = ("days", 1) if options.daily else time_unit(Timeline.of(cells.dates.index))
        for end in ENDS:
            found[f"event_level{end}"] = found[f"event_level{end}"] * each
            # xarray would read "days" as a timedelta, which holds no infinite end.
            units[f"event_level{end}"] = "1" if unit == "steps" else unit.removesuffix("s")
    if options.effect == "scale":
        units |= {f"level_slope{end}": "1" for end in ENDS}
    words = {
        "extreme": "minimum" if options.lower_tail else "maximum",
        "changed": f"the {'logarithm of the ' * (options.effect == 'scale')}return level",
        "step": "year" if options.trend else "unit of the covariate",
        "measure": measure,
    }
    return Layout(
        found=found,
        title="Clusters of extremes",
        variables=_VARIABLES,
        words=words,
        units=units,
        masks=_MASKS,
        settings=_settings(options),
        panels=panels,
        marked="a serious concern",
    )


def run(options: Namespace) -> None:
    map_cells(options, options.months, partial(_estimates, options), partial(_laid_out, options))
