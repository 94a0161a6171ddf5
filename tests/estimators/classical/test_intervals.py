import numpy as np
import pytest

import extremal as ex
from tests.support import (
    allow_few,
    assert_close,
    corrected_for_missing,
    each_series,
    gaps_across,
    kth_threshold,
    observed,
    run_clusters,
)


@allow_few
@each_series()
@pytest.mark.parametrize("k", [20, 50])
def test_equals_the_two_formulas_of_ferro_and_segers(x, k):
    t = gaps_across(x, kth_threshold(x, k))
    if t.max() <= 2:
        theta = 2 * t.sum() ** 2 / (len(t) * np.sum(t**2))
    else:
        theta = 2 * np.sum(t - 1) ** 2 / (len(t) * np.sum((t - 1) * (t - 2)))
    fit = ex.intervals(x, k=k)
    assert_close(fit.theta, corrected_for_missing(min(theta, 1), x, fit))


@allow_few
@each_series()
def test_the_run_length_is_the_shortest_that_leaves_no_more_clusters_than_theta_implies(x):
    fit = ex.intervals(x, k=40)
    x = observed(x)
    implied = np.ceil(ex.intervals(x, k=40).theta * fit.n_exceedances)
    candidates = range(gaps_across(x, fit.threshold).min(), len(x))
    run_length = next(r for r in candidates if len(run_clusters(x, fit.threshold, r)) <= implied)
    assert fit.run_length == run_length
    assert fit.n_clusters == len(run_clusters(x, fit.threshold, run_length))


def test_exceedances_that_breaks_keep_apart_are_refused():
    with pytest.raises(ValueError, match="share a stretch"):
        ex.k_gaps([0, 5, np.nan] * 20, threshold=1)


@pytest.mark.parametrize("estimator", [ex.intervals, ex.iwls])
@pytest.mark.parametrize("share", [0.05, 0.2])
@pytest.mark.parametrize("model", [ex.processes.ARMAX(0.65), ex.processes.MovingMaximum(2)])
def test_values_missing_at_random_leave_the_estimate_alone(estimator, share, model):
    x = model.sample(400_000, rng=1)
    holed = np.where(np.random.default_rng(2).random(x.size) < share, np.nan, x)
    whole, broken = (estimator(series, quantile=0.97).theta for series in (x, holed))
    assert broken == pytest.approx(whole, abs=0.01)
    assert broken == pytest.approx(model.theta, abs=0.02)


def test_the_interval_covers_with_values_missing():
    fits = []
    for seed in range(150):
        x = ex.processes.ARMAX(0.65).sample(10_000, rng=seed)
        x[np.random.default_rng(1000 + seed).random(x.size) < 0.15] = np.nan
        fits.append(ex.intervals(x, quantile=0.95).confidence_interval(rng=1, n_resamples=199))
    assert np.mean([low <= 0.35 <= high for low, high in fits]) >= 0.88
