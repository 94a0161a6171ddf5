import bz2
import contextlib
import datetime
import gzip
import lzma
import re
import sys
import zipfile
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import openpyxl
import pandas as pd
import pytest

from extremal.concerns import ExtremalWarning
from extremal.files import read_series, unpacking

FIXTURES = Path(__file__).parent / "fixtures"
DAYS = [datetime.datetime(2020, 1, day) for day in (1, 2, 3)]
TABLE = [["date", "flow"], *zip(DAYS, [1.234, 987, 2.5], strict=True)]


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_a_table_below_a_title_beside_a_sheet_of_notes(tmp_path):
    rows = [["River flow"], ["Gauge", 12], [], *([None, *row] for row in TABLE)]
    series = read_series(workbook(tmp_path, notes=[["Made in", 2020], ["by us"]], data=rows))
    assert (series.tolist(), series.index.tolist()) == ([1.234, 987, 2.5], DAYS)
    assert (series.name, series.attrs["sheet"]) == ("flow", "data")


def test_typed_and_stored_cells_may_be_mixed(tmp_path):
    rows = [*TABLE, ["04.01.2020", "3,5"], ["2020-01-05", "#N/A"]]
    with pytest.warns(ExtremalWarning, match="1 missing value"):
        series = read_series(workbook(tmp_path, data=rows), day_first=True)
    np.testing.assert_array_equal(series, [1.234, 987, 2.5, 3.5, np.nan])


def test_several_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path, Rhine=TABLE, Meuse=[["x"], [5], [3]])
    with pytest.raises(ValueError, match=r"'Rhine', 'Meuse'.*sheet="):
        read_series(path)
    with pytest.raises(ValueError, match="No sheet is named 'Nile'"):
        read_series(path, sheet="Nile")
    assert read_series(path, sheet="meuse").tolist() == [5, 3]


def test_text_in_a_sheet_is_named_by_its_row(tmp_path):
    with pytest.raises(ValueError, match="'dry' on row 5"):
        read_series(workbook(tmp_path, data=[*TABLE, ["2020-01-04", "dry"]]))


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_compressed_text_is_read_up_to_the_limit(tmp_path, monkeypatch, packer):
    path = tmp_path / "packed"
    path.write_bytes(packer.compress(b"5\n3\n" * 500))
    assert read_series(path).tolist() == [5, 3] * 500
    monkeypatch.setattr(unpacking, "LARGEST_FILE", 1000)
    with pytest.raises(ValueError, match="Unpacked, the file is over the limit"):
        read_series(path)


def test_a_workbook_that_inflates_past_the_limit_is_refused(tmp_path, monkeypatch):
    path = workbook(tmp_path, data=TABLE)
    monkeypatch.setattr(unpacking, "LARGEST_FILE", path.stat().st_size)
    with pytest.raises(ValueError, match="Unpacked, the file is over the limit"):
        read_series(path)


def test_a_file_over_a_gigabyte_is_refused_unread(tmp_path, monkeypatch):
    path = tmp_path / "sparse.csv"
    with path.open("wb") as file:
        file.truncate(10**9 + 1)
    with monkeypatch.context() as patch:
        # Its first bytes are read, since a NetCDF file may be larger.
        start = Mock(read=lambda size: b"date,val"[:size] if size <= 8 else pytest.fail("read"))
        patch.setattr(Path, "open", lambda *_: contextlib.nullcontext(start))
        with pytest.raises(ValueError, match="over the limit of 1 GB"):
            read_series(path)
    path.unlink()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls or password-protected"),
        (gzip.compress(b"RDX3\nX\n"), "R workspace"),
        (b"\x89HDF\r\n", "NetCDF"),
        (b'{"daily": {"x": [1.5, 2.5]}}', "is JSON"),
        ("[1.5, 2.5]".encode("utf-16"), "is JSON"),
        (b"<!DOCTYPE html>\n404", "web page"),
        (bytes(range(1, 128)), "not text"),
        (b"x\x81\n1\n", "encoding="),
        (b"PK\x03\x04 cut short", "cannot be unpacked"),
        (gzip.compress(b"1\n2\n")[:-5], "cannot be unpacked"),
        ((FIXTURES / "xts.rds").read_bytes()[:90], "rds file cannot be read"),
    ],
    ids=[
        "xls",
        "RData",
        "NetCDF",
        "JSON",
        "JSON list",
        "HTML",
        "binary",
        "code page",
        "cut zip",
        "cut gzip",
        "cut rds",
    ],
)
def test_other_and_damaged_files_are_named(tmp_path, content, message):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_series(tmp_path / "file")


