"""Each figure of the README is the one that a page gives, to the README's own digits."""

# ruff: noqa: E501

import re

import pytest
from bs4 import BeautifulSoup

from tests.book.pages import ROOT

pytestmark = pytest.mark.book

# The README's words, a page, and its words. A # stands for a figure.
FIGURES = [
    ("All # cells", "papers/cai_2026_temperatures_replication", "all # cells match"),
    ("has # times the mean squared", "practice/choosing", "rule has # times the error of the best"),
    ("has # times the mean squared", "practice/choosing", "and # times at"),
    ("and # times its relative error", "practice/choosing", "# times the error of the best fixed rule on long"),
    ("intervals cover #% on average", "practice/choosing", "intervals cover #% and"),
    ("intervals cover #% on average", "practice/choosing", "and #% of the time on average"),
    ("#–#% on single models", "practice/choosing", "from #% to #% on single models"),
    (
        "`ex.return_level` has # times the error of L-moments on the annual maxima. Its 95% interval covers #% on average, and #%",
        "practice/return_levels",
        "has # times the error of L-moments. Its interval covers #% on average, and #%",
    ),
    (
        "`ex.event_level` has # times the error of L-moments. Its interval covers #% on average, and #%",
        "practice/events",
        "error is # times that of L-moments on average. The interval covers #% on average, and #%",
    ),
    ("own scale in # minutes", "reference/performance", "cold book, the papers’ scale # min its memory"),
    (", #% off", "papers/bucher_jennessen_2020_replication", "errors #% below the paper"),
    ("up to # times the published", "papers/bucher_jennessen_2022_replication", "to # times the published"),
]  # fmt: skip


def figures(words, text):
    pattern = re.escape(words).replace(r"\#", r"(\d+(?:\.\d+)?)")
    found = re.search(pattern, " ".join(text.split()))
    assert found, words
    return found.groups()


@pytest.mark.parametrize(("ours", "page", "theirs"), FIGURES)
def test_a_figure_is_that_of_its_page(site, ours, page, theirs):
    built = BeautifulSoup((site / f"book/{page}.html").read_bytes(), "html.parser").article
    if "quick scale" in built.get_text():
        pytest.skip("the README quotes the papers' own scale")
    readme = (ROOT / "README.md").read_text("utf-8")
    for given, found in zip(figures(ours, readme), figures(theirs, built.get_text()), strict=True):
        last_digit = 10.0 ** -len(given.partition(".")[2])
        assert float(given) == pytest.approx(float(found), abs=0.501 * last_digit)
