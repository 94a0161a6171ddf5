"""The public readers, and their pipeline: bytes, table, roles, series."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from extremal.concerns import warn
from extremal.files.assembly import assemble
from extremal.files.cf import NETCDF_MARK, is_netcdf
from extremal.files.decoding import as_utf8
from extremal.files.layout import NO_DATA
from extremal.files.lines import Lines
from extremal.files.netcdf import read_netcdf
from extremal.files.options import Codes, Options, Repeated
from extremal.files.parquet import read_parquet
from extremal.files.providers import Provider
from extremal.files.rds import R_MARK, read_rds
from extremal.files.reshaping import DLY_MARK, one_row_a_date, read_dly, selected
from extremal.files.roles import find_roles
from extremal.files.table import Table
from extremal.files.text import read_text
from extremal.files.unpacking import ZIP, located, read_bytes
from extremal.files.workbook import read_workbook
from extremal.wording import counted, option

_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "is an xls or password-protected workbook. Save it as xlsx or CSV",
    rb"%PDF": "is a PDF document. Get the series as CSV or xlsx",
    rb"\s*\Z": "is empty. Download or save it again",
    rb'\s*(\{\s*["}]|\[\s*([\[{"]|(-?[\d.]+|null)\s*,))': "is JSON. Get the series as CSV",
    rb"(?i)\s*<(!doctype|html|\?xml)": "is a web page or XML. Download the table itself, as CSV",
}


def read_series(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    date: str | Sequence[str] | Literal[False] | None = None,
    date_format: str | None = None,
    where: Mapping[str, object] | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    missing: Codes = (),
    keep_flagged: bool = False,
    repeated: Repeated | None = None,
    sheet: str | None = None,
    skip_rows: int | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    r"""Read one series from a text file, an xlsx workbook, or an R, Parquet or NetCDF file.

    The format, the header and the dates are found from the content. An option is needed only
    where the file is ambiguous, and then the error names it.
    :doc:`/book/reference/files` has the details.

    Parameters
    ----------
    path : str or path-like
        A file of at most 1 GB, also once unpacked from gzip, bzip2, xz or zip. A plain NetCDF file
        may be larger.
    column : str, optional
        The column of values, in any case and with or without a unit in brackets, or its number from
        1, as ``"2"``. By default the only column of measurements. For NetCDF, the variable.
    date : str, sequence of str or False, optional
        The column of dates; a list of columns from the year down, as ``["an", "mois", "jour"]``; or
        False to ignore dates and keep the order of the file.
    date_format : str, optional
        The form of the dates, as ``"%d-%b-%y"`` or ``"days since 1850-01-01"``.
    where : mapping, optional
        The rows to keep, as ``{"city": "Paris"}``; for NetCDF the place, as ``{"lat": 52, "lon":
        5}``.
    day_first : bool, optional
        Whether 01/02/2024 is 1 February. Needed only if no date in the file settles it.
    decimal : {".", ","}, optional
        The decimal mark.
    missing : str, float or a sequence of them, optional
        Codes for no value, as ``[-99, "M"]``, beyond the usual ones and those that the provider or
        the file's header defines.
    keep_flagged : bool, default False
        Keep the values that the provider flags as failed or suspect.
    repeated : {"first", "last", "mean", "max", "min"}, optional
        How to merge the values of a repeated date. The first and the last are those in the file.
    sheet : str, optional
        The sheet of a workbook, the object in an R workspace, or the file in a zip archive.
    skip_rows : int, optional
        The number of lines above the header, or above the data if there is none.
    separator : str, optional
        A comma, semicolon, tab or ``"|"``, or a space for any run of white space.
    encoding : str, optional
        Needed only if the text is not UTF-8, UTF-16 or Windows-1252.

    Returns
    -------
    pandas.Series
        Floats in the file's units, named after the column. With dates it is on a DatetimeIndex,
        oldest first, with NaN at each absent step as from `mark_breaks`. Its ``attrs`` say what
        was read.

    Raises
    ------
    ValueError
        If the file is ambiguous, too large or damaged, or a cell is not a number or a date.
    OSError
        If the file cannot be opened.

    Warns
    -----
    ExtremalWarning
        Once, to count the breaks and to give any other caution.

    See Also
    --------
    extremal.files.read_groups : Read a series for each station.
    extremal.mark_breaks : Mark the breaks, and keep a season.

    References
    ----------
    Eaton, B. and others. NetCDF Climate and Forecast (CF) Metadata Conventions, Section 4.4, on
    times and calendars.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "station.csv")
    ...     _ = path.write_text("Datum;Tmax\n31.07.2024;29,5\n30.07.2024;31,2\n")
    ...     series = read_series(path)
    >>> series
    date
    2024-07-30    31.2
    2024-07-31    29.5
    Name: Tmax, dtype: float64
    >>> series.attrs["separator"], series.attrs["missing"]
    (';', 0)
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    return _read(Path(path), Options(**options), None)[""]


