import numpy as np
import pytest

import extremal as ex
from extremal.estimators.classical.ferro_segers_bootstrap import Declustered
from extremal.results import IntervalRequest
from tests.support import (
    allow_few,
    assert_close,
    coverage,
    each_series,
    gaps_between,
    observed,
    run_clusters,
    simulate,
)


def pieces(x, fit):
    """The gaps inside each cluster, and the gaps between clusters."""
    x = observed(x)
    gaps = gaps_between(x, fit.threshold)
    clusters = run_clusters(x, fit.threshold, fit.run_length)
    return [np.diff(times) for times in clusters], gaps[gaps > fit.run_length]


def replicates(fit):
    times = Declustered.of(fit._inter_times, fit.run_length)
    return fit._replicates(times, IntervalRequest.of(0.95, 1, 20))


def refit(estimator, gaps):
    path = np.zeros(sum(gaps) + 2)
    path[np.cumsum([0, *gaps])] = 1
    try:
        return estimator(path, threshold=0).theta
    except ValueError:
        return np.nan


@allow_few
@each_series()
def test_the_intervals_replicates_are_those_of_written_out_paths(x):
    fit, rng = ex.intervals(x, k=40), np.random.default_rng(1)
    clusters, between = pieces(x, fit)
    drawn = [[clusters[int(rng.random() * len(clusters))] for _ in clusters] for _ in range(20)]
    links = [[between[int(rng.random() * len(between))] for _ in between] for _ in range(20)]
    expected = [
        refit(ex.intervals, [*np.concatenate(inside), *outside])
        for inside, outside in zip(drawn, links, strict=True)
    ]
    assert_close(replicates(fit), expected)


@allow_few
@each_series(without=("rising", "falling"))
def test_the_iwls_replicates_are_those_of_written_out_paths(x):
    fit, rng = ex.iwls(x, k=40), np.random.default_rng(1)
    clusters, between = pieces(x, fit)
    expected = []
    for _ in range(20):
        inside = np.concatenate([clusters[j] for j in rng.choice(len(clusters), len(clusters))])
        expected.append(refit(ex.iwls, [*inside, *rng.choice(between, len(between))]))
    assert_close(replicates(fit), expected)


@pytest.mark.parametrize(("estimator", "replications"), [(ex.intervals, 500), (ex.iwls, 80)])
def test_the_interval_holds_in_simulation(estimator, replications):
    fits = simulate(ex.processes.ARMAX(0.5), 10_000, replications, lambda x: estimator(x, k=300))
    assert coverage(fits, 0.5, n_resamples=199) > 0.88
