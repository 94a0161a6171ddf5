"""The shape of the lessons, and the numbering of what they hold."""

import re

import pytest
from bookmaker.lectures import lectures
from bookmaker.numbering import Numbering
from sphinx.errors import ExtensionError

from tests.book.pages import CHAPTERS, LESSONS, ROOT, source

SOLUTION = r"\{solution-start\} (\S+)(.*?)\{solution-end\}"


def prose(page):
    return re.sub(r"```\{code-cell\}.*?\n```", "", source(page), flags=re.DOTALL)


def test_fifty_exercises_have_a_solution_that_runs():
    text = "".join(map(source, CHAPTERS))
    exercises = re.findall(r"\{exercise\}.*\n:label: (\S+)", text)
    solutions = dict(re.findall(SOLUTION, text, re.DOTALL))
    assert len(exercises) >= 50
    assert [label for label in exercises if "{code-cell}" not in solutions[label]] == []


@pytest.mark.parametrize("page", LESSONS)
def test_a_lesson_has_exercises_of_the_four_kinds(page):
    kinds = set(re.findall(r"\{exercise\} (.*?):", source(page)))
    assert kinds >= {"By hand", "Derivation", "Simulation", "Real data"}


@pytest.mark.parametrize("page", LESSONS)
def test_a_lesson_leans_on_no_numbering_of_a_paper(page):
    cited = r"\b(?:Theorem|Remark|Proposition|Table|Figure|Example|[Ss]teps? [AB]) ?S?\.?\d"
    outside_theorems = re.sub(r"```\{prf:theorem\}.*", "", prose(page))  # Their titles have it.
    words = re.sub(r"\$\$.*?\$\$|\$.*?\$", "", outside_theorems, flags=re.DOTALL)
    assert re.findall(rf"{cited}| \([1-9]\d*(?:\.\d+)?\)(?<!\d{{4}}\))", words) == []


@pytest.mark.parametrize("page", [page for page in LESSONS if "/papers/" in page])
def test_a_papers_theorem_has_its_number(page):
    titles = re.findall(r"\{prf:theorem\} (.*)", source(page))
    assert [
        title for title in titles if not re.search(r"(Theorems?|Corollar(y|ies)) \d", title)
    ] == []


def test_each_lesson_belongs_to_one_lecture():
    assert sorted(page for lecture in lectures(ROOT) for page in lecture.pages) == sorted(LESSONS)


@pytest.mark.parametrize("page", CHAPTERS)
def test_every_figure_and_table_is_numbered_and_cited(page):
    names = Numbering(ROOT, {page: "1"}).names
    cited = set(re.findall(r"\{numref\}`(\S+?)`", source(page)))
    assert [label for label, name in names.items() if "Exercise" not in name] == [
        label for label, name in names.items() if "Exercise" not in name and label in cited
    ]
    outside_solutions = re.sub(SOLUTION, "", source(page), flags=re.DOTALL)
    assert re.findall(r"\n  figure:\n(?!    name:).*\n.*", outside_solutions) == []


def numbering(folder, text):
    (folder / "page.md").write_text(text, encoding="utf-8")
    return Numbering(folder, {"page": "7R"})


def test_each_kind_is_counted_by_itself(tmp_path):
    text = (
        "# Title\n\nSee {numref}`b`.\n\n(a)=\nTable: One.\n\n  figure:\n    name: f\n\n"
        "(b)=\nTable: Two.\n\n```{exercise} Try\n:label: e\n```"
    )
    numbers = numbering(tmp_path, text)
    assert list(numbers.names.values()) == [
        "Table 7R.1",
        "Figure 7R.1",
        "Table 7R.2",
        "Exercise 7R.1",
    ]
    written = numbers.apply("page", text)
    assert written.startswith("# 7R. Title\n\nSee {ref}`Table 7R.2 <b>`.")
    assert "**Table 7R.2.** Two." in written


def test_a_label_that_is_unknown_or_used_twice_stops_the_build(tmp_path):
    with pytest.raises(ExtensionError, match="labels nothing"):
        numbering(tmp_path, "").apply("page", "{numref}`gone`")
    with pytest.raises(ExtensionError, match="used twice"):
        numbering(tmp_path, "(a)=\nTable: One.\n\n(a)=\nTable: Two.")
