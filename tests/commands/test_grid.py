import contextlib
import re
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import extremal as ex
from tests.book.pages import source as page_source
from tests.commands.support import SERIES, write_cities
from tests.many.support import field
from tests.support import allow_few

pytest.importorskip("netCDF4", reason="the extra grid is not installed")
from extremal.commands.grid import workers
from extremal.files import grids as source

pytestmark = allow_few
FIELD = field()
BY_MAPS = {"tasmax": {"chunksizes": (1, 3, 4), "zlib": True}}


def files():
    return sorted(path.name for path in Path().iterdir() if path.name != "station.csv")


def test_the_file_holds_the_librarys_numbers_with_cf_attributes_and_the_settings(run):
    FIELD.to_netcdf("in.nc")
    line = "grid in.nc --variable tasmax --months 6,7,8 --return-period 5,20 -o theta.nc"
    result, saved = run(line), xr.load_dataset("theta.nc")
    assert (result.code, result.out) == (
        0,
        "Wrote theta.nc: estimates for 9 of 10 cells with data; 2 more are empty\n",
    )
    assert result.err.count("\n") == 1
    assert "1 of 10 series gave no result" in result.err
    thetas = ex.for_each(FIELD, ex.extremal_index, months=[6, 7, 8])
    levels = ex.for_each(FIELD, ex.return_level, months=[6, 7, 8], period=20)
    for name in ("theta", "low", "high", "threshold", "n"):
        np.testing.assert_array_equal(saved[name], thetas[name])
    np.testing.assert_array_equal(saved["return_level"].sel(return_period=20), levels["level"])
    np.testing.assert_allclose(saved["return_level_high"][1], levels["high"], rtol=1e-7)
    assert (saved["theta"].units, saved["return_level"].units) == ("1", "K")
    assert all("long_name" in array.attrs for array in saved.values())
    assert (saved["lat"].units, saved["height"], saved.Conventions) == (
        "degrees_north",
        2,
        "CF-1.8",
    )
    assert (saved.history, saved.extremal_months) == (f"extremal {line}", "6,7,8")
    assert ((saved["status_flag"] == 2) == saved["theta"].isnull()).all()
    assert "constant" in saved["status"][0, 1].item()


def test_anomalies_the_lower_tail_and_a_method_reach_each_cell(run):
    FIELD.to_netcdf("in.nc")
    run(
        "grid in.nc --anomalies --lower-tail --method runs --quantile 0.9 "
        "--return-period 5 -o out.nc"
    )
    saved, unusual = xr.load_dataset("out.nc"), ex.anomalies(FIELD[:, 2, 2])
    assert saved["theta"][2, 2] == ex.runs(-unusual, quantile=0.9).theta
    expected = ex.return_level(unusual, period=5, quantile=0.9, lower_tail=True).level
    assert saved["return_level"][0, 2, 2] == expected
    assert (saved["return_level"].units, saved.extremal_anomalies) == ("1", "yes")


def by_year(data, **options):
    for year, part in data.groupby("time.year"):
        part.to_netcdf(f"in_{3000 - year}.nc", **options)  # The names run against the years.
    return "in_*.nc"


LAYOUTS = {
    "one file": lambda data: data.to_netcdf("in.nc") or "in.nc",
    "time last": lambda data: data.transpose(..., "time").to_netcdf("in.nc") or "in.nc",
    "compressed maps": lambda data: data.to_netcdf("in.nc", encoding=BY_MAPS) or "in.nc",
    "a file a year": by_year,
    "compressed years": lambda data: by_year(data, encoding=BY_MAPS),
    "zarr": lambda data: data.chunk(time=500).to_zarr("in.zarr", consolidated=False) and "in.zarr",
}


@pytest.fixture(scope="module")
def lasting_pool():
    """To start the command's workers takes longer than their work, so the first ones stay on."""
    real, pools = workers.ProcessPoolExecutor, []

    def pool(count, **options):
        pools[:] = pools or [real(count, **options)]
        return SimpleNamespace(submit=pools[0].submit, _max_workers=count, shutdown=Mock())

    yield pool
    for started in pools:
        started.shutdown(kill_workers=True)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_grid_too_large_for_one_chunk_gives_the_same_in_any_layout(
    run, monkeypatch, lasting_pool, layout
):
    monkeypatch.setattr(workers, "ProcessPoolExecutor", lasting_pool)
    data = field(years=6, calendar="360_day" if "years" in layout else "standard")
    monkeypatch.setattr(source, "CHUNK_VALUES", 1200)
    name = LAYOUTS[layout](data)
    before = files()
    assert run(f"grid {name} --months 12,1,2 -o out.nc").code == 0
    expected = ex.for_each(data, ex.extremal_index, months=[12, 1, 2])
    saved = xr.load_dataset("out.nc")
    for variable in ("theta", "high", "n"):
        xr.testing.assert_equal(saved[variable], expected[variable])
    assert files() == sorted([*before, "out.nc"])


