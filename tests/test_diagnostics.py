import numpy as np
import pytest

import extremal as ex
from tests.support import assert_close, clustered, with_breaks

X = clustered(1000)


def test_each_row_of_a_scan_is_the_fit_at_that_point():
    table = ex.diagnostics.gaps(X, quantiles=[0.8, 0.9], run_lengths=[1, 3], model="d")
    assert len(table) == 4
    for row in table.itertuples():
        fit = ex.d_gaps(X, quantile=row.quantile, run_length=row.run_length)
        expected = [fit.theta, *fit.confidence_interval(), fit.misspecification_test().pvalue]
        assert_close([row.theta, row.low, row.high, row.pvalue], expected)


def test_points_without_an_estimate_are_left_out_and_few_blocks_give_no_warning():
    table = ex.diagnostics.block_sizes(X, sizes=[10, 200, 5000])
    assert table[["block_size", "n_blocks"]].to_numpy().tolist() == [[10, 100], [200, 5]]


def test_a_scan_without_any_estimate_raises_the_estimators_error():
    with pytest.raises(ValueError, match="longer than the series"):
        ex.diagnostics.block_sizes(X, sizes=[5000])
    with pytest.raises(ValueError, match="grid is empty"):
        ex.diagnostics.scan(ex.runs, X, k=[])


def test_a_tuple_is_one_value_and_not_an_axis():
    table = ex.diagnostics.scan(ex.compound_poisson, X, block_size=[10], tau=(0.7, 1.3))
    assert_close(table["theta"], [ex.compound_poisson(X, block_size=10, tau=(0.7, 1.3)).theta])


def test_tail_dependence_equals_the_literal_count():
    above = np.sort(X)[899] < X
    joint = np.array([np.sum(above[: 1000 - lag] & above[lag:]) / 1000 for lag in range(6)])
    table = ex.diagnostics.tail_dependence(X, quantile=0.9, max_lag=5)
    assert_close(table["chi"], joint / 0.1)
    assert_close(table["chi_bar"], 2 * np.log(0.1) / np.log(joint) - 1)


def test_tail_dependence_makes_up_for_the_pairs_that_breaks_take():
    x = with_breaks(clustered(100_000))
    x[::5] = np.nan
    chi = ex.diagnostics.tail_dependence(x, quantile=0.98)["chi"]
    assert list(chi) == pytest.approx([1, 0.5, 0.25, 0.125], abs=0.05)


@pytest.mark.parametrize("has_breaks", [False, True])
def test_the_band_is_that_of_shuffling_the_values(has_breaks):
    rng = np.random.default_rng(1)
    x = rng.random(3000)
    x[::25] = np.nan if has_breaks else 0
    is_value, options = ~np.isnan(x), {"quantile": 0.9, "max_lag": 12, "confidence_level": 0.8}
    table, shuffled = ex.diagnostics.tail_dependence(x, **options), []
    hits = x > np.nanquantile(x, 0.9)
    same_stretch = np.cumsum(~is_value)
    for _ in range(2000):
        hits[is_value] = rng.permutation(hits[is_value])
        counts = []
        for lag in (1, 12):
            is_pair = is_value[:-lag] & (same_stretch[:-lag] == same_stretch[lag:])
            counts.append((hits[:-lag] & hits[lag:])[is_pair].mean() / 0.1)
        shuffled.append(counts)
    wanted = np.quantile(shuffled, [0.1, 0.9], axis=0).T
    assert table.loc[[1, 12], ["chi_low", "chi_high"]].to_numpy() == pytest.approx(
        wanted, abs=0.008
    )
