"""Algorithms 1 and 2 of Bertail et al., against paths that are put together from the cycles."""

import numpy as np
import pytest
from scipy import stats

import extremal as ex
from extremal.estimators.bertail_2013.bootstrap import hill_bootstrap, hill_subsamples
from tests.support import assert_close, with_breaks

WAITS = with_breaks(ex.processes.MG1Queue(0.3).sample(1500, rng=1))
N = np.count_nonzero(~np.isnan(WAITS))
CYCLES = ex.cycles(WAITS, atom=WAITS == 0)


def joined(cycles):
    path = np.concatenate([[0], *cycles])
    return ex.cycles(path, atom=path == 0)


def algorithm_1(matters, count, rng):
    """The library numbers the cycles that matter first, so the same draws need that order."""
    cycles = sorted(CYCLES, key=lambda cycle: not matters(cycle))
    for _ in range(count):
        drawn, length = [], 0
        while length <= N:
            drawn.append(cycles[int(rng.random() * len(cycles))])
            length += len(drawn[-1])
        yield joined(drawn[:-1])


@pytest.mark.parametrize("estimator", [ex.regenerative_blocks, ex.regenerative_runs])
def test_the_five_intervals(estimator):
    fit = estimator(CYCLES, threshold=1)
    paths = algorithm_1(lambda cycle: cycle.max() > 1, 30, np.random.default_rng(2))
    refits = [estimator(path, threshold=1) for path in paths]
    thetas, errors = np.transpose([(refit.theta, refit.standard_error) for refit in refits])
    z, roots = stats.norm.ppf([0.05, 0.95]), (thetas - fit.theta) / errors
    expected = {
        "percentile": np.quantile(thetas, [0.05, 0.95]),
        "basic": 2 * fit.theta - np.quantile(thetas, [0.95, 0.05]),
        "studentised": fit.theta - np.quantile(roots, [0.95, 0.05]) * fit.standard_error,
        "normal": fit.theta + z * fit.standard_error,
        "bootstrap-normal": fit.theta + z * thetas.std(ddof=1),
    }
    for method, ends in expected.items():
        assert_close(fit.confidence_interval(0.9, method, 2, n_resamples=30), ends)


@pytest.mark.parametrize("k", [None, 40])
def test_the_hill_bootstrap(k):
    fit = ex.regenerative_hill(CYCLES, k=k)
    paths = algorithm_1(lambda cycle: cycle.max() > 0, 15, np.random.default_rng(2))
    refits = [ex.regenerative_hill(path, k=k) for path in paths]
    expected = np.transpose([(refit.gamma, refit.standard_error) for refit in refits])
    assert_close(hill_bootstrap(fit, CYCLES, 15, np.random.default_rng(2)), expected)


def test_subsampling():
    rng, size = np.random.default_rng(2), len(CYCLES) * int(N / np.log(N)) // N
    drawn = (rng.choice(len(CYCLES), size, replace=False) for _ in range(15))
    refits = [ex.regenerative_hill(joined(CYCLES[j] for j in numbers)) for numbers in drawn]
    expected = np.transpose([(refit.gamma, refit.standard_error) for refit in refits])
    fit = ex.regenerative_hill(CYCLES)
    assert_close(hill_subsamples(fit, CYCLES, 15, np.random.default_rng(2)), expected)


def test_both_criteria_for_the_threshold():
    table = ex.diagnostics.regenerative_thresholds(CYCLES, quantiles=[0.8, 0.999], rng=2)
    row = table.iloc[0]
    blocks, runs = (f(CYCLES, quantile=0.8) for f in (ex.regenerative_blocks, ex.regenerative_runs))
    ratio = (runs.standard_error / blocks.standard_error) ** 2
    assert_close(row["variance_ratio"], (ratio - (1 - blocks.theta)) ** 2)
    assert_close(row["mse"], blocks.standard_error**2 + (blocks.theta - row["bootstrap_mean"]) ** 2)
    ends = blocks.confidence_interval(method="percentile", rng=2, n_resamples=199)
    assert_close(row[["low", "high"]], ends)
    assert table.loc[1, ["mse", "variance_ratio"]].isna().all()
