import math
from functools import cache

import numpy as np
import pytest

import extremal as ex
from tests.support import (
    allow_few,
    assert_close,
    clustered,
    coverage,
    each_series,
    error_ratio,
    observed,
    simulate,
    stretches,
    windows,
)


def layouts(x, b):
    """The disjoint blocks at every shift; a stretch stops shifting when it is flush right."""
    long = [s for s in stretches(x) if len(s) >= b]
    for shift in range(max(len(s) % b for s in long) + 1):
        yield np.vstack(
            [s[min(shift, len(s) % b) :][: len(s) // b * b].reshape(-1, b) for s in long]
        )


def scores(maxima, sample, b, variant, left_out=0):
    total = sample.size - left_out
    cdf = (np.greater_equal.outer(maxima, sample.ravel()).sum(axis=1) - left_out) / total
    if variant == "N2015":
        return -b * np.log(np.where(cdf > 0, cdf, 1 / (total + len(maxima))))
    return b * (1 - cdf)


def leave_one_out_variance(blocks, variant):
    """The k x k double sum of Berghaus and Bücher."""
    (k, b), maxima = blocks.shape, blocks.max(axis=1)
    own = scores(maxima, blocks, b, variant)
    without = [scores(maxima, np.delete(blocks, i, axis=0), b, variant).mean() for i in range(k)]
    return np.var(own + k * own.mean() - (k - 1) * np.array(without))


@cache
def mean_variance(values, b, variant, sliding):
    """The bias adjustments share it. It takes the series as bytes, for the cache."""
    shifted = list(layouts(np.frombuffer(values), b))
    used = shifted if sliding else shifted[-1:]
    return np.mean([leave_one_out_variance(blocks, variant) for blocks in used])


def literal(x, b, variant, sliding, bias_adjust):
    shifted = list(layouts(x, b))
    k = len(shifted[-1])
    if sliding:
        maxima, sample = [window.max() for _, window in windows(x, b)], observed(x)
    else:
        maxima, sample = shifted[-1].max(axis=1), shifted[-1]
    raw = 1 / scores(maxima, sample, b, variant, b * (bias_adjust == "N")).mean()
    sigma2 = mean_variance(x.astype(float).tobytes(), b, variant.removesuffix("b"), sliding)
    sigma2 -= sliding * (3 - 4 * math.log(2)) / raw**2
    bias = {"BB3": raw / k + raw**3 * max(sigma2, 0) / k, "BB1": raw / k}.get(bias_adjust, 0)
    error = raw**2 * math.sqrt(sigma2 / k) if sigma2 > 0 else math.nan
    return raw - bias - (variant == "BB2018b") / b, error


@allow_few
@each_series()
@pytest.mark.parametrize("block_size", [2, 7, 12, 23])
@pytest.mark.parametrize("sliding", [True, False])
@pytest.mark.parametrize(
    ("variant", "bias_adjust"),
    [("N2015", "BB3"), ("N2015", "N"), ("BB2018", "BB1"), ("BB2018", "N"), ("BB2018b", "none")],
)
def test_equals_the_literal_formulas(x, block_size, sliding, variant, bias_adjust):
    fit = ex.maxima_likelihood(
        x, block_size=block_size, variant=variant, sliding=sliding, bias_adjust=bias_adjust
    )
    theta, error = literal(x, block_size, variant, sliding, bias_adjust)
    assert_close(fit.unclipped_theta, theta)
    assert_close(fit.theta, np.clip(theta, 0, 1))
    assert_close(fit.standard_error, error)


@pytest.mark.parametrize("sliding", [True, False])
def test_the_standard_error_and_the_interval_hold_in_simulation(sliding):
    fits = simulate(
        ex.processes.ARMAX(0.5),
        8000,
        300,
        lambda x: ex.maxima_likelihood(x, block_size=80, sliding=sliding),
    )
    assert error_ratio(fits) == pytest.approx(1, abs=0.13)
    assert coverage(fits, 0.5) > 0.91


def test_the_likelihood_interval_ends_where_the_rescaled_likelihood_has_fallen_enough():
    fit = ex.maxima_likelihood(clustered(2000), block_size=20, bias_adjust="none")
    ratios = np.array(fit.confidence_interval(method="likelihood")) / fit.theta
    deviance = 2 * (fit.theta / fit.standard_error) ** 2 * (ratios - 1 - np.log(ratios))
    assert ratios[0] < 1 < ratios[1]
    assert_close(deviance, 3.841458820694124)


def test_maxima_that_are_all_the_largest_value_are_refused():
    with pytest.raises(ValueError, match="Every block"):
        ex.maxima_likelihood(np.tile([0, 1, 2], 50), block_size=5)
