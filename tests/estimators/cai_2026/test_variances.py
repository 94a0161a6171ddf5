import numpy as np
import pytest

from extremal.estimators.cai_2026.variances import drop_variance
from extremal.series import find_exceedances
from extremal.studies.trial_models import WeightedMaximum


@pytest.mark.parametrize("lag", [2, 3])
def test_the_sums_of_theorem_2_2_reduce_to_the_formula_in_clusters(lag):
    above = find_exceedances(WeightedMaximum((1, 0.5, 0.8)).sample(50_000, rng=1), k=400)
    clusters = np.split(above.times, np.flatnonzero(above.inter_times >= 3) + 1)
    sizes = np.array([len(times) for times in clusters])
    gaps = np.array([np.sum(np.diff(times) == lag) for times in clusters])
    expected = np.sum((gaps - gaps.sum() / 400 * sizes) ** 2) / 400
    assert drop_variance(above, 3, lag) == pytest.approx(expected)
