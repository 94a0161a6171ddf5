"""Each paper's notebook, with a model added, a model removed, and another size or period."""

import io
import re
from dataclasses import dataclass, replace
from itertools import chain

import pandas as pd
import pytest
from bookmaker.kernels import outputs

from extremal.studies.notebook import CHANGED_DESIGN, SCORECARD_TYPE
from tests.book.notebooks import download, edit, rows, run, table_with, texts, with_few_runs

pytestmark = [pytest.mark.book, pytest.mark.slow]


@dataclass
class Changes:
    """`table` has words that find a table; `added` and `removed` are names in it."""

    table: tuple
    added: str
    add: list
    removed: str
    remove: list
    resize: list


def after(line, new):
    return line, f"{line}\n{new}"


NUMBER = re.compile(r"\d+\.\d+")
STATED_ARCH = """    "squared ARCH": Stated(
        SquaredARCH(0.5), 0.727, (0.751, 0.168, 0.055, 0.014, 0.008)
    ),
"""
# Its sizes have probability 0 or 1.
PAIRS = after('    "AR": UniformAR(4),', '    "twins": ex.processes.MovingMaximum(2),')
CHANGES = {
    "papers/cai_2026_replication": Changes(
        ("k = 100, d = 2",),
        "queue",
        [after('    "ARCH": processes.ARCH(0.7),', '    "queue": processes.MM1Queue(0.2, 0.8),')],
        "ARCH",
        [('    "ARCH": processes.ARCH(0.7),', ""), ('    "AR-N": processes.GaussianAR(0.5),', "")],
        [("n=5000, max_window", "n=1500, max_window"), ("sizes=[5000, 15000]", "sizes=[3000]")],
    ),
    "papers/cai_2026_temperatures_replication": Changes(
        ("k/n = 5%",),
        "Clemson",
        [("stations = cities ", 'stations = {**cities, "Clemson": ex.data.clemson()} ')],
        "Valencia",
        [
            ("stations = cities ", 'stations = cities[["Rome"]] '),
            ("    fraction=0.05,", "    fraction=0.1,"),
            ("    level_quantile=0.97,", "    level_quantile=0.99,"),
        ],
        [
            ("    early=(1940, 1974),", "    early=(1945, 1960),"),
            ("    late=(1991, 2025),", "    late=(2001, 2020),"),
        ],
    ),
    "papers/bucher_jennessen_2020_replication": Changes(
        ("CFG, Z", "Markov"),
        "Gaussian",
        # Both have a theta of 1.
        [after("families = {", '    "Gaussian": [*map(ex.processes.GaussianAR, (0.2, 0.5))],')],
        "ARCH",
        [
            (
                "errors, contests =",
                'del families["ARCH"], families["squared ARCH"]\nerrors, contests =',
            )
        ],
        [("    n=8192,\n    block_sizes", "    n=1500,\n    block_sizes")],
    ),
    "papers/robert_2009_replication": Changes(
        ("averaged over the numbers of blocks",),
        "twins",
        [PAIRS],
        "squared ARCH",
        [(STATED_ARCH, ""), ('    "AR": UniformAR(4),', "")],
        [("    n=2000,", "    n=1500,")],
    ),
    "papers/bucher_jennessen_2022_replication": Changes(
        ("sliding Y", "Hsing"),
        "twins",
        [PAIRS],
        "squared ARCH",
        [(STATED_ARCH, ""), ("range(6, 39, 2)", "[3, 10, 50]")],
        [("    n=2000,", "    n=1500,")],
    ),
    "papers/bertail_2013_replication": Changes(
        ("ordinary Hill", "coverage"),
        "rate 0.3",
        [('"rate 0.2": MG1Queue(0.2)}', '"rate 0.2": MG1Queue(0.2), "rate 0.3": MG1Queue(0.3)}')],
        "rate 0.5",
        [
            ('"rate 0.5": MG1Queue(0.5), ', ""),
            ("MM1Queue(0.2, 0.8), 1000", "MM1Queue(0.5, 0.8), 1500"),
            ("CauchyAR(0.8, scale=1), 10_000", "CauchyAR(0.5), 3000"),
        ],
        [("    n=10_000,\n    n_resamples", "    n=1500,\n    n_resamples")],
    ),
    "practice/choosing": Changes(
        ("K-gaps", "independent"),
        "twins",
        [after("models = {", '    "twins": processes.MovingMaximum(2),')],
        "Cauchy AR",
        [('    "Cauchy AR": processes.CauchyAR(-0.5),', ""), ("[2000, 8000]", "[1000]")],
        [("models, n=4000", "models, n=1500")],
    ),
}
# This lesson runs the study too.
CHANGES["papers/cai_2026_temperatures"] = replace(
    CHANGES["papers/cai_2026_temperatures_replication"], table=("their product",)
)


def changed(site, page, edits):
    notebook = download(site, f"book/{page}")
    for old, new in edits:
        edit(notebook, old, new)
    run(with_few_runs(notebook), page)
    assert any(text.startswith(CHANGED_DESIGN) for text in texts(notebook))
    cards = [o.data for o in outputs(notebook) if SCORECARD_TYPE in o.get("data", {})]
    assert len(cards) == page.endswith("_replication")
    for card in cards:
        assert "No verdicts" in card["text/html"]
        assert pd.read_csv(io.StringIO(card[SCORECARD_TYPE]))["verdict"].isna().all()
    return notebook


def numbers(table):
    return list(filter(NUMBER.fullmatch, chain(*rows(table))))


@pytest.fixture(params=CHANGES)
def page(request):
    if "temperatures" in request.param:
        request.getfixturevalue("cities")
    return request.param


def test_an_added_model_and_another_size_reach_the_tables(site, page):
    changes = CHANGES[page]
    added, resized = (
        table_with(changed(site, page, edits), *changes.table)
        for edits in (changes.add, changes.add + changes.resize)
    )
    original = table_with(download(site, f"book/{page}"), *changes.table)
    assert changes.added not in original
    assert changes.added in added
    assert changes.added in resized
    assert len(numbers(added)) > len(numbers(original))
    # The seeds and the counts are the same, so only the new size can move a number.
    cells = zip(*(chain(*rows(table)) for table in (added, resized)), strict=True)
    assert sum(old != new and bool(NUMBER.fullmatch(new)) for old, new in cells) > 5


def test_a_removed_model_leaves_the_tables(site, page):
    changes = CHANGES[page]
    assert changes.removed in table_with(download(site, f"book/{page}"), *changes.table)
    table = table_with(changed(site, page, changes.remove), *changes.table)
    assert changes.removed not in table
    assert numbers(table)


def test_a_swapped_model_gets_its_own_truth(site):
    swap = ('    "ARCH": processes.ARCH(0.7),', '    "ARCH": processes.ARMAX(0.2),')
    notebook = changed(site, "papers/cai_2026_replication", [swap])
    assert rows(table_with(notebook, "window, estimated"))[-1][:3] == ["ARCH", "0.800", "2"]
