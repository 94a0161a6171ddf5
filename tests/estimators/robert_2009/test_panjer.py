import numpy as np
import pytest
from scipy import stats

from extremal.estimators.robert_2009.panjer import compound, decompound
from tests.support import assert_close

LAWS = [[0.5, 0.25, 0.125, 0.0625], [0, 1, 0, 0], [1, 0, 0], [0.2, 0, 0.8]]


@pytest.mark.parametrize("sizes", LAWS)
@pytest.mark.parametrize("rate", [0.1, 2.5])
def test_the_recursion_is_a_poisson_mixture_of_convolutions_and_can_be_undone(sizes, rate):
    power, counts = np.eye(len(sizes) + 1)[0], 0
    for clusters in range(len(sizes) + 1):
        counts += stats.poisson.pmf(clusters, rate) * power
        power = np.convolve(power, [0, *sizes])[: power.size]
    assert_close(compound(rate, sizes), counts)
    assert_close(decompound(counts), sizes)


def test_the_inverse_is_cut_to_a_distribution():
    too_many_ones, too_few_twos = [0.5, 0.45, 0.05], [0.5, 0.2, 0.0]
    expected = [[1, 0], [0.4 / np.log(2), 0]]
    assert_close(decompound(np.array([too_many_ones, too_few_twos])), expected)
