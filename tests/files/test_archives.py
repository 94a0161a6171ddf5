import json
import os
import time
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from extremal.concerns import ExtremalWarning
from extremal.files import read_series

FIXTURES = Path(__file__).parent / "fixtures"
DAYS = pd.date_range("2020-02-28", periods=4)
DEGREES = [7.1, 8.4, np.nan, 10.2]
TENTHS = [71, 84, np.nan, 102]


def read_with_breaks(path, *arguments, **options):
    with pytest.warns(ExtremalWarning, match="became (a break|breaks)") as caught:
        series = read_series(FIXTURES / path, *arguments, **options)
    assert len(caught) == 1
    return series


@pytest.mark.parametrize(
    ("file", "column", "name", "values"),
    [
        ("knmi.txt", "tx", "TX", TENTHS),
        ("dwd.txt", "TXK", "TXK", DEGREES),
        ("ecad.txt", None, "TX", [71, np.nan, np.nan, 102]),
        ("ghcn_access.csv", None, "TMAX", TENTHS),
        ("ghcn_by_station.csv", "tmax", "TMAX", TENTHS),
        ("hadcet.txt", None, "Value", DEGREES),
        ("open_meteo.csv", None, "temperature_2m_max (°C)", DEGREES),
        ("open_meteo.csv", "temperature_2m_max", "temperature_2m_max (°C)", DEGREES),
        ("frame.rds", None, "tmax", DEGREES),
        ("zoo.rds", None, "column 2", DEGREES),
        ("xts.rds", "tmax", "tmax", DEGREES),
    ],
)
def test_each_archive_gives_the_same_four_days(file, column, name, values):
    series = read_with_breaks(file, column)
    np.testing.assert_array_equal(series, values)
    assert series.index.tolist() == DAYS.tolist()
    assert series.name == name


def test_attrs_say_what_was_read():
    assert json.loads(json.dumps(read_with_breaks("dwd.txt", "txk").attrs)) == {
        "file": "dwd.txt",
        "format": "text",
        "encoding": "utf-8",
        "separator": ";",
        "sheet": None,
        "decimal": ".",
        "column": "TXK",
        "date_columns": ["MESS_DATUM"],
        "rows": 4,
        "missing": 1,
        "missing_by_code": {"-999": 1},
        "merged": 0,
        "absent": 0,
        "provider": None,
        "flagged": 0,
        "cautions": [],
    }


@pytest.mark.parametrize(
    ("file", "choices"),
    [
        ("knmi.txt", "'TN', 'TX', 'Q'"),
        ("dwd.txt", "'FX', 'RSK', 'TXK', 'TNK'"),
        ("ghcn_by_station.csv", "'TMAX', 'PRCP'"),
        ("ghcn.dly", "'TMAX', 'PRCP'"),
    ],
)
def test_several_variables_are_listed(file, choices):
    with pytest.raises(ValueError, match=rf" {choices}\. Choose one with column="):
        read_series(FIXTURES / file)


def test_ghcn_fixed_width():
    series = read_with_breaks("ghcn.dly", "TMAX")
    np.testing.assert_array_equal(series[DAYS], TENTHS)
    assert len(series) == 29 + 31


def test_the_hadcet_grid_loses_only_its_padding():
    series = read_series(FIXTURES / "hadcet_grid.dat")
    assert len(series) == 366
    assert series.tolist() == (10 * series.index.month + series.index.day).tolist()


def test_a_grid_of_years_and_months(tmp_path):
    rows = [f"{1659 + i} {' '.join(str(12 * i + m) for m in range(12))} 8.8" for i in range(2)]
    header = "Year Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec Annual"
    (tmp_path / "grid").write_text("\n".join([header, *rows]))
    series = read_series(tmp_path / "grid")
    assert series.tolist() == list(range(24))
    assert str(series.index[-1].date()) == "1660-12-01"