def test_each_file_has_its_own_packing_and_a_missing_year_is_a_break(run):
    data = field(years=6, spoilt=False).round(1)
    for year, part in data.groupby("time.year"):
        packing = {
            "dtype": "i2",
            "scale_factor": 0.1,
            "add_offset": year - 1700.0,
            "_FillValue": -1000,
        }
        if year != 1993:
            part.to_netcdf(f"{year}.nc", encoding={"tasmax": packing})
    run("grid 199?.nc --method runs --threshold 294.05 -o out.nc")
    saved = xr.load_dataset("out.nc").isel(lat=1, lon=1)
    series = data[:, 1, 1].where(data["time.year"] != 1993)
    assert (saved["theta"], saved["status"]) == (ex.runs(series, threshold=294.05).theta, "")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda part: part.assign_attrs(units="degC"), "differ in their units: K and degC"),
        (lambda part: part.assign_coords(lon=part["lon"] + 1), "different grids: 'lon'"),
        (lambda part: part.convert_calendar("noleap"), "differ in their calendar"),
        (lambda part: FIELD[1960:], "overlap in time"),
        (lambda part: part.assign_coords(height=10.0), "different grids: 'height'"),
    ],
)
def test_files_that_do_not_belong_together_are_refused(run, change, cause):
    FIELD[:2000].to_netcdf("a.nc")
    change(FIELD[2000:]).to_netcdf("b.nc")
    assert cause in run("grid a.nc b.nc -o out.nc").refusal()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("in.nc -o in.nc", "it is the input file"),
        ("none.nc -o old.nc", "No such file"),
        ("station.csv -o old.nc", "no NetCDF file and no Zarr store"),
        ("in.nc --variable tas -o old.nc", "For --variable, choose from 'tasmax'"),
        ("in.nc --method runs --threshold 999 -o old.nc", "No exceedances of the threshold 999"),
    ],
)
def test_a_refusal_names_its_cause_and_keeps_the_old_output(run, line, cause):
    FIELD.to_netcdf("in.nc")
    Path("old.nc").write_text("old")
    assert cause in run(f"grid {line}").refusal()
    assert (files(), Path("old.nc").read_text()) == (["in.nc", "old.nc"], "old")


def test_an_interrupt_while_writing_leaves_the_old_output_and_no_draft(run, monkeypatch):
    def interrupted(self, path, **options):
        path.write_text("half")
        raise KeyboardInterrupt

    FIELD.to_netcdf("in.nc")
    Path("old.nc").write_text("old")
    monkeypatch.setattr(xr.Dataset, "to_netcdf", interrupted)
    assert "Interrupted" in run("grid in.nc -o old.nc").refusal(130)
    assert (files(), Path("old.nc").read_text()) == (["in.nc", "old.nc"], "old")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_during_the_run_leaves_nothing_behind(run, monkeypatch, name):
    monkeypatch.setenv("DASK_NUM_WORKERS", "2" if name == "SIGINT" else "1")
    field((20, 20), spoilt=False).to_netcdf(
        "in.nc", encoding={"tasmax": {"chunksizes": (9, 20, 20)}}
    )
    Path("old.nc").write_text("old")
    script = (
        "import signal, sys; from extremal import cli; from extremal.files import grids as source;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "signal.signal(signal.SIGHUP, signal.SIG_DFL);"
        "source.CHUNK_VALUES = 200_000; sys.exit(cli.main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", script, "grid", "in.nc", "--anomalies", "-o", "old.nc"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while not list(Path().glob(".extremal-*/copy.zarr/values/c")) and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(getattr(signal, name))
        assert process.communicate()[1] == "extremal: error: Interrupted.\n"
    assert (process.returncode, Path("old.nc").read_text()) == (130, "old")
    assert files() == ["in.nc", "old.nc"]


def test_without_the_extra_the_error_gives_the_line_that_installs_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "dask", None)
    assert 'pip install ".[grid]"' in run("grid in.nc -o out.nc").refusal()


