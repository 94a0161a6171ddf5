import numpy as np
import pandas as pd
import pytest

from extremal.studies.tidy import accuracy, coverage, stack, tidy


def test_each_row_holds_the_values_at_its_own_point():
    values = np.array([[1, 2, 3], [4, 5, 6]])
    table = tidy({"k": [50, 10], "d": iter("cab")}, value=values, by_d=[7, 8, 9], n=5)
    assert list(table) == ["k", "d", "value", "by_d", "n"]
    assert table.to_numpy().tolist() == [
        [50, "c", 1, 7, 5],
        [50, "a", 2, 8, 5],
        [50, "b", 3, 9, 5],
        [10, "c", 4, 7, 5],
        [10, "a", 5, 8, 5],
        [10, "b", 6, 9, 5],
    ]


def test_an_array_with_its_axes_swapped_is_refused():
    with pytest.raises(ValueError, match="broadcast"):
        tidy({"k": [1, 2], "d": [1, 2, 3]}, value=np.zeros((3, 2)))


def test_accuracy_leaves_out_failures_and_reports_their_share():
    estimates = np.array([[1, 2, np.nan], [2, np.nan, np.nan], [6, 4, np.nan]])
    table = accuracy(estimates, np.array([1, 5, 0]), {"method": "abc"})
    expected = {
        "truth": [1, 5, 0],
        "bias": [2, -2, np.nan],
        "bias_error": [np.sqrt(7 / 3), 1, np.nan],
        "variance": [14 / 3, 1, np.nan],
        "mse": [26 / 3, 5, np.nan],
        "mse_error": [np.std([0, 1, 25], ddof=1) / np.sqrt(3), 4, np.nan],
        "failed": [0, 1 / 3, 1],
        "replications": [3, 3, 3],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(table[name], values, err_msg=name)


def test_an_interval_covers_its_ends_and_a_missing_one_misses():
    ends = np.array([[0.5, 0.7], [0.1, 0.5], [0.6, 0.9], [np.nan, np.nan]])
    table = coverage(np.stack([ends, ends], axis=1), np.array([0.5, 0.8]), {"model": "ab"})
    np.testing.assert_allclose(table["coverage"], [0.5, 0.25])
    np.testing.assert_allclose(table["coverage_error"], [np.sqrt(1 / 12), 0.25])
    np.testing.assert_allclose(table["length"], 0.3)
    np.testing.assert_allclose(table["length_error"], 0.1 / np.sqrt(3))
    assert list(table["replications"]) == [4, 4]


@pytest.mark.parametrize("keys", [("b", "a"), (500, 20), ((0.7, 1.3), (0.5, 2.0))])
def test_stacking_keeps_the_order_and_puts_the_keys_first(keys):
    tables = [pd.DataFrame({"value": [1, 2]}), pd.DataFrame({"value": [3]})]
    stacked = stack(dict(zip(keys, tables, strict=True)), "tau")
    expected = pd.DataFrame({"tau": [keys[0], keys[0], keys[1]], "value": [1, 2, 3]})
    pd.testing.assert_frame_equal(stacked, expected)
