"""Grids as providers store them. `read_grid`, the reader and the command decode them alike."""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import extremal as ex
from extremal.files import read_grid, read_groups
from tests.many.support import DAYS, classic_file, temperatures
from tests.support import allow_few

netcdf = pytest.importorskip("netCDF4", reason="the extra grid is not installed")
FIELD = temperatures()
STATIONS = FIELD.to_numpy().reshape(-1, 4)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def concerns_of(paths):
    with pytest.warns(ex.ExtremalWarning) as caught:
        data = read_grid(paths)
    return data, caught[0].message.concerns


def ragged(form):
    """The stations begin 0, 10, 20 and 30 days late."""
    day, station = np.nonzero(np.arange(DAYS.size)[:, None] >= 10 * np.arange(4))
    names = {"name": ("station", list("abcd"), {"cf_role": "timeseries_id"})}
    if form == "padded":
        rows = np.arange(DAYS.size) + 10 * np.arange(4)[:, None]
        times = np.append(DAYS, np.full(30, "NaT", DAYS.dtype))[rows]
        values = np.take_along_axis(STATIONS.T, rows.clip(max=DAYS.size - 1), axis=1)
        dims = ("station", "obs")
        return xr.Dataset({"t": (dims, values)}, names | {"time": (dims, times)})
    link = "obs", station.astype("i4"), {"instance_dimension": "station"}
    if form == "contiguous":
        link = "station", np.bincount(station), {"sample_dimension": "obs"}
        day, station = (each[station.argsort(kind="stable")] for each in (day, station))
    variables = {"t": ("obs", STATIONS[day, station]), "link": link}
    return xr.Dataset(variables, names | {"time": ("obs", DAYS[day])})


@pytest.mark.parametrize("form", ["indexed", "contiguous", "padded"])
def test_ragged_stations_are_never_joined(form):
    ragged(form).to_netcdf("a.nc")
    grid, groups = read_grid("a.nc"), read_groups("a.nc", by="name")
    assert list(grid["name"]) == list(groups) == list("abcd")
    for place, series in enumerate(groups.values()):
        expected = pd.Series(STATIONS[:, place], DAYS)[10 * place :]
        assert series.to_dict() == grid[place].to_series().dropna().to_dict() == expected.to_dict()
    with pytest.raises(ValueError, match=r"4 series.*where=\{'name': 'a'\}"):
        ex.read_series("a.nc")
    assert ex.read_series("a.nc", where={"name": "c"}).equals(groups["c"])


@pytest.mark.parametrize("is_listed", [True, False])
def test_time_may_be_an_auxiliary_coordinate(is_listed):
    data = FIELD.swap_dims(time="step").to_dataset()
    (data if is_listed else data.reset_coords("time")).to_netcdf("a.nc")
    xr.testing.assert_equal(read_grid("a.nc"), FIELD)
    assert ex.read_series("a.nc", where={"lat": 40.1, "lon": 5.1}).index.equals(DAYS)


def test_files_of_one_map_each_are_joined():
    for day in range(3):
        FIELD[day].to_netcdf(f"{day}.nc")
    xr.testing.assert_equal(read_grid("?.nc"), FIELD[:3])


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize(("method", "first_month"), [("mean", 1), ("point", 2)])
def test_a_mean_that_is_stamped_at_its_end_stands_for_its_start(calendar, method, first_month):
    edges = xr.date_range("2001", "2004", freq="MS", calendar=calendar)
    data = temperatures(edges[1:], cell_methods=f"time: {method}").to_dataset()
    data["bounds"] = ("time", "two"), np.column_stack((edges[:-1], edges[1:]))
    data["time"].attrs["bounds"] = "bounds"
    data.to_netcdf("a.nc", encoding={"time": {"units": "days since 2000-01-01"}})
    series = ex.read_series("a.nc", where={"lat": 40.1, "lon": 5.1})
    assert read_grid("a.nc")["time"].dt.month[0] == series.index[0].month == first_month


