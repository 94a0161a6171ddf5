"""Time the call that each line of standard input names. It runs on the baseline's library too."""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import extremal as ex

MODEL = ex.processes.ARMAX(0.5)
RNG = np.random.default_rng(1)
DAYS = pd.date_range("1981", periods=14_600)
# Several series each, or the processor would learn the branches of one.
STATIONS = [pd.Series(np.log(MODEL.sample(DAYS.size, rng=RNG)), DAYS) for _ in range(20)]
PATHS = [MODEL.sample(8192, rng=RNG) for _ in range(20)]
CALLS = {
    "extremal_index": (ex.extremal_index, STATIONS),
    "block_moments": (lambda x: ex.block_moments(x, block_size=128), PATHS),
    "return_level": (lambda x: ex.return_level(x, quantile=0.97), STATIONS),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", ex.ExtremalWarning)
    for name in sys.stdin:
        estimator, series = CALLS[name.strip()]
        started = time.perf_counter()
        ends = [estimator(x).confidence_interval() for x in series]
        print((time.perf_counter() - started) / len(series), *np.ravel(ends), flush=True)
