"""What makes a map usable: its masks, its coordinates, its tuning, its picture, clear faults."""

import errno
import os
import shutil
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.image import imread

import extremal as ex
from tests.many.support import DAYS, temperatures
from tests.support import allow_few

pytest.importorskip("netCDF4", reason="the extra grid is not installed")
from extremal.commands.grid import run as command
from extremal.files import grids

pytestmark = allow_few
FIELD = temperatures()
HOURS = pd.date_range("1981", "1996-12-31 18:00", freq="6h")
WEATHER = temperatures(HOURS, (3, 3))
SIX_HOURLY = WEATHER + np.float32(4) * (WEATHER["time"].dt.hour == 12)
SIX_HOURLY = SIX_HOURLY.rename("t")


def saved(run, line):
    result = run(f"grid {line} -o out.nc")
    assert result.code == 0, result.err
    return xr.load_dataset("out.nc"), result


def test_theta_and_the_level_each_have_their_own_mask_and_the_sea_is_no_failure(run):
    data = FIELD.copy()
    data[:, 0, 0] = np.nan
    data[:, 0, 1] += 9 * np.cos(DAYS.day_of_year / 58).to_numpy()  # It harms only theta.
    data[:, 1, 0] = np.exp(data[:, 1, 0] - 300)  # It harms only the level.
    data.to_netcdf("in.nc")
    found, result = saved(run, "in.nc --return-period 100")
    assert found["theta_serious"].to_numpy().tolist() == [[0, 1], [0, 0]]
    assert found["level_serious"].to_numpy().tolist() == [[0, 0], [1, 0]]
    assert found["status_flag"].to_numpy().tolist() == [[2, 1], [1, 1]]  # All have a far period.
    assert (found["status"][0, 0], "gave no result" in result.err) == ("no data", False)
    assert "Keep the peak of the season only (--months)" in result.err


def test_a_valid_range_is_counted_and_serious_only_in_its_own_tail(run):
    FIELD.assign_attrs(valid_range=np.float32([250, 306])).to_netcdf("in.nc")
    found, result = saved(run, "in.nc")
    assert f"{(FIELD > 306).sum().item()} values outside" in result.err
    assert found["theta_serious"].all()
    assert (found["n"] == (FIELD <= 306).sum("time")).all()
    assert not saved(run, "in.nc --lower-tail")[0]["theta_serious"].any()
    kept, result = saved(run, "in.nc --keep-flagged")
    xr.testing.assert_equal(kept["theta"], ex.for_each(FIELD, ex.extremal_index)["theta"])
    assert "valid range" not in result.err


def test_files_of_two_models_are_named_and_masked(run):
    for model, years in (("a", slice(None, "1984")), ("b", slice("1985", None))):
        FIELD.sel(time=years).to_dataset().assign_attrs(source_id=model).to_netcdf(f"{model}.nc")
    found, result = saved(run, "a.nc b.nc --return-period 5")
    assert "differ in their model, a and b" in result.err
    assert found["theta_serious"].all() & found["level_serious"].all()


def test_the_months_of_means_that_are_stamped_at_their_end_are_the_right_ones(run):
    edges = pd.date_range("1821", "2021", freq="MS")
    data = temperatures(edges[1:], cell_methods="time: mean").to_dataset()
    data["t"][edges[:-1].month == 5] += 30
    data["bounds"] = ("time", "two"), np.column_stack((edges[:-1], edges[1:]))
    data["time"].attrs["bounds"] = "bounds"
    data.to_netcdf("in.nc", encoding={"time": {"units": "days since 1800-01-01"}})
    found, _ = saved(run, "in.nc --months 6,7,8 --return-period 50")
    np.testing.assert_allclose(found["return_level"], 307, atol=1)


@pytest.mark.parametrize("flags", ["", "--months 6,7,8"])
def test_the_daily_cycle_is_named_and_its_remedy_gives_the_map_of_the_daily_maxima(run, flags):
    season = np.float32(6) * np.cos((SIX_HOURLY["time"].dt.dayofyear - 200) / 58.1)
    (data := (SIX_HOURLY + season).astype("f4").rename("t")).to_netcdf("in.nc")
    found, result = saved(run, f"in.nc {flags}")
    assert "that of the day. Take one value a day, as with --daily max" in result.err
    assert all("that of the day" in status for status in found["status"].to_numpy().flat)
    found, result = saved(run, f"in.nc {flags} --daily max")
    months = [6, 7, 8] if flags else None
    expected = ex.for_each(data.resample(time="D").max(), ex.extremal_index, months=months)
    xr.testing.assert_equal(found["theta"], expected["theta"])
    assert "that of the day" not in result.err


