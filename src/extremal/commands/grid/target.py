"""The estimates as a dataset that follows the CF conventions, with the settings that made it."""

import shlex
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from extremal import __version__
from extremal.commands.wording import percent, visible
from extremal.many.status import Status

_NO_DATA = "no data"
# These arise before a cell's series is analysed, and spoil everything that is found for it.
_OF_THE_FILES = {"tail cut off", "files differ", "chunks absent"}


class Panel(NamedTuple):
    """A map of one `variable`, with a cross where its `mask` is set."""

    title: str
    variable: str
    mask: str


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What a command has `found`, and how to describe it.

    `variables` has the long name of each, in which the `words` are filled in, and whether it is in
    the units of the series; `units` has any others. `masks` has, for each mask of serious concerns,
    its variable and a name for that. The crosses of the `panels` mean what is `marked`.
    """

    found: xr.Dataset
    title: str
    variables: Mapping[str, tuple[str, bool]]
    words: Mapping[str, str]
    units: Mapping[str, str] = field(default_factory=dict)
    masks: Mapping[str, tuple[str, str]]
    settings: Mapping[str, Any]
    panels: Sequence[Panel]
    marked: str
    remarks: Sequence[str] = ()


def flag_attributes(long_name: str, meanings: str) -> dict[str, Any]:
    values = np.arange(len(meanings.split()), dtype=np.int8)
    return {"long_name": long_name, "flag_values": values, "flag_meanings": meanings}


def _each(statuses: xr.DataArray, question: Callable[[Status], Any], kind: type) -> Any:
    return np.vectorize(question, otypes=[kind])(statuses.to_numpy())


def _settings(
    layout: Layout, options: Namespace, paths: list[Path], like: Any, dates: Any
) -> dict[str, Any]:
    settings = {
        "variable": str(like.name),
        "months": ",".join(map(str, options.months or range(1, 13))),
        "tail": "lower" if options.lower_tail else "upper",
        "daily": options.daily or "no",
        "anomalies": "yes" if options.anomalies else "no",
        "confidence_level": options.confidence_level,
        "seed": str(options.settings.seed),
    }
    settings |= {name: value for name, value in layout.settings.items() if value is not None}
    return {
        "Conventions": "CF-1.8",
        "title": f"{layout.title} of {like.name}",
        "source": f"extremal {__version__}",
        "history": visible(shlex.join(["extremal", *options.arguments])),
        "input_files": visible(", ".join(path.name for path in paths)),
        "time_coverage_start": dates.min().isoformat(),
        "time_coverage_end": dates.max().isoformat(),
    } | {f"extremal_{name}": value for name, value in settings.items()}


def described(
    layout: Layout, options: Namespace, paths: list[Path], like: Any, dates: Any
) -> xr.Dataset:
    """`like` is the input's variable, and `dates` are those that were used."""
    result = layout.found.drop_encoding()
    words = {"confidence": percent(options.confidence_level), **layout.words}
    variables = {"n": ("number of values used", False), **layout.variables}
    for name, array in result.data_vars.items():
        if (known := variables.get(str(name).removesuffix("_estimate"))) is None:
            continue
        array.attrs = {"long_name": known[0].format_map(words), "units": "1"}
        array.encoding = {"zlib": bool(array.ndim)}
        if name in layout.units:
            array.attrs["units"] = layout.units[str(name)]
        elif known[1] and options.anomalies:
            array.attrs["comment"] = (
                "Of anomalies: unusual for the date, and not in the input's units."
            )
        elif known[1]:
            array.attrs |= {"units": like.attrs.get("units", "unknown")}
    status = result["status"]
    flags = _each(status, lambda s: 2 if s.error else int(bool(s.kinds)), np.int8)
    of_files = _each(status, lambda s: not _OF_THE_FILES.isdisjoint(s.kinds), bool)
    for name, (estimate, _) in layout.masks.items():
        if name in result:
            is_serious = (result[name].to_numpy() > 0) | of_files
            doubt = f"whether there is a serious reason not to trust {estimate}"
            attributes = flag_attributes(doubt, "no_serious_concern serious_concern")
            result[name] = status.dims, is_serious.astype(np.int8), attributes
            result[estimate].attrs["ancillary_variables"] = name
    about = {"long_name": "the warnings or the error of the cell"}
    result["status"] = (
        status.dims,
        _each(status, lambda s: _NO_DATA if s.is_empty else str(s), object),
        about,
    )
    about = flag_attributes("whether the cell has an estimate", "no_concern warning no_estimate")
    result["status_flag"] = status.dims, flags, about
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
    return result.assign_attrs(_settings(layout, options, paths, like, dates))
