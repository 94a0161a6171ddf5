import numpy as np
import pytest
from scipy import stats

from extremal.resampling.confidence import finite_spread, interval
from tests.support import assert_close


@pytest.mark.parametrize("successes", [0, 7, 20])
def test_the_score_interval_is_wilsons(successes):
    expected = stats.binomtest(successes, 20).proportion_ci(0.9, "wilson")
    assert_close(interval("score", successes / 20, 0.9, trials=20), expected)


def test_the_log_interval_uses_students_quantile():
    expected = np.exp(stats.t.interval(0.9, 7, np.log(0.5), 0.1 / 0.5))
    assert_close(interval("log", 0.5, 0.9, standard_error=0.1, degrees=7), expected)


def test_resamples_without_an_estimate_are_left_out_of_each_column():
    replicates = np.random.default_rng(1).random((50, 3))
    replicates[::3, 0] = replicates[:49, 2] = np.nan
    expected = np.nanquantile(replicates, [0.1, 0.9], axis=0)
    assert_close(interval("percentile", np.zeros(3), 0.8, replicates=replicates), expected)


def test_a_replicate_of_zero_leaves_the_log_basic_interval_without_an_upper_end():
    ends = interval("log-basic", 0.1, 0.9, replicates=np.repeat([0, 0.2], 10))
    assert_close(ends, [0.05, np.inf])


def test_the_score_interval_solves_its_equation():
    ends = interval("score", 0.8, 0.95, standard_error=0.06, trials=70)
    variance = 0.06**2 + (ends * (1 - ends) - 0.8 * 0.2) / 70
    assert_close((ends - 0.8) / np.sqrt(variance), [-1.959963984540054, 1.959963984540054])


def test_the_spread_is_that_of_the_finite_replicates():
    replicates = np.transpose([[1, 2, np.inf, 6], [np.nan, 5, np.nan, 6], [np.nan] * 4])
    assert_close(finite_spread(replicates, ddof=1)[:2], [np.std([1, 2, 6], ddof=1), 0.5**0.5])
    assert np.isnan(finite_spread(replicates)[2])
    assert np.isnan(finite_spread(replicates[:2, 1], ddof=1))