def test_hours_with_no_cycle_or_only_by_day_are_not_said_to_have_one():
    hourly = temperatures(pd.date_range("2001", periods=40_000, freq="h"))[:, 0, 0].to_series()
    for series in (hourly, hourly.where(hourly.index.hour.isin(range(8, 17)))):
        assert "that of the day" not in " ".join(ex.extremal_index(series).concerns)


def test_one_tuning_is_the_median_of_the_cells_own(run):
    SIX_HOURLY.to_netcdf("in.nc")
    own, one = (saved(run, f"in.nc {flags}")[0] for flags in ("", "--one-tuning"))
    assert np.unique(one["run_length"]).tolist() == [own["run_length"].median()]
    tuning = {"run_length": int(one.extremal_one_run_length), "quantile": one.extremal_one_quantile}
    expected = ex.for_each(SIX_HOURLY, ex.extremal_index, **tuning)
    xr.testing.assert_equal(one["theta"], expected["theta"])
    assert np.ptp((one["threshold"] < SIX_HOURLY).sum("time").to_numpy()) == 0
    assert "--one-tuning" in run("grid in.nc --one-tuning --method runs -o o.nc").refusal(2)


@pytest.mark.parametrize("rule", ["max", "mean", "min", "sum"])
@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_years_and_days_are_the_same_for_a_grid_and_a_series(run, rule, calendar):
    data = temperatures(xr.date_range("1981", periods=8000, freq="6h", calendar=calendar))
    data[4001] = np.nan  # Its day is a break.
    data.to_netcdf("in.nc")
    flags = f"in.nc --years 1982-1985 --daily {rule} --method runs"
    days = data.sel(time=slice("1982", "1985"))[:, 0, 0].astype(float).resample(time="D")
    expected = getattr(days, rule)(skipna=False)
    cell = saved(run, flags)[0].isel(lat=0, lon=0)
    series = run(f"estimate {flags} --where lat=40.1 --where lon=5.1 --json").json
    assert cell["n"] == series["n"] == expected.size - 1
    assert cell["theta"] == series["theta"] == ex.runs(expected, quantile=0.95).theta
    assert cell["threshold"] == pytest.approx(expected.quantile(0.95))


def test_an_hour_that_stands_twice_is_not_summed_twice(run):
    SIX_HOURLY[np.r_[:9, 8:4000]].to_netcdf("in.nc")
    assert "is repeated" in run("grid in.nc --daily sum -o out.nc").refusal()


@pytest.mark.parametrize(
    ("flags", "cause", "code"),
    [
        ("--years 2001-2010", "they run from 1981", 1),
        ("--years 2010-2001", "as 1991-2020", 2),
        ("--plot out.nc", "twice", 1),
        ("--plot in.nc", "the input file", 1),
        (f"--plot {'x' * 300}.png", "File name too long", 1),
    ],
)
def test_a_wrong_flag_is_named(run, flags, cause, code):
    FIELD.to_netcdf("in.nc")
    assert cause in run(f"grid in.nc {flags} -o out.nc").refusal(code)


@pytest.mark.parametrize("kind", ["coordinates", "variables", "along time"])
def test_latitudes_in_two_dimensions_stay_with_the_map(run, kind):
    data = FIELD.rename(lat="rlat", lon="rlon").to_dataset()
    lat, lon = xr.broadcast(data["rlat"] + 9, data["rlon"] + 9)
    extra = {"time": DAYS.size} if kind == "along time" else {}
    data = data.assign(lat=lat.expand_dims(extra), lon=lon.expand_dims(extra))
    data["rotated_latitude_longitude"] = 0
    data["t"].attrs["grid_mapping"] = "rotated_latitude_longitude"
    (data.set_coords(["lat", "lon"]) if kind == "coordinates" else data).to_netcdf("in.nc")
    theta = saved(run, "in.nc")[0]["theta"]
    assert set(theta.encoding["coordinates"].split()) == {"lat", "lon"}
    assert theta.grid_mapping == "rotated_latitude_longitude"
    np.testing.assert_array_equal(theta["lat"], lat)


def test_for_each_gives_each_variable_its_own_units():
    def units(estimator):
        return {n: v.attrs.get("units") for n, v in ex.for_each(FIELD, estimator).items()}

    theta, level = units(ex.extremal_index), units(ex.return_level)
    assert [theta[name] for name in ("theta", "low", "threshold", "n")] == ["1", "1", "K", "1"]
    assert [level[name] for name in ("level", "low", "shape", "period")] == ["K", "K", "1", "year"]
    assert units(lambda x: ex.return_level(ex.anomalies(x)))["level"] is None


