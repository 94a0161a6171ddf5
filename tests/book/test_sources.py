"""Checks on the book that need no build."""

import ast
import re

import nbformat
import pytest
from bookmaker.bibliography import Bibliography
from bookmaker.downloads import CHECKS, standalone
from bookmaker.execution import Executor
from bookmaker.reference import listed
from sphinx.errors import ExtensionError

import extremal as ex
from tests.book.notebooks import kernel_server
from tests.book.pages import CHAPTERS, ROOT, source

HEADER = source("book/index").split("\n# ")[0]


def test_the_api_page_lists_every_public_function():
    assert set(ex.__all__) - {name.split(".")[1] for name in listed(ROOT)} == {"ExtremalWarning"}


def test_no_wrapped_sentence_opens_a_list():
    assert re.findall(r".+\n1\. .*", "".join(map(source, CHAPTERS))) == []


def converted(text, linked=()):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])
    notebook.metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3"}
    result = standalone(notebook, Bibliography(ROOT / "book/references.bib"), linked)
    return [cell.source for cell in result.cells]


def test_a_download_writes_out_citations_and_drops_inner_links():
    text = "{cite:t}`ferro2003` see [the\nprimer](../primer.md#x) and [R](https://r.example/a.md)."
    prose, references = converted(text)
    assert prose == "Ferro and Segers (2003) see the\nprimer and [R](https://r.example/a.md)."
    assert "Inference for clusters of extreme values" in references


def test_notebooks_that_come_together_link_to_each_other():
    text = "[a](../primer.md#x) and [b](../reference/errata.md)"
    assert converted(text, {"../primer"}) == ["[a](../primer.ipynb) and b"]


def test_boxes_and_definition_lists_have_a_plain_form():
    text = "```{prf:theorem} signs\n:nonumber:\n\nOne.\n\nTwo.\n```\n\nA reader\n: Read on."
    assert converted(text) == [
        "> **Theorem: signs**\n> \n> One.\n> \n> Two.\n\n**A reader.** Read on."
    ]


@pytest.mark.parametrize("text", ["{eq}`formula`", "```{margin}\nx\n```"])
def test_markup_without_a_plain_form_stops_the_build(text):
    with pytest.raises(ValueError, match="no plain form"):
        converted(text)


def build(folder, code, prose="Text."):
    page = f"{HEADER}\n# Title\n\n{prose}\n\n```{{code-cell}} ipython3\n{code}\n```\n"
    (folder / "page.md").write_text(page)
    executor = Executor(folder, folder, str(folder / "cache"), kernel_server())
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


def foreign(category, message="doubt"):
    return (
        f"import warnings; warnings.warn_explicit({message!r}, {category}, 'other.py', 1, 'other')"
    )


@pytest.mark.parametrize(
    ("code", "strict"),
    [
        ("import warnings; warnings.warn('doubt')", ""),
        ("import sys; print('doubt', file=sys.stderr)", ""),
        ("import extremal; " + foreign("extremal.ExtremalWarning"), ""),
        (foreign("DeprecationWarning"), "1"),
    ],
)
def test_a_warning_stops_the_build(tmp_path, monkeypatch, code, strict):
    monkeypatch.setenv("EXTREMAL_STRICT", strict)
    with pytest.raises(ExtensionError, match="doubt"):
        build(tmp_path, code)


def test_what_other_packages_deprecate_does_not_stop_a_readers_build(tmp_path, monkeypatch):
    monkeypatch.setenv("EXTREMAL_STRICT", "")
    lines = [
        foreign("DeprecationWarning"),
        foreign("UserWarning"),
        # A package points these at the line that called it, which is ours.
        "warnings.warn('old', FutureWarning); warnings.warn('x is deprecated')",
        "import joblib",
        "joblib.Parallel(2)(joblib.delayed(warnings.warn)('old', FutureWarning) for _ in 'ab')",
        "import time; time.sleep(0.3); print('built')",
    ]
    assert build(tmp_path, "\n".join(lines)) == "built\n"


def test_the_prose_survives_the_removal_of_a_model_that_it_quotes(tmp_path):
    code = """from extremal.studies.notebook import Page
from extremal.studies.designs import Departure
page = Page(seed=1)
print("ran")
Departure(("models",)).announce()
with page.for_prose():
    page.quote(theta={}["ARCH"])"""
    build(tmp_path, code, prose="It is {glue:text}`theta`.")
    executor = Executor(tmp_path, tmp_path, str(tmp_path / "cache"))
    executor.run(["page"])
    notebook = standalone(executor.notebooks["page"], Bibliography(ROOT / "book/references.bib"))
    assert "It is (not in this design)." in notebook.cells[0].source
    with pytest.raises(ExtensionError, match="KeyError"):
        build(tmp_path, code.replace('("models",)', ""))


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("page", [page for page in CHAPTERS if CHECKS in source(page)])
def test_each_check_quotes_a_sentence_of_its_page(page):
    cell = rf"({re.escape(CHECKS)}\n.*?)\n```"
    trees = map(ast.parse, re.findall(cell, source(page), re.DOTALL))
    quoted = [n.msg.value for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Assert)]
    prose = words(re.sub(cell, "", source(page), flags=re.DOTALL))
    assert quoted
    assert [sentence for sentence in quoted if sentence not in prose] == []