def read_groups(
    path: str | os.PathLike[str], column: str | None = None, *, by: str, **options: Any
) -> dict[str, pd.Series]:
    r"""Read one series for each station, or other group, of a long table.

    Parameters
    ----------
    path : str or path-like
        A file that `read_series` can read.
    column : str, optional
        The column of values.
    by : str
        The column that names the group of each row.
    **options
        Those of `read_series`.

    Returns
    -------
    dict of pandas.Series
        The series by the name of their group, in the order of the file.

    Warns
    -----
    ExtremalWarning
        Once, to count the breaks in all the series.

    See Also
    --------
    extremal.read_series : Read one series from a file.
    extremal.for_each : One estimator on many series.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "cities.csv")
    ...     _ = path.write_text("date,city,tmax\n2024-07-30,Rome,36.1\n2024-07-30,Oslo,22.4\n")
    ...     cities = read_groups(path, by="city")
    >>> {city: series.tolist() for city, series in cities.items()}
    {'Rome': [36.1], 'Oslo': [22.4]}
    """
    return _read(Path(path), Options(column=column, **options), by)


def _read(path: Path, options: Options, by: str | None) -> dict[str, pd.Series]:
    if is_netcdf(located(path)):  # Only the series is read, so the file may have any size.
        groups = read_netcdf(located(path), options, by)
    else:
        groups = _from_content(path, options, by)
    for series in groups.values():
        series.attrs = {"file": path.name, **series.attrs}
    _warn_of_breaks([series.attrs for series in groups.values()])
    return groups


def _from_content(path: Path, options: Options, by: str | None) -> dict[str, pd.Series]:
    table = _table(path, options)
    if isinstance(table, bytes):
        return read_netcdf(table, replace(options, sheet=None), by)
    if not len(table):
        raise ValueError(NO_DATA)
    provider = Provider(table)
    table, options = one_row_a_date(table, provider, options, by)
    # Dates are read after the selection, so that a flaw in another station's rows does no harm.
    table, selectors = selected(table, options)
    return assemble(table, find_roles(table, provider, options, by, selectors), provider, options)


def _table(path: Path, options: Options) -> Table | bytes:
    """A packed NetCDF file is no table, and comes back as its content."""
    content, sheet = read_bytes(located(path), options.sheet)
    if NETCDF_MARK.match(content):
        return content
    if content.startswith(ZIP):
        return read_workbook(content, replace(options, sheet=sheet))
    if sheet is not None and not content.startswith(b"RD"):
        raise ValueError(
            f"The file is not an xlsx workbook, so it has no sheets. Leave out {option('sheet')}."
        )
    if R_MARK.match(content):
        return read_rds(content, sheet)
    if content.startswith(b"PAR1\x15"):
        return read_parquet(content)
    _refuse(content)
    content, encoding = as_utf8(content, options.encoding)
    _refuse(content)
    lines = Lines(content)
    return (
        read_dly(lines, encoding)
        if DLY_MARK.match(content)
        else read_text(lines, encoding, options)
    )


def _refuse(content: bytes) -> None:
    for mark, reason in _REFUSED.items():
        if re.match(mark, content):
            raise ValueError(f"The file {reason}.")


def _warn_of_breaks(reports: list[dict[Any, Any]]) -> None:
    codes = sum((Counter(report["missing_by_code"]) for report in reports), Counter[str]())
    absent = sum(report["absent"] or 0 for report in reports)
    causes, sentences = [], []
    if codes:
        counts = ", ".join(f"{code}: {count}" for code, count in codes.most_common())
        causes.append(f"{counted(codes.total(), 'missing value')} ({counts})")
    if absent:
        causes.append(counted(absent, "absent date"))
    if causes:
        breaks = "a break" if codes.total() + absent == 1 else "breaks"
        sentences.append(f"In {reports[0]['column']!r}, {' and '.join(causes)} became {breaks}.")
    if codes["flagged"]:
        sentences.append(
            f"To keep the values that the provider flags, pass {option('keep_flagged', True)}."
        )
    sentences += list(dict.fromkeys(text for each in reports for text in each["cautions"]))[:9]
    if sentences:
        warn(" ".join(sentences))
