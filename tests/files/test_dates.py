import ast
import re

import numpy as np
import pandas as pd
import pytest

from extremal.concerns import ExtremalWarning
from extremal.files import read_groups, read_series

DAYS = pd.date_range("2010-12-20", periods=60)
HOURS = pd.date_range("2010-12-30 18:00", periods=80, freq="h")
MINUTES = pd.date_range("2010-12-31 22:00", periods=200, freq="10min")
MONTHS = pd.date_range("1998-11", periods=40, freq="MS")


@pytest.fixture
def write(tmp_path):
    """Write times in a form, each with a value that is not a whole number."""

    def write(header, form, times, order=1):
        cells = [form(time) if callable(form) else time.strftime(form) for time in times]
        rows = [f"{cell},{value}" for cell, value in zip(cells, values(times), strict=True)]
        lines = [f"{header},x"] * bool(header) + rows[::order]
        (tmp_path / "file").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "file"

    return write


def values(times):
    return (np.arange(len(times)) * 7 % 11 + 0.5).tolist()


def check(series, times):
    assert (series.index.tz_localize(None).tolist(), series.tolist()) == (
        list(times),
        values(times),
    )


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("header", "form", "times"),
    [
        ("when", "%Y-%m-%d-%H", HOURS),
        ("when", "%Y-%m-%d %H", HOURS),
        ("when", "%Y-%m-%d_%H:%M:%S", HOURS),
        ("when", "%Y%m%d:%H%M", MINUTES),
        ("when", "%Y%m%dT%H%M%SZ", MINUTES),
        ("when", "%Y%m%d%H%M", MINUTES),
        ("when", "%d.%m.%Y %H.%M", MINUTES),
        ("when", "%m/%d/%Y %I:%M %p", MINUTES),
        ("when", "%Y-%m-%dT%H:%M:%S.000/%Y-%m-%dT%H:%M:59", MINUTES),
        ("when", '"%a, %d %b %Y %H:%M:%S GMT"', HOURS),
        ("when", "%Y-%b-%d", DAYS),
        ("when", "%Y%m%d.0", DAYS),
        ("when", '"%B %dth, %Y"', DAYS),
        ("when", "%YM%m", MONTHS),
        ("when", lambda t: f"{t.year}年{t.month}月{t.day}日", DAYS),
        ("when", lambda t: f"{t.day} {['déc.', 'janv.', 'févr.'][t.month % 12]} {t.year}", DAYS),
        ("when", lambda t: f"{t.year}Q{t.quarter}", pd.date_range("2000", periods=9, freq="QS")),
        ("AAAAMM", "%Y%m", MONTHS),
        ("miesiąc", "%Y%m", MONTHS),
        ("ano,mes,dia", "%Y,%m,%d", DAYS),
        ("Year,Mnth,Day", "%Y,%m,%d", DAYS),
        ("Year,M,Day", "%Y,%m,%d", DAYS),
        ("year,month,date", "%Y,%m,%d", DAYS),
        ("rok,miesiąc,dzień", "%Y,%m,%d", DAYS),
        ("rok,miesiąc,dzień", "%Y,%m,%d", DAYS[13:30]),
        ("dzień,miesiąc,rok", "%d,%m,%Y", DAYS),
        ("kk,pv,vuosi", "%m,%d,%Y", DAYS),
        ("rok,miesiąc", "%Y,%m", MONTHS),
        ("rok,doba", "%Y,%j", DAYS),
        ("rok", "%Y", pd.date_range("1990", periods=9, freq="YS")),
        ("a,b,c,d,e", "%Y,%m,%d,%H,%M", MINUTES),
        ("YYYY,MM,DD,hh,mm", "%Y,%m,%d,%H,%M", MINUTES),
        ("Year,Month,Day,Hour,Min", "%Y,%m,%d,%H,%M", MINUTES),
        ("Year,DOY,MST", "%Y,%j,%H%M", MINUTES),
        ("date,time", "%Y-%m-%d,%H%M", HOURS),
        ("date,time", "%Y-%m-%d,%H", HOURS),
        ("date,godzina", "%Y-%m-%d,%H", HOURS),
        ("date,waarnemingtijd", "%Y-%m-%d,%H:%M", DAYS + pd.Timedelta(hours=8)),
        ("date,klo", "%Y-%m-%d,%H:%M", MINUTES),
        ("date,heure", "%Y-%m-%d,%Hh%M", MINUTES),
        ("Data,Hora UTC", "%Y/%m/%d,%H%M UTC", HOURS),
        ("v,kk,pv,klo", "%Y,%m,%d,%H:%M", HOURS),
        ("", "%Y,%m,%d,%H,%M", MINUTES),
        ("", "%d,%m,%Y", DAYS),
        ("", "%Y,%j", DAYS),
        ("", "%d,%b,%Y,%H:%M", HOURS[60:]),
        ("date,site,time", "%Y-%m-%d,a,%H%M", HOURS),
    ],
)
def test_dates_are_found_by_their_values(write, header, form, times, order):
    check(read_series(write(header, form, times, order)), times)


