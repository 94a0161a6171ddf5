"""``extremal compare`` on a grid: the changes of every cell, and which of them to believe."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from extremal.commands.compare import KEYWORDS, QUANTITIES, Comparison, adjusted
from extremal.commands.grid.run import Cells, map_cells
from extremal.commands.grid.target import Layout, Panel, flag_attributes
from extremal.commands.wording import percent
from extremal.files.cf import axis_of
from extremal.files.grid_joining import TIME
from extremal.many import grids
from extremal.many.runner import Job
from extremal.series.timeline import Months
from extremal.tails.two_periods import SUMMER

_SOUTHERN_SUMMER = (12, 1, 2)
_ESTIMATES = {
    "theta_early": "extremal index of the early period",
    "theta_late": "extremal index of the late period",
    "theta_change": "late extremal index minus the early one",
    "probability_early": "probability of {spell} in the early period",
    "probability_late": "probability of {spell} in the late period",
    "probability_change": "late probability of {spell} over the early one",
}
_NAMES = {
    **_ESTIMATES,
    **{
        f"{name}_{end}": f"{side} end of the {{confidence}} interval of {name}"
        for name in _ESTIMATES
        for end, side in (("low", "lower"), ("high", "upper"))
    },
    **{f"{each}_p_value": f"two-sided p-value of no change in {each}" for each in QUANTITIES},
    **{f"{each}_p_adjusted": f"Benjamini-Hochberg adjusted {each}_p_value" for each in QUANTITIES},
    "window": "window of local dependence, in steps",
}
_VARIABLES = {name: (text, False) for name, text in _NAMES.items()} | {
    "level": ("quantile of the whole record that a spell passes", True)
}


def _in_season(options: Namespace, cells: Cells, data: Any, months: Months) -> xr.Dataset:
    comparison = Comparison.of(options, replace(options.settings, months=months))
    return grids.of_array(data, Job(comparison.of_cell, months, cells.prepare), TIME, cells.dates)


def _is_southern(data: Any) -> Any:
    """None if the grid has no latitude."""
    latitudes = [each for each in data.coords.values() if axis_of(each) == "lat"]
    return latitudes[0].variable.to_base_variable().compute() < 0 if latitudes else None


def _changes(options: Namespace, cells: Cells) -> xr.Dataset:
    data = cells.data
    if not options.own_summer:
        return _in_season(options, cells, data, options.months)
    if (south := _is_southern(data)) is None:
        raise ValueError("--own-summer needs a latitude, and the grid has none. Use --months.")
    if south.all() or not south.any():
        return _in_season(options, cells, data, _SOUTHERN_SUMMER if south.any() else SUMMER)
    # The other hemisphere's cells are empty, and cost next to nothing.
    southern, northern = (
        _in_season(options, cells, data.copy(data=data.variable.where(kept).data), months)
        for kept, months in ((south, _SOUTHERN_SUMMER), (~south, SUMMER))
    )
    both: dict[Any, Any] = {name: each.variable for name, each in southern.items()}
    return southern.assign({n: each.where(south, northern[n].variable) for n, each in both.items()})


def _laid_out(options: Namespace, cells: Cells, found: xr.Dataset) -> Layout:
    rate, counts = options.false_discovery_rate, []
    for quantity in QUANTITIES:
        p_values = found[f"{quantity}_p_value"]
        found[f"{quantity}_p_adjusted"] = p_values.dims, (least := adjusted(p_values))
        about = f"whether {quantity} has changed, at a false discovery rate of {percent(rate)}"
        attributes = flag_attributes(about, "not_significant significant")
        found[f"{quantity}_significant"] = p_values.dims, np.int8(least <= rate), attributes
        counts.append(int(np.count_nonzero(least <= rate)))
    remarks = [
        f"At a false discovery rate of {percent(rate)}, theta has changed in {counts[0]:,} of "
        f"them, and the probability of a spell in {counts[1]:,}"
    ]
    settings = {name: getattr(options, name) for name in (*KEYWORDS, "false_discovery_rate")}
    settings |= {name: "{}-{}".format(*settings[name]) for name in ("early", "late")}
    if options.own_summer:
        settings["months"] = "6,7,8 in the north and 12,1,2 in the south"
    elif options.months == SUMMER and np.any(_is_southern(cells.data)):
        remarks.append("South of the equator these months are the winter: see --own-summer")
    side = "below" if options.lower_tail else "above"
    return Layout(
        found=found,
        title=f"Change from {settings['early']} to {settings['late']} in the extremes",
        variables=_VARIABLES,
        words={"spell": f"{options.spell} values in a row {side} the level"},
        masks={"serious": ("theta_change", "the changes")},
        settings=settings,
        panels=[
            Panel("late minus early extremal index", "theta_change", "theta_significant"),
            Panel("late over early probability", "probability_change", "probability_significant"),
        ],
        marked=f"a change, at a false discovery rate of {percent(rate)}",
        remarks=remarks,
    )


def run(options: Namespace) -> None:
    months = (*SUMMER, *_SOUTHERN_SUMMER) if options.own_summer else options.months
    map_cells(options, months, partial(_changes, options), partial(_laid_out, options))
