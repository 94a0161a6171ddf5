"""The default interval of the moments, where the plain one fails."""

import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import extremal as ex
from extremal.estimators.bucher_jennessen_2020.intervals import rank_bias
from extremal.processes import ARMAX
from tests.support import allow_few, assert_close, coverage, simulate


def test_the_rank_bias_is_that_of_all_the_ways_to_fill_a_block():
    tops = np.array([max(block) for block in combinations(range(1, 15), 4)])
    y = -4 * np.log(np.maximum(tops - 4, 0.5) / 11)
    assert_close(rank_bias(14, 4, math.inf, "y", True), np.exp(-np.euler_gamma - np.log(y).mean()))
    assert_close(rank_bias(14, 4, 1.0, "z", False), 1 / np.mean(4 * (1 - tops / 15)))


@pytest.mark.parametrize("n_blocks", [64, 1000])
def test_the_rank_bias_of_cfg_follows_its_expansion(n_blocks):
    bias = 1 - rank_bias(500 * n_blocks, 500, math.inf, "y", True)
    assert bias == pytest.approx((1 + math.log(n_blocks) / 2) / n_blocks, rel=0.06)


@pytest.mark.parametrize("model", [ARMAX(0), ARMAX(0.5)], ids=str)
def test_cfg_covers_where_students_interval_does_not(model):
    fits = simulate(model, 8192, 600, lambda x: ex.block_moments(x, block_size=128, moment="cfg"))
    assert coverage(fits, model.theta, method="student") < 0.92
    assert 0.92 <= coverage(fits, model.theta) < 0.995


@allow_few
@given(
    st.integers(0, 1000),
    st.sampled_from([0.01, 0.3, 1.25, 99, 1e9, math.inf]),
    st.booleans(),
    st.sampled_from("yz"),
)
def test_the_guarded_interval_holds_students(seed, p, sliding, transform):
    x = ARMAX(seed % 10 / 10).sample(400, rng=seed)
    fit = ex.block_moments(x, block_size=10, p=p, sliding=sliding, transform=transform)
    plain, guarded = fit.confidence_interval(method="student"), fit.confidence_interval()
    assert guarded.low <= plain.low <= plain.high <= guarded.high
