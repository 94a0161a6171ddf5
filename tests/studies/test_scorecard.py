from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from extremal.studies import scorecard
from extremal.studies.scorecard import COLUMNS, NO_CAUSE, beside, published, score, summary, tally

PAPERS = [path.name[:-4] for path in (files("extremal.studies") / "published").iterdir()]


@pytest.fixture
def paper(monkeypatch):
    rows = [
        ["Table", "a", "0.12", ""],
        ["Table", "b", "0.120", ""],
        ["Table", "c", "-56", "1000"],
        ["Other", "a", "9", ""],
    ]
    table = pd.DataFrame(rows, columns=["item", "cell", "published", "replications"])
    monkeypatch.setattr(scorecard, "_published", lambda name: table)
    return lambda **columns: score("paper", "Table", pd.DataFrame(columns))


@pytest.mark.parametrize("name", PAPERS)
def test_published_values_are_plain_decimals_with_one_row_each(name):
    table = scorecard._published(name)
    assert list(table.loc[~table["published"].str.fullmatch(r"-?\d*\.?\d+|inf"), "cell"]) == []
    assert list(table.loc[table.duplicated(["item", "cell"]), "cell"]) == []


@pytest.mark.usefixtures("paper")
def test_the_rounding_follows_the_printed_digits():
    expected = [[0.12, 0.005, np.nan], [0.12, 0.0005, np.nan], [-56, 0.5, 1000]]
    np.testing.assert_allclose(published("paper", "Table"), expected)


@pytest.mark.parametrize(
    ("cell", "value", "verdict"),
    [
        ("a", 0.125, "match"),
        ("a", 0.115, "match"),
        ("a", 0.12501, "differs"),
        ("a", 0.11499, "differs"),
        ("b", 0.121, "differs"),
        ("a", np.nan, "differs"),
        ("c", 56, "differs"),
    ],
)
def test_an_exact_figure_must_round_to_the_printed_one(paper, cell, value, verdict):
    assert list(paper(cell=[cell], reproduced=[value])["verdict"]) == [verdict]


def test_a_simulated_figure_gets_three_errors_of_the_difference(paper):
    # Our error of 1 at 3000 runs means one of sqrt(3) at the paper's 1000, so 2 in all.
    rows = paper(cell=["c"] * 3, reproduced=[-62.5, -49.5, -49.49], error=1.0, replications=3000)
    assert list(rows["tolerance"]) == [6.5] * 3
    assert list(rows["verdict"]) == ["match", "match", "differs"]


def test_a_rate_pools_the_runs_of_both_studies(monkeypatch):
    table = pd.DataFrame({"item": "T", "cell": ["a"], "published": "99.8", "replications": "1000"})
    monkeypatch.setattr(scorecard, "_published", lambda name: table)
    ours = pd.DataFrame({"cell": ["a"], "reproduced": 100.0, "error": 0.0, "replications": 3000})
    assert score("paper", "T", ours)["verdict"].item() == "differs"
    row = score("paper", "T", ours.assign(out_of=100)).iloc[0]
    pooled = 3998 / 4000
    error = 100 * np.sqrt(pooled * (1 - pooled) * (1 / 1000 + 1 / 3000))
    assert (row["verdict"], row["tolerance"]) == ("match", pytest.approx(0.05 + 3 * error))


def test_the_summary_shows_how_far_the_cells_without_a_verdict_lie(paper):
    rows = paper(
        cell=list("acccb"),
        reproduced=[0.12, -28, -70, -224, 0.18],
        not_comparable=["", *["One path."] * 3, ""],
    )
    np.testing.assert_allclose(rows["distance"], [0, 0.5, -0.25, -3, 0.5])
    assert list(summary(rows, ["item"]).iloc[0]) == [1, "2%", 1, "50%", 3, "50% (300%)"]


def test_an_exact_published_figure_or_a_missing_error_adds_nothing(paper):
    rows = paper(cell=["a", "c"], reproduced=0, error=[0.01, np.nan], replications=100)
    np.testing.assert_allclose(rows["tolerance"], [0.035, 0.5])


def test_cells_are_matched_by_name_and_other_columns_kept(paper):
    rows = paper(k=[1, 2, 3], cell=["c", "unprinted", "a"], reproduced=[-56, 0, 0.12])
    assert list(rows) == [*COLUMNS, "k"]
    assert rows[["cell", "published", "verdict", "k"]].to_numpy().tolist() == [
        ["c", -56, "match", 1],
        ["a", 0.12, "match", 3],
    ]


def test_each_verdict_has_its_own_note(paper):
    rows = paper(
        cell=["a"] * 5,
        reproduced=[0.12, 0.12, 1, 1, 0.12],
        remark=["Their convention.", None, "Unused.", None, None],
        cause=["Unused.", None, "A slip.", None, None],
        not_comparable=["", None, "", "", "One path."],
    )
    assert list(rows["verdict"]) == ["match", "match", "differs", "differs", "not comparable"]
    assert list(rows["note"]) == ["Their convention.", "", "A slip.", NO_CAUSE, "One path."]
    assert list(rows["tolerance"].isna()) == [False] * 4 + [True]


def test_notes_that_are_all_missing_count_as_empty(paper):
    notes = dict.fromkeys(["cause", "remark", "not_comparable"], np.nan)
    rows = paper(cell=["a", "b"], reproduced=[0.12, 1], **notes)
    assert list(rows["note"]) == ["", NO_CAUSE]


def test_the_tally_counts_every_verdict_in_the_order_of_the_rows():
    rows = pd.DataFrame({"item": list("bba"), "verdict": ["match", "match", "not comparable"]})
    assert tally(rows, ["item"]).reset_index().to_dict("list") == {
        "item": ["b", "a"],
        "match": [2, 0],
        "differs": [0, 0],
        "not comparable": [0, 1],
    }


def test_our_values_stand_to_the_right_of_the_papers():
    rows = pd.DataFrame(
        {"model": list("zaz"), "k": [9, 9, 1], "published": [1, 2, 3], "reproduced": [4, 5, 6]}
    )
    table = beside(rows, "model", "k")
    assert list(table.index) == ["z", "a"]
    assert list(table) == [(9, "paper"), (9, "ours"), (1, "paper"), (1, "ours")]
    np.testing.assert_array_equal(table, [[1, 4, 3, 6], [2, 5, np.nan, np.nan]])
    named = beside(rows, ["model"], "k = " + rows["k"].astype(str), equation="reproduced")
    assert named.loc["z", ("k = 1", "equation")] == 6
