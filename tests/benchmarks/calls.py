"""Time the call that each line of standard input names. It runs on the baseline's library too."""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from extremal.studies.heatwaves import two_periods

import extremal as ex

MODEL = ex.processes.ARMAX(0.5)
RNG = np.random.default_rng(1)
DAYS = pd.date_range("1981", periods=14_600)
# Several series each, or the processor would learn the branches of one.
STATIONS = [pd.Series(np.log(MODEL.sample(DAYS.size, rng=RNG)), DAYS) for _ in range(20)]
PATHS = [MODEL.sample(8192, rng=RNG) for _ in range(20)]
YEARS = pd.date_range("1940", "2025-12-31")
CELLS = [pd.Series(np.log(MODEL.sample(YEARS.size, rng=RNG)), YEARS)]
CALLS = {
    "extremal_index": (ex.extremal_index, STATIONS),
    "block_moments": (lambda x: ex.block_moments(x, block_size=128), PATHS),
    "return_level": (lambda x: ex.return_level(x, quantile=0.97), STATIONS),
}


def answers(name):
    if name == "two_periods":  # Its intervals differ from the baseline's, and its estimates do not.
        return [two_periods(x, (1940, 1974), (1991, 2025), rng=1)["estimate"] for x in CELLS]
    estimator, series = CALLS[name]
    return [estimator(x).confidence_interval() for x in series]


if __name__ == "__main__":
    warnings.simplefilter("ignore", ex.ExtremalWarning)
    for name in sys.stdin:
        started = time.perf_counter()
        found = answers(name.strip())
        print((time.perf_counter() - started) / len(found), *np.ravel(found), flush=True)
