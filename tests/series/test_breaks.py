import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from extremal.concerns import ExtremalWarning
from extremal.series import Record
from extremal.series.breaks import mark_breaks


def on(dates):
    index = pd.DatetimeIndex(dates) if isinstance(dates, list) else dates
    return pd.Series(np.arange(len(index), dtype=float), index=index, name="x")


def breaks(series):
    return series.index[series.isna()].strftime("%Y-%m-%d").tolist()


@pytest.mark.parametrize("zone", [None, "Europe/Amsterdam"])
@pytest.mark.parametrize("step", ["10min", "h", "D", "2D", "B", "W", "MS", "ME", "QS", "YS", "YE"])
def test_each_absent_step_becomes_nan(step, zone):
    whole = on(pd.date_range("2020-03-20", periods=30, freq=step, tz=zone))
    absent = whole.index[[3, 8, 9, 10, 20]]
    expected = whole.mask(whole.index.isin(absent))
    pd.testing.assert_series_equal(mark_breaks(whole.drop(absent)), expected, check_freq=False)


@pytest.mark.parametrize("start", ["2021-03-26", "2021-10-29"])
@pytest.mark.parametrize("step", ["h", "D"])
def test_summer_time_is_no_break(start, step):
    series = on(pd.date_range(start, periods=100, freq=step, tz="Europe/Berlin"))
    pd.testing.assert_series_equal(mark_breaks(series), series, check_freq=False)


def test_six_hourly_readings_by_the_local_clock_have_no_break():
    times = pd.date_range("2021-03-20", "2021-11-05", freq="6h").tz_localize("Europe/Berlin")
    assert mark_breaks(on(times)).notna().all()


def test_a_wandering_clock_still_shows_the_absent_reading():
    seconds = 600 * np.arange(200) + np.random.default_rng(1).integers(-5, 6, 200)
    times = pd.to_datetime(np.delete(seconds, 50), unit="s")
    assert np.flatnonzero(mark_breaks(on(times)).isna()).tolist() == [50]


def test_a_change_in_the_hour_of_a_daily_reading_is_no_break():
    times = ["2020-01-01 07:00", "2020-01-02 07:00", "2020-01-03 09:00", "2020-01-05 09:00"]
    assert breaks(mark_breaks(on(times))) == ["2020-01-04"]


def test_annual_maxima_on_their_own_dates_are_yearly():
    dates = ["2000-07-14", "2001-12-30", "2002-01-05", "2004-08-01", "2005-08-20"]
    assert breaks(mark_breaks(on(dates))) == ["2003-01-05"]


def test_a_holiday_is_a_break_but_a_weekend_is_not():
    days = pd.bdate_range("2024-03-18", "2024-04-12").drop(["2024-03-29"])
    assert breaks(mark_breaks(on(days))) == ["2024-03-29"]


def test_one_saturday_session_leaves_a_series_of_trading_days():
    days = pd.bdate_range("2024-01-01", periods=200).union(pd.DatetimeIndex(["2024-03-02"]))
    assert breaks(mark_breaks(on(days))) == []


def test_an_absent_weekend_is_a_break_in_a_daily_series():
    days = pd.date_range("2024-03-01", "2024-03-31").drop(["2024-03-09", "2024-03-10"])
    assert breaks(mark_breaks(on(days))) == ["2024-03-09", "2024-03-10"]


def test_seasons_are_kept_apart_by_one_nan():
    summers = mark_breaks(on(pd.date_range("2000-01-01", "2002-12-31")), [6, 7, 8])
    assert breaks(summers) == ["2000-09-01", "2001-09-01"]
    assert summers.count() == 3 * 92


def test_a_season_may_span_the_new_year():
    winters = mark_breaks(on(pd.date_range("2000-06-01", "2002-06-01")), [12, 1, 2])
    assert breaks(winters) == ["2001-03-01"]
    assert winters.count() == 2 * 90


def test_months_follow_the_local_calendar():
    days = pd.date_range("2020-05-20", "2020-07-10", tz="Asia/Tokyo")
    assert mark_breaks(on(days), 6).index.day.tolist() == list(range(1, 31))


def test_irregular_times_warn_and_still_part_the_seasons():
    seconds = np.random.default_rng(2).choice(2 * 365 * 86400, 3000, replace=False)
    with pytest.warns(ExtremalWarning, match="no regular step"):
        marked = mark_breaks(on(pd.to_datetime(seconds, unit="s")), [6, 7])
    assert breaks(marked) == ["1970-08-01"]


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    step=st.sampled_from(["12h", "D", "B", "W", "MS", "ME"]),
    absent=st.sets(st.integers(1, 798), max_size=60),
    months=st.none() | st.lists(st.integers(1, 12), min_size=1),
)
def test_no_gap_is_closed_and_marking_twice_changes_nothing(step, absent, months):
    whole = on(pd.date_range("1950-01-01", periods=800, freq=step))
    series = whole.drop(whole.index[sorted(absent)])
    marked = mark_breaks(series, months)
    chosen = series[series.index.month.isin(months or range(1, 13))]
    assert marked.dropna().tolist() == chosen.tolist()
    assert (marked.diff().dropna() == 1).all()
    assert marked.diff().count() == (chosen.diff() == 1).sum()
    pd.testing.assert_series_equal(mark_breaks(marked, months), marked, check_freq=False)


def test_the_input_is_sorted_but_not_modified():
    series = on(["2020-01-04", "2020-01-02", "2020-01-01"])
    series.attrs["column"] = "x"
    before = series.copy()
    marked = mark_breaks(series)
    np.testing.assert_array_equal(marked, [2, 1, np.nan, 0])
    assert marked.attrs == {"column": "x"}
    pd.testing.assert_series_equal(series, before)


