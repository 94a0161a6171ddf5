import pkgutil
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from extremal.concerns import ExtremalWarning
from extremal.files import read_groups, read_series
from extremal.series.breaks import mark_breaks

CLEAN = "date,tmax\n2020-01-30,1.5\n2020-01-31,-2.25\n2020-02-01,30\n"
BODY = CLEAN.partition("\n")[2]
VALUES = [1.5, -2.25, 30]
DAYS = pd.date_range("2020-01-30", periods=3).tolist()
CITIES = "date,city,t\n" + "".join(
    f"2020-01-0{day},{city},{day * scale}\n"
    for day in (1, 2, 3)
    for city, scale in [("Rome", 3), ("Oslo", -1)]
)


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "series.csv"

    def write(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return write


def with_dates(form, header="date"):
    rows = [f"{day.strftime(form)},{value}" for day, value in zip(DAYS, VALUES, strict=True)]
    return "\n".join([f"{header},tmax", *rows])


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "bars": CLEAN.replace(",", " | "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas between spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": re.sub(r",(.*)", r',"\1"', CLEAN).replace(".", ","),
    "quoted": re.sub(r"([^,\n]+)", r'"\1"', CLEAN),
    "padded": re.sub(r"([^,\n]+)", r"  \1 ", CLEAN),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "empty rows": CLEAN.replace("\n", "\n\n,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": "date,tmax\n" + BODY.replace("\n", ",\n"),
    "comments": CLEAN.replace("\n", "\n# checked, twice\n"),
    "title": "Daily maxima, Oslo\n\n" + CLEAN,
    "export details": "Exported,2024-05-01\nRows,3\nHeight,12.5\n" + CLEAN,
    "long preamble": 'Note 1: a "line, of; prose\n' * 500 + CLEAN,
    "header behind #": "Daily maxima, Oslo\n# " + CLEAN,
    "header behind # with spaces": "# a title\n# " + CLEAN.replace(",", " "),
    "rule below the header": "date tmax\n---------- ----\n" + BODY.replace(",", " "),
    "units": "date,tmax\n,°C\n" + BODY,
    "units in brackets": "date,tmax\n[-],[0.1 K]\n" + BODY,
    "export details above a header behind #": "Height,12.5\n# " + CLEAN,
    "line break in the first row": 'date,note,tmax\n2020-01-30,"a\nb",1.5\n'
    "2020-01-31,,-2.25\n2020-02-01,,30",
    "dashes for units": "date,tmax\n,-\n" + BODY,
    "total": CLEAN + "Total,29.25",
    "summary": CLEAN + "\nMean,9.75\nMax,30\nMin,-2.25\nCount,3\nSum,29.25\nStd,17",
    "closing text": CLEAN + "\nCopyright 2020 by us\nPage 1 of 1\nSee, if you like, p. 3",
    "closing text between spaces": CLEAN.replace(",", " ") + "Copyright 2020 by us\n3 rows in all",
    "flags between spaces": CLEAN.replace(",", " ").replace("-2.25", "-2.25 E"),
    "code fence": f"```csv\n{CLEAN}```",
    "group names": "When,Temperature\n" + CLEAN,
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "newest first": "\n".join(["date,tmax", *reversed(BODY.split())]),
    "typographic minus": CLEAN.replace("-2.", "−2."),
    "exponents": CLEAN.replace(",30", ",3E+1"),
    "pandas index": ",date,tmax\n0,2020-01-30,1.5\n4,2020-01-31,-2.25\n5,2020-02-01,30",
    "r row names": '"date" "tmax"\n"1" 2020-01-30 1.5\n"2" 2020-01-31 -2.25\n"3" 2020-02-01 30',
    "notes": 'date,tmax,note\n2020-01-30,1.5,"a,\nb"\n2020-01-31,-2.25,5" snow\n2020-02-01,30',
    "labels": "no,station,height,date,tmax,flag\n"
    + "".join(f"{i},260,2.5,{row},{i % 2}\n" for i, row in enumerate(BODY.split())),
    "yyyymmdd": with_dates("%Y%m%d"),
    "day first": with_dates("%d/%m/%Y"),
    "day first with points": with_dates("%d.%m.%Y", "Datum"),
    "month first": with_dates("%m/%d/%Y"),
    "year first": with_dates("%Y/%m/%d", "when"),
    "month names": with_dates("%d %b %Y"),
    "month names between tabs": with_dates("%d %b %Y").replace(",", "\t"),
    "month names first": with_dates('"%B %d, %Y"'),
    "midnight": with_dates("%Y-%m-%d 00:00:00"),
    "midnight between spaces": with_dates("%Y-%m-%d 00:00").replace(",", " "),
    "date parts": with_dates("%Y,%m,%d", "Year,MONTH,day"),
    "date parts reversed": with_dates("%d,%b,%Y", "dd,month,yyyy"),
    "day of the year": with_dates("%Y,%j", "YEAR,DOY"),
    "date and its parts": with_dates("%Y-%m-%d,%Y,%m,%d", "date,year,month,day"),
}


@pytest.mark.parametrize("column", [None, "TMAX"])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(write, form, column):
    series = read_series(write(FORMS[form]), column)
    assert (series.name, series.tolist(), series.index.tolist()) == ("tmax", VALUES, DAYS)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(write, encoding):
    series = read_series(write(CLEAN.replace("tmax", "Höhe €"), encoding))
    assert (series.name, series.tolist()) == ("Höhe €", VALUES)


def test_a_stray_windows_byte_does_not_spoil_utf8(tmp_path):
    (tmp_path / "mixed").write_bytes(b"caf\xe9\n" + CLEAN.replace("tmax", "Höhe").encode())
    assert read_series(tmp_path / "mixed").name == "Höhe"


def test_another_encoding_can_be_named(write):
    assert (
        read_series(write(CLEAN.replace("tmax", "Жар"), "cp1251"), encoding="cp1251").name == "Жар"
    )


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y%m%d", "%Y,%m,%d", "999,%Y,%m,%d"])
@pytest.mark.parametrize("separator", ", ")
def test_dates_without_a_header(write, form, separator):
    series = read_series(write(with_dates(form).partition("\n")[2].replace(",", separator)))
    assert (series.tolist(), series.index.tolist()) == (VALUES, DAYS)


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-2.25\n30\n\n\n",
        "A title\n\nflow\n1.5\n# a comment\n-2.25\n30",
        'flow\n"1,5"\n"-2,25"\n"30"',
        "flow\n1,5\n-2,25\n30,0",
        "1,5\n-2,25\n30",
        "1.5\n\n-2.25\n\n30\n",
        ",0\n0,1.5\n1,-2.25\n2,30",
        '"","x"\n"1",1.5\n"2",-2.25\n"3",30',
        "name,x\na,1.5\nb,-2.25\nc,30\nTotal,29.25",
        "time,x\n0.1,1.5\n0.2,-2.25\n0.3,30",
    ],
)
def test_files_without_dates(write, text):
    series = read_series(write(text))
    assert series.tolist() == VALUES
    assert isinstance(series.index, pd.RangeIndex)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("x\n1\n\n3\n", [1, np.nan, 3]),
        ("x\nNA\n1\n#N/A\n3\n", [np.nan, 1, np.nan, 3]),
        ("x\n#DIV/0!\n2.5\n#WERT!\n3", [np.nan, 2.5, np.nan, 3]),
        ('x\n""\n1\n3\n', [np.nan, 1, 3]),
        ("x,y\n1,5\n,\n3,7\n", [1, np.nan, 3]),
        ("x,y\n,\n1,5\n3,7\n", [np.nan, 1, 3]),
        ("date x\n2020-01-01 1\n2020-01-02\n2020-01-03 3", [1, np.nan, 3]),
        ("date;x\n2020-01-01;-99.9\n2020-01-02;1,5\n2020-01-03;-99,9", [np.nan, 1.5, np.nan]),
    ],
)
def test_empty_cells_are_never_closed_up(write, text, values):
    with pytest.warns(ExtremalWarning, match="missing value"):
        np.testing.assert_array_equal(read_series(write(text), "x"), values)


