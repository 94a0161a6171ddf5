import json
import re

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from myst_nb.core.variables import format_plain_text

from extremal.studies import designs, notebook
from extremal.studies.explorable import Canvas, Explorable

HOSTILE = "</script><img src=x>"


@pytest.fixture
def shown(monkeypatch):
    bundles = []
    monkeypatch.setattr(notebook, "_display", lambda bundle, _=None: bundles.append(bundle))
    monkeypatch.setattr(designs, "listener", None)
    with mpl.rc_context():
        yield bundles


@pytest.mark.parametrize(("scale", "count", "notices"), [("full", 1000, 0), ("quick", 50, 1)])
def test_a_page_says_when_it_is_cut_down(shown, monkeypatch, scale, count, notices):
    monkeypatch.setenv("EXTREMAL_SCALE", scale)
    page = notebook.Page(seed=7)
    assert (page.replications(1000), len(shown)) == (count, notices)
    page.finish()
    assert shown[-1]["text/plain"].startswith(f"Seed 7; {scale} scale; Python")


def test_a_table_is_rounded_and_its_text_stays_text(shown):
    table = pd.DataFrame({HOSTILE: [-0.0001, np.nan], "ok": [True, False]}, index=[HOSTILE, "b"])
    notebook.Page.table(table, folded=HOSTILE)
    markup = shown[0]["text/html"]
    assert "<img" not in markup
    assert re.findall("<td>(.*)</td>", markup)[1:] == ["0.00", "yes", "b", "", "no"]


@pytest.mark.parametrize(
    ("spec", "value", "text"),
    [(".1%", 0.1234, "12.3%"), (".2f", 0.5, "0.50"), (",", 8335, "8,335")],
)
def test_a_quoted_number_reaches_the_prose_as_formatted(shown, spec, value, text):
    notebook.Page.quote(spec, number=value)
    (stored,) = shown[0].values()
    assert format_plain_text(stored, "") == text


def test_an_explorable_holds_a_frame_for_each_setting_and_keeps_text_as_text():
    canvas = Canvas((0, 10), (0, 1), HOSTILE, "y")
    figure = Explorable(
        HOSTILE,
        HOSTILE,
        canvas,
        {HOSTILE: [0, 10], "b": [0, 0.5, 1]},
        lambda a, b: (canvas.dots([a], [b], "red"), f"{a} {b} {HOSTILE}"),
    )
    markup = figure._repr_html_()
    assert "<img" not in markup
    frames = json.loads(re.search('json">(.*?)</script>', markup)[1])["frames"]
    assert [text.split()[:2] for _, text in frames][2:4] == [["0", "1"], ["10", "0"]]
    assert "M52,208" in frames[0][0]
    assert "M462,10" in frames[-1][0]


@pytest.mark.parametrize(
    ("departure", "expected"),
    [
        (designs.Departure(), "<td>no</td>"),
        (designs.Departure(cut_down=True), "<td>cannot decide</td>"),
        (designs.Departure(("n",)), "not tested here"),
    ],
)
def test_a_claim_is_judged_only_by_the_full_original_study(shown, departure, expected):
    claims = pd.DataFrame({"claim": ["It wins."], "holds": [False], "evidence": ["It loses."]})
    notebook.Page(seed=1).claims(lambda _: claims, departure.mark(pd.DataFrame({"rmse": [1]})))
    assert expected in shown[-1]["text/html"]


@pytest.mark.parametrize(
    ("scale", "departure", "notices"),
    [
        ("full", designs.Departure(), 1),
        ("quick", designs.Departure(), 0),
        ("full", designs.Departure(("n",)), 0),
        ("full", designs.Departure(cut_down=True), 0),
    ],
)
def test_the_prose_is_held_to_the_books_own_design(shown, monkeypatch, scale, departure, notices):
    monkeypatch.setenv("EXTREMAL_SCALE", scale)
    monkeypatch.setenv("EXTREMAL_STRICT", "")
    monkeypatch.setattr(notebook.Page, "_show_doubts_as_notices", lambda self: None)
    page = notebook.Page(seed=1)
    departure.announce()
    shown.clear()
    with page.checks():
        raise AssertionError("Sliding helps")
    assert [notebook.CONTRADICTED in bundle["text/plain"] for bundle in shown] == [True] * notices


def test_a_false_sentence_stops_a_strict_build(shown, monkeypatch):
    monkeypatch.setenv("EXTREMAL_SCALE", "full")
    monkeypatch.setenv("EXTREMAL_STRICT", "1")
    with pytest.raises(AssertionError, match="Sliding"), notebook.Page(seed=1).checks():
        raise AssertionError("Sliding helps")


@pytest.mark.parametrize(
    ("count", "total", "words"),
    [
        (9, 9, "all nine"),
        (1, 9, "one of the nine"),
        (0, 27, "none of the 27"),
        (3, 27, "3 of the 27"),
    ],
)
def test_a_count_reads_well_for_any_value(count, total, words):
    assert notebook.how_many(count, total) == words


def test_an_answer_has_the_digits_that_its_check_asks_for(shown):
    for within in (5, 0.03, 0.001):
        notebook.Page.answer(HOSTILE, 12.3456, within)
    assert [bundle["text/plain"].split(": ")[1] for bundle in shown] == ["12", "12.35", "12.346"]
    assert "<img" not in shown[0]["text/html"]


def test_only_the_best_cells_are_bold(shown):
    table = pd.DataFrame({"a": [1.0, 2.0], "b": [4.0, 3.0], "note": ["<b>", ""]})
    numbers = table[["a", "b"]]
    notebook.Page.table(table, 0, best=numbers == numbers.min())
    assert re.findall("<b>(.*?)</b>", shown[0]["text/html"]) == ["1", "3"]
