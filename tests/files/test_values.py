import warnings

import numpy as np
import pandas as pd
import pytest

from extremal.concerns import ExtremalWarning
from extremal.files import read_series

SOUND = np.random.default_rng(3).gamma(4, size=60).round(1).tolist()
NAN = float("nan")


@pytest.fixture
def read(tmp_path):
    """Read a file of days with these cells, and give the series and its warning."""

    def read(cells, header="date,x", top="", column=None, **options):
        days = pd.date_range("2020-01-01", periods=len(cells))
        rows = [f"{day:%Y%m%d},{cell}" for day, cell in zip(days, cells, strict=True)]
        (tmp_path / "file").write_text("\n".join([top, header, *rows]), encoding="utf-8")
        with warnings.catch_warnings(record=True, action="always") as caught:
            series = read_series(tmp_path / "file", column, **options)
        assert [warning.category for warning in caught] in ([], [ExtremalWarning])
        return series, "".join(str(warning.message) for warning in caught)

    return read


@pytest.mark.parametrize(
    ("code", "header", "top"),
    [
        ("-32767", "date,x", ""),
        ("9.969209968386869e+36", "date,x", ""),
        ("99.00", "date,WVHT", ""),
        ("MM", "date,WVHT", ""),
        ("99.99", "YEARMODA,PRCP", ""),
        ("Ice", "date,x", "# agency_cd,site_no"),
        ("99.9", "date,x", "# Missing values are given as 99.9"),
        ("-1", "date,x", "# -1 indicates missing data"),
        ("-8", "date,x", "NODATA_value -8"),
        ("1e+20", "date,x", "# _FillValue = 1e20"),
        ("0", "date,x", "# Missing value code: 0"),
        ("55.5", "date,x", "# Missing values are 55.5"),
        ("M", "date,x", "# Missing days are marked 'M'."),
        ("#VALUE!", "date,x", ""),
        ("Err:502", "date,x", ""),
    ],
)
def test_defined_codes_are_masked_and_counted(read, code, header, top):
    series, _ = read([code, *SOUND, code], header, top)
    np.testing.assert_array_equal(series, [NAN, *SOUND, NAN])
    assert series.attrs["missing_by_code"] == {code: 2}


@pytest.mark.parametrize(
    ("cells", "header", "top"),
    [
        ([98, 99, 100], "date,WDIR", "# WVHT"),
        ([998.5, 999.0, 999.9], "date,PRES", "# WVHT"),
        ([998.5, 999.9, 1001], "date,pressure", "# Missing wind is 999.9"),
        ([0, 3, 12], "date,x", "# Missing values: 0 of 12"),
        ([0, 3, 12], "date,x", "# Quality code (0=valid, 9=missing)"),
        ([0, 3, 12], "date,x", "# 12 missing days were filled in"),
        ([-4, -3.5, 2], "date,x", "# Nothing is missing at longitude -3.5"),
    ],
)
def test_a_measurement_that_resembles_a_code_is_kept(read, cells, header, top):
    series, warning = read(cells, header, top)
    assert (series.tolist(), warning) == (cells, "")


@pytest.mark.parametrize(
    "codes",
    [[99.99], [9999.9] * 2, [-99] * 3, [250] * 2, [-3276.699951171875] * 2, [999, 9999, -88] * 2],
)
def test_an_undeclared_code_is_kept_with_a_warning_that_works(read, codes):
    series, warning = read([*codes, *SOUND])
    assert series.tolist() == [*codes, *SOUND]
    assert all(f"missing='{code}'" in warning for code in codes)
    series, warning = read([*codes, *SOUND], missing=[str(code) for code in codes])
    assert (series.dropna().tolist(), "missing=" in warning) == (SOUND, False)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("law", ["cauchy", "rain", "counts", "degrees", "humidity"])
def test_sound_values_draw_no_warning(read, law, seed):
    rng = np.random.default_rng(seed)
    values = {
        "cauchy": rng.standard_cauchy(3000).round(2),
        "rain": (rng.pareto(3, 3000) * 10 * (rng.random(3000) < 0.2)).round(1),
        "counts": rng.poisson(1.5, 3000),
        "degrees": rng.normal(9, 3, 3000).round(),
        "humidity": rng.normal(85, 10, 3000).round().clip(0, 99),
    }[law]
    assert "missing=" not in read(values.tolist())[1]


@pytest.mark.parametrize(
    ("cells", "header", "values"),
    [
        (["T", "1.5", "Trace"], "date,x", [0, 1.5, 0]),
        (["-1", "15", "0"], "STN,YYYYMMDD,RH", [0, 15, 0]),
        (["-1", "15", "0"], "STN,YYYYMMDD,TX", [-1, 15, 0]),
        (['"$1,200.50"', "-$3.25", "($4.00)"], "date,x", [1200.5, -3.25, -4]),
        (['"$1,200"', '"$1,300"', "$900"], "date,x", [1200, 1300, 900]),
        (['"1,5 €"', '"2,25 €"', "3 €"], "date,x", [1.5, 2.25, 3]),
        (["1.5%", "-2 %", "0"], "date,x", [1.5, -2, 0]),
        (["1.5*", "2.5E", "3"], "date,x", [1.5, 2.5, 3]),
        (["1.5", "2.5,E", "3"], "date,x", [1.5, 2.5, 3]),
        (["1.5,A", "2.5,E", "3"], "date,x", [1.5, 2.5, 3]),
        (["1.5", "2.5,E", "3"], "date,x,remark", [1.5, 2.5, 3]),
    ],
)
def test_traces_signs_and_harmless_flags(read, cells, header, values):
    series, warning = read(cells, header.removeprefix("STN,"), top=f"# {header}")
    assert (series.tolist(), warning) == (values, "")


