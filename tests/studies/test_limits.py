"""The papers' limiting variances, against closed forms, the printed formulas and simulation."""

import numpy as np
import pytest
from scipy.stats import poisson

from extremal.estimators.compound_poisson import asymptotic_variance
from extremal.estimators.panjer import compound
from extremal.processes import ARMAX, MM1Queue
from extremal.series import find_exceedances
from extremal.studies import bertail_2013, bucher_jennessen_2022, count_limits, robert_2009
from extremal.studies.cai_2026_drops import drop_variance, drop_variances
from extremal.studies.trial_models import WeightedMaximum

pytestmark = pytest.mark.usefixtures("one_worker")


def test_independent_counts_at_two_levels_are_nested_poisson_counts():
    (joint,) = count_limits.joint_counts(0, np.array([1.5]), 0.4, 0, 4)
    high, low = np.meshgrid(range(5), range(5))
    np.testing.assert_allclose(
        joint, poisson.pmf(high, 0.6) * poisson.pmf(low - high, 0.9), atol=1e-15
    )


@pytest.mark.parametrize("shift", [0, 0.3, 1])
def test_each_count_is_compound_poisson_at_any_overlap(shift):
    (joint,) = count_limits.joint_counts(0.5, np.array([0.8]), 0.6, shift, 40)
    for law, rate in ((joint.sum(axis=1), 0.8), (joint.sum(axis=0), 0.48)):
        np.testing.assert_allclose(law[:6], compound(rate, ARMAX(0.5).cluster_sizes(5)), atol=1e-8)


def test_roberts_theorem_gives_the_variance_that_he_prints_for_theta():
    variance = count_limits.share_covariances(0.5, np.array([1.2]), 0, estimated=True).item()
    assert variance / (1.2 * np.exp(-0.6)) ** 2 == pytest.approx(asymptotic_variance(0.5, 1.2, 6))


def test_roberts_theorem_gives_the_corrected_variance_of_example_4_5():
    tau, empty = 0.4, np.exp(-0.4)
    slopes = np.array([(1 - tau) / tau, 1 / tau]) / empty  # Of p(1) / (-p(0) log p(0)).
    shares = count_limits.share_covariances(0, np.array([tau]), 1, estimated=True)
    assert slopes @ shares @ slopes == pytest.approx(bucher_jennessen_2022.robert_variance(tau))


def test_roberts_covariances_hold_in_simulation():
    design = {"n_blocks": 100, "block_size": 80, "replications": 1500, "seed": 1}
    table = robert_2009.count_covariances(0.4, taus=[0.5, 1.5], max_count=2, **design)
    assert table.eval("abs(simulated - limit) / error").max() < 4


def test_the_pair_covariances_give_example_4_5():
    assert count_limits.pair_covariances(0, 1, sliding=False).item() == pytest.approx(5 / 108)
    assert count_limits.size_covariances(0, 1, sliding=True).item() == pytest.approx(
        0.379, abs=2e-4
    )


def test_the_sizes_follow_the_recursion_of_corollary_4_3_and_sliding_is_better():
    pi, pairs = ARMAX(0.3).cluster_sizes(3), np.zeros(3)
    rows = np.zeros((3, 3))
    for j in range(3):
        pairs[j] = (pi[j] + 2 * sum(pi[j - 1 - k] * pairs[k] for k in range(j))) / 4
        earlier = (pi[j - 1 - k] * np.eye(3)[k] + pairs[j - 1 - k] * rows[k] for k in range(j))
        rows[j] = 4 * np.eye(3)[j] - 2 * sum(earlier)
    sliding, disjoint = (count_limits.size_covariances(0.3, 3, sliding=s) for s in (True, False))
    shares = count_limits.pair_covariances(0.3, 3, sliding=False)
    np.testing.assert_allclose(disjoint, rows @ shares @ rows.T)
    assert np.linalg.eigvalsh(disjoint - sliding).min() > 0


def test_the_pair_covariances_hold_in_simulation():
    design = {"n_blocks": 200, "block_size": 150, "replications": 400, "seed": 1}
    table = bucher_jennessen_2022.size_limits(0.25, **design)
    assert table.eval("abs(simulated - limit) / error").max() < 4


@pytest.mark.parametrize("lag", [2, 3])
def test_the_sums_of_theorem_2_2_reduce_to_the_formula_in_clusters(lag):
    above = find_exceedances(WeightedMaximum((1, 0.5, 0.8)).sample(50_000, rng=1), k=400)
    clusters = np.split(above.times, np.flatnonzero(above.gaps >= 3) + 1)
    sizes = np.array([len(times) for times in clusters])
    gaps = np.array([np.sum(np.diff(times) == lag) for times in clusters])
    expected = np.sum((gaps - gaps.sum() / 400 * sizes) ** 2) / 400
    assert drop_variance(above, 3, lag) == pytest.approx(expected)


def test_the_variance_of_a_drop_holds_in_simulation():
    table = drop_variances({"half": ARMAX(0.5)}, n=20_000, k=100, replications=600, seed=1)
    assert list(table["lag"]) == [1, 2]
    assert list(table["limit"]) == pytest.approx([0.25, 0], abs=0.015)
    assert list(table["simulated"]) == pytest.approx([0.25, 0], abs=0.04)


def test_the_regenerative_variances_follow_our_limits_and_not_the_printed_ones():
    table = bertail_2013.variances(
        MM1Queue(0.3, 1), [0.9, 0.99], n=30_000, replications=400, seed=1
    )
    assert table.eval("abs(simulated - derived) < 3.5 * error").all()
    assert table.eval("abs(simulated - printed) > 3.5 * error").all()
