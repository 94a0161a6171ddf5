"""The radix sort, against NumPy's stable one."""

import numba  # noqa: F401  # Without it, short series are left to NumPy.
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from extremal.series.ranking import argsort

KINDS = {
    "both signs": lambda x: x,
    "positive": np.abs,
    "negative": lambda x: -np.abs(x),
    "rounded, with zeros of both signs": np.round,
    "dry days": lambda x: np.maximum(x, 0),
    "all zero": np.zeros_like,
    "all alike": np.ones_like,
    "apart in the last bits": lambda x: 1 + 1e-15 * np.arctan(x),
    "crowded by one far value": lambda x: np.append(1 + 1e-9 * np.arctan(x), 1e300),
    "infinite": lambda x: np.where(np.abs(x) > 9, x * np.inf, x),
    "subnormal": lambda x: x * 1e-320,
    "not contiguous": lambda x: x.repeat(2)[::2],
}


@pytest.mark.parametrize("size", [0, 1, 257, 5000, 2**17 + 1])
@pytest.mark.parametrize("kind", KINDS)
def test_the_order_is_that_of_a_stable_sort(kind, size):
    values = KINDS[kind](np.random.default_rng(size).standard_cauchy(size))
    assert_array_equal(argsort(values), values.argsort(kind="stable"))


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=30))
def test_any_floats_are_ordered(some):
    values = np.random.default_rng(1).choice(some, 300)
    assert_array_equal(argsort(values), values.argsort(kind="stable"))
