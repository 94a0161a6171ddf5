import numpy as np
import pytest

import extremal as ex
from tests.support import allow_few, assert_close, disjoint, each_series, kth_threshold


@allow_few
@each_series()
@pytest.mark.parametrize("block_size", [1, 7, 12])
def test_equals_the_literal_count(x, block_size):
    counts = np.sum(np.array(disjoint(x, block_size)) > kth_threshold(x, 30), axis=1)
    fit = ex.blocks(x, k=30, block_size=block_size)
    assert_close(fit.theta, np.sum(counts > 0) / counts.sum())
    shares = [np.sum(counts == m + 1) / np.sum(counts > 0) for m in range(counts.max())]
    assert_close(fit.probabilities, shares)


def test_exceedances_beyond_the_last_whole_block_are_refused():
    with pytest.raises(ValueError, match="lies in a whole block"):
        ex.blocks(np.arange(25), k=3, block_size=10)
