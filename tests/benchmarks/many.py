"""Return levels, long clusters and many series, against their peers and on large files."""

import importlib.util
import tempfile
import time
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import extremal as ex
from extremal.studies.level_models import Site
from extremal.studies.trial_models import HELD_OUT, LONG_HELD_OUT
from tests.benchmarks.commands import BIN, watch
from tests.benchmarks.measure import Row, duration, speed_up, timed
from tests.benchmarks.peers import in_r

DAYS = pd.date_range("1981", periods=14_600)
SITE = Site(ex.processes.ARMAX(0.5), "Gumbel")
PROFILE = """{
  f <- evd::fpot(x, u, npp = 365.2425, cmax = TRUE, r = r, mper = -1 / log(0.99))
  capture.output(p <- profile(f, "rlevel"))
  c(f$estimate[[1]], confint(p))
}"""


def stations(count):
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        np.array([SITE.sample(40, rng=rng) for _ in range(count)]).T, DAYS, copy=False
    )


def absent(package):
    return importlib.util.find_spec(package) is None


def at_lowest_threshold(x):
    """The plain fit that a peer can repeat. It is one of the five that we average."""
    fit = ex.return_level(x)
    return ex.return_level(x, threshold=fit.by_threshold["threshold"][0], run_length=fit.run_length)


def evd_seconds(series):
    """The mean time of a level with its interval, at our tuning. The answers must agree."""
    seconds = []
    for _, x in series.items():
        fit = at_lowest_threshold(x)
        taken, theirs = in_r("evd", PROFILE, x.to_numpy(), u=fit.threshold, r=fit.run_length)
        assert_allclose(
            [fit.level, *fit.confidence_interval(method="plain-profile")], theirs, rtol=0.01
        )
        seconds.append(taken)
    return np.mean(seconds)


def pyextremes_seconds(series):
    from pyextremes import EVA

    seconds = []
    for _, x in series.items():
        fit, started = at_lowest_threshold(x), time.perf_counter()
        model = EVA(x)
        model.get_extremes("POT", threshold=fit.threshold, r=f"{24 * fit.run_length}h")
        model.fit_model(distribution="genpareto")
        level = model.get_return_value(-1 / np.log(0.99), alpha=0.95, n_samples=100)[0]
        seconds.append(time.perf_counter() - started)
        assert_allclose(fit.level, level, rtol=0.01)
    return np.mean(seconds)


def levels():
    warnings.simplefilter("ignore", ex.ExtremalWarning)
    data, has_evd = stations(1000), ex.r.version("evd")
    few = data.iloc[:, :5]
    one = timed(lambda: [ex.return_level(x).confidence_interval() for _, x in few.items()])[0] / 5
    in_evd = has_evd and evd_seconds(few)
    each = timed(lambda: ex.for_each(data, ex.return_level), 2)[0] / 1000
    for job, ours, theirs, goal in (
        ("`return_level` with its interval, 14,600 days; `evd::profile`", one, in_evd, 30),
        ("1000 such series by `for_each`, for each; a loop over evd", each, in_evd, 30),
        (
            "the same; pyextremes with 100 resamples",
            each,
            not absent("pyextremes") and pyextremes_seconds(few),
            100,
        ),
    ):
        yield (
            speed_up(job, ours, theirs, goal)
            if theirs
            else Row(job, "not installed", f"{goal}×", None)
        )


def events():
    """Each year's longest run above a threshold, which must be xclim's."""
    job = "the longest event of each year, 14,600 days; xclim's `longest_run`"
    series = [x for _, x in stations(20).items()]
    threshold = series[0].quantile(0.95)

    def ours(x):
        found = ex.decluster(x, threshold=threshold, run_length=1)
        return found["duration"].groupby(found["start"].dt.year).max()

    def level(x):
        return ex.event_level(x, threshold=threshold).confidence_interval()

    warnings.simplefilter("ignore")
    seconds = timed(lambda: list(map(level, series)))[0] / len(series)
    yield Row("`event_level` with its interval, 14,600 days", duration(seconds), "", None)
    if absent("xclim"):
        yield Row(job, "not installed", "1×", None)
        return
    from xclim.indices import run_length

    def theirs(array):
        return run_length.longest_run(array > threshold, freq="YS").to_numpy()

    arrays = [x.rename_axis("time").to_xarray() for x in series]
    (seconds, found), (in_xclim, wanted) = (
        timed(lambda f=f, data=data: list(map(f, data)))
        for f, data in ((ours, series), (theirs, arrays))
    )
    for longest, other in zip(found, wanted, strict=True):
        assert_allclose(longest.reindex(np.unique(DAYS.year), fill_value=0), other)
    yield speed_up(job, seconds / len(series), in_xclim / len(series), 1)


def thetas():
    warnings.simplefilter("ignore", ex.ExtremalWarning)
    data = stations(10_000)
    values = np.ascontiguousarray(data.to_numpy().T)
    sorting = timed(lambda: np.argsort(values, axis=1).shape, 1)[0]
    started = time.perf_counter()  # Once, so that the start of the workers counts.
    table = ex.for_each(data, ex.extremal_index)
    ours = time.perf_counter() - started
    assert table["theta"].iloc[-1] == ex.extremal_index(data.iloc[:, -1]).theta
    measured = f"{duration(ours)} against {duration(sorting)}: {ours / sorting:.1f} sorts"
    job = "θ with intervals for 10,000 series of 14,600 days; `numpy.argsort`"
    yield Row(job, measured, "2 sorts", ours <= 2 * sorting)