def test_the_other_commands_read_one_cell_in_a_models_calendar(run):
    data = field(calendar="360_day")
    data.to_netcdf("in.nc")
    assert "--where lat=50.0 --where lon=0.0" in run("estimate in.nc").refusal()
    flags = "in.nc --where lat=52 --where lon=0.5 --months 2,3 --return-period 10 --events e.csv"
    found = run(f"estimate {flags} --json").json
    assert found["theta"] == ex.extremal_index(ex.mark_breaks(data[:, 2, 2], [2, 3])).theta
    assert (found["start"], found["return_level_fit"]["per_year"]) == ("1991-02-01", 60)
    assert run(f"report {flags} --anomalies -o page.html").code == 0


def test_the_table_of_groups_has_the_numbers_of_for_each(run):
    cities = {"=a": SERIES, "b": -SERIES, "flat": SERIES * 0}
    write_cities(**cities)
    assert run("estimate cities.csv --by city --return-period 10 -o table.csv").code == 1
    saved = pd.read_csv("table.csv", index_col="group")
    expected = ex.for_each(cities, ex.extremal_index)
    assert list(saved.index) == ["'=a", "b", "flat"]
    np.testing.assert_allclose(saved[["theta", "low", "high"]], expected[["theta", "low", "high"]])
    assert saved["level_10"].iloc[0] == pytest.approx(ex.return_level(SERIES, period=10).level)
    assert saved.loc["flat", "status"] == expected.loc["flat", "status"]
    assert "--by" in run("estimate station.csv -o table.csv").refusal(2)


def test_the_lines_for_era5_in_the_chapter_run_as_printed(run, monkeypatch):
    distributed = pytest.importorskip("distributed")
    data = field(years=4).assign_attrs(valid_max=np.float32(305))
    data[:9, 2, 2] = 9.96921e36  # Never written.
    data = data.rename(time="valid_time", lat="latitude", lon="longitude").rename("t2m")
    for year, part in data.assign_coords(number=0).groupby("valid_time.year"):
        part.to_netcdf(f"era5_{year}.nc", encoding={"t2m": {"zlib": True}})
    chapter = page_source("book/practice/many_series")
    assert [
        run(line).code for line in re.findall(r"^extremal (grid .*)", chapter, re.MULTILINE)
    ] == [0, 0]
    by_command = xr.load_dataset("theta.nc")["theta"]
    monkeypatch.setattr(distributed, "Client", lambda address: contextlib.nullcontext())
    monkeypatch.setattr("dask.distributed.Client", distributed.Client)
    exec(
        re.search(r"^```python\n(.*?)^```", chapter, re.DOTALL | re.MULTILINE)[1],
        {"__name__": "__main__"},
    )
    assert by_command.count() == 9
    np.testing.assert_array_equal(xr.load_dataset("theta.nc")["theta"], by_command)


def test_stations_keep_their_names_and_files_in_another_order_are_refused(run):
    data = FIELD.isel(lat=2, drop=True).drop_vars("lon").rename(lon="station").to_dataset()
    data = data.assign(label=("station", list("abcd")), lat=("station", [1.0, 2, 3, 4]))
    data.isel(time=slice(2000)).to_netcdf("a.nc")
    data.isel(time=slice(2000, None), station=[3, 2, 1, 0]).to_netcdf("b.nc")
    assert "different grids" in run("grid a.nc b.nc -o out.nc").refusal()
    run("grid a.nc -o out.nc")
    saved = xr.load_dataset("out.nc")["theta"]
    assert (list(saved["label"]), list(saved["lat"])) == (list("abcd"), [1, 2, 3, 4])


def test_codes_that_the_file_does_not_declare_become_breaks(run):
    data = FIELD.copy()
    data[:3] = np.reshape([-9999, 1e20, 777.7], (3, 1, 1))
    data.to_netcdf("in.nc")
    run("grid in.nc --missing 777.7 -o out.nc")
    saved = xr.load_dataset("out.nc").isel(lat=2, lon=2)
    assert (saved["n"], saved["theta"]) == (len(data) - 3, ex.extremal_index(FIELD[3:, 2, 2]).theta)


def test_a_grid_follows_a_trend_and_keeps_its_slope(run):
    FIELD.to_netcdf("in.nc")
    assert run("grid in.nc --variable tasmax --return-period 20 --trend -o t.nc").code == 0
    saved = xr.load_dataset("t.nc")
    levels = ex.for_each(FIELD, ex.return_level, period=20, covariate="time")
    np.testing.assert_allclose(saved["return_level"][0], levels["level"])
    np.testing.assert_allclose(saved["level_slope_high"], levels["slope_high"])
    assert saved["level_slope"].long_name == "change of the return level for each year"
    assert (saved["level_probability_ratio"].count(), saved.extremal_covariate) == (9, "time")
