"""The cost of `read_series`: its time against that of pandas, and its memory."""

import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import extremal as ex
from tests.benchmarks.measure import Row, duration

# A new process, because the peak of this one has been set by other jobs.
PEAK = """
import sys, warnings
import extremal as ex
def peak():
    with open("/proc/self/status") as status:
        return next(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))
before = peak()
warnings.simplefilter("ignore")
ex.read_series(sys.argv[1], "value")
print(peak() - before)
"""


def _write(path, layout, rows):
    """Write ten-minute values, and return the options with which pandas reads them."""
    rng = np.random.default_rng(1)
    times = np.datetime64("1950-01-01T00:00:00") + np.arange(rows) * np.timedelta64(10, "m")
    frame = pd.DataFrame({"value": rng.gumbel(size=rows).round(3)})
    dates, options = [time.replace("T", " ") for time in times.astype(str).tolist()], {}
    if layout == "ten columns, 2% missing":
        frame["value"] = frame["value"].mask(rng.random(rows) < 0.02)
        others = {name: rng.normal(size=rows).round(1) for name in "abcdefg"}
        frame = frame.assign(station="Oslo", **others)
    if layout == "day first, decimal commas":
        dates = [f"{date[8:10]}.{date[5:7]}.{date[:4]}{date[10:16]}" for date in dates]
        options = {"sep": ";", "decimal": ","}
    frame.set_axis(pd.Index(dates, name="date")).to_csv(path, **options)
    return options


def _cpu_times(*jobs):
    """The least processor time of each job. They take turns, so other work slows them alike."""
    times = np.zeros((5, len(jobs)))
    for turn, position in np.ndindex(times.shape):
        started = time.process_time()
        jobs[position]()
        times[turn, position] = time.process_time() - started
    return times.min(axis=0)


def run():
    layouts = ["ISO dates and values", "ten columns, 2% missing", "day first, decimal commas"]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "series.csv")
        for layout in layouts:
            options = _write(path, layout, 10**6)
            ours, plain = (
                partial(ex.read_series, path, "value"),
                partial(pd.read_csv, path, **options),
            )
            # Of the ways to ask pandas for dates, this is the fastest.
            dated = partial(plain, parse_dates=["date"], dayfirst=bool(options))
            series, frame = ours(), dated()
            assert (series.index == frame["date"]).all()
            np.testing.assert_allclose(series, frame["value"])
            own, *peers = _cpu_times(ours, dated, plain)
            for peer, how, goal in zip(peers, ["parsing", "not parsing"], ["2×", ""], strict=True):
                measured = f"{duration(own)} against {duration(peer)}: {own / peer:.1f}×"
                yield Row(f"time, {layout}; pandas {how} dates", measured, goal, own <= 2 * peer)
            if sys.platform != "linux":
                yield Row(f"memory, {layout}", "needs Linux", "6×", None)
                continue
            _write(path, layout, 10**14 // path.stat().st_size)
            peak, size = (
                int(subprocess.check_output([sys.executable, "-c", PEAK, path])),
                path.stat().st_size,
            )
            measured = f"{peak / 1e6:.0f} MB for {size / 1e6:.0f} MB: {peak / size:.1f}×"
            yield Row(f"memory, {layout}", measured, "6×", peak <= 6 * size)
