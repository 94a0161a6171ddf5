"""Tables in R's rds files."""

from __future__ import annotations

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from extremal.data.reading.cells import StoredNumber
from extremal.data.reading.table import Table
from extremal.data.reading.unpacking import check_size

# The binary, native and ASCII forms; the last goes on with two version numbers of R.
RDS_MARK = re.compile(rb"X\n\x00\x00\x00|B\n[\x02\x03]\x00|A\n[23]\n\d{6}\n\d{6}\n")
WORKSPACE_MARK = re.compile(rb"RD[XAB][23]\n")
_UNSUPPORTED = (
    "The rds file holds no data frame, vector, matrix, ts, zoo or xts series. In R, save one "
    "with saveRDS()."
)
_Columns = list[tuple[str, list[str]]]


def read_rds(content: bytes) -> Table:
    """The table in a decompressed rds file."""
    item = _parse(content)
    try:
        columns = _columns(item)
    except (AttributeError, LookupError, TypeError) as error:
        raise ValueError(_UNSUPPORTED) from error
    lengths = {len(cells) for _, cells in columns}
    if len(lengths) != 1:
        raise ValueError(_UNSUPPORTED)
    names, cells = zip(*columns, strict=True)
    return Table.of(names, cells, range(1, lengths.pop() + 1), format="rds")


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
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return parser.parse_data(
                content, extension=".rds", altrep_constructor_dict=expanders | sequences
            ).object
    except Exception as error:  # rdata has no exception class of its own for damage
        check_size(expanded, "Unpacked, the file")
        raise ValueError(f"The rds file cannot be read ({error!r}). Save it again.") from error


def _attributes(item: Any) -> dict[str, Any]:
    found, pair = {}, item.attributes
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
    attributes = _attributes(item)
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
            return [("date", [f"{month // 12}-{month % 12 + 1:02}" for month in months])]
    return []


def _cells(item: Any, *, is_time: bool = False) -> list[str]:
    kind, attributes = item.info.type.name, _attributes(item)
    if kind == "STR":
        return _strings(item)
    if kind not in ("INT", "REAL", "LGL"):
        raise ValueError(_UNSUPPORTED)
    with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
        values = np.ma.filled(np.ma.asarray(item.value).astype(float), np.nan) * 1.0
    classes = _strings(attributes.get("class"))
    if "integer64" in classes:
        raise ValueError("The rds file holds 64-bit integers. In R, convert with as.numeric().")
    if "Date" in classes:
        return np.floor(values).astype("M8[D]").astype(str).tolist()
    if is_time or "POSIXct" in classes:
        return _times(values, _strings(attributes.get("tzone")))
    if "factor" in classes or kind == "LGL":
        levels = ["FALSE", "TRUE"] if kind == "LGL" else ["", *_strings(attributes["levels"])]
        return ["NA" if np.isnan(code) else levels[int(code)] for code in values]
    return [
        "NA" if value != value else StoredNumber(repr(value).removesuffix(".0"))
        for value in values.tolist()
    ]


def _times(seconds: Any, zone: list[str]) -> list[str]:
    times = pd.DatetimeIndex(np.round(seconds * 1e3).astype("M8[ms]"), tz="UTC")
    if not zone or zone[0] in ("", "UTC", "GMT"):
        return times.tz_localize(None).astype(str).fillna("NA").tolist()
    try:
        return times.tz_convert(zone[0]).astype(str).fillna("NA").tolist()
    except KeyError:
        raise ValueError(f"The time zone {zone[0]!r} is unknown. In R, set it to 'UTC'.") from None