def test_one_warning_counts_codes_and_absent_dates(write):
    cells = ["1", "", "NA", "-999", "-9999.0", "-99.9", "NA", "M", "-1"]
    rows = [f"2020-01-0{day},{cell}" for day, cell in enumerate(cells, 1)]
    with pytest.warns(ExtremalWarning) as caught:
        series = read_series(write("\n".join(["d,x", *rows, "2020-01-12,2"])), missing=["m", -1])
    assert [str(warning.message) for warning in caught] == [
        "In 'x', 8 missing values (NA: 2, empty: 1, -999: 1, -9999.0: 1, -99.9: 1, M: 1, -1: 1) "
        "and 2 absent dates became breaks."
    ]
    assert caught[0].filename == __file__
    np.testing.assert_array_equal(series, [1, *[np.nan] * 10, 2])
    pd.testing.assert_series_equal(mark_breaks(series), series)


def test_trading_days_have_no_breaks(write):
    text = "Date,Close\n" + "".join(
        f"{d:%F},{d.day}\n" for d in pd.bdate_range("2024-01", "2024-03")
    )
    assert read_series(write(text)).notna().all()


@pytest.mark.parametrize(
    ("header", "cells", "first"),
    [
        ("time", ["2020-03-01T23:00", "2020-03-02T00:00"], "2020-03-01 23:00"),
        ("time", ["1577836800", "1577840400"], "2020-01-01 00:00Z"),
        ("MESS_DATUM", ["2020030123", "2020030200"], "2020-03-01 23:00"),
        ("YYYYMMDD,HH", ["20200301,23", "20200301,24"], "2020-03-01 23:00"),
        ("date,time", ["3/13/2020,12:00 AM", "3/13/2020,1:00 AM"], "2020-03-13 00:00"),
        ("time", ["2020-03-01T01:00:00Z", "2020-03-01T02:00:00Z"], "2020-03-01 01:00Z"),
        ("time", ["2020-10-25 02:00+02:00", "2020-10-25 01:00+00:00"], "2020-10-25 00:00Z"),
        ("time", ["2020-10-25 02:00+02:00", "2020-10-25 02:00+01:00"], "2020-10-25 00:00Z"),
    ],
)
def test_hours(write, header, cells, first):
    series = read_series(write(f"{header},x\n{cells[0]},5\n{cells[1]},3\n"))
    assert series.index.tolist() == pd.date_range(first, periods=2, freq="h").tolist()


