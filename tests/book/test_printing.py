"""What `make pdf` prints."""

import re
import subprocess

import pytest
from bookmaker.printing import chromium, print_book
from pypdf import PdfReader

from tests.book.pages import CHAPTERS, PAGES, ROOT, source


@pytest.mark.book
@pytest.mark.slow
def test_the_pdf_has_every_chapter_and_figure_and_the_solutions_at_the_end(site):
    if chromium() is None:
        pytest.skip("no Chromium on the PATH; install it, or name it in CHROMIUM")
    subprocess.run(["make", "-o", "book", "pdf"], cwd=ROOT, check=True)
    pdf = PdfReader(site.parent / "book.pdf")
    texts = [" ".join(page.extract_text().split()) for page in pdf.pages]
    starts = {
        name[1:]: pdf.get_destination_page_number(d) for name, d in pdf.named_destinations.items()
    }
    order = [starts[page.split("/")[-1]] for page in PAGES] + [starts["solutions"]]
    assert order == sorted(set(order))
    assert f"Regeneration {starts['bertail_2013'] + 1}" in texts[0]

    body, end = " ".join(texts[: order[-1]]), " ".join(texts[order[-1] :])
    exercises = "".join(map(source, CHAPTERS)).count("{exercise}")
    assert (body.count("Solution to"), end.count("Solution to")) == (0, exercises)
    # The last of the figures that the web page keeps in tabs.
    assert re.search("Figure 12: mean squared error", body)
    on_the_web = "".join((site / f"{page}.html").read_text("utf-8") for page in PAGES)
    drawn = len(re.findall(r"<img [^>]*_images/", on_the_web))
    assert sum(len(page.images) for page in pdf.pages) >= drawn
    assert re.findall(r"\\[(\[]", body + end) == []


def test_without_a_browser_the_error_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CHROMIUM", raising=False)
    with pytest.raises(SystemExit, match="Install one"):
        print_book(tmp_path, ROOT / "_toc.yml", tmp_path / "book.pdf")
