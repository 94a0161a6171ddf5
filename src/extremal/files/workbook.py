"""Tables in xlsx workbooks."""

import datetime
import io
import re
import warnings
import zipfile

import numpy as np

from extremal.files.cells import is_comment, is_datum, stored
from extremal.files.layout import NO_DATA, check_width, find_layout
from extremal.files.names import is_calendar, listed, matching
from extremal.files.options import Options
from extremal.files.table import Table
from extremal.files.unpacking import check_size
from extremal.wording import option

# openpyxl would build each cell and row that has nothing but a format.
_EMPTY = [rb'<c r="[^<>]*(?:(?<=/)>|></c>)', rb'<row r="[^<>]*(?:(?<=/)>|></row>)']
_BARE_FORMULA = (
    rb'<c (r="\w+")(?![^<>]*t="str")[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_NO_VALUE = "=?"


def read_workbook(content: bytes, options: Options) -> Table:
    """The table on the chosen sheet, or on the only sheet that has one."""
    titles, sheets = _load(content, options.sheet)
    if options.sheet is not None and len(sheets) != 1:
        raise ValueError(
            f"No sheet is named {options.sheet!r}. For {option('sheet')}, choose from "
            f"{listed(titles)}."
        )
    if len(sheets) > 1:
        sheets = {title: rows for title, rows in sheets.items() if _holds_data(rows)}
    if len(sheets) > 1:
        raise ValueError(
            f"Several sheets hold data: {listed(sheets)}. Choose one with {option('sheet')}."
        )
    if not sheets:
        raise ValueError(NO_DATA)
    ((title, sparse),) = sheets.items()
    check_width(len(used := sorted(set().union(*sparse))))
    check_size(8 * len(used) * len(sparse), "With its empty cells, the sheet")
    rows = [[row.get(position, "") for position in used] for row in sparse]
    # A formula stands for a number until it is known whether its column is needed.
    header, start, stop, _, cautions = find_layout(
        lambda i: ["0" if cell == _NO_VALUE else cell for cell in rows[i]], len(rows), options
    )
    kept = [i for i in range(start, stop) if not is_comment(rows[i][0])]
    columns = [[rows[i][position] for i in kept] for position in range(len(header))]
    wanted = matching(options.column, header)
    for name, cells in zip(header, columns, strict=True):
        if _NO_VALUE in cells and (name in wanted or not wanted or is_calendar(name)):
            raise ValueError(
                f"Column {name!r} has formulas with no stored values, from row "
                f"{kept[cells.index(_NO_VALUE)] + 1}. Open the workbook in a spreadsheet program "
                f"and save it, or choose another {option('column')}."
            )
    notes = "\n".join(" ".join(row) for row in rows[:start] + rows[stop:])
    details = {"format": "xlsx", "sheet": title, "cautions": cautions}
    return Table.of(header, columns, details=details, notes=notes, lines=np.array(kept))


def _load(content: bytes, sheet: str | None) -> tuple[list[str], dict[str, list[dict[int, str]]]]:
    import openpyxl

    sheets = {}
    try:
        # The warnings concern styles and extensions, which do not touch the values.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(_slimmed(content), read_only=True, data_only=True)
            titles = [page.title for page in book.worksheets]
            for title in titles if sheet is None else matching(sheet, titles):
                # Some programs declare a wrong size, which would cut the table short.
                book[title].reset_dimensions()
                sheets[title] = [
                    {
                        i: text
                        for i, cell in enumerate(row)
                        if cell is not None and (text := _text(cell))
                    }
                    for row in book[title].values
                ]
            book.close()
    except Exception as error:  # openpyxl has no exception class of its own for damage
        raise ValueError(f"The workbook is damaged ({error!r}). Save it again.") from error
    return titles, sheets


def _slimmed(content: bytes) -> io.BytesIO:
    """The workbook without empty cells, and with a sign for each formula that has no value."""
    slim = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(slim, "w") as new:
        check_size(sum(member.file_size for member in old.infolist()), "Unpacked, the file")
        for name in old.namelist():
            xml = old.read(name)
            if name.startswith("xl/worksheets/"):
                xml = re.sub(_EMPTY[1], b"", re.sub(_EMPTY[0], b"", xml))
                xml = re.sub(_BARE_FORMULA, rb'<c \1 t="e"><v>%b</v></c>' % _NO_VALUE.encode(), xml)
            new.writestr(name, xml)
    return slim


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return stored(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value).strip()


def _holds_data(rows: list[dict[int, str]]) -> bool:
    """Whether a sheet is more than notes: three of its last rows hold numbers or dates."""
    last = [row.values() for row in rows if row][-12:]
    found = sum(_NO_VALUE in row or any(map(is_datum, row)) for row in last)
    return found >= max(min(3, len(last) - 1), len(last) // 2, 2)
