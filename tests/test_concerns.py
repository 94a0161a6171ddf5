"""A concern is a string with a kind, numbers, a remedy that applies, and a weight."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import extremal as ex
from extremal.commands.wording import Flags
from extremal.concerns import KINDS, collected_warnings
from extremal.wording import REMEDIES, Wording, worded
from tests.book.pages import source


def cyclic(step, n, period):
    wave = 3 * np.sin(2 * np.pi * np.arange(n) / period)
    values = np.log(ex.processes.ARMAX(0.5).sample(n, rng=1)) + wave
    return pd.Series(values, pd.date_range("1750", periods=n, freq=step))


def concern_of(series, kinds=("season", "cycle", "trend")):
    with collected_warnings():
        (found,) = [each for each in ex.extremal_index(series).concerns if each.kind in kinds]
    return found


YEARS = cyclic("D", 14_600, 365.2425)
RISING = cyclic("D", 14_600, np.inf) + np.linspace(0, 4, 14_600)


def test_a_concern_is_a_string_that_keeps_its_parts():
    with pytest.warns(ex.ExtremalWarning) as caught:
        fit = ex.extremal_index(YEARS)
    assert caught[0].message.concerns == fit.concerns
    assert str(caught[0].message) == " ".join(fit.concerns)
    season = pickle.loads(pickle.dumps(concern_of(YEARS)))
    assert (season.kind, season.weight) == ("season", "serious")
    assert season.numbers == {"steps": pytest.approx(365, abs=3)}
    steps = round(season.numbers["steps"])
    assert season == f"The exceedances show a season of about {steps} steps. {season.remedy}"


def as_anomalies(series):
    series = series.copy()
    series.attrs["removed"] = {}
    return series


@pytest.mark.parametrize(
    ("series", "kind", "months", "anomalies"),
    [
        (YEARS, "season", True, True),
        (cyclic("D", 14_600, 365.2425 / 2), "season", True, True),
        (cyclic("MS", 3300, 12), "season", True, True),
        (ex.mark_breaks(YEARS, range(1, 10)), "season", False, True),
        (as_anomalies(YEARS), "season", True, False),
        (cyclic("MS", 3300, 132), "cycle", False, False),
        (cyclic("D", 14_600, 7), "cycle", False, False),
        (cyclic("h", 14_600, 24), "cycle", False, True),
        (cyclic("6h", 14_600, 4), "cycle", False, True),
        (YEARS.to_numpy(), "season", False, False),
        (RISING, "trend", False, True),
        (as_anomalies(RISING), "trend", False, False),
    ],
    ids=[
        "year", "half year", "months", "months given", "anomalies given", "sunspots", "week", "day",
        "six-hourly", "no dates", "trend", "trend of anomalies",
    ],
)  # fmt: skip
def test_a_remedy_applies(series, kind, months, anomalies):
    for wording, flag in ((Wording(), "mark_breaks"), (Flags("estimate"), "--months")):
        with worded(wording):
            found = concern_of(series)
        assert (found.kind, flag in found, "anomalies" in found) == (kind, months, anomalies)
        assert found.remedy


def test_the_command_line_gives_no_remedy_that_needs_python():
    x = RISING.to_numpy()
    assert "anomalies(season=False)" in concern_of(x).remedy
    with worded(Flags("estimate")):
        assert concern_of(x).remedy == "Analyse shorter periods."


def test_every_kind_and_every_remedy_is_in_use():
    package = Path(ex.__file__).parent
    tables = ("concerns.py", "wording.py")
    code = "".join(p.read_text("utf-8") for p in package.rglob("*.py") if p.name not in tables)
    assert {*re.findall(r'\bconcern\(\s*"([^"]+)"', code), "small sample"} == set(KINDS)
    assert [name for name in REMEDIES if not re.search(f"[\"']{name}[\"']", code)] == []


def test_the_book_lists_each_kind_under_its_weight():
    rows = re.findall(r'^\| `"(note|serious)"` \| (.*) \|$', source("book/reference/api"), re.M)
    listed = {kind: weight for weight, kinds in rows for kind in kinds.split(", ")}
    assert listed == {name: kind.weight for name, kind in KINDS.items()}
