import numpy as np
import pytest

import extremal as ex
from tests.support import allow_few, assert_close, each_series, kth_threshold, simulate, stretches


@allow_few
@each_series()
def test_equals_the_literal_formula(x):
    gaps = [np.diff(np.flatnonzero(s > kth_threshold(x, 40))) - 1 for s in stretches(x)]
    e, pi = {}, {}
    for m in range(1, 5):
        products = [t[i] * t[i + m] for t in gaps for i in range(len(t) - m)]
        e[m] = 2 * np.mean(products) / (np.mean(np.concatenate(gaps) ** 2) or 1)
        uncut = e[m] - sum(pi[j] * e[m - j] for j in range(1, m))
        pi[m] = max(0, min(uncut, 1 - sum(pi.values())))
    assert_close(ex.ferro_sizes(x, k=40, max_size=4), list(pi.values()))


@pytest.mark.parametrize("model", [ex.processes.ARMAX(0.5), ex.processes.MovingMaximum(2)], ids=str)
def test_recovers_the_true_sizes(model):
    sizes = simulate(model, 400_000, 8, lambda x: ex.ferro_sizes(x, quantile=0.995, max_size=4))
    assert np.mean(sizes, axis=0) == pytest.approx(model.cluster_sizes(4), abs=0.04)


@allow_few
def test_one_unbroken_run_shows_no_short_cluster():
    assert list(ex.ferro_sizes(np.repeat([0.0, 1.0], 20), threshold=0.5)) == [0] * 5