def test_a_first_row_that_lasts_no_time_is_left_out():
    data = FIELD[:9].to_dataset()
    data["bounds"] = ("time", "two"), np.column_stack((DAYS[[0, *range(8)]], DAYS[:9]))
    data["time"].attrs["bounds"] = "bounds"
    data.to_netcdf("a.nc", encoding={"time": {"units": "days since 1981-01-01"}})
    xr.testing.assert_equal(read_grid("a.nc"), FIELD[1:9].assign_coords(time=DAYS[:8]))


def test_a_valid_range_is_masked_counted_and_kept_on_request():
    FIELD.assign_attrs(valid_range=np.float32([250, 306])).to_netcdf("a.nc")
    place, cell = {"where": {"lat": 40.1, "lon": 5.1}}, FIELD[:, 0, 0]
    with pytest.warns(ex.ExtremalWarning, match=f"leaves out {(cell > 306).sum().item()} values"):
        np.testing.assert_array_equal(ex.read_series("a.nc", **place), cell.where(cell <= 306))
    np.testing.assert_array_equal(ex.read_series("a.nc", keep_flagged=True, **place), cell)
    masked, (concern,) = concerns_of("a.nc")
    assert "keep_flagged=True" in concern
    xr.testing.assert_equal(masked, FIELD.where(FIELD <= 306))
    xr.testing.assert_equal(read_grid("a.nc", keep_flagged=True), FIELD)
    with pytest.warns(ex.ExtremalWarning, match="xarray does not apply"):
        ex.for_each(xr.load_dataarray("a.nc"), ex.runs, quantile=0.9)


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("length", [None, DAYS.size])
def test_a_classic_file_is_refused_as_soon_as_it_lacks_a_byte(form, length):
    classic_file("a.nc", form, length)
    np.testing.assert_array_equal(read_grid("a.nc"), FIELD)
    os.truncate("a.nc", Path("a.nc").stat().st_size - 1)
    for read in (read_grid, ex.read_series):
        with pytest.raises(ValueError, match="cut short"):
            read("a.nc")


def store(data, **encoding):
    options = {"encoding": {"t": encoding | {"chunks": (365, 2, 2)}}, "consolidated": False}
    data.to_dataset().to_zarr("a.zarr", **options)


def test_a_lost_chunk_never_reads_as_the_offset():
    store(FIELD, dtype="i2", scale_factor=0.01, add_offset=312.0, _FillValue=-32767)
    xr.testing.assert_allclose(read_grid("a.zarr"), FIELD, atol=0.01)
    shutil.rmtree("a.zarr/t/c/3")
    with pytest.raises(ValueError, match=r"lacks 1 of its 9 chunks.*read as 312"):
        read_grid("a.zarr")


def test_a_lost_chunk_of_floats_is_missing():
    store(FIELD)
    shutil.rmtree("a.zarr/t/c/3")
    assert read_grid("a.zarr").isnull().sum() == 4 * 365


def test_chunks_of_zeros_that_were_never_stored_are_read_with_a_warning():
    store(rain := (FIELD - 290).where(FIELD["time"].dt.year > 1982, 0).astype("i2"))
    data, (concern,) = concerns_of("a.zarr")
    assert concern.kind == "chunks absent"
    np.testing.assert_array_equal(data, rain)


EARLY, LATE = FIELD.sel(time=slice(None, "1984")), FIELD.sel(time=slice("1985", None))
TOGETHER = {
    "the old and the new store": lambda late: late.rename(time="valid_time"),
    "kelvin": lambda late: late.assign_attrs(units="kelvin"),
    "32 bits": lambda late: late.assign_coords(lat=late["lat"].astype("f4")),
    "a number": lambda late: late.assign_coords(number=0),
    "a dimension of one": lambda late: late.expand_dims(number=[0]),
    "time last": lambda late: late.transpose(..., "time"),
    "a scenario": lambda late: late.to_dataset().assign_attrs(experiment_id="ssp245"),
}


