import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "book" / "_ext"))


@pytest.fixture(scope="session")
def site():
    html = ROOT / "_build" / "html"
    if not (html / "replication.csv").exists():
        pytest.skip("the book is not built; run `make book`")
    return html


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    from bookmaker.printing import QUIET, chromium

    path = chromium()
    if path is None:
        pytest.skip("no Chromium on the PATH; install it, or name it in CHROMIUM")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)