def test_twelve_unnamed_columns_beside_the_years_are_months(tmp_path):
    rows = [f"{1948 + i} {' '.join(str(12 * i + m) for m in range(12))}" for i in range(3)]
    (tmp_path / "grid").write_text("\n".join(rows), encoding="utf-8")
    with pytest.warns(ExtremalWarning, match="read as months"):
        assert read_series(tmp_path / "grid").tolist() == list(range(36))


def test_a_false_day_with_no_value_is_padding(tmp_path):
    text = "year,month,day,x\n1900,2,28,0.5\n1900,2,29,***\n1900,3,1,0.2"
    (tmp_path / "file").write_text(text, encoding="utf-8")
    assert read_series(tmp_path / "file").tolist() == [0.5, 0.2]


def test_the_zip_that_dwd_serves(tmp_path):
    with zipfile.ZipFile(tmp_path / "dwd.zip", "w") as archive:
        archive.writestr("Metadaten_Geographie.txt", "about the station")
        archive.write(FIXTURES / "dwd.txt", "produkt_klima_tag.txt")
    np.testing.assert_array_equal(read_with_breaks(tmp_path / "dwd.zip", "TXK"), DEGREES)


@pytest.mark.parametrize(
    ("file", "values"), [("vector.rds", DEGREES), ("integers.rds", [7, np.nan, 9])]
)
def test_r_vectors_have_no_dates(file, values):
    series = read_with_breaks(file)
    np.testing.assert_array_equal(series, values)
    assert isinstance(series.index, pd.RangeIndex)


def test_a_monthly_ts_has_dates():
    months = pd.date_range("1999-11-01", periods=4, freq="MS")
    assert read_with_breaks("ts.rds").index.tolist() == months.tolist()


def test_r_times_survive_the_end_of_summer_time():
    hours = pd.date_range("2020-10-25 01:00", periods=4, freq="h", tz="Europe/Berlin")
    assert read_with_breaks("hours.rds").index.tolist() == hours.tolist()


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the zone cannot be set here")
def test_r_times_with_no_zone_are_local(monkeypatch):
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "JST-9")
            time.tzset()
            assert read_with_breaks("local.rds").index.tolist() == DAYS.tolist()
            patch.setenv("TZ", "UTC0")
            time.tzset()
            assert "this computer's" in read_with_breaks("local.rds").attrs["cautions"][0]
    finally:
        time.tzset()


def test_a_workspace_with_a_column_for_each_year():
    np.testing.assert_array_equal(read_with_breaks("one.rda"), [5, 7, np.nan, np.nan, 4, 9, 6])
    assert read_series(FIXTURES / "one.rda", "2001").tolist() == [4, 9, 6]


def test_several_objects_in_a_workspace_need_a_choice():
    with pytest.raises(ValueError, match=r"'gusts', 'tmax'\. Choose one with sheet="):
        read_series(FIXTURES / "two.RData")
    np.testing.assert_array_equal(read_with_breaks("two.RData", sheet="tmax"), DEGREES)


@pytest.mark.parametrize(
    ("file", "message"), [("nested.rds", "no data frame"), ("long_sequence.rds", "limit of 1 GB")]
)
def test_unusable_r_objects_are_refused(file, message):
    with pytest.raises(ValueError, match=message):
        read_series(FIXTURES / file)


def test_a_real_knmi_file():
    path = Path(os.environ.get("EXTREMAL_DATA", ""), "etmgeg_249.txt").resolve()
    if not path.is_file():
        pytest.skip("needs KNMI's etmgeg_249.txt in $EXTREMAL_DATA")
    rows = [line.split(",") for line in path.read_text().splitlines() if line.startswith("  249,")]
    series = read_with_breaks(path, "SP")
    np.testing.assert_array_equal(series, [float(row[19].strip() or "nan") for row in rows])
    assert series.index.strftime("%Y%m%d").tolist() == [row[1] for row in rows]
