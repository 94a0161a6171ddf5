"""Invented values in the layouts of real providers."""

import ast
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from extremal.files import read_series

LAYOUTS = Path(__file__).parent / "fixtures" / "layouts"
EXPECTED = pd.read_csv(LAYOUTS / "expected.tsv", sep="\t", index_col="file")
QUESTIONS = {
    "two_digit_year.csv": "two-digit year",
    "calendar_360_day.csv": "360 days",
    "year_first_two_digits.csv": "two-digit year",
}

pytestmark = pytest.mark.filterwarnings("ignore::extremal.results.ExtremalWarning")


@pytest.mark.parametrize("file", EXPECTED.index)
def test_each_layout_gives_its_values_and_dates(file):
    expected = EXPECTED.loc[file]
    options = json.loads(expected["options"])
    if file in QUESTIONS:
        assert expected["may_ask"] == "yes"
        with pytest.raises(ValueError, match=QUESTIONS[file]) as error:
            read_series(LAYOUTS / file, **options)
        option, value = re.search(r"Pass (\w+)=('[^']*'|\w+)", str(error.value)).groups()
        options[option] = ast.literal_eval(value)
    values = read_series(LAYOUTS / file, **options).dropna()
    assert [len(values), values.min(), values.max()] == expected[["count", "min", "max"]].tolist()
    if options.get("date") is not False:
        ends = values.index[[0, -1]].strftime("%Y-%m-%d %H:%M")
        assert ends.tolist() == expected[["first", "last"]].tolist()


def test_the_columns_that_an_error_lists_can_be_read():
    with pytest.raises(ValueError, match=r"values: 'Close', 'High', 'Volume'\. Choose"):
        read_series(LAYOUTS / "yfinance_names.csv")
    firsts = [read_series(LAYOUTS / "yfinance_names.csv", n).iloc[0] for n in ("Close", "XYZ (3)")]
    assert firsts == [2.4, 2.9]


def test_two_rows_of_names_are_joined_where_neither_is_enough(tmp_path):
    rows = ["Price,Close,Close,High,High", "Ticker,A,B,A,B", "Date,,,,"]
    rows += ["2020-01-01,1,2,3,4", "2020-01-02,5,6,7,8"]
    (tmp_path / "two").write_text("\n".join(rows), encoding="utf-8")
    with pytest.raises(ValueError, match="'Close A', 'Close B', 'High A', 'High B'"):
        read_series(tmp_path / "two")
    assert read_series(tmp_path / "two", "high a").tolist() == [3, 7]


def test_names_go_to_the_cells_below_them():
    np.testing.assert_array_equal(read_series(LAYOUTS / "gsod_op.txt", "PRCP")[:3], [0, 0.01, 0.02])
