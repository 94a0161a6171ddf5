import numpy as np
import pytest

import extremal as ex
from extremal.estimators.bucher_jennessen_2022 import pair_counts
from extremal.series import as_record
from tests.support import (
    allow_few,
    assert_close,
    clustered,
    coverage,
    disjoint,
    each_series,
    error_ratio,
    observed,
    rounded,
    simulate,
    windows,
    with_breaks,
)


def literal(x, b, max_size, sliding, transform):
    """The double sum over pairs of blocks, and (2.7)."""
    if sliding:
        starts, blocks = map(np.array, zip(*windows(x, b), strict=True))
    else:
        blocks = np.array(disjoint(x, b))
        starts = b * np.arange(len(blocks))
    cdf = (observed(x) <= blocks[..., None]).mean(axis=-1)
    counts = []
    for i, block in enumerate(blocks):
        above = blocks > block.max() if transform == "z" else cdf > 1 + np.log(cdf[i].max())
        counts.extend(above.sum(axis=1)[abs(starts - starts[i]) >= b])
    p = np.bincount(counts, minlength=max_size + 1) / len(counts)
    pi = {}
    for m in range(1, max_size + 1):
        pi[m] = 4 * p[m] - 2 * sum(pi[m - j] * p[j] for j in range(1, m))
    return np.array(list(pi.values()))


@allow_few
@each_series()
@pytest.mark.parametrize("block_size", [1, 3, 7, 12, 35])
@pytest.mark.parametrize("sliding", [True, False])
@pytest.mark.parametrize("transform", ["y", "z"])
def test_equals_the_double_sum(x, block_size, sliding, transform):
    fit = ex.block_pairs(x, block_size=block_size, sliding=sliding, transform=transform)
    expected = literal(x, block_size, 5, sliding, transform)
    assert_close(fit.probabilities, expected)
    assert_close(1 / fit.theta, expected @ np.arange(1, 6))


@each_series()
@pytest.mark.parametrize("count", [pair_counts.sliding_pairs, pair_counts.disjoint_pairs])
def test_a_blocks_error_term_counts_its_pairs_in_both_roles(x, count):
    counts = count(as_record(x), 7, 4, "y")
    is_above = counts.tops[:, None] > counts.thresholds[:, None]
    terms = (is_above.sum(axis=0) + is_above.sum(axis=1)) / counts.thresholds.size**2
    np.testing.assert_allclose(counts.error_terms(), terms - terms.mean(axis=0), atol=1e-15)


def test_a_mean_size_that_is_not_positive_gives_a_warning_and_no_interval():
    with pytest.warns(ex.ExtremalWarning, match="theta has no meaning"):
        fit = ex.block_pairs([0, 1], block_size=1, max_size=2)
    assert fit.confidence_interval() == (0, 1)


@pytest.mark.parametrize("sliding", [True, False])
def test_the_standard_errors_and_intervals_hold_in_simulation(sliding):
    fits = simulate(
        ex.processes.ARMAX(0.25),
        8000,
        300,
        lambda x: ex.block_pairs(x, block_size=40, sliding=sliding),
    )
    probabilities = np.array([fit.probabilities for fit in fits])
    errors = np.sqrt(np.mean([fit.probability_errors**2 for fit in fits], axis=0))
    assert probabilities.mean(axis=0) == pytest.approx(0.75 * 0.25 ** np.arange(5), abs=0.02)
    assert errors / probabilities.std(axis=0) == pytest.approx(1, abs=0.13)
    assert error_ratio(fits) == pytest.approx(1, abs=0.13)
    assert coverage(fits, 0.75) > 0.91
    first = np.array([fit.probability_intervals().loc[0, ["low", "high"]] for fit in fits[:100]])
    assert np.mean((first[:, 0] < 0.75) & (first[:, 1] > 0.75)) > 0.88


@pytest.mark.parametrize("transform", ["y", "z"])
@pytest.mark.parametrize("spoil", [np.asarray, rounded, with_breaks])
@pytest.mark.parametrize("block_size", [9, 13])
@allow_few
def test_long_blocks_and_long_series_take_ways_that_give_the_same(
    monkeypatch, block_size, spoil, transform
):
    monkeypatch.setattr(pair_counts, "_WINDOWS_AT_ONCE", 30)
    monkeypatch.setattr(pair_counts, "_SHORT", 10)
    x = spoil(clustered(200))
    fit = ex.block_pairs(x, block_size=block_size, transform=transform)
    assert_close(fit.probabilities, literal(x, block_size, 5, True, transform))
