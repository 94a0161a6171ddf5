import numpy as np
import pandas as pd
import pytest

import extremal as ex


@pytest.mark.parametrize(
    ("load", "name", "length", "largest"),
    [
        (ex.data.newlyn, "surge", 2894, 0.819),
        (ex.data.rain, "rain", 17531, 86.6),
        (ex.data.bmw, "return", 6146, 0.117192),
        (ex.data.danish, "claim", 2167, 263.250366),
    ],
)
def test_each_series_is_the_one_described(load, name, length, largest):
    series = load()
    assert (series.name, series.dtype, series.size, series.count()) == (name, float, length, length)
    assert series.max() == pytest.approx(largest, abs=1e-6)


def test_clemson_has_every_day_of_91_years_in_celsius():
    series = ex.data.clemson()
    assert list(series.index) == list(pd.date_range("1930-01-01", "2020-12-31"))
    assert series.isna().sum() == 95
    assert list(series.iloc[:3]) == [19.4, 20.0, 14.4]  # 66.92, 68.00 and 57.92 Fahrenheit
    assert (series.min(), series.max()) == (-6.7, 41.1)


def test_changing_a_series_does_not_change_the_next_one_loaded():
    series = ex.data.newlyn()
    series.iloc[0] = np.nan
    assert ex.data.newlyn().iloc[0] == -0.009
