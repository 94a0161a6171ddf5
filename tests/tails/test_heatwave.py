import numpy as np
import pytest
from scipy import stats

import extremal as ex
from tests.support import allow_few, assert_close, each_series, observed, stretches


@allow_few
@each_series()
@pytest.mark.parametrize("quantile", [0.5, 0.8, 0.97, 1])
def test_equals_section_s4(x, quantile):
    level = np.nanquantile(x, quantile)
    window = min(ex.local_dependence(x, k=40).window or 2, 2)
    tail, theta = ex.fit_gpd(x, k=40), ex.local_dependence(x, k=40, window=window).theta
    marginal = np.mean(observed(x) > min(level, tail.threshold))
    marginal *= stats.genpareto.sf(level, tail.shape, tail.threshold, tail.scale)
    pairs = [min(s[t], s[t + 1]) > level for s in stretches(x) for t in range(len(s) - 1)]

    result = ex.heatwave_probability(x, level=level, k=40)
    assert_close(result.probability, marginal * (1 - theta))
    assert_close(result.empirical, np.mean(pairs))


def test_reaches_beyond_the_data_to_the_true_probability():
    x = ex.processes.ARMAX(0.5).sample(200_000, rng=1)
    level = 1.01 * x.max()
    result = ex.heatwave_probability(x, level=level, k=2000)
    assert result.empirical == 0
    # So far out, two standard errors of the shape are a factor of about 2.
    assert abs(np.log(result.probability / (0.5 / level))) < np.log(2)


def test_exceedances_two_steps_apart_are_not_two_days_in_a_row():
    x = ex.processes.CauchyAR(-0.5).sample(200_000, rng=1)
    result = ex.heatwave_probability(x, level=np.quantile(x, 0.995), k=1000)
    assert (result.dependence.window, round(result.theta, 1)) == (3, 0.7)
    assert result.probability == pytest.approx(result.empirical, abs=1e-5)
    assert result.confidence_interval(rng=1, n_resamples=49).high < result.marginal / 20


def test_a_level_beyond_the_end_of_the_tail_has_probability_zero():
    result = ex.heatwave_probability(ex.processes.UniformAR(2).sample(3000, rng=1), level=2, k=300)
    assert result.probability == 0
    assert result.confidence_interval(rng=1, n_resamples=49) == (0, 0)


@allow_few
@pytest.mark.parametrize("x", [[9, np.nan, 0, 2], [8, np.nan, 3]])
def test_resamples_that_breaks_leave_too_short_are_left_out(x):
    low, high = ex.heatwave_probability(x, level=1, threshold=0).confidence_interval(rng=1)
    assert 0 <= low <= high <= 1
