"""Our estimators, called from R."""

import os
import subprocess
import sys

import numpy as np
import pytest

import extremal as ex
from extremal.r.installation import reticulate_problem, rscript

# Older reticulate cannot convert NumPy 2's arrays or pandas 3's tables, so lists cross instead.
SCRIPT = """
ex <- reticulate::import("extremal")
x <- unlist(ex$data$newlyn()$tolist())
x[100] <- NA
fit <- ex$k_gaps(x, quantile = 0.95, run_length = 2)
ends <- ex$intervals(x, k = 100)$confidence_interval(rng = 1)
clusters <- ex$decluster(x, quantile = 0.95, run_length = 2)
clusters <- as.data.frame(lapply(clusters$to_dict("list"), unlist))
cat(sprintf("%.17g", c(fit$theta, fit$standard_error, ends$low, ends$high, clusters$peak)), "\\n")
cat(tryCatch(ex$runs(x, threshold = 9), error = conditionMessage))
"""


def test_r_gets_the_same_numbers_and_errors_as_python(tmp_path):
    if rscript() is None:
        pytest.skip(reticulate_problem())
    (tmp_path / "script.R").write_text(SCRIPT)
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    done = subprocess.run(
        [rscript(), "script.R"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    if done.returncode and (problem := reticulate_problem()):
        pytest.skip(problem)
    assert done.returncode == 0, done.stderr

    x = ex.data.newlyn()
    x.iloc[99] = np.nan
    fit = ex.k_gaps(x, quantile=0.95, run_length=2)
    ends = ex.intervals(x, k=100).confidence_interval(rng=1)
    peaks = ex.decluster(x, quantile=0.95, run_length=2)["peak"]
    numbers, _, message = done.stdout.partition("\n")
    expected = [fit.theta, fit.standard_error, *ends, *peaks]
    assert list(map(float, numbers.split())) == pytest.approx(expected, abs=1e-12)
    assert "No exceedances of the threshold 9" in message
