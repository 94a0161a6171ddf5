"""Steps A1, A2 and B1 to B4 of Cai et al., against resamples that are written out in full."""

import numpy as np
import pytest

import extremal as ex
from extremal.estimators.cai_2026 import bootstrap as cluster_gap_bootstrap
from extremal.estimators.cai_2026.bootstrap import Pieces, resample
from extremal.estimators.cai_2026.intervals import theta_replicates
from extremal.series import find_exceedances
from extremal.tails.heatwave_bootstrap import compare_periods
from tests.support import (
    allow_few,
    assert_close,
    clustered,
    each_series,
    kth_threshold,
    observed,
    run_clusters,
    stretches,
)

pytestmark = allow_few


def written_out(x, u, separation, count, rng):
    """Gaps and clusters in turn, drawn with the same random numbers as the library draws."""
    x = np.concatenate([np.append(np.nan, stretch) for stretch in stretches(x)])[1:]
    spans = [(times[0], times[-1] + 1) for times in run_clusters(x, u, separation - 1)]
    pieces = np.split(x, np.ravel(spans))
    gaps, clusters = pieces[::2], pieces[1::2]
    gaps = [gap for i, gap in enumerate(gaps) if gap.size or 0 < i < len(gaps) - 1]
    for _ in range(count):
        path = []
        while len(path) < len(x):
            path.extend(gaps[int(rng.random() * len(gaps))])
            if len(path) < len(x):
                path.extend(clusters[int(rng.random() * len(clusters))])
        yield np.array(path[: len(x)])


def middle_k(x, threshold):
    ks = np.flatnonzero(np.sort(observed(x))[::-1] == threshold)
    return int(ks[(ks.size - 1) // 2])


def test_coarse_rounding_leaves_the_replicates_centred():
    fit = ex.local_dependence(np.round(clustered(20_000, 5) ** -1, 1) * -1, quantile=0.88)
    replicates = theta_replicates(fit, 400, np.random.default_rng(1))
    assert abs(replicates.mean() - fit.theta) < fit.standard_error / 2


def in_seasons(x, length=12):
    return np.where(np.arange(len(x)) % length == length - 1, np.nan, x)


@each_series(without=("breaks", "ties and breaks"))
@pytest.mark.parametrize("separation", [1, 2, 5])
@pytest.mark.parametrize("seasons", [False, True])
def test_each_resample_gives_what_the_estimator_gives_on_its_path(x, separation, seasons):
    x = in_seasons(np.append([np.nan] * 3, x)) if seasons else x
    above = find_exceedances(x, k=30)
    k = middle_k(x, above.threshold)
    (drawn,) = resample(Pieces.cut(above, separation), 25, np.random.default_rng(1), 6, depth=50)
    paths = written_out(x, above.threshold, separation, 25, np.random.default_rng(1))
    for row, path in enumerate(paths):
        count = np.count_nonzero(path > kth_threshold(path, k))
        assert drawn.n_exceedances[row] == count
        assert drawn.n_observed[row] == observed(path).size
        assert_close(drawn.largest[row], np.sort(observed(path))[:-51:-1])
        if count == 0:
            assert np.isnan(drawn.theta()[row])
        elif count > 1:
            fit = ex.local_dependence(path, k=k, max_window=6)
            assert_close(drawn.drop_counts[row] / count, fit.drops)
            assert_close(drawn.theta()[row], fit.theta)


@pytest.mark.parametrize("window", [None, 3])
def test_the_basic_interval_mirrors_the_written_out_replicates(window):
    x = clustered(600)
    fit = ex.local_dependence(x, k=60, window=window)
    paths = written_out(x, fit.threshold, fit.window, 60, np.random.default_rng(2))
    thetas = [ex.local_dependence(path, k=60, window=window).theta for path in paths]
    expected = 2 * fit.theta - np.quantile(thetas, [0.95, 0.05])
    assert_close(fit.confidence_interval(0.9, "basic", 2, n_resamples=60), expected)


def test_batches_do_not_change_the_replicates(monkeypatch):
    fit = ex.local_dependence(clustered(600), k=60)
    whole = theta_replicates(fit, 20, np.random.default_rng(3))
    monkeypatch.setattr(cluster_gap_bootstrap, "_VALUES_PER_BATCH", 33)
    assert_close(theta_replicates(fit, 20, np.random.default_rng(3)), whole)


@pytest.mark.parametrize("quantile", [0.6, 0.93, 0.995])
@pytest.mark.parametrize("seasons", [False, True])
def test_steps_b1_to_b4(quantile, seasons):
    parts = [np.log(clustered(n, n)) + rise for n, rise in [(400, 0), (401, 0.7), (200, 0.3)]]
    parts = [np.round(in_seasons(part, 25), 1) for part in parts] if seasons else parts
    fits = [ex.local_dependence(part, k=len(part) // 10) for part in parts]
    replicates = compare_periods(fits[:2], fits[2:], quantile, 8, np.random.default_rng(4))

    rng = np.random.default_rng(4)
    paths = [
        list(written_out(part, fit.threshold, fit.window, 8, rng))
        for part, fit in zip(parts, fits, strict=True)
    ]
    for row, resampled in enumerate(zip(*paths, strict=True)):
        level = np.nanquantile(np.concatenate(resampled), quantile)
        for period in range(2):
            k = middle_k(parts[period], fits[period].threshold)
            expected = ex.heatwave_probability(resampled[period], level=level, k=k)
            assert_close(replicates[period].resamples.theta()[row], expected.theta)
            # The peak of a likelihood is known to the square root of the rounding error only.
            assert_close(replicates[period].probability[row], expected.probability, 1e-7)


@pytest.mark.parametrize("level", [1.0, 3.5])
def test_the_heatwave_interval_is_basic_in_the_logarithm(level):
    x = np.log(clustered(600))
    result = ex.heatwave_probability(x, level=level, k=60)
    fit = result.dependence
    paths = written_out(x, fit.threshold, fit.window, 21, np.random.default_rng(5))
    logs = np.log([ex.heatwave_probability(path, level=level, k=60).probability for path in paths])
    expected = np.exp(2 * np.log(result.probability) - np.quantile(logs, [0.9, 0.1]))
    assert_close(result.confidence_interval(0.8, rng=5, n_resamples=21), expected, 1e-7)
