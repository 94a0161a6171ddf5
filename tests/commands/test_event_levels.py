"""``--event-level``, and the measures of the listed events."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import extremal as ex
from tests.commands.support import SERIES, write_cities

pytest.importorskip("netCDF4", reason="the extra grid is not installed")

pytestmark = pytest.mark.filterwarnings("ignore::extremal.ExtremalWarning")


def test_the_levels_and_the_events_are_those_of_the_library(run):
    flags = "--event-level total-excess --threshold 2 --return-period 5,20 --events events.csv"
    found = run(f"estimate station.csv {flags} --json").json
    fit = ex.event_level(SERIES, threshold=2, measure="total_excess", period=20)
    assert found["event_levels"] == fit.curve([5, 20]).to_dict("records")
    assert found["event_level_fit"]["n_events"] == fit.n_events
    table = pd.read_csv("events.csv")
    assert list(table) == [
        *("start", "end", "size", "peak", "peak_time", "cut", "threshold", "run_length"),
        *("duration", "total_excess", "return_period", "measure"),
    ]
    names = ["duration", "total_excess", "return_period"]
    assert_allclose(table[names], fit.events[names])


def test_listed_events_get_the_periods_of_their_own_run_length_or_none_without_dates(run):
    run("estimate station.csv --events events.csv --run-length 4")
    fit = ex.event_level(SERIES, quantile=0.95, run_length=4)
    assert_allclose(pd.read_csv("events.csv")["return_period"], fit.events["return_period"])
    assert run("estimate station.csv --events events.csv --no-dates --column tmax").code == 0
    assert pd.read_csv("events.csv")["return_period"].isna().all()


def test_listed_periods_that_gaps_spoil_draw_a_warning(run):
    SERIES.mask(np.arange(SERIES.size) % 9 == 0).to_csv("holed.csv")
    assert (
        "return periods are in doubt" in run("estimate holed.csv --events e.csv --quantile 0.8").err
    )


def test_dry_spells_need_no_theta(run):
    rain = (10 * SERIES.clip(0.8) - 8).round(1)
    write_cities(A=rain, B=rain)
    fit = ex.event_level(rain, threshold=1, lower_tail=True)
    flags = "--lower-tail --threshold 1 --event-level"
    done = run(f"estimate cities.csv --where city=A {flags}")
    assert done.code == 0
    assert f"100-year event     duration {fit.level:.3g} days" in done.out
    assert "There is no estimate of theta" in done.err
    assert run(f"estimate cities.csv --where city=A {flags} --json").json["theta"] is None
    assert "nan" not in run(f"estimate cities.csv --by city {flags} -o out.csv").out
    assert_allclose(pd.read_csv("out.csv")["event_level_100"], fit.level)


def test_a_grid_has_durations_in_hours(run):
    x = SERIES.set_axis(pd.date_range("2001", periods=SERIES.size, freq="6h", name="time"))
    array = xr.concat([x.to_xarray(), x.to_xarray() * np.nan], "cell").assign_attrs(units="m")
    array.to_netcdf("in.nc")
    assert (
        run(
            "grid in.nc --event-level --return-period 5 --threshold 2 -o out.nc --plot out.png"
        ).code
        == 0
    )
    fit = ex.event_level(x, threshold=2, period=5)
    with xr.open_dataset("out.nc") as found:
        levels = [
            found[f"event_level{end}"].sel(return_period=5)[0] for end in ("", "_low", "_high")
        ]
        assert_allclose(levels, 6 * np.array([fit.level, *fit.confidence_interval()]))
        assert (found["event_level"].units, found["event_threshold"].units) == ("hour", "m")
        assert found["event_level"].ancillary_variables == "event_serious"


def test_the_report_measures_each_event(run):
    assert run("report station.csv -o page.html --event-level --threshold 2").code == 0
    page, fit = Path("page.html").read_text("utf-8"), ex.event_level(SERIES, threshold=2)
    top = fit.events.nlargest(1, "peak").iloc[0]
    assert f"<td>{top['duration']}</td><td>{top['total_excess']:.4g}</td>" in page
    assert "Duration (days)" in page
    assert f"{fit.level:.3g} days" in page


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--event-level peak", "invalid choice"),
        ("--event-level --run-length 0", "at least 1"),
        ("--event-level --trend --return-period 100", "cannot follow a trend"),
    ],
)
def test_a_wrong_call_is_named(run, flags, cause):
    assert cause in run(f"estimate station.csv {flags}").refusal(2)
