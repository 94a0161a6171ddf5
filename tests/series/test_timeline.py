import numpy as np
import pandas as pd
import pytest
import xarray as xr

import extremal as ex
from extremal.series.steps import DAY
from extremal.series.timeline import Timeline

CALENDARS = {"standard": 365.2425, "noleap": 365, "all_leap": 366, "360_day": 360}


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize(("step", "days"), [("6h", 0.25), ("D", 1)])
def test_the_step_and_the_year_in_any_calendar(calendar, step, days):
    dates = xr.date_range("1999-12-30", periods=3000, freq=step, calendar=calendar)
    timeline, every = Timeline.of(dates), np.ones(dates.size, bool)
    assert (timeline.step, timeline.mean_step(every)) == (days * DAY, days)
    assert timeline.per_year(every) == pytest.approx(CALENDARS[calendar] / days)
    assert timeline.months.tolist() == [date.month for date in dates]
    spring = timeline.in_months((3, 4))
    assert timeline.season(spring) == pytest.approx(60 if calendar == "360_day" else 61)
    assert (timeline.is_whole_year(every), timeline.is_whole_year(spring)) == (True, False)


def test_series_on_one_index_share_a_timeline_and_others_do_not():
    dates = pd.date_range("2000", periods=50)
    first = Timeline.of(pd.Series(0.0, dates).index)
    assert Timeline.of(pd.Series(1.0, dates).index) is first
    assert Timeline.of(dates[::2]).step == 2 * first.step
    assert Timeline.of(dates.tz_localize("Asia/Tokyo")).ticks[0] != first.ticks[0]


def test_series_that_lack_other_values_get_their_own_breaks():
    dates = pd.date_range("2000", periods=90, freq="h")
    whole = pd.Series(np.arange(90.0), dates)
    sizes = [len(ex.mark_breaks(whole.where(whole % every == 0))) for every in (1, 3, 2, 1)]
    assert sizes == [90, 30, 45, 90]


def test_a_renamed_index_keeps_its_name():
    series = pd.Series(1.0, pd.date_range("2000", periods=50).delete(9))
    assert ex.mark_breaks(series).index.name is None
    series.index.name = "day"
    assert ex.mark_breaks(series).index.name == "day"


def test_values_on_a_finer_grid_get_their_own_step_in_a_season_too():
    own = pd.Series(1.0, pd.date_range("2000", "2002", freq="3h"))
    pd.testing.assert_series_equal(
        ex.mark_breaks(own.asfreq("h"), [6, 7]), ex.mark_breaks(own, [6, 7]), check_freq=False
    )


def test_irregular_times_of_a_climate_model_are_parted_at_its_own_months():
    minutes = xr.date_range("2000", periods=2 * 360 * 144, freq="10min", calendar="360_day")
    dates = minutes[np.sort(np.random.default_rng(1).choice(minutes.size, 1500, replace=False))]
    with pytest.warns(ex.ExtremalWarning, match="no regular step"):
        marked = ex.mark_breaks(pd.Series(1.0, dates), [6, 7])
    assert [str(date) for date in marked.index[marked.isna()]] == ["2000-08-01 00:00:00"]
