import numpy as np
import pytest

from extremal.estimators.bucher_jennessen_2022.variances import pair_covariances, size_covariances
from extremal.processes import ARMAX


def test_the_pair_covariances_give_example_4_5():
    assert pair_covariances(0, 1, sliding=False).item() == pytest.approx(5 / 108)
    assert size_covariances(0, 1, sliding=True).item() == pytest.approx(0.379, abs=2e-4)


def test_the_sizes_follow_the_recursion_of_corollary_4_3_and_sliding_is_better():
    pi, pairs = ARMAX(0.3).cluster_sizes(3), np.zeros(3)
    rows = np.zeros((3, 3))
    for j in range(3):
        pairs[j] = (pi[j] + 2 * sum(pi[j - 1 - k] * pairs[k] for k in range(j))) / 4
        earlier = (pi[j - 1 - k] * np.eye(3)[k] + pairs[j - 1 - k] * rows[k] for k in range(j))
        rows[j] = 4 * np.eye(3)[j] - 2 * sum(earlier)
    sliding, disjoint = (size_covariances(0.3, 3, sliding=s) for s in (True, False))
    shares = pair_covariances(0.3, 3, sliding=False)
    np.testing.assert_allclose(disjoint, rows @ shares @ rows.T)
    assert np.linalg.eigvalsh(disjoint - sliding).min() > 0
