"""Open the built pages in Chromium, with the network off."""

import re
import shutil
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest
from axe_playwright_python.sync_playwright import Axe
from bookmaker.lectures import lectures
from bookmaker.reference import LIBRARY, listed

from tests.book.pages import CHAPTERS, PAGES, ROOT, source

pytestmark = pytest.mark.book

OF_THE_LIBRARY = [f"{LIBRARY}/{name}" for name in listed(ROOT)]
PHONE = {"width": 390, "height": 800}
LAPTOP = {"width": 1366, "height": 768}
OPEN_EVERYTHING = """() => {
  document.querySelectorAll("details").forEach(fold => fold.open = true);
  document.querySelectorAll(".toggle-hidden").forEach(box => box.classList.remove("toggle-hidden"));
}"""
SETTLE = """async () => {
  await document.fonts.ready;
  for (let frame = 0; frame < 4; frame++) await new Promise(requestAnimationFrame);
}"""
PROSE = """() => {
  const article = document.querySelector("article").cloneNode(true);
  article.querySelectorAll("pre, code, script, mjx-container, .sig").forEach(n => n.remove());
  return article.textContent;
}"""

# What a box around it, or the article's edge, cuts off.
CUT_OFF = """selector => [...document.querySelectorAll(selector)].filter(element => {
  const {left, right, width} = element.getBoundingClientRect();
  for (let box = element.parentElement; width && box.closest("article"); box = box.parentElement) {
    const edge = box.getBoundingClientRect();
    const clips = box.tagName == "ARTICLE" || getComputedStyle(box).overflowX != "visible";
    if (clips && (right > edge.right + 1 || left < edge.left - 1)) return true;
  }
}).map(element => (element.closest("mjx-container") ?? element).textContent.trim().slice(0, 80))"""
SPILLING = """slides => slides.filter(slide => {
  const frame = slide.getBoundingClientRect(), top = slide.firstChild.getBoundingClientRect().top;
  return [...slide.querySelectorAll("p, li, img, svg, pre, table")].some(part => {
    const box = part.getBoundingClientRect();
    return box.top < top || box.bottom > frame.bottom || box.right > frame.right;
  });
}).map(slide => slide.firstChild.textContent)"""
TYPE_SIZES = "all => all.map(words => parseFloat(getComputedStyle(words).fontSize))"
UNCAPTIONED = """() => [...document.querySelectorAll("article table")].filter(table => {
  if (table.closest("details, .solution")) return false;
  const block = table.closest("section > *");
  return !block.previousElementSibling?.matches(".caption-above");
}).map(table => table.textContent.trim().slice(0, 80))"""


def mostly_slow(pages):
    """The short browser test takes the front page, a lesson, a replication and a function."""
    few = ("book/index", "book/papers/robert_2009", "book/papers/robert_2009_replication")
    few += (f"{LIBRARY}/extremal.runs",)
    return [pytest.param(page, marks=() if page in few else pytest.mark.slow) for page in pages]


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


def visit(tab, url):
    tab.goto(url)
    if tab.evaluate("!!window.MathJax?.startup?.promise"):
        tab.evaluate("MathJax.startup.promise.then(() => true)")
    tab.evaluate(OPEN_EVERYTHING)
    tab.evaluate(SETTLE)


def barriers(tab):
    """The serious findings of axe-core, with a rule that it runs only on request."""
    rules = {"label-content-name-mismatch": {"enabled": True}}
    options = {"resultTypes": ["violations"], "rules": rules, "preload": False}
    found = Axe().run(tab, options=options).response
    return [
        f"barrier {each['id']}: {each['nodes'][0]['html']}"
        for each in found["violations"]
        if each["impact"] in ("serious", "critical")
    ]


def flaws(tab, url):
    """Everything that is wrong with a page."""
    visit(tab, url)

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
    formulas = "article mjx-math:not(table *)"  # On a phone a table may scroll.
    found += [f"formula cut off: {t}" for t in tab.evaluate(CUT_OFF, formulas)]
    sizes = each(formulas, "[e.parentElement.textContent, e.style.zoom || '1']")
    found += [f"formula too small: {text}" for text, zoom in sizes if float(zoom) < 0.7]
    tab.set_viewport_size(LAPTOP)
    visit(tab, url)
    found += [f"table cut off: {t}" for t in tab.evaluate(CUT_OFF, "article table")]
    if tab.evaluate("document.documentElement.scrollWidth") > LAPTOP["width"]:
        found.append("scrolls sideways on a laptop")
    return found + barriers(tab) + tab.problems


@pytest.mark.parametrize("page", mostly_slow([*PAGES, "genindex", *OF_THE_LIBRARY]))
def test_a_page_has_no_flaw(tab, site, page):
    assert flaws(tab, (site / f"{page}.html").as_uri()) == []


@pytest.mark.parametrize("page", mostly_slow(CHAPTERS))
def test_every_table_in_view_has_a_caption(tab, site, page):
    visit(tab, (site / f"{page}.html").as_uri())
    assert tab.evaluate(UNCAPTIONED) == []