def test_periods_and_date_objects_count_as_dates():
    months = pd.period_range("2020-01", periods=5, freq="M").delete(2)
    assert breaks(mark_breaks(on(months))) == ["2020-03-01"]
    assert breaks(mark_breaks(on(pd.Index(months.to_timestamp().date)))) == ["2020-03-01"]


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ([1.0, 2.0], "needs one series with dates"),
        (pd.Series([1.0, 2.0]), "needs one series with dates"),
        (on([]), "empty"),
        (on(["2020-01-01", None]), "NaT"),
        (on(["2020-01-01", "2020-01-01"]), "2020-01-01.* is repeated"),
        (on(["2020-01-01"]).map(lambda _: "warm"), "must hold numbers"),
        (on([f"{y}-01-01 00:00:0{s}" for y in (2020, 2200) for s in range(3)]), "steps are absent"),
    ],
)
def test_unusable_series_are_refused(series, message):
    with pytest.raises(ValueError, match=message):
        mark_breaks(series)


@pytest.mark.parametrize("months", [[], [0], [13], [6.5], "6,7", [True]])
def test_unknown_months_are_refused(months):
    with pytest.raises(ValueError, match="from 1 to 12"):
        mark_breaks(on(["2020-01-01"]), months)


def test_months_without_data_are_refused():
    with pytest.raises(ValueError, match=r"falls in months \[7\]"):
        mark_breaks(on(pd.date_range("2020-01-01", periods=9)), [7])


@pytest.mark.parametrize(("grid", "every"), [("h", 3), ("10min", 6), ("D", 7), ("MS", 3)])
def test_values_on_a_finer_grid_get_their_own_step(grid, every):
    fine = on(pd.date_range("2000", periods=60 * every, freq=grid))
    own = fine[1::every].copy()
    own.iloc[[7, 20, 21]] = np.nan
    pd.testing.assert_series_equal(mark_breaks(own.reindex(fine.index)), own, check_freq=False)


@pytest.mark.parametrize("share", [0.05, 0.3, 0.6])
@pytest.mark.parametrize("size", [40, 300, 20_000])
def test_values_missing_at_random_stay_breaks(share, size):
    series = on(pd.date_range("2000", periods=size, freq="h"))
    series = series.mask(np.random.default_rng(size).random(size) < share)
    pd.testing.assert_series_equal(mark_breaks(series), series, check_freq=False)


@pytest.mark.parametrize("on_a_grid", [False, True])
@pytest.mark.parametrize(("early", "late"), [(40, 40), (3000, 3000), (3000, 200), (200, 9000)])
@pytest.mark.parametrize(("old", "new"), [(3, 1), (1, 3)])
def test_a_change_of_step_is_dated(old, new, early, late, on_a_grid):
    hours = np.cumsum([0, *[old] * early, *[new] * late])
    series = on(pd.Timestamp("2000") + pd.to_timedelta(hours, unit="h"))
    when = str(series.index[early]).removesuffix(" 00:00:00")
    with pytest.warns(ExtremalWarning, match=rf"from {old} hours? to {new} hours? at {when}\."):
        marked = mark_breaks(series.asfreq("h") if on_a_grid else series)
    assert marked.dropna().tolist() == series.tolist()


def test_a_market_that_trades_from_sunday_to_thursday():
    days = pd.bdate_range("2024-03-03", periods=40, freq="C", weekmask="Sun Mon Tue Wed Thu")
    assert breaks(mark_breaks(on(days.drop(["2024-03-17"])))) == ["2024-03-17"]


def test_a_frame_of_one_column():
    series = on(["2020-01-01", "2020-01-02", "2020-01-04"])
    pd.testing.assert_series_equal(mark_breaks(series.to_frame()), mark_breaks(series))
    with pytest.raises(ValueError, match="2 columns: 'x', 'y'"):
        mark_breaks(series.to_frame().assign(y=1))


def test_a_data_array_along_time():
    xarray = pytest.importorskip("xarray")
    series = on(["2020-01-01", "2020-01-02", "2020-01-04"]).rename_axis("time")
    array = xarray.DataArray(series).expand_dims(lat=[52.1])
    pd.testing.assert_series_equal(mark_breaks(array), mark_breaks(series), check_index_type=False)
    with pytest.raises(ValueError, match="dimensions"):
        mark_breaks(array.expand_dims(lon=[4, 5]))


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "all_leap", "standard"])
@pytest.mark.parametrize("step", ["6h", "D", "MS"])
def test_the_calendars_of_climate_models(calendar, step):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("cftime")
    times = xarray.date_range("0850-01-01", "0854-01-01", freq=step, calendar=calendar)[:-1]
    array = xarray.DataArray(np.arange(len(times), dtype=float), {"time": times})
    marked = mark_breaks(array.drop_isel(time=[5, 6]))
    assert marked.index.tolist() == times.tolist()
    assert np.flatnonzero(marked.isna()).tolist() == [5, 6]
    springs = mark_breaks(array, [2, 3])
    assert springs.dropna().tolist() == array[times.month.astype(int) // 2 == 1].values.tolist()
    assert [time.month for time in springs.index[springs.isna()]] == [4, 4, 4]


@given(st.lists(st.booleans(), min_size=1, max_size=30).filter(any))
def test_the_clock_stops_at_each_break(is_value):
    record = Record.of(np.where(is_value, 1.0, np.nan))
    assert record.count_before(np.arange(len(is_value) + 1)).tolist() == [0, *np.cumsum(is_value)]
