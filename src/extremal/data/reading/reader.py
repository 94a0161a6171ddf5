"""The public readers."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from extremal.data.breaks import NO_STEP
from extremal.data.reading.archives import is_dly, read_dly
from extremal.data.reading.assembly import assemble
from extremal.data.reading.decoding import decode_lines
from extremal.data.reading.options import Codes, Options, Repeated
from extremal.data.reading.rds import RDS_MARK, WORKSPACE_MARK, read_rds
from extremal.data.reading.table import Table
from extremal.data.reading.text import read_text
from extremal.data.reading.unpacking import ZIP, located, read_bytes
from extremal.data.reading.workbook import read_workbook
from extremal.results import warn

_REFUSED = {
    b"\xd0\xcf\x11\xe0": "is an xls or password-protected workbook. Save it as xlsx or CSV",
    b"CDF\x01": "is NetCDF. Export the series as CSV",
    b"CDF\x02": "is NetCDF. Export the series as CSV",
    b"\x89HDF": "is NetCDF or HDF. Export the series as CSV",
    b"%PDF": "is a PDF document. Get the series as CSV or xlsx",
}


def read_series(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    date: str | Literal[False] | None = None,
    where: Mapping[str, object] | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    missing: Codes = (),
    repeated: Repeated | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """Read one series from a text file, an xlsx workbook or an R rds file.

    The format, the header and the dates are found from the content. That covers the daily files
    of KNMI, DWD, ECA&D, GHCN, HadCET and Open-Meteo. An option is needed only where the file is
    ambiguous, and then the error names it.

    Parameters
    ----------
    path
        A file of at most 1 GB, also once unpacked from gzip, bzip2, xz or zip.
    column
        The column of values, in any case and with or without a unit in brackets. Without a
        header, its number from 1, as ``"2"``. By default the only column of measurements: row
        numbers, station numbers, quality flags and constant columns do not count.
    date
        The column of dates, or False to ignore dates and keep the order of the file.
    where
        The rows to keep, as ``{"city": "Paris"}``.
    day_first
        Whether 01/02/2024 is 1 February. Needed only if no date in the file settles it.
    decimal
        The decimal mark, ``"."`` or ``","``.
    missing
        Further codes for no value, as ``[-99, "M"]``. These always count: an empty cell, NA,
        N/A, NaN, null, None, a lone point or dashes, -999, -9999, -99.9, -99.99, -999.9 and
        -9999.9.
    repeated
        How to merge the values of a repeated date: ``"first"`` or ``"last"`` in the file,
        ``"mean"``, ``"max"`` or ``"min"``.
    sheet
        The name of the sheet, if several hold data.
    separator
        A comma, semicolon, tab or ``"|"``, or a space for any run of white space.
    encoding
        Needed only if the text is not UTF-8, UTF-16 or Windows-1252.

    Returns
    -------
    pandas.Series
        Floats named after the column. With dates it is on a DatetimeIndex, oldest first, with
        NaN at each absent step as from `mark_breaks`. Its ``attrs`` say what was read:
        ``file``, ``format``, ``encoding``, ``separator``, ``sheet``, ``decimal``, ``column``,
        ``date_columns``, and the counts ``rows``, ``missing``, ``missing_by_code``, ``merged``
        (rows lost to `repeated`) and ``absent`` (None if the times have no regular step).

    Raises
    ------
    ValueError
        If the file is ambiguous, too large or damaged, or a cell is not a number or a date.
    OSError
        If the file cannot be opened.

    Warns
    -----
    ExtremalWarning
        Once, with the numbers of missing values and absent dates that became breaks.

    Notes
    -----
    Values keep the file's units, such as KNMI's tenths of a degree, and quality flags are not
    applied. A blank line is skipped, but in a file of one column it is an empty cell. Times
    with several UTC offsets are converted to UTC, unless all are at the same local time of day.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "station.csv")
    ...     _ = path.write_text("Datum;Tmax\\n31.07.2024;29,5\\n30.07.2024;31,2\\n")
    ...     series = read_series(path)
    >>> series
    date
    2024-07-30    31.2
    2024-07-31    29.5
    Name: Tmax, dtype: float64
    >>> series.attrs["separator"], series.attrs["missing"]
    (';', 0)
    """
    options = Options(
        column=column,
        date=date,
        where=where,
        day_first=day_first,
        decimal=decimal,
        missing=missing,
        repeated=repeated,
        sheet=sheet,
        separator=separator,
        encoding=encoding,
    )
    return _read(Path(path), options, None)[""]


def read_groups(
    path: str | os.PathLike[str], column: str | None = None, *, by: str, **options: Any
) -> dict[str, pd.Series]:
    """Read one series for each station, or other group, of a long table.

    Parameters
    ----------
    path, column, **options
        As for `read_series`.
    by
        The column that names the group of each row.

    Returns
    -------
    dict
        The series by the name of their group, in the order of the file. One warning counts
        the breaks in all of them.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "cities.csv")
    ...     _ = path.write_text("date,city,tmax\\n2024-07-30,Rome,36.1\\n2024-07-30,Oslo,22.4\\n")
    ...     cities = read_groups(path, by="city")
    >>> {city: series.tolist() for city, series in cities.items()}
    {'Rome': [36.1], 'Oslo': [22.4]}
    """
    return _read(Path(path), Options(column=column, **options), by)


def _read(path: Path, options: Options, by: str | None) -> dict[str, pd.Series]:
    groups = assemble(_table(read_bytes(located(path)), options), options, by)
    for series in groups.values():
        series.attrs = {"file": path.name, **series.attrs}
    _warn_of_breaks([series.attrs for series in groups.values()])
    return groups


def _table(content: bytes, options: Options) -> Table:
    if content.startswith(ZIP):
        return read_workbook(content, options)
    if options.sheet is not None:
        raise ValueError("The file is not an xlsx workbook, so it has no sheets. Leave out sheet=.")
    if RDS_MARK.match(content):
        return read_rds(content)
    if WORKSPACE_MARK.match(content):
        raise ValueError("The file is an R workspace. In R, save the one object with saveRDS().")
    for mark, reason in _REFUSED.items():
        if content.startswith(mark):
            raise ValueError(f"The file {reason}.")
    if not content.strip():
        raise ValueError("The file is empty. Download or save it again.")
    lines, encoding = decode_lines(content, options.encoding)
    return read_dly(lines, encoding) if is_dly(lines) else read_text(lines, encoding, options)


def _warn_of_breaks(reports: list[dict[Any, Any]]) -> None:
    codes = sum((Counter(report["missing_by_code"]) for report in reports), Counter[str]())
    absent = sum(report["absent"] or 0 for report in reports)
    causes, sentences = [], []
    if codes:
        counts = ", ".join(f"{code}: {count}" for code, count in codes.most_common())
        causes.append(f"{_counted(codes.total(), 'missing value')} ({counts})")
    if absent:
        causes.append(_counted(absent, "absent date"))
    if causes:
        breaks = "a break" if codes.total() + absent == 1 else "breaks"
        sentences.append(f"In {reports[0]['column']!r}, {' and '.join(causes)} became {breaks}.")
    if any(report["absent"] is None for report in reports):
        sentences.append(NO_STEP)
    if sentences:
        warn(" ".join(sentences))


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"
