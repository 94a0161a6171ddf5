"""The notebooks and the scorecard that the build writes."""

import re

import nbformat
import pandas as pd
import pytest
from bookmaker.execution import execute, outputs

from extremal.studies.scorecard import COLUMNS, VERDICTS
from tests.book.pages import CHAPTERS, ROOT, source

pytestmark = pytest.mark.book


def download(site, page):
    return nbformat.read(site / "_sources" / f"{page}.ipynb", as_version=4)


def tables(notebook):
    shown = (output.get("data", {}).get("text/html", "") for output in outputs(notebook))
    return [markup for markup in shown if "<table" in markup]


@pytest.mark.parametrize("page", CHAPTERS)
def test_a_chapter_downloads_as_plain_markdown_and_code(site, page):
    notebook = download(site, page)
    nbformat.validate(notebook)
    assert f"{page}.ipynb" in (site / f"{page}.html").read_text("utf-8")
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            myst = r"```+\{|:::|\{[a-z:]+\}`|^:[a-z]+:|^\([\w-]+\)=|\]\((?!https?:|attachment:)"
            assert re.findall(myst, cell.source, re.MULTILINE) == []
            assert set(re.findall(r"attachment:([^)]+)", cell.source)) == set(
                cell.get("attachments", {})
            )
    assert re.match(
        r"Seed \d+; \w+ scale; Python .* run time", outputs(notebook)[-1].data["text/plain"]
    )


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
    texts = [output.get("data", {}).get("text/plain", "") for output in outputs(notebook)]
    assert "quick scale" in texts[-1]
    assert texts[0].startswith("Quick scale")
    assert ("without the nine-city data" in texts[1]) == ("cities_or_none" in source(page))
    assert not any("live, " in table for table in tables(notebook))


@pytest.mark.parametrize("page", ["book/papers/robert_2009", "book/practice/own_data"])
def test_two_runs_give_the_same_tables_with_any_number_of_workers(site, page):
    runs = [download(site, page) for _ in range(2)]
    for notebook, workers in zip(runs, "12", strict=True):
        settings = {"EXTREMAL_SCALE": "quick", "EXTREMAL_BUILD": "", "LOKY_MAX_CPU_COUNT": workers}
        execute(page, notebook, settings)
    assert tables(runs[0]) == tables(runs[1]) != []


def test_every_published_number_is_on_the_scorecard_once(site):
    card = pd.read_csv(site / "replication.csv")
    files = (ROOT / "src/extremal/studies/published").glob("*.csv")
    printed = pd.concat(pd.read_csv(path).assign(paper=path.stem) for path in files)
    keys = ["paper", "item", "cell", "published"]
    assert list(card) == COLUMNS
    assert sorted(map(tuple, card[keys].to_numpy())) == sorted(map(tuple, printed[keys].to_numpy()))
    assert set(card["verdict"]) == set(VERDICTS)
    assert card.loc[card["verdict"] != "match", "note"].notna().all()


def test_the_verdicts_follow_from_the_file_itself(site):
    card = pd.read_csv(site / "replication.csv").dropna(subset="tolerance")
    # The file rounds to six digits.
    margin = card["tolerance"] - (card["reproduced"] - card["published"]).abs()
    clear = margin.abs() > 1e-5 * card["published"].abs()
    assert ((margin > 0) == (card["verdict"] == "match"))[clear].all()
