import numpy as np
import pytest

import extremal as ex
from tests.support import (
    allow_few,
    assert_close,
    each_series,
    gaps_between,
    kth_threshold,
    run_clusters,
)


@allow_few
@each_series()
@pytest.mark.parametrize("k", [20, 50])
def test_equals_the_two_formulas_of_ferro_and_segers(x, k):
    t = gaps_between(x, kth_threshold(x, k))
    if t.max() <= 2:
        theta = 2 * t.sum() ** 2 / (len(t) * np.sum(t**2))
    else:
        theta = 2 * np.sum(t - 1) ** 2 / (len(t) * np.sum((t - 1) * (t - 2)))
    assert_close(ex.intervals(x, k=k).theta, min(theta, 1))


@allow_few
@each_series()
def test_the_run_length_is_the_shortest_that_leaves_no_more_clusters_than_theta_implies(x):
    fit = ex.intervals(x, k=40)
    implied = np.ceil(fit.theta * fit.n_exceedances)
    candidates = range(gaps_between(x, fit.threshold).min(), len(x))
    run_length = next(r for r in candidates if len(run_clusters(x, fit.threshold, r)) <= implied)
    assert fit.run_length == run_length
    assert fit.n_clusters == len(run_clusters(x, fit.threshold, run_length))


def test_exceedances_that_breaks_keep_apart_are_refused():
    with pytest.raises(ValueError, match="share a stretch"):
        ex.intervals([0, 5, np.nan] * 20, threshold=1)
