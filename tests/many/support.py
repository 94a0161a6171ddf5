"""A small field of clustered days, with a sea cell, a constant one and a short record."""

import sys
from contextlib import contextmanager
from multiprocessing import forkserver

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import extremal as ex


def field(shape=(3, 4), years=12, calendar="standard", spoilt=True):
    time = xr.date_range("1991", periods=365 * years, calendar=calendar)
    cells = np.prod(shape)
    paths = [
        ex.processes.ARMAX(0.2 + 0.5 * i / cells).sample(time.size, rng=i) for i in range(cells)
    ]
    values = (290 + 2 * np.log(paths)).astype(np.float32)
    if spoilt:
        values[0], values[1], values[2, 2:] = np.nan, 280, np.nan
        values[3, 100:130] = np.nan
    return xr.DataArray(
        values.T.reshape(-1, *shape),
        {
            "time": time,
            "lat": ("lat", 50.0 + np.arange(shape[0]), {"units": "degrees_north"}),
            "lon": 0.25 * np.arange(shape[1]),
            "height": 2.0,
        },
        ("time", "lat", "lon"),
        name="tasmax",
        attrs={"units": "K"},
    )


def as_frame(array):
    return pd.DataFrame(array.to_numpy().reshape(len(array), -1), array.indexes["time"])


DAYS = pd.date_range("1981", "1988-12-31")


def temperatures(times=DAYS, shape=(2, 2), **attributes):
    noise = np.random.default_rng(0).normal(size=(len(times), *shape))
    values = (300 + 3 * lfilter([0.7], [1, -0.7], noise, axis=0)).astype("f4")
    places = {"time": times, "lat": 40.1 + np.arange(shape[0]), "lon": 5.1 + np.arange(shape[1])}
    return xr.DataArray(values, places, tuple(places), "t", {"units": "K"} | attributes)


def classic_file(path, form, length):
    """With a header that is longer than a loss at the end. No `length` makes time the records."""
    import netCDF4

    with netCDF4.Dataset(path, "w", format=form) as file:
        file.history = "x" * 3001
        for name, size in {"time": length, "lat": 2, "lon": 2}.items():
            file.createDimension(name, size)
        file.createVariable("time", "i2", "time").units = "days since 1981-01-01"
        file.createVariable("t", "f4", ("time", "lat", "lon"))
        file["time"][:], file["t"][:] = np.arange(DAYS.size), temperatures().to_numpy()


@contextmanager
def _start_method():
    """On Linux the workers, and those that replace them, share one import of the library."""
    if sys.platform != "linux":
        yield "spawn"
        return
    forkserver.set_forkserver_preload(["distributed", "extremal"])
    forkserver.ensure_running()
    try:
        yield "forkserver"
    finally:
        forkserver._forkserver._stop()  # Else it outlives the tests, and its time goes uncounted.


@contextmanager
def on_a_cluster(threads_per_worker):
    distributed = pytest.importorskip("distributed", reason="Dask is not installed")
    with (
        _start_method() as method,
        distributed.dask.config.set({"distributed.worker.multiprocessing-method": method}),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=threads_per_worker, host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        ) as cluster,
        distributed.Client(cluster),
    ):  # fmt: skip
        yield
