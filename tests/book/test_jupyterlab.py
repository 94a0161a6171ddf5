"""What `make lab` serves, in Chromium."""

import os
import re
import secrets
import signal
import socket
import subprocess

import pytest
from bookmaker.lab import hand_over

from tests.book.pages import CHAPTERS, ROOT

MINUTES = 60_000
PROSE = """notebook => [...notebook.querySelectorAll(".jp-MarkdownOutput")].map(cell => {
  const copy = cell.cloneNode(true);
  copy.querySelectorAll("code, mjx-container").forEach(node => node.remove());
  return copy.textContent;
}).join(" ")"""
FLAWS = ".jp-RenderedText[data-mime-type*=stderr], [data-mime-type*=error], mjx-merror"


@pytest.fixture(scope="module")
def lab(site, tmp_path_factory):
    """The address of a notebook. The book is built already, so `make` is told to leave it."""
    home, token = tmp_path_factory.mktemp("lab"), secrets.token_hex()
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    options = f"--no-browser --allow-root --ip=127.0.0.1 --port={port}"
    folders = ("JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR")
    settings = dict.fromkeys(folders, str(home)) | {"JUPYTER_TOKEN": token}
    # By default JupyterLab draws only the cells in view.
    tracker = home / "lab/user-settings/@jupyterlab/notebook-extension/tracker.jupyterlab-settings"
    tracker.parent.mkdir(parents=True)
    tracker.write_text('{"windowingMode": "none"}', encoding="utf-8")
    log = home / "log.txt"
    with log.open("w", encoding="utf-8") as file:
        server = subprocess.Popen(
            ["make", "-o", "book", "lab", f"NOTEBOOKS={home / 'work'}", f"LAB_OPTIONS={options}"],
            cwd=ROOT,
            env=os.environ | settings | {"EXTREMAL_SCALE": "quick"},
            stdout=file,
            stderr=file,
            start_new_session=True,
        )
    try:
        for _ in range(240):
            if "is running at" in log.read_text("utf-8"):
                break
            with pytest.raises(subprocess.TimeoutExpired):
                server.wait(0.5)
        yield lambda name: f"http://127.0.0.1:{port}/lab/tree/{name}.ipynb?reset&token={token}"
    finally:
        os.killpg(server.pid, signal.SIGTERM)
        server.wait()


@pytest.fixture
def tab(browser):
    context = browser.new_context(viewport={"width": 1366, "height": 900})
    yield context.new_page()
    context.close()


def opened(tab, address):
    tab.goto(address)
    notebook = tab.locator(".jp-NotebookPanel:not(.lm-mod-hidden) .jp-Notebook")
    notebook.locator(".colophon").wait_for(state="attached", timeout=2 * MINUTES)
    tab.get_by_text("| Idle").wait_for(timeout=2 * MINUTES)
    return notebook


def flaws(notebook):
    found = notebook.locator(FLAWS).all_inner_texts()
    prose = notebook.evaluate(PROSE)
    found += re.findall(r"\{[a-z:-]+\}\S*|:::|Unknown \w+|\$\S+", prose)
    shown = " ".join(notebook.locator(".jp-OutputArea-output").all_inner_texts())
    return found + re.findall(r"\w*Warning\b|Traceback|No renderer", shown)


@pytest.mark.book
@pytest.mark.slow
def test_every_chapter_opens_without_a_flaw(tab, lab):
    for page in CHAPTERS:
        assert (page, flaws(opened(tab, lab(page.removeprefix("book/"))))) == (page, [])
    slider = opened(tab, lab("explore")).locator(".explorable").first
    before = slider.locator(".reading").inner_text()
    slider.locator("input").press("Home")
    assert slider.locator(".reading").inner_text() != before


def clear_and_run(tab, notebook):
    """Returns the number of figures, which must all go and come back."""

    def choose(menu, item):
        tab.get_by_role("menuitem", name=menu, exact=True).click()
        tab.locator(".lm-Menu-itemLabel").get_by_text(item, exact=True).click()

    figures = notebook.locator(".jp-RenderedImage img")
    drawn = figures.count()
    choose("Edit", "Clear Outputs of All Cells")
    notebook.locator(".colophon").wait_for(state="detached")
    assert figures.count() == 0
    choose("Run", "Run All Cells")
    notebook.locator(f".colophon, {FLAWS}").first.wait_for(state="attached", timeout=10 * MINUTES)
    assert flaws(notebook) == []
    assert figures.count() == drawn
    return drawn


@pytest.mark.book
@pytest.mark.slow
def test_a_replication_runs_and_redraws_its_tabbed_figures(tab, lab):
    notebook = opened(tab, lab("papers/bucher_jennessen_2022_replication"))
    assert re.search(r"\d+ of the \d+ cells match", notebook.inner_text())
    assert "The paper's Figure 12: mean squared error" in notebook.inner_text()
    assert clear_and_run(tab, notebook) >= 13


@pytest.mark.book
@pytest.mark.slow
def test_a_lesson_runs_and_keeps_its_solutions_folded(tab, lab):
    notebook = opened(tab, lab("papers/bucher_jennessen_2022"))
    solution = notebook.locator(".jp-MarkdownOutput", has_text="The count is then the number of")
    assert not solution.is_visible()
    assert clear_and_run(tab, notebook) >= 4
    assert not solution.is_visible()
    notebook.get_by_text("cells hidden").nth(1).click()
    assert solution.is_visible()


def test_a_notebook_that_the_reader_saved_is_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))
    built, work = tmp_path / "built", tmp_path / "work"
    built.mkdir()

    def write(path, mark):
        empty = (
            f'{{"cells": [], "metadata": {{"by": "{mark}"}}, "nbformat": 4, "nbformat_minor": 5}}'
        )
        path.write_text(empty, encoding="utf-8")

    def marks():
        return [re.search(r'"by": "(\w+)', (work / name).read_text("utf-8"))[1] for name in names]

    def build(mark):
        for name in names:
            write(built / name, mark)
        return hand_over(built, work)

    names = ["edited.ipynb", "untouched.ipynb"]
    assert build("first") == []
    write(work / "edited.ipynb", "reader")
    assert (build("first"), marks()) == ([], ["reader", "first"])
    assert (build("second"), marks()) == ([work / "edited.ipynb"], ["reader", "second"])
    (work / ".as_built.json").write_text("damaged", encoding="utf-8")
    assert (len(build("third")), marks()) == (2, ["reader", "second"])
    (work / "edited.ipynb").unlink()
    build("third")
    assert marks() == ["third", "second"]
