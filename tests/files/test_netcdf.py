import gzip
import sys

import numpy as np
import pandas as pd
import pytest

import extremal as ex
from extremal.files import read_groups
from tests.many.support import field
from tests.support import allow_few

netcdf = pytest.importorskip("netCDF4", reason="netCDF4 is not installed")
pytestmark = allow_few


def write(path, raw, kind="i2", form="NETCDF4", times=None, calendar="standard", **attributes):
    """A file with exactly these stored values and attributes."""
    with netcdf.Dataset(path, "w", format=form) as file:
        file.createDimension("time", len(raw))
        time = file.createVariable("time", "f8", ["time"])
        time.setncatts({"units": "days since 2001-02-27", "calendar": calendar})
        time[:] = np.arange(len(raw)) if times is None else times
        values = file.createVariable("t", kind, ["time"], fill_value=attributes.pop("fill", None))
        values.set_auto_maskandscale(False)
        values.setncatts(attributes)
        values[:] = raw
    return path


NAN = np.nan
PACKED = {"scale_factor": 0.5, "add_offset": 10.0}
STORED = {
    "packed, with a fill value": ([2, -99, 4], PACKED | {"fill": -99}, [11, NAN, 12]),
    "a missing value": ([2, 77, 4], {"missing_value": np.int16(77)}, [2, NAN, 4]),
    "never written": ([2, -32767, -32766], PACKED, [11, NAN, -16373]),
    "never written, floats": ([2, 9.969209968386869e36, 4], {"kind": "f4"}, [2, NAN, 4]),
    "a packed range": (
        [0, 8, 9, -1],
        PACKED | {"valid_range": np.int16([0, 8])},
        [10, 14, NAN, NAN],
    ),
    "an unpacked limit": ([0, 8, 12], PACKED | {"valid_max": 14.0}, [10, 14, NAN]),
    "a limit of floats": (
        [0.5, -3, 2],
        {"kind": "f4", "valid_min": np.float32(0.5)},
        [0.5, NAN, 2],
    ),
    "undeclared codes": ([2, -9999, 1e20, 4], {"kind": "f4"}, [2, NAN, NAN, 4]),
    "units of time": ([2, 3, 4], {"units": "seconds"}, [2, 3, 4]),
}


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("case", STORED)
def test_fill_values_packing_and_limits_are_decoded(tmp_path, case, form):
    raw, attributes, expected = STORED[case]
    series = ex.read_series(write(tmp_path / "a.nc", raw, form=form, **attributes))
    np.testing.assert_array_equal(series, expected)
    assert series.attrs["missing"] == np.isnan(expected).sum()
    assert (series.name, series.index[2]) == ("t", pd.Timestamp("2001-03-01"))


@pytest.mark.parametrize(
    ("calendar", "days"),
    [("360_day", ["02-27", "02-28", "02-29", "02-30", "03-01"]),
     ("noleap", ["02-27", "02-28", "03-01", "03-02", "03-03"])],
)  # fmt: skip
def test_a_models_calendar_is_kept_and_an_absent_day_is_a_break(tmp_path, calendar, days):
    path = write(tmp_path / "a.nc", [1, 2, 3, 5], times=[0, 1, 2, 4], calendar=calendar)
    with pytest.warns(ex.ExtremalWarning, match="1 absent date"):
        series = ex.read_series(path)
    assert [date.strftime("%m-%d") for date in series.index] == days
    np.testing.assert_array_equal(series, [1, 2, 3, NAN, 5])


def test_a_place_is_chosen_by_its_coordinates(tmp_path):
    data = field(years=1)
    data.to_dataset().assign(other=data + 1).to_netcdf(path := tmp_path / "a.nc")
    with pytest.raises(ValueError, match="column=, choose from 'tasmax', 'other'"):
        ex.read_series(path)
    with pytest.raises(ValueError, match=r"12 series.*where=\{'lat': '50.0', 'lon': '0.0'\}"):
        ex.read_series(path, "tasmax")
    with pytest.raises(ValueError, match=r"no value 0\.3\. The nearest is 0\.25"):
        ex.read_series(path, "tasmax", where={"lat": 51, "lon": 0.3})
    series = ex.read_series(path, "TASMAX", where={"lat": 52, "lon": "-359.75"})
    np.testing.assert_array_equal(series, data[:, 2, 1])
    assert series.attrs["units"] == "K"


def test_stations_are_read_by_their_names(tmp_path):
    data = field(years=1).isel(lat=2, drop=True).drop_vars("lon").rename(lon="station")
    data.to_dataset().assign(name=("station", list("abcd"))).to_netcdf(path := tmp_path / "a.nc")
    groups = read_groups(path, by="name")
    assert list(groups) == list("abcd")
    np.testing.assert_array_equal(groups["c"], data[:, 2])
    np.testing.assert_array_equal(ex.read_series(path, where={"name": "c"}), data[:, 2])


def test_the_other_options_and_a_packed_file(tmp_path):
    path = write(tmp_path / "a.nc", [1, 99, 3, 4], times=[0, 1, 2, 2])
    (packed := tmp_path / "a.nc.gz").write_bytes(gzip.compress(path.read_bytes()))
    np.testing.assert_array_equal(ex.read_series(packed, missing=99, repeated="max"), [1, NAN, 4])
    assert ex.read_series(path, date=False).tolist() == [1, 99, 3, 4]
    with pytest.raises(ValueError, match="2001-03-01 00:00:00 is repeated"):
        ex.read_series(path)
    with pytest.raises(ValueError, match="Leave out decimal="):
        ex.read_series(path, decimal=",")


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, form):
    path = write(tmp_path / "a.nc", np.arange(5000), form=form)
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.raises(ValueError, match="NetCDF file cannot be read"):
        ex.read_series(path)


def test_without_the_extra_the_error_gives_the_line_that_installs_it(tmp_path, monkeypatch):
    path = write(tmp_path / "a.nc", [1, 2, 3])
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(ValueError, match=r'pip install "\.\[grid\]"'):
        ex.read_series(path)