@pytest.mark.parametrize(
    ("cells", "header", "message"),
    [
        (["5%", "0.04", "3%"], "date,x", "Only some numbers"),
        (["1.2M", "3", "4"], "date,x", "'1.2M' on line 3"),
        (["1,A", "2,5,A", "3,A"], "date,x,flag", "Line 4"),
    ],
)
def test_a_cell_that_changes_the_number_is_refused(read, cells, header, message):
    with pytest.raises(ValueError, match=message):
        read(cells, header, column="x")


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("DATE,TX,Q_TX", "{},0", "{},1"),
        ("DATE,TMAX,TMAX_ATTRIBUTES", '{},"H,,S"', '{},",X,S,0700"'),
        ("DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG", "TMAX,{},T,", "TMAX,{},,O"),
        ("DATE,PRCP,Measurement Flag,Quality Flag", "{},T,", "{},,G"),
        ("AAAAMMJJ,NUM_POSTE,RR,QRR", "1,{},9", "1,{},2"),
        ("DATE,HourlyPrecipitation", "{}", "{}s"),
        ("DATE,REPORT_TYPE,CALL_SIGN,QUALITY_CONTROL,TMP", 'A,B,C,"+00{},1"', 'A,B,C,"+00{},3"'),
        ("date,level,quality", "{},Good", "{},Suspect"),
    ],
)
def test_flagged_values_are_masked_counted_and_can_be_kept(read, header, good, bad):
    cells = [good.format(12), bad.format(58), good.format(14)]
    series, warning = read(cells, header)
    np.testing.assert_array_equal(series, [12, NAN, 14])
    assert (series.attrs["flagged"], series.attrs["missing_by_code"]) == (1, {"flagged": 1})
    assert "keep_flagged=True" in warning
    series, warning = read(cells, header, keep_flagged=True)
    assert (series.tolist(), warning) == ([12, 58, 14], "")


def test_each_variable_has_the_flag_that_follows_it(read):
    header = "DATE,TMAX,Measurement Flag,Quality Flag,TMIN,Measurement Flag,Quality Flag"
    cells = ["9,,G,1,,", "8,,,2,,I", "7,,,3,,"]
    np.testing.assert_array_equal(read(cells, header, column="TMAX")[0], [NAN, 8, 7])
    np.testing.assert_array_equal(read(cells, header, column="TMIN")[0], [1, NAN, 3])


def test_a_flag_in_a_dly_file(tmp_path):
    days = "".join(f"{day:5} {'G' if day == 7 else ' '}S" for day in range(1, 32))
    (tmp_path / "file").write_text(f"XXM00099999202001TMAX{days}", encoding="utf-8")
    with pytest.warns(ExtremalWarning, match=r"\(flagged: 1\)"):
        assert read_series(tmp_path / "file").isna().idxmax().day == 7
    assert read_series(tmp_path / "file", keep_flagged=True).tolist() == list(range(1, 32))


def test_the_discharge_of_a_gauge_is_chosen_aloud(read):
    header = "datetime,agency_cd,site_no,7_00065,7_00065_cd,8_00060,8_00060_cd"
    series, warning = read([f"USGS,1,0.{i},A,{i}0,A" for i in (3, 1, 2)], header)
    assert series.tolist() == [30, 10, 20]
    assert "Of '7_00065', '8_00060', '8_00060' was read" in warning


def test_codes_between_the_values_own_steps_are_no_breaks(tmp_path):
    hours = pd.date_range("2020-01-01", periods=90, freq="h")
    cells = pd.Series(SOUND[:30], hours[::3], name="x").reindex(hours, fill_value=-999)
    cells.iloc[9] = -999
    cells.to_csv(tmp_path / "file")
    with pytest.warns(ExtremalWarning, match="1 missing value .* 60 empty rows"):
        series = read_series(tmp_path / "file")
    np.testing.assert_array_equal(series, [*SOUND[:3], NAN, *SOUND[4:30]])
    assert series.index.tolist() == hours[::3].tolist()


def test_a_code_may_be_declared_in_german(tmp_path):
    (tmp_path / "f").write_text("# Fehlwert: 77.7\nx\n1.5\n77.7\n2.5\n", encoding="utf-8")
    with pytest.warns(ExtremalWarning, match="77.7: 1"):
        assert read_series(tmp_path / "f").dropna().tolist() == [1.5, 2.5]