@pytest.mark.parametrize("header", ["timestamp", "time", "k", ""])
@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize("start", ["1950", "1965", "2021"])
def test_unix_times_in_any_unit_and_before_1970(write, header, per_second, start):
    times = pd.date_range(start, periods=30)
    series = read_series(write(header, lambda t: int(t.timestamp()) * per_second, times))
    check(series, times)
    assert str(series.index.tz) == "UTC"


@pytest.mark.parametrize(
    ("header", "form", "times", "options"),
    [
        ("a,b,c", "%d,%m,%Y", DAYS[12:20], {"date": ["c", "b", "a"]}),
        ("day,year,month", "%d,%Y,%m", DAYS, {"date": ["day", "year", "month"]}),
        ("a,b", "%Y,%j", DAYS, {"date": ["a", "b"], "date_format": "%Y %j"}),
        ("a,b", "%Y%m,%d", DAYS, {"date": ["a", "b"]}),
        ("a,b,c", "%Y-%m-%d,%H,%M", MINUTES, {"date": ("a", "b", "c")}),
        ("", "%H:%M,%Y-%m-%d", MINUTES, {"date": ["2", "1"]}),
        ("a,b,c", "%y,%m,%d", DAYS, {"date": ["a", "b", "c"], "date_format": "%y %m %d"}),
        ("when", "%Y%j", DAYS, {"date_format": "%Y%j"}),
        ("when", "%d%m%Y", DAYS, {"date_format": "%d%m%Y"}),
        ("when", "day %j of %Y", DAYS, {"date_format": "day %j of %Y"}),
        ("date,time", "%d/%m/%y,%H:%M", HOURS, {"date_format": "%d/%m/%y"}),
        ("date,time", "%d/%m/%y,%H:%M", HOURS, {"date_format": "%d/%m/%y %H:%M"}),
        ("date", "%d-%b-%y", pd.date_range("1942", "2005", freq="MS"), {"date_format": "%d-%b-%y"}),
        (
            "t",
            lambda time: round((time - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1), 6),
            HOURS,
            {"date_format": "days since 1899-12-30"},
        ),
    ],
)
def test_options_settle_any_date(write, header, form, times, options):
    check(read_series(write(header, form, times), **options), times)


