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
