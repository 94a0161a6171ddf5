import numpy as np
import pandas as pd
import pytest

import extremal as ex
from extremal.series import as_record
from extremal.tails.record_years import RecordYears

DATES = pd.date_range("1990-09-10", "2001-03-05")
# Its extremes come in June and July.
SERIES = pd.Series(np.random.default_rng(1).random(DATES.size) + DATES.month.isin([6, 7]), DATES)
WHOLE = range(1991, 2001)


@pytest.mark.parametrize(
    ("x", "years", "next_from"),
    [
        (SERIES, WHOLE, 13),
        (SERIES.sample(frac=1, random_state=1), WHOLE, 13),
        (SERIES.mask((DATES.year == 1995) & (DATES.month == 1)), WHOLE, 13),
        (SERIES.mask((DATES.year == 1995) & (DATES.month == 7)), set(WHOLE) - {1995}, 13),
        (ex.mark_breaks(SERIES, [11, 12, 1, 2]), range(1991, 2002), 11),
    ],
    ids=["whole", "shuffled", "no January", "no July", "winters"],
)
def test_each_complete_year_gives_its_highest_values(x, years, next_from):
    found = RecordYears.of(as_record(x), None, None).highest(3)
    by_year = x.groupby(x.index.year + (x.index.month >= next_from))
    assert found.years.tolist() == sorted(years)
    expected = [by_year.get_group(year).nlargest(3)[::-1] for year in sorted(years)]
    np.testing.assert_array_equal(found.values, expected)


def test_without_dates_a_year_is_so_many_values_across_the_breaks():
    x = np.where(np.arange(1100) % 50 < 3, np.nan, SERIES[:1100])
    found = RecordYears.of(as_record(x), 100, None).highest(2)
    assert found.years.tolist() == list(range(1, 11))
    np.testing.assert_array_equal(found.values, np.sort(x[x > 0][:1000].reshape(10, 100))[:, -2:])
