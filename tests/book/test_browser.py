"""Open the built pages in Chromium, with the network off."""

import re
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest

from tests.book.pages import PAGES, ROOT

pytestmark = pytest.mark.book

PHONE = {"width": 390, "height": 800}
OPEN_EVERYTHING = """() => {
  document.querySelectorAll("details").forEach(fold => fold.open = true);
  document.querySelectorAll(".toggle-hidden").forEach(box => box.classList.remove("toggle-hidden"));
}"""
PROSE = """() => {
  const article = document.querySelector("article").cloneNode(true);
  article.querySelectorAll("pre, code, script, mjx-container, .sig").forEach(n => n.remove());
  return article.textContent;
}"""


@pytest.fixture
def tab(browser):
    context = browser.new_context(viewport=PHONE, offline=True)
    tab, problems = context.new_page(), []
    tab.on("requestfailed", lambda request: problems.append(f"failed: {request.url}"))
    tab.on("pageerror", lambda error: problems.append(str(error)))
    tab.on("console", lambda message: message.type == "error" and problems.append(message.text))
    tab.problems = problems
    yield tab
    context.close()


def flaws(tab, url):
    """Everything that is wrong with a page."""
    tab.goto(url)
    if tab.evaluate("!!window.MathJax?.startup?.promise"):
        tab.evaluate("MathJax.startup.promise.then(() => true)")
    tab.evaluate(OPEN_EVERYTHING)

    def each(selector, expression):
        return tab.eval_on_selector_all(selector, f"all => all.map(e => {expression})")

    found = [f"not typeset: {t}" for t in each(".math:not(:has(mjx-container))", "e.textContent")]
    found += [f"bad formula: {t}" for t in each("mjx-merror, mjx-mtext[style*=red]", "e.outerHTML")]
    found += [
        f"raw markup: {t}" for t in re.findall(r"\$\S+|\{[a-z:]+\}|\\\(", tab.evaluate(PROSE))
    ]
    for alt, loaded in each("article img", "[e.alt, e.naturalWidth > 0]"):
        if len(alt.split()) < 5 or not loaded:
            found.append(f"image without alt text, or broken: {alt}")
    found += [f"stderr: {t}" for t in each(".output.stderr, .output.traceback", "e.textContent")]
    local = "|".join([re.escape(str(ROOT)), r"/(tmp|home|root|usr|Users)/", "site-packages"])
    for text in each(".cell_output .output", "e.innerText"):
        found += [
            f"in an output: {m[0]}"
            for m in re.finditer(rf"Traceback|Warning\b|WARNING|{local}", text)
        ]
    for link in set(each("a[href]", "e.href")):
        target = urlparse(link)
        if target.scheme == "file":
            path, anchor = Path(unquote(target.path)), unquote(target.fragment)
            if not path.exists() or (anchor and f'id="{anchor}"' not in path.read_text("utf-8")):
                found.append(f"broken link: {link}")
    if tab.evaluate("document.documentElement.scrollWidth") > PHONE["width"]:
        found.append("scrolls sideways")
    return found + tab.problems


@pytest.mark.parametrize("page", PAGES)
def test_a_page_has_no_flaw(tab, site, page):
    assert flaws(tab, (site / f"{page}.html").as_uri()) == []


def test_each_kind_of_flaw_is_noticed(tab, tmp_path):
    (tmp_path / "bad.html").write_text(
        '<article><span class="math">\\(x\\)</span><img src="none.png"><a href="gone.html">a</a>'
        '<div class="cell_output"><div class="output stderr">UserWarning in /tmp/x</div></div>'
        '<p style="width: 900px">wide</p><script>throw new Error("boom")</script></article>'
    )
    found = " ".join(flaws(tab, (tmp_path / "bad.html").as_uri()))
    kinds = ["not typeset", "raw markup", "alt text", "stderr", "output: Warning", "output: /tmp/"]
    assert [
        k for k in [*kinds, "broken link", "sideways", "failed", "boom"] if k not in found
    ] == []


def test_the_front_door_leads_to_the_first_page(tab, site):
    tab.goto((site / "index.html").as_uri())
    tab.wait_for_url("**/book/index.html")
    assert tab.locator("article h1").inner_text().startswith("Clusters of Extremes")


def test_search_finds_the_extremal_index(tab, site):
    tab.goto((site / "search.html").as_uri() + "?q=extremal+index")
    tab.wait_for_selector("#search-results a[href*='primer']")
    assert tab.locator("#search-results li").count() > 5


def test_every_slider_changes_its_figure_from_the_keyboard(tab, site):
    tab.goto((site / "book/explore.html").as_uri())
    figures = tab.locator(".explorable").all()
    assert len(figures) >= 3
    for figure in figures:
        for slider in figure.locator("input").all():
            parts = [figure.locator(selector) for selector in (".marks", ".reading")]
            before = [part.inner_html() for part in parts]
            slider.press("Home")
            assert all(part.inner_html() != old for part, old in zip(parts, before, strict=True))
    assert tab.problems == []
