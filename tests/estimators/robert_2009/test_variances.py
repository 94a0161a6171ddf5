import numpy as np
import pytest
from scipy.stats import poisson

from extremal.estimators.robert_2009.panjer import compound
from extremal.estimators.robert_2009.variances import (
    asymptotic_variance,
    joint_counts,
    share_covariances,
)
from extremal.processes import ARMAX
from extremal.studies import bucher_jennessen_2022


def test_independent_counts_at_two_thresholds_are_nested_poisson_counts():
    (joint,) = joint_counts(0, np.array([1.5]), 0.4, 0, 4)
    high, low = np.meshgrid(range(5), range(5))
    np.testing.assert_allclose(
        joint, poisson.pmf(high, 0.6) * poisson.pmf(low - high, 0.9), atol=1e-15
    )


@pytest.mark.parametrize("shift", [0, 0.3, 1])
def test_each_count_is_compound_poisson_at_any_overlap(shift):
    (joint,) = joint_counts(0.5, np.array([0.8]), 0.6, shift, 40)
    for law, rate in ((joint.sum(axis=1), 0.8), (joint.sum(axis=0), 0.48)):
        np.testing.assert_allclose(law[:6], compound(rate, ARMAX(0.5).cluster_sizes(5)), atol=1e-8)


def test_roberts_theorem_gives_the_variance_that_he_prints_for_theta():
    variance = share_covariances(0.5, np.array([1.2]), 0, estimated=True).item()
    assert variance / (1.2 * np.exp(-0.6)) ** 2 == pytest.approx(asymptotic_variance(0.5, 1.2, 6))


def test_roberts_theorem_gives_the_corrected_variance_of_example_4_5():
    tau, empty = 0.4, np.exp(-0.4)
    slopes = np.array([(1 - tau) / tau, 1 / tau]) / empty  # Of p(1) / (-p(0) log p(0)).
    shares = share_covariances(0, np.array([tau]), 1, estimated=True)
    assert slopes @ shares @ slopes == pytest.approx(bucher_jennessen_2022.robert_variance(tau))
