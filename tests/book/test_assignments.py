"""The assignment notebooks, as a student would use them."""

import base64
import re

import nbformat
import pytest
from bookmaker.answer_check import check
from bookmaker.kernels import outputs
from bookmaker.lectures import lectures

from tests.book.notebooks import code_cells, download, run
from tests.book.pages import ROOT, source

each_lecture = pytest.mark.parametrize("lecture", lectures(ROOT), ids=lambda lecture: lecture.stem)
KEY = base64.b64encode(b'[0.4, 0.01, "The share"]').decode()


def assignment(site, lecture):
    return nbformat.read(site / "assignments" / f"{lecture.stem}.ipynb", as_version=4)


def verdicts(notebook):
    printed = (output.text for cell in code_cells(notebook) for output in cell.outputs)
    return "".join(printed).splitlines()


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [
        (0.39, "Right."),
        (0.42, "Not yet. (The share) It is close"),
        (0.6, "Not yet. (The share) You may have found the complement"),
        (2.5, "Not yet. (The share) You may have found the reciprocal"),
        (40, "Not yet. (The share) Give a share"),
        (0, "Not yet. (The share) It is too low"),
        (float("nan"), "Not yet. (The share) It is not a finite"),
        (None, "Not answered"),
        ([0.5, 0.5], "The answer must be one number"),
    ],
)
def test_a_check_says_what_it_finds(capsys, answer, verdict):
    check(answer, KEY)
    assert capsys.readouterr().out.startswith(verdict)


@pytest.mark.book
@pytest.mark.slow
@each_lecture
def test_an_assignment_has_every_exercise_and_no_solution(site, lecture):
    notebook = assignment(site, lecture)
    nbformat.validate(notebook)
    text = "\n".join(cell.source for cell in notebook.cells)
    titles = re.findall(r"\{exercise\} (.*)", "".join(map(source, lecture.pages)))
    assert re.findall(r"### Exercise \d+\.\d+\. (.*)", text) == titles
    assert re.findall(r"Solution|page\.|\{\w+\}`", text) == []
    said = verdicts(run(notebook))
    assert len(said) >= len(titles)
    assert all(line.startswith("Not answered") for line in said)


@pytest.mark.book
@pytest.mark.slow
@each_lecture
def test_the_checks_accept_work_from_another_seed_and_refuse_wrong_answers(site, lecture):
    answers = []
    for page in lecture.pages:
        lesson = download(site, page)
        first = next(i for i, cell in enumerate(lesson.cells) if cell.source == "## Exercises")
        lesson.cells.insert(first, nbformat.v4.new_code_cell("page.seed = 5150"))
        marks = (output.get("metadata", {}) for output in outputs(run(lesson)))
        answers += [mark["answer"]["value"] for mark in marks if "answer" in mark]
    for change, verdict in ((lambda value: value, "Right."), (lambda v: 1.5 * v + 0.5, "Not yet.")):
        notebook, given = assignment(site, lecture), map(change, answers)
        for cell in code_cells(notebook):
            while "check(None" in cell.source:
                cell.source = cell.source.replace("check(None", f"check({next(given)}", 1)
        said = verdicts(run(notebook))
        assert [line[: len(verdict)] for line in said] == [verdict] * len(answers)
