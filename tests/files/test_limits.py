"""Long, wide and damaged files."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from extremal.concerns import ExtremalWarning
from extremal.files import lines, read_series

FIXTURES = Path(__file__).parent / "fixtures"
SCRAPS = [
    *b'" , ; \t # - . : / e 0 9 T % $ NA inf 1e999 99999999999999999999 0000 2020-01-01'.split(
        b" "
    ),
    *[b"\n", b"\n\n", b" ", b"\0", b"\xff", "é٣²".encode(), b"\r", b"\x0c"],
]
OPTIONS = [
    *[{}] * 6,
    *({"column": column} for column in ["2", "3", "WVHT", "TMAX"]),
    {"date": ["1", "2", "3"]},
    {"date": ["1", "2"]},
    {"date": False},
    {"date_format": "%Y-%m-%d"},
    {"date_format": "days since 1900-01-01"},
    {"skip_rows": 1},
    {"separator": " "},
    {"decimal": ","},
    {"repeated": "max"},
]


def damaged(content, rng):
    for _ in range(rng.integers(1, 5)):
        at, length = rng.integers(len(content) + 1), rng.choice([0, 1, 2, 9, 60, 9999])
        content = content[:at] + SCRAPS[rng.integers(len(SCRAPS))] + content[at + length :]
    return content


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_file_gives_a_series_or_our_own_value_error(tmp_path, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "file"
    for sample in sorted(file for file in FIXTURES.rglob("*") if file.is_file()):
        path.write_bytes(damaged(sample.read_bytes(), rng))
        with warnings.catch_warnings(action="ignore", category=ExtremalWarning):
            try:
                outcome = read_series(path, **OPTIONS[rng.integers(len(OPTIONS))])
            except ValueError as error:
                outcome = error
        if isinstance(outcome, ValueError):
            assert type(outcome) is ValueError
            assert str(outcome).endswith("."), sample.name
        else:
            assert np.isfinite(outcome.dropna()).all()
            assert outcome.index.is_monotonic_increasing


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.5," * 250_000, "Line 1 is over the limit of 250,000 bytes"),
        ("x\n1\n" + "9" * 2_000_000, "Line 3 is over the limit"),
        ("1.5," * 10_001 + "\n" + "2.5," * 10_001, "over the limit of 10,000"),
        ("x\n1\n" + "9" * 300 + "\n2", "on line 3 .* not a number"),
    ],
    ids=["line", "later line", "columns", "cell"],
)
def test_limits_are_stated(tmp_path, text, message):
    (tmp_path / "file").write_text(text, encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        read_series(tmp_path / "file")


@pytest.fixture
def long_file(tmp_path, monkeypatch):
    """Write more rows than are sampled, in many blocks, with one of the others changed."""
    monkeypatch.setattr(lines, "_BLOCK", 2000)
    times = pd.date_range("2000", periods=5000, freq="h")
    series = pd.Series(np.random.default_rng(1).normal(size=5000), times)

    def write(row):
        rows = [f"{time},{value!r}" for time, value in series.items()]
        rows[3001] = row.format(time=times[3001])
        (tmp_path / "file").write_text("\n".join(["time,x", *rows]), encoding="utf-8")
        return tmp_path / "file"

    return write, series


@pytest.mark.filterwarnings("ignore::extremal.results.ExtremalWarning")
@pytest.mark.parametrize(
    ("row", "value"),
    [
        ("{time},T", 0),
        ("{time}, 2.5 ,E", 2.5),
        ('"{time}", "2.5"', 2.5),
        ("{time},null", np.nan),
        ("{time},-999", np.nan),
        ("# {time},2.5", np.nan),
        (",", np.nan),
    ],
)
def test_an_odd_row_deep_in_a_file_is_read(long_file, row, value):
    write, series = long_file
    found = read_series(write(row))
    series.iloc[3001] = value
    np.testing.assert_array_equal(found, series)
    assert found.index.tolist() == series.index.tolist()


@pytest.mark.parametrize(
    "row",
    ["{time},warm", "{time},True", "{time},1,5", "soon,1", ",1", "{time}Z,1", "2031,1", "now,1"],
)
def test_a_flaw_deep_in_a_file_is_named(long_file, row):
    with pytest.raises(ValueError, match="ine 3003"):
        read_series(long_file[0](row))
