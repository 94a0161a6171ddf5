"""The chapters that readers downloaded keep running. `EXTREMAL_RELEASED` names their folder."""

import os
from pathlib import Path

import nbformat
import pytest

from tests.book.notebooks import run, texts

pytestmark = pytest.mark.book

FOLDER = os.environ.get("EXTREMAL_RELEASED")
RELEASED = sorted(Path(FOLDER).glob("*.ipynb")) if FOLDER else []


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_a_released_chapter_runs_to_its_end(path):
    shown = texts(run(nbformat.read(path, as_version=4), path.name))
    assert "run time" in shown[-1]
    assert not any("changed the design" in text for text in shown)
