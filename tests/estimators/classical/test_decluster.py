import numpy as np
import pandas as pd
import pytest

import extremal as ex
from tests.support import allow_few, clustered, each_series, kth_threshold, run_clusters


@allow_few
@each_series()
@pytest.mark.parametrize("run_length", [0, 1, 3])
def test_equals_a_walk_along_the_series(x, run_length):
    rows = []
    for times in run_clusters(x, kth_threshold(x, 30), run_length):
        around = x[max(times[0] - run_length, 0) : times[-1] + run_length + 1]
        peak_time = times[np.argmax(x[times])]
        rows.append(
            [times[0], times[-1], len(times), x[peak_time], peak_time, np.isnan(around).any()]
        )
    assert ex.decluster(x, k=30, run_length=run_length).iloc[:, :6].to_numpy().tolist() == rows


def test_the_default_run_length_is_that_of_the_intervals_estimator():
    x = clustered(1000)
    table, fit = ex.decluster(x, k=100), ex.intervals(x, k=100)
    assert (table.attrs["run_length"], len(table)) == (fit.run_length, fit.n_clusters)


def test_dates_label_the_clusters():
    x = pd.Series([0, 5, 7, 6, 0], pd.date_range("2003-08-01", periods=5))
    (row,) = ex.decluster(x, threshold=1).itertuples()
    assert (row.start.day, row.peak_time.day, row.end.day) == (2, 3, 4)


@pytest.mark.parametrize(
    ("low", "high"),
    [
        ({"threshold": -5}, {"threshold": 5}),
        ({"quantile": 0.1}, {"quantile": 0.9}),
        ({"quantile": 0.9}, {"quantile": 0.9}),
        ({"k": 20}, {"k": 20}),
    ],
)
def test_the_lower_tail_mirrors_the_upper(low, high):
    x = clustered(500)
    lower, upper = ex.decluster(-x, lower_tail=True, **low), ex.decluster(x, **high)
    pd.testing.assert_frame_equal(lower, upper.assign(peak=-upper["peak"]))
    assert lower.attrs["threshold"] == -upper.attrs["threshold"]


def test_an_empty_lower_tail_names_the_minimum():
    with pytest.raises(ValueError, match=r"below the threshold -1.*minimum.* 2"):
        ex.decluster([2, 3, 4], threshold=-1, lower_tail=True)