def test_an_old_address_of_a_section_follows_it_to_the_replication(tab, site):
    lesson = (site / "book/papers/robert_2009.html").as_uri()
    tab.goto(f"{lesson}#exercises")
    assert tab.url == f"{lesson}#exercises"
    tab.goto("about:blank")
    tab.goto(f"{lesson}#the-papers-simulations", wait_until="commit")
    tab.wait_for_url("**/robert_2009_replication.html#the-papers-simulations")


@pytest.mark.slow
@pytest.mark.parametrize("lecture", lectures(ROOT), ids=lambda lecture: lecture.stem)
def test_a_deck_works_alone_and_each_slide_holds_its_content(tab, site, tmp_path, lecture):
    tab.set_viewport_size(LAPTOP)
    visit(tab, Path(shutil.copy(site / "slides" / f"{lecture.stem}.html", tmp_path)).as_uri())
    slides = tab.locator("section")
    assert 20 <= slides.count() <= 50
    assert tab.locator("img").count() >= 3
    assert tab.locator("mjx-container").count() > 0
    words = " ".join(slides.locator("h2, p, li, aside").all_inner_texts())
    assert re.findall(r"\$|\\[(\[]|\{\w+[:}]", words) == []
    assert tab.locator("[data-mjx-error], [fill=red]").count() == 0
    assert min(tab.locator(".body > div").evaluate_all(TYPE_SIZES)) >= 18
    assert slides.evaluate_all(SPILLING) == []
    assert barriers(tab) == []
    for key, slide in (("ArrowRight", 1), ("ArrowRight", 2), ("ArrowLeft", 1)):
        tab.keyboard.press(key)
        assert slides.nth(slide).bounding_box()["y"] == pytest.approx(0, abs=1)
    assert tab.problems == []


def test_each_kind_of_flaw_is_noticed(tab, tmp_path):
    (tmp_path / "bad.html").write_text(
        '<article><span class="math">\\(x\\)</span><img src="none.png"><a href="gone.html">a</a>'
        '<div class="cell_output"><div class="output stderr">UserWarning in /tmp/x</div></div>'
        '<div style="overflow: auto"><table width=2000><td>t</table></div>'
        '<mjx-math style="display: block; width: 900px">f</mjx-math>'
        '<p style="width: 900px">wide</p><script>throw new Error("boom")</script></article>'
    )
    found = " ".join(flaws(tab, (tmp_path / "bad.html").as_uri()))
    kinds = ["not typeset", "raw markup", "alt text", "stderr", "output: Warning", "output: /tmp/"]
    kinds += ["broken link", "sideways", "failed", "boom", "table cut off", "formula cut off"]
    kinds += ["barrier image-alt"]
    assert [kind for kind in kinds if kind not in found] == []


def test_the_front_door_leads_to_the_first_page(tab, site):
    tab.goto((site / "index.html").as_uri())
    tab.wait_for_url("**/book/index.html")
    assert tab.locator("article h1").inner_text().startswith("Clusters of Extremes")


def test_search_finds_the_extremal_index(tab, site):
    tab.goto((site / "search.html").as_uri() + "?q=extremal+index")
    tab.wait_for_selector("#search-results a[href*='primer']")
    assert tab.locator("#search-results li").count() > 5


def test_search_finds_the_lesson_first_and_no_hidden_code(tab, site):
    search = (site / "search.html").as_uri()
    tab.goto(f"{search}?q=declustering")
    assert (
        tab.locator("#search-results a").first.get_attribute("href")
        == "book/classical.html#declustering"
    )
    hidden = "portrait"
    assert f"def {hidden}(" in source("book/models")
    tab.goto(f"{search}?q={hidden}")
    tab.wait_for_selector("text=did not match any documents")


def test_the_index_leads_to_the_section_that_teaches_a_term(tab, site):
    tab.goto((site / "book/primer.html").as_uri())
    tab.goto(tab.locator(".bd-sidenav a", has_text=re.compile("^Index$")).evaluate("a => a.href"))
    entry = tab.locator("li:has(> a[href$='term-decompounding']) li a").first
    assert entry.get_attribute("href") == "book/papers/robert_2009.html#from-counts-to-sizes"


@pytest.mark.parametrize("name", ["runs", "results.Estimate.confidence_interval"])
def test_an_address_on_the_librarys_page_leads_to_the_name_and_its_source(tab, site, name):
    tab.goto((site / f"{LIBRARY}.html").as_uri() + f"#extremal.{name}", wait_until="commit")
    tab.wait_for_url(f"**/api/extremal.*.html#extremal.{name}")
    assert tab.locator(f"[id='extremal.{name}']").count() == 1
    tab.locator("a:has(.viewcode-link)").first.click()
    tab.wait_for_url("**/_modules/extremal/**")


@pytest.mark.parametrize(("screen", "is_broken"), [(PHONE, True), (LAPTOP, False)])
def test_a_long_equation_breaks_only_on_a_narrow_screen(tab, site, screen, is_broken):
    tab.set_viewport_size(screen)
    visit(tab, (site / "book/primer.html").as_uri())
    assert tab.locator("[id^='a-model-with'] mjx-mtable").count() == is_broken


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
