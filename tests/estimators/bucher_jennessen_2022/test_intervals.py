"""The default intervals of the cluster sizes, ours and Robert's, where the plain ones fail."""

import numpy as np
import pytest

import extremal as ex
from extremal.processes import ARMAX, UniformAR
from tests.support import simulate


@pytest.mark.parametrize(
    ("estimator", "options", "plain"),
    [
        (ex.compound_poisson, {"tau": (0.7, 1.3), "max_size": 5}, "percentile"),
        (ex.block_pairs, {}, "student"),
    ],
)
def test_a_size_that_the_sample_lacks_is_not_ruled_out(estimator, options, plain):
    model = UniformAR(4)
    fits = simulate(model, 4000, 250, lambda x: estimator(x, block_size=40, **options))
    before, after = (
        np.array([f.probability_intervals(rng=1, n_resamples=99, method=method) for f in fits])
        for method in (plain, None)
    )
    assert (before[..., 3] == 0).any()
    assert after[..., 3].min() > 0.02
    truth = model.cluster_sizes(5)
    assert ((after[..., 2] <= truth) & (truth <= after[..., 3])).mean(axis=0).min() >= 0.92
    assert (after[:, 4, 3] - after[:, 4, 2]).mean() < 0.1


def test_an_unknown_method_for_the_probabilities_names_those_that_work():
    fit = ex.block_pairs(ARMAX(0.5).sample(2000, rng=1), block_size=20)
    with pytest.raises(ValueError, match="choose from guarded, student"):
        fit.probability_intervals(method="percentile")
