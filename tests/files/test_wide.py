"""Tables with a column for each day or month, and the remedies that the reader's errors name."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

import extremal as ex
from extremal.files import read_groups, read_series
from tests.support import allow_few

pytestmark = allow_few
DAYS = pd.date_range("2011-11-01", "2012-04-30")
RAIN = pd.Series(np.random.default_rng(1).integers(0, 900, DAYS.size) / 10, DAYS)
MONTHS = "JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC"


@pytest.fixture
def write(tmp_path):
    def to_file(lines, encoding="utf-8"):
        (tmp_path / "table").write_text("\n".join(lines) + "\n", encoding)
        return tmp_path / "table"

    return to_file


def by_month(series, blank=""):
    for (year, month), part in series.groupby([series.index.year, series.index.month]):
        yield year, month, [*map("{:g}".format, part), *[blank] * (31 - part.size)]


def assert_same(found, expected):
    assert found.dropna().to_dict() == expected.dropna().to_dict()


@pytest.mark.parametrize("name", ["{}", "d{}", "Day {:02}", "X{}", "VALUE{}"])
@pytest.mark.parametrize(
    ("keys", "cells"),
    [
        ("year,month", "{0},{1}"),
        ("date", "{0}-{1:02}-01"),
        ("date", "{0}{1:02}"),
        ("date", "01/{1:02}/{0}"),
        ("date", "{1}/1/{0}"),
        ("month", "{2:%b %Y}"),
        ("yearmonth", "{0}{1:02}"),
        ("date", "{2:%F}"),
    ],
)
def test_a_column_for_each_day_is_read_whole(write, name, keys, cells):
    header = ",".join([keys, *map(name.format, range(1, 32)), "total"])
    rows = [
        ",".join([cells.format(y, m, pd.Period(f"{y}-{m}").end_time.date()), *days, "9"])
        for y, m, days in by_month(RAIN, "-9999")
    ]
    found = read_series(write([header, *rows]))
    assert_same(found, RAIN)
    assert found.attrs["missing"] == 0


def numbered(name):
    return ",".join(map(name.format, range(1, 32)))


def day_table(name, blank="", keys="year,month", form="%Y,%m"):
    rows = (",".join([f"{pd.Timestamp(y, m, 1):{form}}", *d]) for y, m, d in by_month(RAIN, blank))
    return [f"{keys},{numbered(name)}", *rows]


@pytest.mark.parametrize(
    ("name", "step", "has_flags"),
    [("x{}", "MS", False), ("x{}", "MS", True), ("x{}", "D", False), ("d{}", "YS", False)],
)
def test_31_stations_are_not_taken_for_days(write, name, step, has_flags):
    dates = pd.date_range("2011", periods=40, freq=step)
    header = f"date,{numbered(name)}" + f",{numbered(name + '_flag')}" * has_flags
    rows = [
        f"{date:%F},{numbered(f'{{}}.{i * 7 % 10}')}" + ",ok" * 31 * has_flags
        for i, date in enumerate(dates)
    ]
    with pytest.raises(ValueError, match="Several columns hold values"):
        read_series(path := write([header, *rows]))
    third = read_series(path, name.format(3))
    assert third.count() == 40
    assert not third.attrs["cautions"]


@pytest.mark.parametrize("day", [1, 13, 31])
@pytest.mark.parametrize("column", [None, "VALUE5"])
def test_a_table_that_lacks_a_day_is_refused_until_it_has_an_empty_column(write, day, column):
    rows = [line.split(",") for line in day_table("VALUE{}")]
    header, *lines = (",".join(row[: day + 1] + row[day + 2 :]) for row in rows)
    with pytest.raises(ValueError, match=f"none for day {day}. Add a column"):
        read_series(write([header, *lines]), column)
    mended = write([f"{header},VALUE{day}", *(f"{line}," for line in lines)])
    assert_same(read_series(mended), RAIN[DAYS.day != day])


def test_30_stations_by_month_lack_no_day(write):
    header = "year,month," + ",".join(f"x{n}" for n in range(1, 31))
    rows = [f"2011,{month}" + f",{month}.5" * 30 for month in range(1, 13)]
    assert read_series(write([header, *rows]), "x3").count() == 12


@pytest.mark.parametrize("name", ["day{}", "VALUE{}"])
def test_a_value_on_a_day_that_does_not_exist_is_an_error(write, name):
    with pytest.raises(ValueError, match=r"'0' on line 2 .* on day 31 .* of such days\.$"):
        read_series(write(day_table(name, "0")))


def test_the_year_of_a_table_by_days_keeps_its_name(write):
    path = write(day_table("Dia{}", keys="Ano,Mes"))
    assert_same(read_series(path, where={"Ano": 2012}), RAIN["2012":])


def test_two_digit_years_in_the_first_date_of_each_month(write):
    path = write(day_table("d{}", keys="date", form="%d/%m/%y"))
    assert_same(read_series(path, date_format="%d/%m/%y"), RAIN)


def ghcn():
    names = [
        f"{part}{day}" for day in range(1, 32) for part in ("VALUE", "MFLAG", "QFLAG", "SFLAG")
    ]
    lines = [",".join(f'"{name}"' for name in ["id", "year", "month", "element", *names])]
    for element, series in {"PRCP": RAIN, "TMAX": RAIN + 100}.items():
        for year, month, days in by_month(series, "NA"):
            flags = ["I" if (month, day) == (1, 4) else " " for day in range(31)]
            cells = (f'{value}," ","{flag}","E"' for value, flag in zip(days, flags, strict=True))
            lines.append(",".join([f'"AGE00147704",{year},{month},"{element}"', *cells]))
    return lines


def test_the_elements_and_the_flags_of_ghcn_by_days(write):
    path, checked = write(ghcn()), RAIN.drop(pd.Timestamp("2012-01-05"))
    assert_same(read_series(path, "prcp"), checked)
    assert_same(read_series(path, where={"element": "PRCP"}), checked)
    assert_same(read_groups(path, by="element")["PRCP"], checked)
    assert_same(read_series(path, "PRCP", keep_flagged=True), RAIN)
    with pytest.raises(ValueError, match="variables 'PRCP', 'TMAX'"):
        read_series(path)
    with pytest.warns(ex.ExtremalWarning, match="only one day of each month"):
        assert len(read_series(path, "VALUE15", where={"element": "PRCP"})) == 6
    assert read_series(path, "VALUE5", where={"element": "PRCP"}).attrs["flagged"] == 1


def hidroweb(mark="", blank=""):
    """The newest month comes first, and the first three are there again, checked."""
    names = [f"Chuva{day:02}{end}" for end in ("", "Status") for day in range(1, 32)]
    lines = [
        f"{mark}Agência Nacional de Águas - ANA",
        f"{mark}NivelConsistencia: 1 = Bruto, 2 = Consistido",
        f"{mark}Status: 0 = Branco, 1 = Real, 2 = Estimado, 3 = Duvidoso, 4 = Acumulado",
        "",
        ";".join(
            [f"{mark}EstacaoCodigo;NivelConsistencia;Data;TipoMedicaoChuvas;Maxima", *names, ""]
        ),
    ]
    for level, series in {1: RAIN, 2: RAIN[:"2012-01"] + 100}.items():
        for year, month, days in reversed(list(by_month(series, blank))):
            status = ["3", "4", "2"] if month == 3 else ["1"] * 3
            cells = [day.replace(".", ",") for day in days] + status + ["1"] * 28
            lines.append(";".join([f"1439001;{level};01/{month:02}/{year};1;55,2", *cells, ""]))
    return lines


@pytest.mark.parametrize("mark", ["", "//"])
def test_hidroweb_prefers_the_checked_months_and_masks_doubts_and_sums_of_days(write, mark):
    path = write(hidroweb(mark), "latin-1")
    raw = RAIN.drop(pd.to_datetime(["2012-03-01", "2012-03-02"]))
    with pytest.warns(ex.ExtremalWarning, match="3 rows left out"):
        found = read_series(path)
    np.testing.assert_allclose(found.dropna(), raw + 100 * (raw.index < "2012-02"))
    assert_same(read_series(path, where={"NivelConsistencia": 1}), raw)
    assert_same(read_groups(path, by="NivelConsistencia")["1"], raw)


def test_hidroweb_may_fill_a_short_month_with_zeros_only(write):
    expected = read_series(write(hidroweb()))
    with pytest.warns(ex.ExtremalWarning, match="4 cells there held '0,0'"):
        assert_same(read_series(write(hidroweb(blank="0.0"))), expected)
    with pytest.raises(ValueError, match="no such day"):
        read_series(write(hidroweb(blank="0.4")))


POWER = [f"PARAMETER,YEAR,{MONTHS},ANN"] + [
    ",".join([name, str(year), *(str(base + 12 * (year - 2011) + m) for m in range(12)), "5"])
    for name, base in {"PS": 100, "T2M": 0}.items()
    for year in (2011, 2012)
]


def test_a_column_for_each_month_beside_a_parameter(write):
    path = write(POWER)
    expected = pd.Series(np.arange(24.0), pd.date_range("2011", periods=24, freq="MS"))
    assert_same(read_series(path, "T2M"), expected)
    assert_same(read_groups(path, by="PARAMETER")["T2M"], expected)
    assert_same(read_series(path, "T2M", date="YEAR"), expected)
    with pytest.warns(ex.ExtremalWarning, match="only one month of each year"):
        assert read_series(path, "JUL", where={"PARAMETER": "T2M"}).tolist() == [6, 18]


def test_the_months_of_a_water_year_are_not_dated_by_a_guess(write):
    header = f"year,{MONTHS[36:]},{MONTHS[:35]}"
    path = write([header, *(row.removeprefix("T2M,").removesuffix(",5") for row in POWER[3:])])
    with pytest.raises(ValueError, match="from 'OCT' to 'SEP', so a row may span two years"):
        read_series(path)
    with pytest.warns(ex.ExtremalWarning, match="only one month of each year"):
        assert read_series(path, "NOV").tolist() == [1, 13]


def test_a_station_after_the_months_is_not_lost(write):
    rows = [f"{2011 + i},{'1.5,' * 12}{station}" for i, station in enumerate("aabb")]
    with pytest.raises(ValueError, match="several stations"):
        read_series(path := write([f"year,{MONTHS},station", *rows]))
    assert read_series(path, where={"station": "b"}).index[0] == pd.Timestamp("2013")


@pytest.mark.parametrize("mark", ":.")
def test_a_tide_gauge_may_flag_its_times(write, mark):
    lines = [
        "  Cycle    Date      Time      ASLVZZ01     Residual",
        " Number yyyy mm dd hh mi ssf           f            f",
    ]
    lines += [
        f"     {i + 1}) 2011/03/20 {i:02}{mark}00{mark}00{flag}      {i}.500        0.210 "
        for i, flag in enumerate("  M T ")
    ]
    levels = pd.Series(np.arange(6) + 0.5, pd.date_range("2011-03-20", periods=6, freq="h"))
    assert_same(read_series(path := write(lines), "ASLVZZ01"), levels.drop(levels.index[2]))
    assert_same(read_series(path, "ASLVZZ01", keep_flagged=True), levels)


@pytest.mark.parametrize("odd", ["De Bilt\xa0", "De\xa0Bilt", "\u200bDe Bilt"])
def test_a_space_that_cannot_be_seen_makes_no_second_station(write, odd):
    rows = [f"{day:%F},{odd if day.day == 9 else 'De Bilt'},{x}" for day, x in RAIN.items()]
    path = write(["date,station,rain", *rows])
    assert_same(read_series(path), RAIN)
    assert_same(read_series(path, where={"station": "De Bilt"}), RAIN)
    assert list(read_groups(path, by="station")) == ["De Bilt"]


@pytest.mark.parametrize(
    "form",
    [
        "{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M} (CET/CEST)",
        "{0:%d/%m/%Y %H:%M:%S} (CET) - {1:%d/%m/%Y %H:%M:%S} (CET)",
        "{0:%Y-%m-%d %H:%M} - {1:%Y-%m-%d %H:%M}",
    ],
)
def test_an_interval_stands_for_its_start(write, form):
    rows = [f"{form.format(day, day + pd.Timedelta('1D'))},{x}" for day, x in RAIN.items()]
    assert_same(read_series(write(["MTU,load", *rows])), RAIN)


def dated(form, series=RAIN):
    return ["date,rain", *(f"{day:{form}},{x}" for day, x in series.items())]


FEW_DAYS, FIRSTS = RAIN["2011-12-01":"2011-12-09"], RAIN[DAYS.day == 1]
# A file, and the series that it holds first.
REMEDIES = {
    "year first": (dated("%y.%m.%d"), RAIN),
    "year first, a few days": (dated("%y.%m.%d", FEW_DAYS), FEW_DAYS),
    "day first": (dated("%d/%m/%y"), RAIN),
    "month first": (dated("%m/%d/%y"), RAIN),
    "day first, months": (dated("%d.%m.%y", FIRSTS), FIRSTS),
    "a named month": (dated("%d-%b-%y"), RAIN),
    "a named month, year first": (dated("%y-%b-%d"), RAIN),
    "years in a column": (["yy,mm,dd,rain", *dated("%y,%m,%d")[1:]], RAIN),
    "a spreadsheet's days": (
        ["date,rain", *(f"{40848 + i},{x}" for i, x in enumerate(RAIN))],
        RAIN,
    ),
    "Julian dates": (["jd,rain", *(f"{2455866.5 + i},{x}" for i, x in enumerate(RAIN))], RAIN),
    "stations": (
        ["station,date,rain", *(f"{name},{row}" for name in "ab" for row in dated("%F")[1:])],
        RAIN,
    ),
    "kinds": (
        ["kind,date,rain", *(f"{name},{row}" for name in "ab" for row in dated("%F")[1:])],
        RAIN,
    ),
    "a repeated date": ([*dated("%F"), "2012-04-30,1"], RAIN),
    "two columns": (
        ["date,rain,wind", *(f"{row},{i % 7}" for i, row in enumerate(dated("%F")[1:]))],
        RAIN,
    ),
    "modified Julian dates": (
        ["mjd,rain", *(f"{55866 + i},{x}" for i, x in enumerate(RAIN))],
        RAIN,
    ),
    "day or month first": (dated("%d/%m/%Y", FEW_DAYS), FEW_DAYS),
    "a code on 30 February": (day_table("VALUE{}", "888.0"), RAIN),
    "days, two-digit years": (day_table("d{}", keys="yy,mm", form="%y,%m"), RAIN),
    "places": (
        ["lat,lon,date,rain"]
        + [
            f"{place},{day:%F},{x + i}"
            for i, place in enumerate(["1.25,3.5", "1.25,4.5", "1.75,3.5"])
            for day, x in RAIN.items()
        ],
        RAIN,
    ),
    "a mark in doubt": (["date;rain", *(f"{d:%F};{x:.3f}" for d, x in FIRSTS.items())], FIRSTS),
    "elements": (ghcn(), RAIN.drop(pd.Timestamp("2012-01-05"))),
    "parameters": (
        POWER,
        pd.Series(np.arange(100.0, 124), pd.date_range("2011", "2012-12", freq="MS")),
    ),
}


@pytest.mark.parametrize("name", REMEDIES)
def test_the_first_remedy_that_an_error_names_gives_the_right_series(write, name):
    lines, expected = REMEDIES[name]
    with pytest.raises(ValueError, match="=") as error:
        read_series(path := write(lines))
    text = re.split(r"(?i)\b(?:pass|choose one with) ", str(error.value), maxsplit=1)[1]
    named = re.findall(
        r"(\w+)=('[^']*'|\[.*?\]|\{.*?\}|True)",
        re.split(r", | if | or |\. ", text.replace("', '", "','"))[0],
    )
    options = {option: ast.literal_eval(value) for option, value in named}
    if text.startswith("column="):
        options = {"column": re.search(r"'(.*?)'", str(error.value))[1]}
    assert_same(read_series(path, **options), expected)


def test_both_forms_are_named_where_the_dates_cannot_tell(write):
    with pytest.raises(ValueError, match=r"'%y\.%m\.%d' if that is its form, or .*'%d\.%m\.%y'"):
        read_series(write(dated("%y.%m.%d", FEW_DAYS)))
