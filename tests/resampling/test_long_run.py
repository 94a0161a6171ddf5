import numpy as np
import pytest

from extremal.resampling.long_run import long_run_variance


@pytest.mark.parametrize("reach", [1, 5, 20])
def test_is_unbiased_for_the_sum_of_a_moving_average(reach):
    noise = np.random.default_rng(1).standard_normal((1000, 300 + reach - 1))
    terms = np.lib.stride_tricks.sliding_window_view(noise, reach, axis=1).sum(axis=-1)
    truth = np.sum(np.convolve(np.ones(300), np.ones(reach)) ** 2)
    estimates = [long_run_variance(row - row.mean(), reach) for row in terms]
    assert np.mean(estimates) == pytest.approx(truth, rel=0.06)


def test_stays_positive_when_the_terms_cancel():
    assert long_run_variance(np.tile([1.0, -1.0], 30), 2) > 0
