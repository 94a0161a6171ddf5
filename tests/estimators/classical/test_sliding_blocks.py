import numpy as np
import pytest

import extremal as ex
from tests.support import (
    allow_few,
    assert_close,
    clustered,
    coverage,
    each_series,
    error_ratio,
    kth_threshold,
    observed,
    simulate,
    windows,
)


@allow_few
@each_series()
@pytest.mark.parametrize(("block_size", "tau"), [(2, 0.5), (7, 1.0), (12, 1.75)])
def test_equals_the_literal_formulas(x, block_size, tau):
    k = observed(x).size / block_size
    u = kth_threshold(x, int(k * tau))
    counts = np.array([np.sum(window > u) for _, window in windows(x, block_size)])
    seen = np.sum(x > u) / k
    theta = -np.log(np.mean(counts == 0)) / seen
    a, c2 = theta * seen, max(theta / seen * counts.var() - 1, 0)
    variance = theta**2 * (2 * (np.exp(a) - 1 - a - a**2 / 2) / a**3 + c2 / a) / k
    bias = theta * ((np.exp(a) - 1 - a) / a**2 + c2 / a) / k

    plain = ex.sliding_blocks(x, block_size=block_size, tau=tau, bias_reduce=False)
    assert_close([plain.theta, plain.standard_error], [theta, np.sqrt(variance)])
    assert_close(ex.sliding_blocks(x, block_size=block_size, tau=tau).theta, theta - bias)


def test_a_whole_number_of_exceedances_is_not_rounded_down():
    assert ex.sliding_blocks(clustered(180), block_size=2, tau=0.7).tau == pytest.approx(0.7)


@pytest.mark.parametrize("model", [ex.processes.ARMAX(0.5), ex.processes.GaussianAR(0)], ids=str)
def test_the_reconstructed_variance_holds_in_simulation(model):
    fits = simulate(model, 10_000, 300, lambda x: ex.sliding_blocks(x, block_size=100, tau=1.5))
    assert error_ratio(fits) == pytest.approx(1, abs=0.13)
    assert coverage(fits, model.theta) > 0.91


def test_the_reconstructed_bias_holds_in_simulation():
    def both(x):
        fits = (ex.sliding_blocks(x, block_size=200, tau=1, bias_reduce=b) for b in (False, True))
        return [fit.theta for fit in fits]

    plain, reduced = np.mean(simulate(ex.processes.ARMAX(0.5), 4000, 1000, both), axis=0) - 0.5
    assert plain > 0.02
    assert abs(reduced) < plain / 2


def test_windows_that_all_hold_an_exceedance_are_refused():
    with pytest.raises(ValueError, match="Every window"):
        ex.sliding_blocks(np.tile([0, 0, 0, 1], 50), block_size=4, tau=1)
