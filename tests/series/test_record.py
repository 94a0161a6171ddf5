import numpy as np
import pytest
import scipy.stats
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from extremal.series import as_record, choose_threshold, find_exceedances, whole_number
from tests.support import gaps_between, kth_threshold, observed, stretches

tied_and_broken = st.lists(st.sampled_from([np.nan, -1.5, -0.0, 0.0, 1, 2, 7]), min_size=2).map(
    np.array
)


@given(tied_and_broken)
def test_stretches_ranks_and_order_statistics(x):
    assume(len(set(observed(x))) > 1)
    record, n = as_record(x), observed(x).size
    pieces = [list(x[a:b]) for a, b in zip(record.starts, record.stops, strict=True)]
    assert pieces == [list(stretch) for stretch in stretches(x)]
    descending = sorted(observed(x), reverse=True)
    assert [record.largest(place + 1) for place in range(n)] == descending
    assert list(record.ranks) == [n + 1 if np.isnan(v) else np.sum(x <= v) for v in x]
    # Once the record is sorted, `largest` takes another path.
    assert [record.largest(place + 1) for place in range(n)] == descending


@given(tied_and_broken)
def test_no_gap_spans_a_break(x):
    assume(np.sum(x > 0) > 1 and len(set(observed(x))) > 1)
    assert list(find_exceedances(x, 0).inter_times) == list(gaps_between(x, 0))


def test_the_threshold_rule():
    x = np.array([5, 1, np.nan, 3, 3, 9, 2])
    record = as_record(x)
    assert choose_threshold(record, None, 0.9, None) == pytest.approx(7)
    assert choose_threshold(record, None, None, 3) == kth_threshold(x, 3) == 3
    assert list(find_exceedances(x, k=3).times) == [0, 5]


def test_one_exceedance_is_too_few():
    with pytest.raises(ValueError, match=r"Too few exceedances \(1\).*threshold 4.*maximum.* 5"):
        find_exceedances([1, 2, 5], 4)


@pytest.mark.parametrize("value", [0, 1.5, True, "3", None, np.nan, np.inf, [3], 10**400])
def test_a_count_must_be_a_whole_number(value):
    with pytest.raises(ValueError, match="size must be a whole number"):
        whole_number("size", value)


@pytest.mark.parametrize("kind", ["cauchy", "rounded", "nearly equal", "zeros and tiny", "broken"])
def test_a_long_series_is_ranked_as_scipy_ranks_it(kind):
    rng = np.random.default_rng(1)
    x = rng.standard_cauchy(2**17 + 1)
    x = {
        "cauchy": x,
        "rounded": np.round(x),
        "nearly equal": np.sign(x) * (1 + rng.integers(10**6, size=x.size) * 2.0**-52),
        "zeros and tiny": rng.choice([0.0, -0.0, 5e-324, -5e-324, 1e308, -1e308], x.size),
        "broken": np.where(x > 5, np.nan, x),
    }[kind]
    expected = scipy.stats.rankdata(x, method="max", nan_policy="omit")
    assert (as_record(x).ranks == expected)[~np.isnan(x)].all()


SHAPES = {
    "plain": lambda x: x,
    "tied": np.round,
    "broken": lambda x: np.where(np.arange(x.size) % 97 == 5, np.nan, x),
    "alike but for the last bits": lambda x: 1 + 1e-14 * x,
    # Its thin sample holds high values only.
    "periodic": lambda x: x + 9 * (np.arange(x.size) % (x.size // 256 + 1) == 0),
}


@pytest.mark.parametrize("shape", SHAPES)
@given(st.integers(0, 99), st.integers(20, 3000), st.lists(st.floats(0.001, 0.999), max_size=4))
@settings(max_examples=15)
def test_the_shortcuts_through_the_top_values_equal_a_full_sort(shape, seed, n, shares):
    x = SHAPES[shape](np.random.default_rng(seed).normal(size=n))
    record, ascending = as_record(x), np.sort(observed(x))
    for share in shares:
        threshold = record.quantile(share)
        assert threshold == np.quantile(ascending, share)
        times, heights, steps = record.above(threshold)
        assert list(times) == list(np.flatnonzero(x > threshold))
        assert (list(heights), list(steps)) == (list(x[times]), list(np.diff(times)))
    for heights in (ascending[-3:], ascending[::-150].copy(), ascending[::2] - 1e-15):
        assert list(record.count_up_to(heights)) == list(ascending.searchsorted(heights, "right"))
    partial = record.top_ranks(count := record.n // 4)
    ranks = np.where(np.isnan(x), record.n + 1, ascending.searchsorted(x, "right"))
    assert ((partial == ranks) | ((partial == 0) & (ranks <= record.n - count))).all()
    assert list(record.ranks) == list(ranks)
    assert list(x[record.order]) == list(ascending)
    assert record.may_have_ties == (np.unique(ascending).size < record.n)


@given(tied_and_broken, st.integers(0, 3))
def test_the_sums_over_clusters_are_those_of_their_sizes(x, run_length):
    assume(len(set(observed(x))) > 1)
    above = find_exceedances(x, np.nanmin(x), at_least=1)
    sizes = above.cluster_sizes(run_length)
    assert above.cluster_sums(run_length) == (sizes.size, sizes.sum(), sizes @ sizes)
