"""The estimates as a dataset that follows the CF conventions, with the settings that made it."""

import shlex
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from extremal import __version__
from extremal.commands.analysis import level_name
from extremal.commands.levels import ENDS
from extremal.commands.settings import TUNING_FLAGS
from extremal.commands.wording import percent, visible
from extremal.many.status import Status

# The long name of each variable, and whether it is in the units of the series.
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
    "n": ("number of values used", False),
}


_NO_DATA = "no data"
# These arise before a cell's series is analysed, and spoil everything that is found for it.
_OF_THE_FILES = {"tail cut off", "files differ", "chunks absent"}


def _each(statuses: xr.DataArray, question: Callable[[Status], Any], kind: type) -> Any:
    return np.vectorize(question, otypes=[kind])(statuses.to_numpy())


def _with_periods(found: xr.Dataset, periods: tuple[float, ...]) -> xr.Dataset:
    """One variable along the periods, in place of one for each."""
    if not periods:
        return found
    years = xr.DataArray(np.array(periods), dims="return_period")
    years.attrs = {"long_name": "return period", "units": "year"}
    for end in ENDS:
        names = [level_name(period) + end for period in periods]
        levels = xr.concat(
            [found[name] for name in names], years, coords="minimal", compat="override"
        )
        found = found.drop_vars(names).assign({f"return_level{end}": levels})
    return found.assign_coords(return_period=years)


def _settings(options: Namespace, paths: list[Path], like: Any, dates: Any) -> dict[str, Any]:
    settings = {
        "variable": str(like.name),
        "method": options.method,
        "months": ",".join(map(str, options.months or range(1, 13))),
        "tail": "lower" if options.lower_tail else "upper",
        "daily": options.daily or "no",
        "anomalies": "yes" if options.anomalies else "no",
        "confidence_level": options.confidence_level,
        "seed": str(options.settings.seed),
    }
    names = (*TUNING_FLAGS, "per_year", "record_years", "at")
    given = {name: getattr(options, name) for name in names if name != "seed"}
    if options.settings.covariate is not None:
        given |= {
            "covariate": visible(options.covariate or "time"),
            "effect": options.settings.effect,
        }
    given |= {f"one_{name}": value for name, value in (options.settings.one_tuning or {}).items()}
    settings |= {name: value for name, value in given.items() if value is not None}
    return {
        "Conventions": "CF-1.8",
        "title": f"Clusters of extremes of {like.name}",
        "source": f"extremal {__version__}",
        "history": visible(shlex.join(["extremal", *options.arguments])),
        "input_files": visible(", ".join(path.name for path in paths)),
        "time_coverage_start": dates.min().isoformat(),
        "time_coverage_end": dates.max().isoformat(),
    } | {f"extremal_{name}": value for name, value in settings.items()}


def described(
    found: xr.Dataset, options: Namespace, paths: list[Path], like: Any, dates: Any
) -> xr.Dataset:
    """`like` is the input's variable, and `dates` are those that were used."""
    result = _with_periods(found.drop_attrs(deep=False), options.return_period).drop_encoding()
    words = {
        "confidence": percent(options.confidence_level),
        "extreme": "minimum" if options.lower_tail else "maximum",
        "changed": f"the {'logarithm of the ' * (options.effect == 'scale')}return level",
        "step": "year" if options.trend else "unit of the covariate",
    }
    for name, array in result.data_vars.items():
        if (known := _VARIABLES.get(str(name).removesuffix("_estimate"))) is None:
            continue
        array.attrs = {"long_name": known[0].format_map(words), "units": "1"}
        array.encoding = {"zlib": bool(array.ndim)}
        if str(name).startswith("level_slope") and options.effect == "scale":
            continue
        if known[1] and options.anomalies:
            array.attrs["comment"] = (
                "Of anomalies: unusual for the date, and not in the input's units."
            )
        elif known[1]:
            array.attrs |= {"units": like.attrs.get("units", "unknown")}
    status = result["status"]
    flags = _each(status, lambda s: 2 if s.error else int(bool(s.kinds)), np.int8)
    of_files = _each(status, lambda s: not _OF_THE_FILES.isdisjoint(s.kinds), bool)
    for name, estimate in (("theta_serious", "theta"), ("level_serious", "return_level")):
        if name in result:
            is_serious = (result[name].to_numpy() > 0) | of_files
            result[name] = (status.dims, is_serious.astype(np.int8), {
                "long_name": f"whether there is a serious reason not to trust {estimate}",
                "flag_values": np.arange(2, dtype=np.int8),
                "flag_meanings": "no_serious_concern serious_concern",
            })  # fmt: skip
            result[estimate].attrs["ancillary_variables"] = name
    about = {"long_name": "the warnings or the error of the cell"}
    result["status"] = (
        status.dims,
        _each(status, lambda s: _NO_DATA if s.is_empty else str(s), object),
        about,
    )
    result["status_flag"] = (status.dims, flags, {
        "long_name": "whether the cell has an estimate",
        "flag_values": np.arange(3, dtype=np.int8),
        "flag_meanings": "no_concern warning no_estimate",
    })  # fmt: skip
    result["n"] = result["n"].astype(np.int32)
    # Left to itself, xarray takes "lat" for a part of "rotated_latitude_longitude", and drops it.
    mapping = like.encoding.get("grid_mapping", "")
    listed = [str(n) for n in result.coords if n not in result.dims and n != mapping]
    for array in result.values():
        array.encoding |= {"coordinates": " ".join(listed) or None}
        array.encoding |= {"grid_mapping": mapping} if mapping in result.coords else {}
    for places in result.coords.values():
        places.attrs.pop("bounds", None)
        places.encoding = {"_FillValue": None} if places.dtype.kind == "f" else {}
    return result.assign_attrs(_settings(options, paths, like, dates))
