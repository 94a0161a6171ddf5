"""The chapters that readers downloaded keep running. `EXTREMAL_RELEASED` names their folder."""

import os
import textwrap
from pathlib import Path

import nbformat
import pytest

from extremal.r.installation import reticulate_problem
from tests.book.notebooks import run, texts

pytestmark = pytest.mark.book

SPOILT = ("rounded = np.round(", "with the code", "holed =", "path[::41] = np.nan")
IGNORING = (
    "with __import__('warnings').catch_warnings(action='ignore', category=ex.ExtremalWarning):"
)
FOLDER = os.environ.get("EXTREMAL_RELEASED")
RELEASED = sorted(Path(FOLDER).glob("*.ipynb")) if FOLDER else []


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_a_released_chapter_runs_to_its_end(path):
    notebook = nbformat.read(path, as_version=4)
    if reticulate_problem():  # An old reticulate cannot start a new Python, with any library.
        notebook.cells = [cell for cell in notebook.cells if "reticulate::" not in cell.source]
    # Some exercises spoil a series on purpose, and the library now says so. Nothing else may warn.
    for cell in notebook.cells:
        if any(words in cell.source for words in SPOILT):
            cell.source = f"{IGNORING}\n{textwrap.indent(cell.source, '    ')}"
    shown = texts(run(notebook, path.name))
    assert "run time" in shown[-1]
    assert not any("changed the design" in text for text in shown)