SHAPES = {
    "a map": lambda data: data,
    "members": lambda data: data.expand_dims(member=["$a$", "b"]),
    "stations": lambda data: data.stack(site=["lat", "lon"]).reset_index("site"),
    "names": lambda data: data[:, 0].drop_vars("lon").rename(lon="site"),
    "one cell": lambda data: data[:, 0, 0],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_picture_has_a_cross_only_for_a_serious_concern(run, shape):
    crosses = []
    for data in (FIELD, FIELD.where(FIELD["time"].dt.dayofyear != 9, 999)):
        SHAPES[shape](data).to_netcdf("in.nc")
        saved(run, "in.nc --plot map.png")
        crosses.append((imread("map.png")[..., :3] == [1, 0, 0]).all(axis=2).any())
    assert crosses == [False, True]


def test_a_zip_from_copernicus_and_a_zipped_store_are_read_and_leave_nothing(run):
    FIELD.to_netcdf("instant.nc")
    FIELD.rename("tp").to_netcdf("accum.nc")
    with zipfile.ZipFile("download.nc", "w") as archive:
        archive.write("instant.nc")
        archive.write("accum.nc")
        archive.writestr("../provenance.json", "{}")
    FIELD.to_zarr("in.zarr", consolidated=False)
    shutil.make_archive("flat", "zip", "in.zarr")
    shutil.make_archive("nested", "zip", ".", "in.zarr")
    before, expected = set(Path().iterdir()), saved(run, "instant.nc")[0]["theta"]
    assert "choose from 'tp', 't'" in run("grid download.nc -o out.nc").refusal()
    for line in ("download.nc --variable t", "flat.zip", "nested.zip"):
        xr.testing.assert_equal(saved(run, line)[0]["theta"], expected)
    assert set(Path().iterdir()) == before | {Path("out.nc")}
    os.truncate("flat.zip", 999)
    assert "'flat.zip' cannot be unpacked" in run("grid flat.zip -o out.nc").refusal()


@pytest.mark.parametrize("name", ["in.nc", "in.zarr"])
def test_a_damaged_chunk_names_its_file(run, name):
    FIELD.to_netcdf("in.nc", encoding={"t": {"zlib": True}})
    FIELD.to_zarr("in.zarr", consolidated=False)
    with Path("in.nc" if name == "in.nc" else "in.zarr/t/c/0/0/0").open("rb+") as file:
        file.seek(-5000 if name == "in.nc" else 0, os.SEEK_END if name == "in.nc" else 0)
        file.write(bytes(500))
    assert f"{name!r} is damaged" in run(f"grid {name} -o out.nc").refusal()


def full(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_an_output_that_cannot_be_written_is_noticed_before_the_work(run, monkeypatch):
    FIELD.to_netcdf("in.nc")
    monkeypatch.setattr("tempfile.TemporaryFile", full)
    monkeypatch.setattr(command, "Source", pytest.fail)
    assert "Cannot write 'out.nc': No space left" in run("grid in.nc -o out.nc").refusal()


def test_a_disk_that_fills_up_during_the_copy_names_the_folder(run, monkeypatch):
    FIELD.to_netcdf("in.nc", encoding={"t": {"chunksizes": (1, 2, 2)}})
    monkeypatch.setattr(grids, "CHUNK_VALUES", 3000)
    monkeypatch.setattr(xr.Dataset, "to_zarr", full)
    assert f"scratch copy in {str(Path.cwd())!r}" in run("grid in.nc -o out.nc").refusal()


START = "import sys; from extremal import cli; from extremal.files import grids;"


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the size of files")
def test_a_disk_that_fills_up_under_the_output_names_it(run):
    FIELD.to_netcdf("in.nc")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000));"
    script = f"{START}{limit} sys.exit(cli.main('grid in.nc -o out.nc'.split()))"
    result = subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True)
    assert result.stderr.startswith("extremal: error: Cannot write 'out.nc'")
    assert sorted(path.name for path in Path().iterdir()) == ["in.nc", "station.csv"]


@pytest.mark.skipif(sys.platform != "linux", reason="it lists processes")
@pytest.mark.parametrize(
    "setting", ["grids.CHUNK_VALUES = 100_000", "pass"], ids=["dask", "joblib"]
)
def test_no_worker_outlives_a_killed_run(run, setting):
    psutil = pytest.importorskip("psutil")
    temperatures(shape=(40, 40)).to_netcdf("in.nc")
    script = f"{START}{setting}; cli.main('grid in.nc --anomalies -o out.nc'.split())"
    with psutil.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not any(
            "LokyProcess" in " ".join(child.cmdline()) for child in process.children()
        ):
            time.sleep(0.05)
        time.sleep(0.3)  # So that it has its task.
        workers = process.children()
        process.kill()

    def is_alive(worker):
        return worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 60
    while (left := list(filter(is_alive, workers))) and time.monotonic() < deadline:
        time.sleep(0.1)
    for worker in left:
        worker.kill()
    assert (len(workers) > 1, left) == (True, [])
