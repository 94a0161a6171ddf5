import numpy as np
import pandas as pd
import pytest

import extremal as ex


def test_follows_the_formula():
    assert ex.apparent_temperature([30, 25], [20, 0]) == pytest.approx([33.287, 22.197])


@pytest.mark.parametrize("dtype", ["float64", "Float64", "Int8"])
def test_a_series_keeps_its_dates_and_its_breaks(dtype):
    dates = pd.date_range("2003-08-01", periods=3)
    air, dew_point = (pd.Series(v, dates, dtype) for v in ([30, None, 30], [20, 20, None]))
    felt = ex.apparent_temperature(air, dew_point)
    assert felt.index.equals(dates)
    assert list(felt.isna()) == [False, True, True]
    assert felt.iloc[0] == pytest.approx(33.287)


@pytest.mark.parametrize(("air", "dew_point"), [(303.0, 20.0), (30.0, np.array([20.0, 293.0]))])
def test_kelvin_is_refused(air, dew_point):
    with pytest.raises(ValueError, match="Celsius"):
        ex.apparent_temperature(air, dew_point)
