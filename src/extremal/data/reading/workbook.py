"""Tables in xlsx workbooks."""

from __future__ import annotations

import datetime
import io
import warnings

from extremal.data.reading.cells import StoredNumber, is_datum
from extremal.data.reading.layout import NO_DATA, find_layout, is_comment
from extremal.data.reading.names import listed, matching
from extremal.data.reading.options import Options
from extremal.data.reading.table import Table


def read_workbook(content: bytes, options: Options) -> Table:
    """The table on the chosen sheet, or on the only sheet that has one."""
    titles, sheets = _load(content, options.sheet)
    if options.sheet is not None and len(sheets) != 1:
        raise ValueError(
            f"No sheet is named {options.sheet!r}. For sheet=, choose from {listed(titles)}."
        )
    if len(sheets) > 1:
        sheets = {title: rows for title, rows in sheets.items() if _holds_data(rows)}
    if len(sheets) > 1:
        raise ValueError(f"Several sheets hold data: {listed(sheets)}. Choose one with sheet=.")
    if not sheets:
        raise ValueError(NO_DATA)
    ((title, rows),) = sheets.items()
    used = sorted({position for row in rows for position, cell in enumerate(row) if cell})
    rows = [[row[position] if position < len(row) else "" for position in used] for row in rows]
    while rows and not any(rows[-1]):
        rows.pop()
    header, start = find_layout(rows.__getitem__, len(rows), options)
    kept = [i for i in range(start, len(rows)) if not is_comment(rows[i][0])]
    columns = [[rows[i][position] for i in kept] for position in range(len(header))]
    names = [str(name) for name in header]
    return Table.of(names, columns, [i + 1 for i in kept], format="xlsx", sheet=title)


def _load(content: bytes, sheet: str | None) -> tuple[list[str], dict[str, list[list[str]]]]:
    import openpyxl

    sheets = {}
    try:
        with warnings.catch_warnings():
            # They concern styles and extensions, which do not touch the values.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            titles = [page.title for page in book.worksheets]
            for title in titles if sheet is None else matching(sheet, titles):
                # Some programs declare a wrong size, which would cut the table short.
                book[title].reset_dimensions()
                sheets[title] = [list(map(_text, row)) for row in book[title].values]
            book.close()
    except Exception as error:  # openpyxl has no exception class of its own for damage
        raise ValueError(f"The workbook is damaged ({error!r}). Save it again.") from error
    return titles, sheets


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value).strip()


def _holds_data(rows: list[list[str]]) -> bool:
    """Whether a sheet is more than notes: it ends in three rows with numbers or dates."""
    last = [row for row in rows if any(row)][-5:]
    return sum(any(map(is_datum, row)) for row in last) >= max(min(3, len(last) - 1), 2)
