from fractions import Fraction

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
    simulate,
    stretches,
)


def delta(x, u, d):
    """Equation (2.8), as an exact fraction."""
    ends = [x[t] > u and all(x[t + 1 : t + d] <= u) for t in range(len(x) - d + 1)]
    return Fraction(int(sum(ends)), int(np.sum(x > u)))


def kaplan_meier(x, u, d):
    """The chance of d - 1 quiet steps, from the exceedances that are still in view at each."""
    sequels = [s[t + 1 :] > u for s in stretches(x) for t in np.flatnonzero(s > u)]
    survival = 1.0
    for step in range(d - 1):
        in_view = [s[step] for s in sequels if len(s) > step and not s[:step].any()]
        survival *= 1 - np.mean(in_view) if in_view else 1
    return survival


def from_lags(lags):
    """Ones at the given lags from each other, and a long quiet end."""
    x = np.zeros(sum(lags) + 50)
    x[np.cumsum([0, *lags])] = 1
    return x


@allow_few
@each_series(without=("breaks", "ties and breaks"))
@pytest.mark.parametrize(("k", "max_window"), [(20, 10), (45, 4), (30, 1)])
def test_equals_the_literal_formulas(x, k, max_window):
    u = kth_threshold(x, k)
    deltas = [delta(x, u, d) for d in range(1, max_window + 2)]
    small = [drop**2 < Fraction(1, int(np.sum(x > u))) for drop in -np.diff(deltas)]
    holds = [all(small[d:]) for d in range(max_window)]
    window = holds.index(True) + 1 if any(holds) else None

    fit = ex.local_dependence(x, k=k, max_window=max_window)
    assert_close(fit.deltas, np.array(deltas, dtype=float))
    assert_close(fit.drops, -np.diff(deltas).astype(float))
    assert [fit.holds(d + 1) for d in range(max_window)] == holds
    assert fit.window == window
    assert_close(fit.theta, float(deltas[(window or max_window + 1) - 1]))


@allow_few
@each_series()
def test_breaks_censor_the_quiet_spells(x):
    x = np.where(np.arange(len(x)) % 11 == 7, np.nan, x)
    fit = ex.local_dependence(x, k=30, max_window=12)
    assert_close(fit.deltas, [kaplan_meier(x, fit.threshold, d) for d in range(1, 14)])


def test_many_breaks_do_not_bias_the_estimate():
    x = clustered(100_000)
    whole = ex.local_dependence(x, quantile=0.95, window=2).theta
    x[::4] = np.nan
    assert ex.local_dependence(x, quantile=0.95, window=2).theta == pytest.approx(whole, abs=0.02)


@pytest.mark.parametrize(("at_lag_three", "window"), [(15, 4), (14, 2)])
def test_a_drop_of_exactly_one_over_root_k_is_not_small(at_lag_three, window):
    x = from_lags([1] * 102 + [3] * at_lag_three + [30] * (122 - at_lag_three))
    fit = ex.local_dependence(x, threshold=0)
    assert (fit.n_exceedances, fit.window) == (225, window)
    assert_close(fit.theta, 108 / 225 if window == 4 else 123 / 225)


def test_a_search_that_finds_no_window_says_so():
    with pytest.warns(ex.ExtremalWarning, match="No window up to 3"):
        fit = ex.local_dependence(from_lags([3, 30] * 50), threshold=0, max_window=3)
    assert fit.window is None
    assert "No window" in repr(fit)
    assert not fit.holds(3)
    with pytest.raises(ValueError, match="max_window"):
        fit.holds(4)


def test_the_standard_error_is_that_of_theorem_2_1():
    x = np.append(clustered(3000), [0, 0])  # So that the last cluster is seen to end.
    fit = ex.local_dependence(x, k=150, window=3)
    above, theta = x > fit.threshold, fit.theta
    times = np.flatnonzero(above)
    clusters = np.split(times, np.flatnonzero(np.diff(times) >= 3) + 1)
    later_exceedances = sum(s < t for cluster in clusters for s in cluster for t in cluster) / 150
    later_ends = sum(s < cluster[-1] for cluster in clusters for s in cluster) / 150
    variance = theta * (1 - 2 * later_ends) + theta**2 * (2 * later_exceedances - 1)
    assert_close(fit.standard_error, np.sqrt(variance / 150))


def test_the_standard_error_and_the_default_interval_hold_in_simulation():
    fits = simulate(ex.processes.CauchyAR(0.8), 5000, 400, lambda x: ex.local_dependence(x, k=200))
    assert error_ratio(fits) == pytest.approx(1, abs=0.15)
    assert coverage(fits, 0.2) > 0.925


@allow_few
def test_rounding_never_takes_the_estimate_below_zero():
    for breaks in np.random.default_rng(1).random((50, 60)) < 0.2:
        fit = ex.local_dependence(np.where(breaks, np.nan, np.arange(60)), threshold=-1)
        assert 0 <= fit.theta < 1e-15
