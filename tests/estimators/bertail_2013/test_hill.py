import numpy as np
import pytest

import extremal as ex
from tests.support import allow_few, assert_close, clustered, each_series, observed


def literal(values, k):
    """The mean log excess, and the intercept of the scaled spacings over j / (k + 1)."""
    logs, j = np.log(np.sort(values)[::-1][: k + 1]), np.arange(1, k + 1)
    return np.mean(logs[:k] - logs[k]), np.polyfit(j / (k + 1), -j * np.diff(logs), 1)[1]


@allow_few
@each_series()
def test_equals_the_literal_formulas(x):
    fit = ex.hill(x, k=35)
    above = int(np.sum(x > np.sort(observed(x))[-36]))
    gamma, corrected = literal(observed(x), above)
    assert fit.k == above
    assert_close([fit.gamma, fit.corrected_gamma], [gamma, corrected])
    assert_close([fit.tail_index, fit.standard_error], [1 / gamma, gamma / np.sqrt(above)])


def test_k_minimises_the_estimated_mean_squared_error_of_the_cycle_maxima():
    x = clustered(600)
    cycles = ex.cycles(x, atom=x < 0.8)
    maxima = [cycle.max() for cycle in cycles]
    fits = {k: literal(maxima, k) for k in range(10, len(maxima))}
    best = min(fits, key=lambda k: fits[k][1] ** 2 / k + (fits[k][0] - fits[k][1]) ** 2)
    fit = ex.regenerative_hill(cycles)
    assert fit.k == best
    assert_close(fit.gamma, fits[best][0])


def test_the_correction_removes_most_of_a_second_order_bias():
    fit = ex.hill(np.random.default_rng(1).pareto(1, 200_000), k=30_000)
    assert fit.gamma > 1.06
    assert fit.corrected_gamma == pytest.approx(1, abs=0.03)


def test_a_tail_that_is_negative_or_flat_is_refused():
    with pytest.raises(ValueError, match="Too few positive values"):
        ex.hill(-clustered(100))
    with pytest.raises(ValueError, match="tied at the maximum"):
        ex.hill([1, 2] * 50, k=20)