@pytest.mark.parametrize(
    ("members", "message"),
    [(["a.csv", "b.csv"], "archive of 2 files"), (["xl/workbook.xml"], "workbook is damaged")],
)
def test_archives_without_one_table_are_refused(tmp_path, members, message):
    with zipfile.ZipFile(tmp_path / "file.zip", "w") as archive:
        for member in members:
            archive.writestr(member, "1\n")
    with pytest.raises(ValueError, match=message):
        read_series(tmp_path / "file.zip")


def test_an_absent_file_is_an_os_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_series(tmp_path / "absent.csv")


def test_a_zip_made_on_a_mac(tmp_path):
    with zipfile.ZipFile(tmp_path / "file.zip", "w") as archive:
        for member in ["data/", "data/.DS_Store", "__MACOSX/data/._flow.csv"]:
            archive.writestr(member, "")
        archive.write(workbook(tmp_path, data=TABLE), "data/flow.xlsx")
    assert read_series(tmp_path / "file.zip").tolist() == [1.234, 987, 2.5]


def test_one_file_of_an_archive_can_be_chosen(tmp_path):
    with zipfile.ZipFile(tmp_path / "file.zip", "w") as archive:
        archive.writestr("a.csv", "1\n2\n")
        archive.writestr("b.csv", "5\n3\n")
    assert read_series(tmp_path / "file.zip", sheet="b.csv").tolist() == [5, 3]


def test_formulas_need_stored_values_only_where_they_are_read(tmp_path):
    rows = [["date", "flow", "twice"], *([*row, "=B2*2"] for row in TABLE[1:])]
    path = workbook(tmp_path, data=[*rows, ["Total", "=SUM(B2:B4)"]])
    for column in ("twice", None):
        with pytest.raises(ValueError, match=r"'twice' has formulas with no stored values.* row 2"):
            read_series(path, column)
    assert read_series(path, "flow").tolist() == [1.234, 987, 2.5]


def test_a_formula_with_a_stored_value_is_read(tmp_path):
    path = workbook(tmp_path, data=[["x"], ["=2+3"], [3]])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>5</v>", old.read(name)))
    assert read_series(tmp_path / "saved").tolist() == [5, 3]


def test_a_sheet_that_is_formatted_to_its_last_cell(tmp_path):
    book = openpyxl.load_workbook(path := workbook(tmp_path, data=TABLE))
    for row in [*range(1, 2000), 1_048_576]:
        book["data"].cell(row, 16_384).number_format = "0.0"
    book.save(path)
    assert read_series(path).tolist() == [1.234, 987, 2.5]


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Berlin"])
def test_parquet(tmp_path, zone):
    pytest.importorskip("pyarrow")
    times = pd.date_range("2020-10-25", periods=5, freq="h", tz=zone)
    frame = pd.DataFrame({"site": "a", "flow": [1.234, 987, None, 2.5, 3]}, times)
    frame.to_parquet(tmp_path / "file")
    with pytest.warns(ExtremalWarning, match="1 missing value"):
        series = read_series(tmp_path / "file", decimal=",")
    np.testing.assert_array_equal(series, frame["flow"])
    assert series.index.tolist() == times.tolist()


def test_parquet_names_the_package_that_it_needs(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    (tmp_path / "file").write_bytes(b"PAR1\x15")
    with pytest.raises(ValueError, match="Install pyarrow"):
        read_series(tmp_path / "file")