def unibm():
    """Its pooled estimate as its manual sets it, on some of the held-out models."""
    job = "`extremal_index` with its interval; UniBM"
    if absent("unibm"):
        yield Row(job, "not installed", "1×", None)
        return
    import unibm as rival

    def theirs(x):
        bundle = rival.prepare_ei_bundle(x, allow_zeros=False)
        path = rival.bootstrap_bm_ei_path(
            x,
            allow_zeros=False,
            base_path="bb",
            sliding=True,
            block_sizes=bundle.block_sizes,
            random_state=1,
        )
        fit = rival.estimate_pooled_bm_ei(
            bundle, base_path="bb", sliding=True, regression="FGLS", bootstrap_result=path
        )
        return fit.theta_hat, *fit.confidence_interval

    def ours(x):
        fit = ex.extremal_index(x)
        return fit.theta, *fit.confidence_interval()

    warnings.simplefilter("ignore")
    for kind, models, n in (("short", HELD_OUT, 8000), ("long", LONG_HELD_OUT, 40_000)):
        rng, found, seconds = np.random.default_rng(1), {ours: [], theirs: []}, {ours: 0, theirs: 0}
        for model in [*models.values()] * 5:
            # It takes positive values only. Both go by the ranks alone.
            x = pd.Series(model.sample(n, rng=rng)).rank(method="max").to_numpy()
            for method, results in found.items():
                started = time.perf_counter()
                results.append(np.divide(method(x), model.theta))
                seconds[method] += (time.perf_counter() - started) / (5 * len(models))
        yield speed_up(f"{job}, {kind} clusters, n = {n:,}", seconds[ours], seconds[theirs], 1)
        both = [np.array(results) for results in found.values()]
        errors = [1000 * np.mean(np.log(r[:, 0]) ** 2) for r in both]
        covered = [np.mean((r[:, 1] <= 1) & (r[:, 2] >= 1)) for r in both]
        yield Row(
            "there, 1000 times the squared log error",
            "{:.1f} against {:.1f}".format(*errors),
            "",
            None,
        )
        yield Row("there, the coverage", "{:.0%} against {:.0%}".format(*covered), "", None)


def write_grid(path, rows, by_maps):
    """280 cells in a row, so that 250 rows make 4 GB. Climate models store `by_maps`."""
    import netCDF4

    pool = stations(280).to_numpy(np.float32)
    with netCDF4.Dataset(path, "w") as file:
        for name, size in (("time", None if by_maps else len(DAYS)), ("lat", rows), ("lon", 280)):
            file.createDimension(name, size)
        file.createVariable("time", "f8", ["time"]).units = "days since 1981-01-01"
        file["time"][:] = np.arange(len(DAYS))
        layout = {"chunksizes": (1, rows, 280)} if by_maps else {"contiguous": True}
        values = file.createVariable("tasmax", "f4", ["time", "lat", "lon"], **layout)
        for first in range(0, len(DAYS), 365):
            days = first + np.arange(365)[:, None] + 53 * np.arange(rows)
            values[first : first + 365] = pool[days % len(DAYS)]


def grids():
    if absent("netCDF4"):
        yield Row("`extremal grid`", "the extra grid is not installed", "1.5 GB", None)
        return
    for layout, by_maps in (("contiguous", False), ("a chunk for each map", True)):
        with tempfile.TemporaryDirectory() as folder:
            path, runs = Path(folder, "in.nc"), []
            for rows in (25, 250):
                write_grid(path, rows, by_maps)
                runs.append(watch([BIN / "extremal", "grid", path, "-o", Path(folder, "out.nc")]))
            (small, _), (large, peak) = runs
            job = f"`extremal grid`, {path.stat().st_size / 1e9:.1f} GB, 70,000 cells, {layout}"
            yield Row(job, f"{duration(large)}, {peak / 1e9:.2f} GB", "1.5 GB", peak < 1.5e9)
            growth = f"{large / small:.1f} times its {duration(small)}"
            yield Row("against a tenth of the cells", growth, "12 times", large <= 12 * small)


def calendars():
    """The same cells in a model's calendar and in the standard one, by turns and on one core."""
    if absent("cftime"):
        yield Row("a `noleap` grid", "the extra grid is not installed", "1.5 times", None)
        return
    import xarray as xr

    values = stations(1000).to_numpy()
    for job, options in {
        "θ": {"estimator": ex.extremal_index},
        "θ of the summers": {"estimator": ex.extremal_index, "months": [6, 7, 8]},
        "return levels": {"estimator": ex.return_level},
    }.items():
        turns = np.empty((3, 2))
        for turn, side in np.ndindex(turns.shape):
            days = xr.date_range("1981", periods=len(DAYS), calendar=("noleap", "standard")[side])
            grid = xr.DataArray(values, {"time": days}, ("time", "cell"))
            with joblib.parallel_config(n_jobs=1), warnings.catch_warnings(action="ignore"):
                start = time.perf_counter()
                ex.for_each(grid, **options)
                turns[turn, side] = time.perf_counter() - start
        model, standard = turns.min(axis=0)
        measured = f"{duration(model)} against {duration(standard)}: {model / standard:.2f}"
        yield Row(f"{job}, 1000 cells of `noleap`", measured, "1.5 times", model <= 1.5 * standard)