def test_a_long_record_in_seconds_is_not_taken_for_day_numbers(write):
    text = "time,x\n" + "".join(f"{second},{second % 7}\n" for second in range(0, 70_000, 10))
    assert len(read_series(write(text))) == 7000


def test_daily_values_keep_their_local_day_across_summer_time(write):
    series = read_series(write("date,x\n2020-03-29 00:00+01:00,5\n2020-03-30 00:00+02:00,3\n"))
    assert series.index.day.tolist() == [29, 30]


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("year,mm\n1600,640\n1601,512\n", "1601-01-01"),
        ("1900 6.4\n1901 5.1\n", "1901-01-01"),
        ("year,month,x\n1999,12,5\n2000,1,3\n", "2000-01-01"),
        ("month,x\n1999-12,5\n2000-01,3\n", "2000-01-01"),
        ("date,x\n199912,5\n200001,3\n", "2000-01-01"),
    ],
)
def test_months_and_years(write, text, last):
    series = read_series(write(text))
    assert (len(series), str(series.index[-1].date())) == (2, last)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1\xa0234,5", "0,125"], [1234.5, 0.125]),
        (["1.234", "0.125"], [1.234, 0.125]),
    ],
)
def test_one_clear_number_settles_the_decimal_mark(write, cells, values):
    text = f"date;x\n2020-01-01;{cells[0]}\n2020-01-02;{cells[1]}\n"
    assert read_series(write(text)).tolist() == values


REPEATS = "date,x\n2020-01-01,4\n2020-01-02,1\n2020-01-01,2\n"


