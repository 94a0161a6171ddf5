"""Tables in R's rds files and workspaces."""

import os
import re
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd

from extremal.files.names import listed, matching
from extremal.files.table import Column, Table, as_cells
from extremal.files.unpacking import check_size
from extremal.wording import option

# The binary, native and ASCII forms; the last goes on with two version numbers of R.
R_MARK = re.compile(rb"RD[XAB][23]\n|X\n\x00\x00\x00|B\n[\x02\x03]\x00|A\n[23]\n\d{6}\n\d{6}\n")
_UNSUPPORTED = (
    "The rds file holds no data frame, vector, matrix, ts, zoo or xts series. In R, save one "
    "with saveRDS()."
)
_SHIFTED = (
    "The times have no zone, and in this computer's zone they are not midnights. If they are "
    "days, convert them with as.Date(format(x)) in the zone in which they were saved."
)
_LOCAL = np.dtype("M8[us]")
_Columns = list[tuple[str, Column]]


def read_rds(content: bytes, sheet: str | None) -> Table:
    """The table in a decompressed rds file, or the chosen one in a workspace."""
    item = _parse(content)
    try:
        if content.startswith(b"RD"):
            objects = _pairs(item)
            if len(found := list(objects) if sheet is None else matching(sheet, objects)) != 1:
                raise ValueError(
                    f"The R workspace holds {listed(objects)}. Choose one with {option('sheet')}."
                )
            item, sheet = objects[found[0]], found[0]
        columns = _columns(item)
    except (AttributeError, LookupError, TypeError, OverflowError, OSError) as error:
        raise ValueError(_UNSUPPORTED) from error
    if len({len(cells) for _, cells in columns}) != 1:
        raise ValueError(_UNSUPPORTED)
    names, cells = zip(*columns, strict=True)
    # A day's midnight in one zone is the evening before in another.
    local = [np.unique(times) for times in cells if times.dtype == _LOCAL]
    days = [(t, np.unique(t.astype("M8[D]"))) for t in local]
    is_shifted = any(t.size == d.size and (t != d).all() for t, d in days)
    details = {"format": "rds", "sheet": sheet, "cautions": [_SHIFTED] if is_shifted else []}
    return Table.of(names, cells, details=details)


def _parse(content: bytes) -> Any:
    # Only rdata's parser is used: its converter loses dates and the index of a zoo series.
    from rdata import parser

    expanders = dict(parser.DEFAULT_ALTREP_MAP)
    expanded = 0.0

    def bounded(name: bytes) -> Any:
        def expand(state: Any) -> Any:
            nonlocal expanded
            expanded += 8 * state.value[0]
            check_size(expanded, "Unpacked, the file")
            return expanders[name](state)

        return expand

    # R stores 1:n as three numbers, whatever n is.
    sequences = {name: bounded(name) for name in (b"compact_intseq", b"compact_realseq")}
    try:
        with warnings.catch_warnings(action="ignore"):
            return parser.parse_data(content, altrep_constructor_dict=expanders | sequences).object
    except Exception as error:  # rdata has no exception class of its own for damage
        check_size(expanded, "Unpacked, the file")
        raise ValueError(
            f"The R workspace or rds file cannot be read ({error!r}). Save it again."
        ) from error


def _pairs(pair: Any) -> dict[str, Any]:
    found = {}
    while pair is not None and pair.info.type.name == "LIST":
        symbol = pair.tag.referenced_object or pair.tag
        found[_string(symbol.value)] = pair.value[0]
        pair = pair.value[1]
    return found


def _string(item: Any) -> str:
    if item.value is None:
        return "NA"
    try:
        return item.value.decode()
    except UnicodeError:
        return item.value.decode("latin-1")


def _strings(item: Any) -> list[str]:
    is_text = item is not None and item.info.type.name == "STR"
    return [_string(element) for element in item.value] if is_text else []


def _columns(item: Any) -> _Columns:
    attributes = _pairs(item.attributes)
    if item.info.type.name == "VEC":
        names = _strings(attributes.get("names")) or [""] * len(item.value)
        return [(name, _cells(part)) for name, part in zip(names, item.value, strict=True)]
    cells = _cells(item)
    shape = attributes["dim"].value if "dim" in attributes else [len(cells), 1]
    if len(shape) == 1:
        shape = [len(cells), 1]
    if len(shape) > 2:
        raise ValueError(_UNSUPPORTED)
    height, width = map(int, shape)
    names = _strings(attributes["dimnames"].value[-1]) if "dimnames" in attributes else []
    names = names if len(names) == width else [""] * width
    columns = [(name, cells[i * height : (i + 1) * height]) for i, name in enumerate(names)]
    return [*_index(attributes, height), *columns]


def _index(attributes: dict[str, Any], height: int) -> _Columns:
    """The dates of a zoo, xts or ts series, if it has any."""
    if "index" in attributes:
        is_xts = "xts" in _strings(attributes.get("class"))
        return [("index", _cells(attributes["index"], is_time=is_xts))]
    if "tsp" in attributes:
        start, _, frequency = attributes["tsp"].value
        if frequency in (1, 4, 12) and 1000 <= start <= 3000:
            months = round(12 * start) + np.arange(height) * round(12 / frequency)
            return [("date", (months - 12 * 1970).astype("M8[M]"))]
    return []


def _cells(item: Any, *, is_time: bool = False) -> Column:
    kind, attributes = item.info.type.name, _pairs(item.attributes)
    if kind == "STR":
        return as_cells([cell.strip() for cell in _strings(item)])
    if kind not in ("INT", "REAL", "LGL"):
        raise ValueError(_UNSUPPORTED)
    with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
        values = np.ma.filled(np.ma.asarray(item.value).astype(float), np.nan) * 1.0
    classes = _strings(attributes.get("class"))
    if "integer64" in classes:
        raise ValueError("The rds file holds 64-bit integers. In R, convert with as.numeric().")
    if "Date" in classes:
        return np.floor(values).astype("M8[D]")
    if is_time or "POSIXct" in classes:
        return _times(values, _strings(attributes.get("tzone")))
    if "factor" in classes or kind == "LGL":
        levels = ["FALSE", "TRUE"] if kind == "LGL" else ["", *_strings(attributes["levels"])]
        return as_cells(["NA" if np.isnan(code) else levels[int(code)] for code in values])
    return values


def _times(seconds: Any, zones: list[str]) -> Column:
    times, zone = np.round(seconds * 1e3).astype("M8[ms]"), zones[0] if zones else ""
    if not zone:
        # As in R, these are in the computer's own zone. Windows knows none before 1970.
        known = np.nan_to_num(seconds).clip(0 if os.name == "nt" else -1e11, 3e10)
        local = times + np.array([time.localtime(s).tm_gmtoff for s in known], dtype="m8[s]")
        if len(np.unique(local)) == len(np.unique(times)):
            return local.astype(_LOCAL)
    elif zone in ("UTC", "GMT"):
        return times
    try:
        zoned = pd.DatetimeIndex(times, tz="UTC").tz_convert(zone or "UTC")
    except KeyError:
        raise ValueError(f"The time zone {zone!r} is unknown. In R, set it to 'UTC'.") from None
    return as_cells(zoned.astype(str).fillna("NA").tolist())
