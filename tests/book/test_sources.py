"""Checks on the book that need no build."""

import re

import nbformat
import pytest
from bookmaker.downloads import Bibliography, standalone
from bookmaker.execution import Executor
from sphinx.errors import ExtensionError

import extremal as ex
from tests.book.pages import CHAPTERS, ROOT, source

HEADER = source("book/index").split("\n# ")[0]


def test_the_api_page_lists_every_public_function():
    listed = set(re.findall(r":: extremal\.(\w+)", source("book/reference/api")))
    assert set(ex.__all__) - listed == {"ExtremalWarning"}


def test_every_exercise_has_a_solution_that_runs():
    text = "".join(map(source, CHAPTERS))
    exercises = re.findall(r"\{exercise\}.*\n:label: (\S+)", text)
    solutions = dict(re.findall(r"\{solution-start\} (\S+)(.*?)\{solution-end\}", text, re.DOTALL))
    assert len(exercises) >= 25
    assert [label for label in exercises if "{code-cell}" not in solutions[label]] == []


def test_no_wrapped_sentence_opens_a_list():
    assert re.findall(r".+\n1\. .*", "".join(map(source, CHAPTERS))) == []


def converted(text):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])
    notebook.metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3"}
    result = standalone(notebook, Bibliography(ROOT / "book/references.bib"))
    return [cell.source for cell in result.cells]


def test_a_download_writes_out_citations_and_drops_inner_links():
    text = "{cite:t}`ferro2003` see [the\nprimer](../primer.md#x) and [R](https://r.example/a.md)."
    prose, references = converted(text)
    assert prose == "Ferro and Segers (2003) see the\nprimer and [R](https://r.example/a.md)."
    assert "Inference for clusters of extreme values" in references


@pytest.mark.parametrize("text", ["{numref}`figure`", "```{margin}\nx\n```"])
def test_markup_without_a_plain_form_stops_the_build(text):
    with pytest.raises(ValueError, match="no plain form"):
        converted(text)


def build(folder, code, prose="Text."):
    page = f"{HEADER}\n# Title\n\n{prose}\n\n```{{code-cell}} ipython3\n{code}\n```\n"
    (folder / "page.md").write_text(page)
    executor = Executor(folder, folder, str(folder / "cache"))
    executor.run(["page"])
    return executor.notebooks["page"].cells[-1].outputs[0].text


def test_a_page_runs_again_after_a_change_of_setting_or_on_request(tmp_path, monkeypatch):
    code = "import uuid; print(uuid.uuid4())"
    first = build(tmp_path, code)
    assert build(tmp_path, code, prose="Other words.") == first
    monkeypatch.setenv("EXTREMAL_SCALE", "quick")
    second = build(tmp_path, code)
    monkeypatch.setenv("EXTREMAL_RERUN", "page")
    assert len({first, second, build(tmp_path, code)}) == 3
    monkeypatch.setenv("EXTREMAL_RERUN", "other")
    with pytest.raises(ExtensionError, match="choose from page"):
        build(tmp_path, code)


@pytest.mark.parametrize(
    "code",
    ["import warnings; warnings.warn('doubt')", "import sys; print('doubt', file=sys.stderr)"],
)
def test_a_warning_stops_the_build(tmp_path, code):
    with pytest.raises(ExtensionError, match="doubt"):
        build(tmp_path, code)