@pytest.mark.parametrize(
    ("header", "form", "times"),
    [
        ("date", "%m/%d/%y %I:%M %p", HOURS),
        ("date", "%d.%m.%y", DAYS),
        ("yr,mo,dy", "%y,%m,%d", DAYS),
        ("yr,mo,dy,hr", "%y,%m,%d,%H", HOURS),
        ("date", lambda time: (time - pd.Timestamp("1899-12-30")).days, DAYS),
        ("timestamp", lambda time: int(time.timestamp()), pd.date_range("1969-12-20", periods=30)),
        ("date,termin", "%Y-%m-%d,%H", HOURS[HOURS.hour.isin([6, 12, 18])]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*absent dates")
def test_the_advice_of_an_error_works(write, header, form, times):
    with pytest.raises(ValueError, match=r"date(_format)?=") as error:
        read_series(path := write(header, form, times))
    advice = re.findall(r"(date|date_format)=(\[.*?\]|'.*?')", str(error.value))
    series = read_series(path, **{name: ast.literal_eval(value) for name, value in advice})
    check(series.dropna(), times)


@pytest.mark.parametrize(
    ("header", "form", "message"),
    [
        ("week", "%G-W%V-%u", "looks like a time"),
        ("when", "%H:%M", "looks like a time"),
        ("when", "%m-%d", "looks like a time"),
        ("when", "%d de enero de %Y", "looks like a time"),
        ("time", lambda time: -time.hour - 24 * time.day_of_year, "runs backwards"),
    ],
)
def test_what_looks_like_time_is_never_dropped(write, header, form, message):
    times = pd.date_range("2011-01-01", periods=30, freq="25h")
    with pytest.raises(ValueError, match=f"{message}.*date=False"):
        read_series(path := write(header, form, times), "x")
    assert read_series(path, "x", date=False).tolist() == values(times)


@pytest.mark.parametrize(
    ("header", "form"), [("month,day", "%m,%d"), ("time", lambda t: t.year + t.day_of_year / 366)]
)
def test_times_that_make_no_date_draw_a_caution(write, header, form):
    with pytest.warns(ExtremalWarning, match="no whole dates"):
        assert read_series(write(header, form, DAYS), "x").tolist() == values(DAYS)


@pytest.mark.parametrize(
    ("header", "form", "times"),
    [
        ("date,sunrise", "%Y-%m-%d,07:%d", DAYS),
        ("date,HR", lambda t: f"{t:%F},{25 + t.day}", DAYS),
        ("date,count", "%Y-%m-%d,%m", DAYS),
        ("date,hour,min,max", lambda t: f"{t:%F,%H},{t.hour * 5 % 13},20", HOURS),
        ("date,volume", lambda t: f"{t:%F},{1_500_000_000 + 60 * t.day_of_year}", DAYS),
    ],
)
def test_measurements_are_not_taken_for_time(write, header, form, times):
    check(read_series(write(header, form, times), "x"), times)


def test_numbered_stations_are_not_taken_for_hours_or_months(tmp_path):
    for header, form in [("date,k", "%Y-%m-%d"), ("year,k", "%Y")]:
        years = pd.date_range("1990", periods=9, freq="YS")
        rows = [f"{time.strftime(form)},{k},{k}.5" for time in years for k in (1, 2, 3)]
        (tmp_path / "file").write_text("\n".join([f"{header},x", *rows]), encoding="utf-8")
        with pytest.raises(ValueError, match=r"'k' tells these rows apart.*where=\{'k': '1'\}"):
            read_series(tmp_path / "file", "x")
        assert read_groups(tmp_path / "file", "x", by="k")["2"].index.tolist() == years.tolist()


@pytest.mark.parametrize("header", ["", "a,b,c"])
def test_the_order_of_unnamed_parts_is_not_guessed(write, header):
    with pytest.raises(ValueError, match="either way round") as error:
        read_series(path := write(header, "%d,%m,%Y", DAYS[13:20]))
    columns = ast.literal_eval(re.search(r"\[.*?\]", str(error.value))[0])
    check(read_series(path, date=columns), DAYS[13:20])


def test_a_date_that_is_cut_short_is_refused(write):
    path = write("date", lambda time: f"{time:%F}"[: 7 if time == DAYS[5] else 10], DAYS)
    with pytest.raises(ValueError, match="'2010-12' on line 7"):
        read_series(path)


def test_a_column_of_zones_orders_the_end_of_summer_time(write):
    times = pd.date_range("2020-11-01", periods=6, freq="h", tz="America/New_York")
    series = read_series(write("datetime,tz_cd", "%Y-%m-%d %H:%M,%Z", times))
    assert (series.index.tolist(), series.tolist()) == (times.tolist(), values(times))


def test_old_buoy_files_are_of_the_last_century(write):
    times = pd.date_range("1996-01-01", periods=30, freq="h")
    check(read_series(write("YY,MM,DD,hh,WD", "%y,%m,%d,%H,90", times), "x"), times)


@pytest.mark.parametrize(("name", "less"), [("JD", 0), ("elapsed", 0), ("MJD", 2400000.5)])
def test_julian_dates_are_not_dropped_and_the_advice_reads_them(write, name, less):
    path = write(name, lambda time: time.to_julian_date() - less, HOURS, order=-1)
    with pytest.raises(ValueError, match="Julian date") as refusal:
        read_series(path, "x")
    form = re.search("date_format='(.*?)'", str(refusal.value))[1]
    assert list(read_series(path, "x", date_format=form).index) == list(HOURS)
