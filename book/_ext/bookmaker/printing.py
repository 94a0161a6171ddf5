"""The built pages as one PDF, printed by Chromium, with the solutions at the end."""

import html
import os
import posixpath
import shutil
import sys
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import yaml
from bs4 import BeautifulSoup
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

from .reference import LIBRARY

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
NO_BROWSER = "No Chromium or Chrome is on the PATH. Install one, or name its program in CHROMIUM."
_FILL_CONTENTS = """pages => document.querySelectorAll(".contents a").forEach(
  link => link.dataset.page = pages[link.getAttribute("href").slice(1)])"""
_MATHJAX = (
    '<script>MathJax = {options: {processHtmlClass: "math"}}</script>'
    '<script src="_static/mathjax/tex-chtml.js"></script>'
)


def chromium() -> str | None:
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


def _parts(site: Path, toc: Path) -> dict[str, list[str]]:
    contents = yaml.safe_load(toc.read_text("utf-8"))
    parts = {"": [contents["root"]]}
    for part in contents["parts"]:
        entries = (
            e for chapter in part["chapters"] for e in [chapter, *chapter.get("sections", [])]
        )
        parts[part["caption"]] = [page for entry in entries for page in _pages(site, entry)]
    return parts


def _pages(site: Path, entry: dict[str, str]) -> list[str]:
    if "file" in entry:
        return [entry["file"]]
    found = sorted(site.glob(f"{entry['glob']}.html"))
    return [path.relative_to(site).as_posix().removesuffix(".html") for path in found]


def _anchor(page: str, name: str = "") -> str:
    return "--".join(filter(None, [posixpath.basename(page), name]))


def _article(site: Path, page: str, pages: list[str]) -> Any:
    """A page's text with everything that paper cannot do taken out, and its links made local."""
    article: Any = BeautifulSoup((site / f"{page}.html").read_bytes(), "html.parser").article
    for element in article.select("details.hide, .headerlink, .viewcode-link, .sd-tab-set > input"):
        element.decompose()
    for element in article.select("details, iframe"):
        what = element.summary.get_text() if element.summary else element["title"]
        note = f'<p class="on-the-web">On the web page: {html.escape(what)}.</p>'
        element.replace_with(BeautifulSoup(note, "html.parser"))
    for element in article.select("[id]:not(.explorable, .explorable *)"):
        element["id"] = _anchor(page, element["id"])
    folder = posixpath.dirname(page)
    for image in article.select("img"):
        image["src"] = posixpath.normpath(f"{folder}/{image['src']}")
    for link in article.select("a[href]"):
        if (address := urlsplit(link["href"])).scheme:
            continue
        target = posixpath.normpath(f"{folder}/{address.path}") if address.path else page
        if (target := target.removesuffix(".html")) in pages:
            link["href"] = f"#{_anchor(target, address.fragment)}"
        else:
            link.unwrap()
    article.attrs = {"id": _anchor(page)}
    return article


def one_page(site: Path, toc: Path) -> str:
    """The whole book as one document, which belongs at the root of the site."""
    parts = _parts(site, toc)
    pages = [page for part in parts.values() for page in part]
    contents, articles, solutions = "", "", ""
    for caption, part in parts.items():
        contents += f"<p>{html.escape(caption)}</p>"
        for page in part:
            article = _article(site, page, pages)
            heading = html.escape(article.h1.get_text())
            if page.startswith(f"{LIBRARY}/"):  # These run on, and are not in the contents.
                article.name, article.h1.name = "section", "h3"
            else:
                contents += f'<a href="#{article["id"]}">{heading}</a>'
            if moved := [str(box.extract()) for box in article.select(".solution")]:
                solutions += f"<h2>{heading}</h2>{''.join(moved)}"
            articles += str(article)
    title = html.escape(yaml.safe_load(toc.with_name("_config.yml").read_text("utf-8"))["title"])
    style = Path(__file__).with_name("printing.css").read_text("utf-8")
    return (
        f'<!doctype html><html lang="en" data-theme="light"><meta charset="utf-8">'
        f'<title>{title}</title><link rel="stylesheet" href="_static/pygments.css">'
        f'<style>{style}</style>{_MATHJAX}<nav class="contents"><header>{title}</header>{contents}'
        f'<p></p><a href="#solutions">Solutions</a></nav>{articles}'
        f'<article id="solutions"><h1>Solutions</h1>{solutions}</article></html>'
    )


def print_book(site: Path, toc: Path, target: Path) -> None:
    if (browser := chromium()) is None:
        raise SystemExit(NO_BROWSER)
    document, draft = site / "print.html", target.with_name(f".{target.name}.draft")
    document.write_text(one_page(site, toc), "utf-8")
    options: Any = {"prefer_css_page_size": True, "print_background": True}
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=browser, args=QUIET).new_page()
        tab.goto(document.resolve().as_uri(), timeout=0)
        tab.evaluate("MathJax.startup.promise.then(() => document.fonts.ready).then(() => true)")
        # The first printing tells the page on which each chapter starts.
        tab.pdf(path=draft, **options)
        printed = PdfReader(draft)
        places = printed.named_destinations.items()
        pages = {
            n.lstrip("/"): (printed.get_destination_page_number(d) or 0) + 1 for n, d in places
        }
        tab.evaluate(_FILL_CONTENTS, pages)
        tab.pdf(path=draft, outline=True, tagged=True, **options)
    draft.replace(target)


if __name__ == "__main__":
    print_book(*map(Path, sys.argv[1:]))