@pytest.mark.parametrize("names", ["ab", "ba"])
@pytest.mark.parametrize("change", TOGETHER)
def test_files_that_belong_together_are_one_series(change, names):
    EARLY.to_dataset().assign_attrs(experiment_id="historical").to_netcdf(f"{names[0]}.nc")
    TOGETHER[change](LATE).to_netcdf(f"{names[1]}.nc")
    xr.testing.assert_allclose(read_grid("?.nc").transpose("time", ...), FIELD)


@pytest.mark.parametrize(
    ("ours", "theirs", "is_same"),
    [
        ("m s**-1", "m/s", True),
        ("kg m-2 s-1", "kg/m^2/s", True),
        ("degrees Celsius", "degC", True),
        ("mm/day", "mm d-1", True),
        ("mm/day", "mm/h", False),
        ("hPa", "Pa", False),
        ("m", "mm", False),
        ("0.1 mm", "mm", False),
        ("m2", "m", False),
    ],
)
def test_units_are_compared_by_their_meaning(ours, theirs, is_same):
    EARLY.assign_attrs(units=ours).to_netcdf("a.nc")
    LATE.assign_attrs(units=theirs).to_netcdf("b.nc")
    if is_same:
        assert read_grid("?.nc").shape == FIELD.shape
    else:
        with pytest.raises(ValueError, match="differ in their units"):
            read_grid("?.nc")


@allow_few
def test_a_run_may_pass_2262():
    for year in (2250, 2260):
        months = xr.date_range(str(year), periods=120, freq="MS", use_cftime=True)
        temperatures(months).to_netcdf(f"{year}.nc")
    dates = read_grid("*.nc").indexes["time"]
    assert dates.equals(pd.date_range("2250", periods=240, freq="MS", unit="us"))


def test_a_month_that_stands_in_two_files_is_taken_from_the_first():
    EARLY.to_netcdf("a.nc")
    FIELD.where(FIELD["time"].dt.year > 1984, 0).sel(time=slice("1984-12", None)).to_netcdf("b.nc")
    data, (concern,) = concerns_of("?.nc")
    assert (concern.kind, concern.numbers["count"]) == ("files overlap", 31)
    xr.testing.assert_equal(data, FIELD)


def test_two_sets_of_monthly_files_are_refused():
    for month in (1, 2):
        for member in "ab":
            FIELD.sel(time=f"1981-{month}").to_netcdf(f"{member}{month}.nc")
    with pytest.raises(ValueError, match="overlap in time"):
        read_grid("*.nc")


@pytest.mark.parametrize(
    ("key", "values", "trait"),
    [
        ("source_id", ("one", "two"), "model"),
        ("variant_label", ("r1i1p1f1", "r2i1p1f1"), "member"),
        ("experiment_id", ("ssp126", "ssp585"), "scenario"),
        ("cell_methods", ("area: mean time: maximum", "area: time: mean"), "cell_methods"),
    ],
)
def test_files_of_different_runs_are_a_serious_concern(key, values, trait):
    for name, part, value in zip("ab", (EARLY, LATE), values, strict=True):
        part.assign_attrs({key: value}).to_dataset().assign_attrs({key: value}).to_netcdf(
            f"{name}.nc"
        )
    _, (concern,) = concerns_of("?.nc")
    assert (concern.weight, f"differ in their {trait}," in concern) == ("serious", True)


@pytest.mark.parametrize(
    ("sizes", "limit"), [((10**5, 10**5), "20,000,000 cells"), ((10**10, 1), "100,000,000")]
)
def test_a_small_file_that_declares_a_vast_grid_is_refused_at_a_stated_limit(sizes, limit):
    with netcdf.Dataset("a.nc", "w") as file:
        for name, size in zip(FIELD.dims, (3, *sizes), strict=True):
            file.createDimension(name, size)
            file.createVariable(name, "f8", name, chunksizes=[1])
        file["time"].units, file["time"][:] = "days since 2000-01-01", [0, 1, 2]
        file.createVariable("t", "f4", FIELD.dims, chunksizes=[1, 1, 1])
    with pytest.raises(ValueError, match=f"the limit is {limit}"):
        read_grid("a.nc")
