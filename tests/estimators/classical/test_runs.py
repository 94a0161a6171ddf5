import numpy as np
import pytest

import extremal as ex
from tests.support import (
    allow_few,
    assert_close,
    coverage,
    each_series,
    error_ratio,
    kth_threshold,
    run_clusters,
    simulate,
)


@allow_few
@each_series()
@pytest.mark.parametrize("run_length", [0, 1, 4, 500])
def test_equals_a_walk_along_the_series(x, run_length):
    sizes = [len(times) for times in run_clusters(x, kth_threshold(x, 30), run_length)]
    fit = ex.runs(x, k=30, run_length=run_length)
    assert list(fit.sizes) == sizes
    assert_close(fit.theta, 1 / np.mean(sizes))
    assert_close(fit.probabilities, [sizes.count(m + 1) / len(sizes) for m in range(max(sizes))])


def test_the_standard_error_and_the_intervals_hold_in_simulation():
    fits = simulate(ex.processes.ARMAX(0.5), 10_000, 300, lambda x: ex.runs(x, k=200))
    assert error_ratio(fits) == pytest.approx(1, abs=0.13)
    for method in fits[0].interval_methods:
        assert coverage(fits, 0.5, method=method, n_resamples=199) > 0.9, method