@pytest.mark.parametrize(
    ("text", "message", "options", "values"),
    [
        ("a,b\n5,1.5\n3,2.5", "'a', 'b'.*column=", {"column": "B"}, [1.5, 2.5]),
        ("5 1.5\n3 2.5", "'column 1', 'column 2'.*column=", {"column": "2"}, [1.5, 2.5]),
        ("date,101,102\n2020-01-01,1,2\n2020-01-02,3,4", "'101', '102'", {"column": "102"}, [2, 4]),
        ("d,x\n01/02/2020,1\n02/01/2020,2", "line 2.*day_first=", {"day_first": True}, [2, 1]),
        ("d,x\n01/02/2020,1\n02/01/2020,2", "'01/02/2020'", {"day_first": False}, [1, 2]),
        ("x;y\n1.234;a\n2.500;b", "'1.234' on line 2.*decimal=", {"decimal": ","}, [1234, 2500]),
        ('x\n"1,234"\n"2,500"', "'1,234' on line 2.*decimal=", {"decimal": ","}, [1.234, 2.5]),
        ("x\n987\n1.234", "'1.234' on line 3.*decimal=", {"decimal": "."}, [987, 1.234]),
        ("12,5\n9,1", "'12,5' on line 1.*decimal=','", {"decimal": ","}, [12.5, 9.1]),
        ("12,5\n9,1", "separator=','", {"separator": ",", "column": "2"}, [5, 1]),
        (REPEATS, "2020-01-01 is repeated, on line 2 and line 4", {"repeated": "mean"}, [3, 1]),
        (REPEATS, "repeated=", {"repeated": "last"}, [2, 1]),
        (REPEATS, "date=False", {"date": False}, [4, 1, 2]),
        (CITIES, "'Rome', 'Oslo'.*where=.*by='city'", {"where": {"City": "oslo"}}, [-1, -2, -3]),
        (CITIES.replace("city", "p"), "column 'p' has", {"where": {"p": "Rome"}}, [3, 6, 9]),
        ("STN,x\n01,5\n01,3\n02,8\n02,4", "several stations", {"where": {"stn": 2}}, [8, 4]),
        (
            "from,to,x\n2020-01-01,2020-02-02,5\n2020-01-02,2020-02-01,3",
            "'from', 'to'.*date=",
            {"date": "to"},
            [3, 5],
        ),
    ],
)
def test_each_ambiguity_names_the_option_that_settles_it(write, text, message, options, values):
    with pytest.raises(ValueError, match=message):
        read_series(write(text))
    assert read_series(write(text), **options).tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1.5", "warm"), "'warm' on line 2 .* not a number.*missing="),
        (CLEAN.replace("\n", "\n\n#\n").replace("-2.25", "?"), r"'\?' on line 7"),
        (CLEAN.replace(",30", ",inf"), "'inf' on line 4"),
        (CLEAN.replace(",30", ",1e999"), "'1e999' on line 4 .* infinite"),
        (CLEAN.replace(",30", ',"3,5"'), "'3,5' on line 4 .* decimal mark"),
        (CLEAN.replace("1.5", "1,5"), "Line 2.* 3 cell"),
        (CLEAN.replace(".", ",").replace(",30", ",30,0"), "Line 2.* 3 cell"),
        (CLEAN.replace("1.5", '"1.5'), "quote on line 2"),
        (CLEAN.replace("2020-01-30", "soon"), "'soon' on line 2 .* not a date"),
        (CLEAN.replace("2020-01-31", ""), "'' on line 3 .* not a date"),
        (CLEAN.replace("02-01", "02-30"), "'2020-02-30' on line 4 .* not in the calendar"),
        (CLEAN + "Total,29.25\n2020-02-02,1", "'Total' on line 5"),
        (CLEAN + CLEAN, "'date' on line 5"),
        ("x\n1.5\nwarm\n2.5\n3", "'warm' on line 3"),
        ("x\n1.5?\n2.5\n3", r"'1.5\?' on line 2"),
        ("x\nabout 1.5\n2.5\n3", "'about 1.5' on line 2"),
        ("time,x\n43831,5\n43832,3", "spreadsheet's day number"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n1 1 1", "Line 3.* 2 cell"),
        ("year,month,day,x\n2021,2,28,1\n2021,2,29,2", "'2021 2 29' on line 3"),
        ("d,x\n13/01/2020,1\n01/14/2020,2", "line 2.*line 3.*one way"),
        ("d,x\n2020-01-01 00:00Z,1\n2020-01-02 00:00,2", "line 2 has a time zone"),
        (with_dates("%d/%m/%y"), "two-digit year"),
        ("date,x\n43831,5\n43832,3", "spreadsheet's day number"),
        ("date,x\n2020-01-01,-999\n2020-01-02,-999", "Every value in column 'x' is missing"),
        ("date,x\n2020-01-01,hot\n2020-01-02,cold", "No column plainly holds measurements"),
        ("date,tmax\n", "no rows of numbers"),
        ("\n", "empty"),
    ],
)
def test_flaws_are_named(write, text, message):
    with pytest.raises(ValueError, match=message):
        read_series(write(text))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column": "rain"}, "No column is named 'rain'.*'date', 'tmax'"),
        ({"date": "day"}, "For date=, choose from"),
        ({"where": {"tmax": "7"}}, "For where=, choose from '1.5'"),
        ({"where": "Oslo"}, "where must be like"),
        ({"decimal": ";"}, "Unknown decimal"),
        ({"repeated": "sum"}, "Unknown repeated"),
        ({"separator": "ab"}, "Unknown separator"),
        ({"day_first": "yes"}, "Unknown day_first"),
        ({"encoding": "klingon"}, "Unknown encoding"),
        ({"skip_rows": -1}, "skip_rows must be"),
        ({"skip_rows": 9}, "no rows of numbers"),
        ({"date": []}, "do not make a date"),
        ({"date_format": "YYYY"}, "Unknown date_format"),
        ({"date_format": "%Q"}, "Unknown date_format"),
        ({"date_format": "%d.%m.%Y"}, "'2020-01-30' on line 2"),
        ({"sheet": "a"}, "has no sheets"),
    ],
)
def test_unknown_options_are_refused(write, options, message):
    with pytest.raises(ValueError, match=message):
        read_series(write(CLEAN), **options)


