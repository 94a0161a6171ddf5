"""The notebooks and the scorecard that the build writes."""

import re

import nbformat
import pandas as pd
import pytest
from bookmaker.kernels import execute, outputs
from bs4 import BeautifulSoup

from extremal.studies.notebook import CHANGED_DESIGN, CONTRADICTED
from extremal.studies.scorecard import COLUMNS, VERDICTS
from tests.book.notebooks import download, tables, texts, with_few_runs
from tests.book.pages import CHAPTERS, PAGES, ROOT, source

pytestmark = pytest.mark.book


@pytest.mark.parametrize("page", CHAPTERS)
def test_a_chapter_downloads_as_plain_markdown_and_code(site, page):
    notebook = download(site, page)
    nbformat.validate(notebook)
    assert f"{page}.ipynb" in (site / f"{page}.html").read_text("utf-8")
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            myst = r"```+\{|:::|\{[a-z:]+\}`|^:[a-z]+:|^\([\w-]+\)=|\]\((?!https?:)"
            assert re.findall(myst, cell.source, re.MULTILINE) == []
            assert "attachments" not in cell
    assert not any(CHANGED_DESIGN in text for text in texts(notebook))
    assert CONTRADICTED not in (site / f"{page}.html").read_text("utf-8")
    assert re.match(
        r"Seed \d+; \w+ scale; Python .* run time", outputs(notebook)[-1].data["text/plain"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("page", CHAPTERS)
def test_a_download_runs_in_an_empty_folder_without_r_or_the_cities(site, page, tmp_path):
    notebook = download(site, page)
    bare = {
        "EXTREMAL_DATA": str(tmp_path),
        "XDG_CACHE_HOME": str(tmp_path),
        "PATH": "",
        "R_HOME": "",
    }
    execute(page, notebook, {"EXTREMAL_SCALE": "quick", "EXTREMAL_BUILD": ""} | bare)
    shown = texts(notebook)
    assert "quick scale" in shown[-1]
    assert shown[0].startswith("Quick scale")
    notices = sum("Built without the nine-city data" in text for text in shown)
    assert notices == ("cities_or_none" in source(page))
    assert not any("live, " in table for table in tables(notebook))


@pytest.mark.parametrize("page", CHAPTERS)
def test_every_figure_of_a_page_is_the_output_of_a_cell(site, page):
    drawn = sum("image/png" in output.get("data", {}) for output in outputs(download(site, page)))
    assert drawn == len(
        re.findall(r"<img [^>]*_images/", (site / f"{page}.html").read_text("utf-8"))
    )


@pytest.mark.parametrize("page", CHAPTERS)
def test_each_solution_is_folded_and_folds_nothing_else(site, page):
    folded, inside = [], False
    for cell in download(site, page).cells:
        if cell.cell_type == "markdown" and cell.source.startswith("#"):
            inside = cell.metadata.get("jp-MarkdownHeadingCollapsed", False)
        elif inside and cell.cell_type == "code":
            folded.append(cell.source)
    solutions = re.findall(r"\{solution-start\}.*?\{solution-end\}", source(page), re.DOTALL)
    assert folded == re.findall(
        r"\{code-cell\} ipython3\n(?:---\n.*?\n---\n)?(.*?)\n```", "".join(solutions), re.DOTALL
    )


@pytest.mark.slow
@pytest.mark.parametrize("page", ["book/papers/robert_2009_replication", "book/practice/own_data"])
def test_two_runs_give_the_same_tables_with_any_number_of_workers(site, page):
    runs = [with_few_runs(download(site, page)) for _ in range(2)]
    for notebook, workers in zip(runs, "12", strict=True):
        settings = {"EXTREMAL_SCALE": "quick", "EXTREMAL_BUILD": "", "LOKY_MAX_CPU_COUNT": workers}
        execute(page, notebook, settings)
    assert tables(runs[0]) == tables(runs[1]) != []


@pytest.mark.parametrize("page", CHAPTERS)
def test_the_web_page_and_the_notebook_number_things_alike(site, page):
    article = BeautifulSoup((site / f"{page}.html").read_bytes(), "html.parser").article
    labels = article.select(".caption-number, .caption-above strong, .exercise .admonition-title")
    number = r"(?:Figure|Table|Exercise) \w+\.\d+"
    on_the_web = {name for label in labels for name in re.findall(number, label.get_text())}
    prose = "\n".join(c.source for c in download(site, page).cells if c.cell_type == "markdown")
    assert on_the_web == set(re.findall(rf"^(?:\*\*|### )({number})\.", prose, re.MULTILINE))
    assert on_the_web or page == "book/explore"


def test_every_published_number_is_on_the_scorecard_once(site):
    card = pd.read_csv(site / "replication.csv")
    files = (ROOT / "src/extremal/studies/published").glob("*.csv")
    printed = pd.concat(pd.read_csv(path).assign(paper=path.stem) for path in files)
    keys = ["paper", "item", "cell", "published"]
    assert list(card) == COLUMNS
    assert sorted(map(tuple, card[keys].to_numpy())) == sorted(map(tuple, printed[keys].to_numpy()))
    assert set(card["verdict"]) == set(VERDICTS)
    others = card[card["verdict"] != "match"]
    assert others["note"].notna().all()
    assert (others["distance"].notna() | (others["published"] == 0)).all()


def test_failed_claims_are_counted_beside_the_numbers(site):
    claims = pd.read_csv(site / "claims.csv")
    assert set(claims["paper"]) == {"robert_2009", "bertail_2013"}
    assert claims[["cell", "note"]].notna().all(axis=None)
    page = (site / "book/reference/scorecard.html").read_text("utf-8")
    failed = (claims["verdict"] == "differs").sum()
    text = " ".join(re.sub(r"<[^>]+>", "", page).split())
    assert f"these {len(claims)} claims, {failed} fail" in text


def test_the_verdicts_follow_from_the_file_itself(site):
    card = pd.read_csv(site / "replication.csv").dropna(subset="tolerance")
    # The file rounds to six digits.
    margin = card["tolerance"] - (card["reproduced"] - card["published"]).abs()
    clear = margin.abs() > 1e-5 * card["published"].abs()
    assert ((margin > 0) == (card["verdict"] == "match"))[clear].all()


@pytest.mark.parametrize(
    ("page", "unfolded"),
    [
        ("book/models", []),
        ("book/primer", ["book/primer"]),
        ("book/papers/robert_2009_replication", ["book/papers/robert_2009"]),
        ("book/reference/api/extremal.runs", ["book/reference/api"]),
    ],
)
def test_the_sidebar_leads_to_every_page_and_marks_only_its_own(site, page, unfolded):
    path = site.resolve() / f"{page}.html"
    contents = BeautifulSoup(path.read_text("utf-8"), "html.parser").select_one("nav.bd-links")

    def pages(selector):
        links = (link["href"] for link in contents.select(selector))
        files = (path if href == "#" else (path.parent / href).resolve() for href in links)
        return [str(file.relative_to(site.resolve()).with_suffix("")) for file in files]

    assert set(PAGES) <= set(pages("a"))
    assert pages("a.current") == [page]
    assert pages("li.current > a") == list(dict.fromkeys([*unfolded, page]))
    assert pages("li:has(> details[open]) > a") == unfolded
