"""The book's pages, from its table of contents."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text())
CHAPTERS = [page for page in PAGES if not page.startswith("book/reference/")]
LESSONS = [
    page
    for page in CHAPTERS
    if not page.endswith(("_replication", "index", "explore", "working_with_r"))
]


def source(page):
    return (ROOT / f"{page}.md").read_text(encoding="utf-8")
