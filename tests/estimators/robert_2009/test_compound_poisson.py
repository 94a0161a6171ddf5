import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate

import extremal as ex
from tests.support import (
    SERIES,
    allow_few,
    assert_close,
    clustered,
    coverage,
    disjoint,
    each_series,
    error_ratio,
    simulate,
)


def literal(blocks, tau, m):
    """Section 2 of Robert: theta_1, theta_3, then pi(1), ..., pi(m)."""
    admitted = math.floor(len(blocks) * Fraction(str(tau)))
    counts = np.sum(blocks > np.sort(blocks, axis=None)[-admitted - 1], axis=1)
    tau *= counts.sum() / admitted  # Our rule for ties.
    p = [np.mean(counts == j) for j in range(m + 1)]
    log, pi = math.log(p[0]), {}
    for size in range(1, m + 1):
        smaller = sum(j * pi[j] * p[size - j] for j in range(1, size))
        chi = -(p[size] + log * smaller / size) / (log * p[0])
        pi[size] = max(0, min(chi, 1 - sum(pi.values())))
    second_moment = sum(j**2 * pi[j] for j in pi)
    spread = sum((j - tau) ** 2 * p[j] for j in range(m + 1))
    third = spread / (tau * second_moment) if second_moment else math.inf
    return np.array([-log / tau, third, *pi.values()])


def estimates(fit):
    return [fit.theta, fit.theta_from_variance, *fit.probabilities]


@allow_few
@each_series()
@pytest.mark.parametrize(("block_size", "tau"), [(2, 0.7), (5, 1.0), (7, 1.5), (12, 1.7)])
def test_equals_the_literal_formulas(x, block_size, tau):
    fit = ex.compound_poisson(x, block_size=block_size, tau=tau)
    expected = literal(np.array(disjoint(x, block_size)), tau, 8)
    assert_close(estimates(fit), expected)
    assert_close(1 / fit.theta_from_mean, expected[2:] @ np.arange(1, 9))


@allow_few
@each_series()
@pytest.mark.parametrize(("block_size", "tau"), [(6, (0.7, 1.3)), (7, (1.01, 1.02))])
def test_smoothing_equals_numerical_integration(x, block_size, tau):
    blocks = np.array(disjoint(x, block_size))
    jumps = [j / len(blocks) for j in range(2 * len(blocks)) if tau[0] < j / len(blocks) < tau[1]]

    def integrand(nodes):
        return np.transpose([literal(blocks, float(node), 8) for node in nodes])

    pieces = pairwise([tau[0], *jumps, tau[1]])
    integral = sum(integrate.fixed_quad(integrand, *piece, n=4)[0] for piece in pieces)
    fit = ex.compound_poisson(x, block_size=block_size, tau=tau)
    assert_close(estimates(fit), integral / (tau[1] - tau[0]))


def test_the_variance_is_the_one_after_corollary_4_2():
    tau = 1.2
    fit = ex.compound_poisson(clustered(5000), block_size=20, tau=tau, max_size=15)
    theta, moment = fit.theta, fit.probabilities @ np.arange(1, 16) ** 2
    variance = (math.exp(theta * tau) - 2 * theta * tau - 1 + theta**3 * tau * moment) / tau**2
    assert_close(fit.standard_error, math.sqrt(variance / 250))


@pytest.mark.parametrize("tau", [1.0, (0.7, 1.3)])
def test_the_standard_error_and_the_interval_hold_in_simulation(tau):
    fits = simulate(
        ex.processes.ARMAX(0.25),
        10_000,
        300,
        lambda x: ex.compound_poisson(x, block_size=100, tau=tau),
    )
    assert error_ratio(fits) == pytest.approx(1, abs=0.13)
    assert coverage(fits, 0.75) > 0.91


@allow_few  # A resample repeats its highest block, as a cap would.
@pytest.mark.parametrize("name", ["continuous", "ties", "ties and breaks"])
@pytest.mark.parametrize("tau", [1.2, (1.0, 1.4)])
def test_the_bootstrap_equals_the_estimator_on_resampled_blocks(name, tau):
    fit = ex.compound_poisson(SERIES[name], block_size=5, tau=tau)
    blocks = np.array(disjoint(SERIES[name], 5))
    drawn = np.random.default_rng(1).integers(len(blocks), size=(30, len(blocks)))
    refits = [ex.compound_poisson(blocks[row].ravel(), block_size=5, tau=tau) for row in drawn]
    thetas = np.quantile([refit.theta for refit in refits], [0.1, 0.9])
    shares = np.quantile([refit.probabilities for refit in refits], [0.1, 0.9], axis=0)
    assert_close(fit.confidence_interval(0.8, "percentile", 1, n_resamples=30), thetas.clip(0, 1))
    table = fit.probability_intervals(0.8, 1, n_resamples=30, method="percentile")
    assert_close(table[["low", "high"]].T, shares)


def test_a_sample_without_an_empty_block_is_refused():
    with pytest.raises(ValueError, match=r"No block is empty.*Lower tau"):
        ex.compound_poisson(np.tile([0, 1, 2, 3, 9], 40), block_size=5)


@pytest.mark.parametrize("tau", [0, -1, 10, 0.001, (1.3, 0.7), (1, 2, 3), (), "1", math.nan])
def test_an_impossible_tau_is_refused(tau):
    with pytest.raises(ValueError, match="tau must"):
        ex.compound_poisson(clustered(200), block_size=10, tau=tau)
