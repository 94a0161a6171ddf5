"""K-gaps and D-gaps, against a likelihood that is written gap by gap."""

import numpy as np
import pytest
from scipy import optimize, stats

import extremal as ex
from tests.support import (
    allow_few,
    assert_close,
    clustered,
    coverage,
    each_series,
    error_ratio,
    observed,
    simulate,
    stretches,
)

both_models = pytest.mark.parametrize("estimator", [ex.k_gaps, ex.d_gaps])


def log_likelihoods(x, fit, estimator):
    """A function from theta, which may be complex, to the term of each gap."""
    u, r = fit.threshold, fit.run_length
    rate, gaps = np.mean(observed(x) > u), []
    for stretch in stretches(x):
        times = np.flatnonzero(stretch > u)
        gaps += [(gap, 2) for gap in np.diff(times)]
        if fit.censored and times.size:
            gaps += [(gap, 1) for gap in (times[0], len(stretch) - 1 - times[-1]) if gap > r]

    def term(theta, gap, power):
        if estimator is ex.k_gaps:
            short, scaled = 1 - theta, rate * (gap - r)
        else:
            short, scaled = 1 - theta * np.exp(-theta * rate * r), rate * gap
        return np.log(short) if gap <= r else power * np.log(theta) - theta * scaled

    return lambda theta: np.array([term(theta, *gap) for gap in gaps])


def derivatives(function, theta):
    """The first three, by Cauchy's integral formula, which loses no digits to differencing."""
    radius = min(theta, 1 - theta) / 3
    circle = theta + radius * np.exp(2j * np.pi * np.arange(32) / 32)
    taylor = np.fft.fft(function(circle), axis=-1).real / 32
    return taylor[:, 1] / radius, 2 * taylor[:, 2] / radius**2, 6 * taylor[:, 3] / radius**3


@allow_few
@both_models
@each_series(without=("rising", "falling"))
@pytest.mark.parametrize(("run_length", "censored"), [(1, True), (3, True), (2, False)])
def test_maximises_the_literal_likelihood(estimator, x, run_length, censored):
    fit = estimator(x, k=30, run_length=run_length, censored=censored)
    terms = log_likelihoods(x, fit, estimator)
    peak = optimize.brentq(lambda theta: terms(theta + 1e-30j).sum().imag * 1e30, 1e-6, 1 - 1e-6)
    assert_close(fit.theta, peak)
    assert_close(fit.standard_error, (-derivatives(terms, peak)[1].sum()) ** -0.5)
    for end in fit.confidence_interval(0.9):
        assert_close(2 * (terms(peak).sum() - terms(end).sum()), stats.chi2.ppf(0.9, 1))


@both_models
@pytest.mark.parametrize("censored", [True, False])
def test_the_information_matrix_test_is_whites(estimator, censored):
    fit = estimator(x := clustered(1000), k=80, run_length=2, censored=censored)
    score, second, third = derivatives(log_likelihoods(x, fit, estimator), fit.theta)
    mismatch, slope = score**2 + second, np.mean(2 * score * second + third)
    variance = np.mean((mismatch + slope * score / second.mean()) ** 2)
    statistic = len(score) * mismatch.mean() ** 2 / variance
    assert_close(fit.misspecification_test(), (statistic, stats.chi2.sf(statistic, 1)))


@both_models
def test_the_information_matrix_test_rejects_a_run_length_that_is_too_short(estimator):
    x = ex.processes.CauchyAR(-0.8).sample(20_000, rng=1)
    assert estimator(x, k=400, run_length=1).misspecification_test().pvalue < 0.01
    assert estimator(x, k=400, run_length=2).misspecification_test().pvalue > 0.01


@both_models
def test_the_test_keeps_its_level_but_not_in_short_stretches(estimator):
    def rejects(x):
        seasons = np.where(np.arange(x.size) % 100 == 0, np.nan, x)
        return [estimator(s, k=400).misspecification_test().pvalue < 0.05 for s in (x, seasons)]

    whole, in_seasons = np.mean(simulate(ex.processes.ARMAX(0.5), 8000, 100, rejects), axis=0)
    assert whole < 0.15
    assert in_seasons > 0.9


@allow_few
@both_models
def test_gaps_of_one_kind_give_the_ends_of_the_range(estimator):
    assert estimator(np.arange(100), k=20, censored=False).theta == 0
    assert estimator(np.tile([0, 0, 0, 1], 30), threshold=0).theta == 1


@both_models
def test_the_likelihood_is_too_sure_by_the_known_factor_and_the_score_interval_is_not(estimator):
    fits = simulate(ex.processes.ARMAX(0.5), 10_000, 400, lambda x: estimator(x, k=200))
    assert error_ratio(fits) == pytest.approx(1 / np.sqrt(2 - 0.5), abs=0.07)
    assert coverage(fits, 0.5) == pytest.approx(0.89, abs=0.04)
    assert coverage(fits, 0.5, method="score") > 0.92


@allow_few
def test_without_a_standard_error_the_normal_interval_rules_nothing_out():
    assert ex.d_gaps([0, 1, 1], k=2).confidence_interval(method="normal") == (0, 1)
