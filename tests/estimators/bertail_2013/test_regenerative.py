import numpy as np
import pytest

import extremal as ex
from tests.support import allow_few, assert_close, coverage, each_series, error_ratio, simulate

QUEUE = ex.processes.MM1Queue(0.2, 0.8)


def busy_cycles(waits):
    return ex.cycles(waits, atom=waits == 0)


@allow_few
@each_series(without=("rising", "falling"))
def test_blocks_equals_9_with_the_variance_14(x):
    cycles = ex.cycles(x, atom=x <= np.nanquantile(x, 0.3))
    fit = ex.regenerative_blocks(cycles, k=40)
    hit = np.array([cycle.max() > fit.threshold for cycle in cycles])
    counts = np.array([np.sum(cycle > fit.threshold) for cycle in cycles])
    g, sigma = hit.mean(), counts.mean()
    covariance = np.mean((hit - g) * (counts - sigma))
    variance = g * (1 - g) / sigma**2 - 2 * covariance * g / sigma**3
    variance += g**2 * counts.var() / sigma**4
    assert_close([fit.theta, fit.standard_error**2], [g / sigma, variance / len(cycles)])


@allow_few
@each_series(without=("rising", "falling"))
def test_runs_equals_18_with_the_variance_30(x):
    cycles = ex.cycles(x, atom=x <= np.nanquantile(x, 0.3))
    fit = ex.regenerative_runs(cycles, k=60)
    u = fit.threshold
    opens = np.mean([cycle[0] > u for cycle in cycles])
    alone = np.mean([cycle[0] > u and all(cycle[1:] <= u) for cycle in cycles])
    theta = alone / opens
    variance = theta * (1 - alone) / opens - theta**2 * (1 - opens) / opens
    assert_close([fit.theta, fit.standard_error**2], [theta, variance / len(cycles)])


def test_on_the_queue_blocks_tends_to_theta_and_runs_does_not():
    cycles = busy_cycles(QUEUE.sample(4_000_000, rng=1))
    assert ex.regenerative_blocks(cycles, quantile=0.99).theta == pytest.approx(0.5625, abs=0.009)
    assert ex.regenerative_runs(cycles, quantile=0.99).theta == pytest.approx(0.6, abs=0.012)


@pytest.mark.parametrize(
    ("estimator", "limit"), [(ex.regenerative_blocks, 0.5625), (ex.regenerative_runs, 0.6)]
)
def test_the_standard_error_and_the_interval_hold_in_simulation(estimator, limit):
    fits = simulate(QUEUE, 10_000, 300, lambda x: estimator(busy_cycles(x), quantile=0.97))
    assert error_ratio(fits) == pytest.approx(1, abs=0.13)
    assert coverage(fits, limit) > 0.91


def test_exceedances_outside_the_cycles_are_refused():
    cycles = busy_cycles(np.array([9.0, 0, 1, 5, 0, 1, 0, 9]))
    with pytest.raises(ValueError, match=r"lie in a complete cycle.* 5"):
        ex.regenerative_blocks(cycles, threshold=6)
    with pytest.raises(ValueError, match=r"open a cycle.* 1"):
        ex.regenerative_runs(cycles, threshold=2)
