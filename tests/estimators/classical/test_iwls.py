import numpy as np
import pytest

import extremal as ex
from tests.support import (
    allow_few,
    assert_close,
    corrected_for_missing,
    each_series,
    gaps_across,
    kth_threshold,
)


def literal(gaps):
    count = len(gaps)
    heights = np.sort(gaps - 1)[::-1]
    quantiles = -np.log(np.arange(1, count + 1) / (count + 1))
    weights = np.array([1 / sum(j**-2.0 for j in range(i + 1, count + 2)) for i in range(count)])
    used = count
    for _ in range(99):
        slope, intercept = np.polyfit(quantiles[:used], heights[:used], 1, w=weights[:used] ** 0.5)
        theta = min(np.exp(intercept / slope), 1)
        if int(theta * count) == used:
            return theta, True
        used = int(theta * count)
    return theta, False


@allow_few
@each_series(without=("rising", "falling"))
@pytest.mark.parametrize("k", [25, 50])
def test_equals_the_literal_iteration(x, k):
    theta, converged = literal(gaps_across(x, kth_threshold(x, k)))
    fit = ex.iwls(x, k=k)
    assert_close(fit.theta, corrected_for_missing(theta, x, fit))
    assert fit.converged == converged


def test_equal_gaps_are_refused():
    with pytest.raises(ValueError, match="different times"):
        ex.iwls(np.arange(100), k=20)