def test_names_between_spaces_keep_their_units(write):
    text = "date rain (mm) tmax [deg C]\n2020-01-30 0.2 1.5\n2020-01-31 0.1 30\n"
    assert read_series(write(text), "tmax").tolist() == [1.5, 30]


def test_a_table_that_is_passed_over_is_named(write):
    upper = "".join(f"{day:%F},{day.day}\n" for day in pd.date_range("2020", periods=60))
    lower = "".join(f"site {i},{i % 7}\n" for i in range(40))
    with pytest.warns(ExtremalWarning, match="Another lies above it"):
        assert (
            len(read_series(write(f"date,x\n{upper}\nsite,mean\n{lower}".replace("site ", "a,"))))
            == 40
        )


def test_a_total_with_no_label_draws_a_warning(write):
    with pytest.warns(ExtremalWarning, match="sum of the others"):
        assert len(read_series(write("x\n3\n1\n4\n1\n5\n9\n23"))) == 7


def test_a_title_is_no_header(write):
    series = read_series(write("A title,,,\n" + with_dates("%Y,%m,%d").partition("\n")[2]))
    assert (series.name, series.index.tolist()) == ("column 4", DAYS)


def test_a_closing_line_that_may_be_data_is_named(write):
    with pytest.warns(ExtremalWarning, match="Row 5, 'later 7', and any below it were left out"):
        assert read_series(write(CLEAN + "later,7")).tolist() == VALUES


@pytest.mark.parametrize(("rest", "name"), [("a,b\n7,1.5\n5,30", "b"), ("7,1.5\n5,30", "column 2")])
def test_rows_above_the_table_can_be_skipped(write, rest, name):
    series = read_series(write("lat,lon\n52.1,5.2\n" + rest), "2", skip_rows=2)
    assert (series.name, series.tolist()) == (name, [1.5, 30])


def test_the_function_that_an_error_names_can_be_called(write):
    with pytest.raises(ValueError, match="several stations") as error:
        read_series(write(CITIES))
    assert pkgutil.resolve_name(str(error.value).split()[-1].rstrip(".")) is read_groups


def test_groups_equal_the_series_read_one_by_one(write):
    path = write(CITIES)
    groups = read_groups(path, by="CITY")
    assert list(groups) == ["Rome", "Oslo"]
    for city, series in groups.items():
        alone = read_series(path, where={"city": city})
        pd.testing.assert_series_equal(series, alone)
        assert series.attrs == alone.attrs


def test_groups_share_one_warning(write):
    with pytest.warns(ExtremalWarning, match="2 missing values") as caught:
        groups = read_groups(write(CITIES), by="city", missing=[6, -2])
    assert len(caught) == 1
    assert [series.attrs["missing"] for series in groups.values()] == [1, 1]


def test_a_column_that_is_constant_in_each_group_is_no_measurement(write):
    text = "site,height,x\na,10,5\na,10,3\nb,20,4\nb,20,8"
    assert read_groups(write(text), by="site")["b"].tolist() == [4, 8]


def test_a_row_without_a_group_is_refused(write):
    with pytest.raises(ValueError, match="empty on line 3"):
        read_groups(write(CITIES.replace("Oslo", "", 1)), by="city")


@pytest.mark.filterwarnings("ignore::extremal.results.ExtremalWarning")
@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(
    values=st.lists(st.none() | st.floats(-90, 1e18), min_size=2, max_size=20).filter(any),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    form=st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y"]),
    code=st.sampled_from(["", "NA", "-999", "-9999"]),
    top=st.sampled_from(["", "# ", "Station 12, daily\n\n"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    order=st.sampled_from([1, -1]),
)
def test_what_is_written_is_read_back(write, values, marks, form, code, top, encoding, order):
    separator, decimal = marks
    days = pd.date_range("1899-12-28", periods=len(values))
    cells = [code if value is None else f"{value:.17e}".replace(".", decimal) for value in values]
    rows = [day.strftime(form) + separator + cell for day, cell in zip(days, cells, strict=True)]
    series = read_series(write("\n".join([f"{top}date{separator}é", *rows[::order]]), encoding))
    np.testing.assert_array_equal(series, np.array(values, dtype=float))
    assert (series.name, series.index.tolist()) == ("é", days.tolist())
