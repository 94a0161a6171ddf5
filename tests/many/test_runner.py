"""Every way into the runner gives the numbers of a single call."""

import contextlib
import io
import pickle
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

import extremal as ex
from extremal.cli import main
from extremal.many.runner import Dates
from extremal.series import calendars
from tests.many.support import field
from tests.support import allow_few

pytest.importorskip("netCDF4", reason="the extra grid is not installed")
pytestmark = allow_few
FIELDS = ("theta", "low", "high")
SIZES = {"h": 2400, "D": 1500, "MS": 900}


def stations(step, calendar, pattern, seed):
    """A plain station, beside one whose values or dates follow another pattern."""
    rng, n = np.random.default_rng(seed), SIZES[step]
    dates = xr.date_range(
        "1951-05-15" if step == "h" else "1951", periods=n, freq=step, calendar=calendar
    )
    plain, other = (
        pd.Series(np.log(ex.processes.ARMAX(0.7).sample(n, rng=rng)), dates) for _ in "ab"
    )
    match pattern:
        case "off-step reports":
            chosen = np.sort(rng.choice(n - 1, n // 15, replace=False))
            extra = type(dates)([dates[i] + pd.Timedelta("20min").to_pytimedelta() for i in chosen])
            other = pd.concat([other, other.iloc[chosen].set_axis(extra)]) if step == "h" else other
        case "every third":
            other = other[::3]
        case "a few lost" | "many lost":
            other = other.mask(rng.random(n) < (0.03 if pattern == "a few lost" else 0.25))
        case "absent rows":
            plain, other = (each.drop(dates[n // 3 : n // 3 + 30]) for each in (plain, other))
    frame = pd.DataFrame({"plain": plain, "other": other}).sort_index().round(3)
    return frame.set_axis(type(dates)(frame.index, name="time"))


def command(*line):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        assert main([*map(str, line), "--method", "runs", "--quantile", "0.8"]) == 0


@settings(max_examples=12)
@given(
    st.sampled_from(list(SIZES)),
    st.sampled_from(["standard", "noleap", "360_day"]),
    st.sampled_from(["off-step reports", "every third", "a few lost", "many lost", "absent rows"]),
    st.sampled_from([None, [7], [6, 7, 8], [12, 1, 7]]),
    st.integers(0, 99),
)
@example("h", "standard", "off-step reports", [6, 7, 8], 1)
@example("MS", "standard", "a few lost", [7], 1)
@example("h", "noleap", "every third", [7], 1)
def test_every_way_in_equals_the_single_call(step, calendar, pattern, months, seed):
    frame, season = stations(step, calendar, pattern, seed), months or range(1, 13)
    array = xr.DataArray(frame.to_numpy(), {"time": frame.index, "station": list(frame)}, name="x")
    singles = [ex.runs(ex.mark_breaks(frame[name], season), quantile=0.8) for name in frame]
    found = {
        way: ex.for_each(data, ex.runs, quantile=0.8, months=season)
        for way, data in {
            "frame": frame,
            "mapping": dict(frame.items()),
            "array": array,
            "lazy": array.chunk(station=1),
        }.items()
    }
    flags = ["--months", ",".join(map(str, months))] if months else []
    with tempfile.TemporaryDirectory() as folder:
        source, table, grid = (Path(folder, name) for name in ("in.nc", "by.csv", "grid.nc"))
        array.to_netcdf(source)
        command("estimate", source, "--by", "station", "-o", table, *flags)
        command("grid", source, "-o", grid, *flags)
        found |= {"--by": pd.read_csv(table, converters=dict.fromkeys(FIELDS, float))}
        found |= {"grid": xr.load_dataset(grid)}
    expected = [(fit.theta, *fit.confidence_interval()) for fit in singles]
    for way, result in found.items():
        numbers = np.transpose([result[name] for name in FIELDS])
        np.testing.assert_array_equal(numbers, expected, err_msg=way)


@pytest.mark.parametrize(("pattern", "true"), [("off-step reports", 0.3), ("every third", 0.657)])
def test_a_column_gets_the_estimate_that_it_has_alone(pattern, true):
    frame, name = stations("h", "standard", pattern, 1), "other" if "third" in pattern else "plain"
    together = ex.for_each(frame, ex.runs, quantile=0.8, months=[6, 7]).loc[name, "theta"]
    assert together == ex.runs(ex.mark_breaks(frame[name].dropna(), [6, 7]), quantile=0.8).theta
    assert together == pytest.approx(true, abs=0.12)


def test_one_month_a_year_has_no_clusters():
    frame = stations("MS", "standard", "many lost", 1)
    assert ex.for_each(frame, ex.runs, quantile=0.8, months=7)["theta"].tolist() == [1, 1]


def test_the_calendar_is_worked_out_once_for_all_the_cells(monkeypatch):
    made, make = [], calendars.ModelCalendar.__init__
    monkeypatch.setattr(calendars.ModelCalendar, "__init__", lambda *a: made.append(make(*a)))
    data = field(calendar="noleap", years=6)
    ex.for_each(data, lambda x: ex.return_level(ex.anomalies(x), period=5), months=[6, 7, 8])
    assert len(made) == 2  # The whole years, and their summers.


def test_a_worker_unpacks_the_dates_once():
    sent = pickle.dumps(Dates(pd.date_range("2000", periods=9)))
    assert pickle.loads(sent).index is pickle.loads(sent).index
