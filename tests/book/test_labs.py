"""Each lab of the teachers' page, as it is set there, at the quick scale that a class would use."""

import re

import nbformat
import numpy as np
import pandas as pd
import pytest

from extremal.processes import ARMAX
from extremal.studies.notebook import CANNOT_DECIDE, CHANGED_DESIGN
from tests.book.notebooks import download, edit, printed_by, rows, run, table_with, tables, texts
from tests.book.pages import source

pytestmark = [pytest.mark.book, pytest.mark.slow]

SECTION = source("book/reference/teachers").split("\n## The labs\n")[1].split("\n## ")[0]
LABS = {int(lab[0]): lab for lab in SECTION.split("\n### Lab ")[1:]}


def as_set(site, number):
    """The lab's notebooks, by name, with its edits made and its model answers added."""
    notebooks = {}
    for task in re.split(r"\n(?=In \[)", LABS[number])[1:]:
        page = re.search(r"\]\(\.\./(\S+)\.md\)", task)[1]
        notebook = notebooks[page.split("/")[-1]] = download(site, f"book/{page}")
        for kind, block in re.findall(r"```(diff|python)\n(.*?)\n```", task, re.DOTALL):
            if kind == "python":
                notebook.cells.append(nbformat.v4.new_code_cell(block))
            else:
                sides = (re.findall(rf"^[ {sign}](.*)", block, re.MULTILINE) for sign in "-+")
                edit(notebook, *map("\n".join, sides))
    return notebooks


def floats(text):
    return [float(number) for number in re.findall(r"-?\d+\.\d+", text)]


def is_cut_down(notebook, code):
    (cell,) = [cell for cell in notebook.cells if code in cell.source and cell.cell_type == "code"]
    return any(o.get("data", {}).get("text/plain") == CANNOT_DECIDE for o in cell.outputs)


def test_every_lab_has_a_test():
    assert [n for n in LABS if f"test_lab_{n}" not in globals()] == []
    assert len(LABS) == 9


def test_lab_1(site):
    explore, primer = map(run, as_set(site, 1).values())
    assert sum(text.startswith("<explorable") for text in texts(explore)) == 3
    assert "The probability for θ = 0.25: 0.393" in texts(primer)


def test_lab_2(site):
    lesson, notebook = map(run, as_set(site, 2).values())
    ours, library = np.reshape(floats(printed_by(lesson, "def delta")), (3, 2)).T
    assert list(ours) == list(library)
    assert ours[2] == pytest.approx(0.75, abs=0.07)
    assert rows(table_with(notebook, "window, estimated"))[-1][:3] == ["Slow AR-C", "0.400", "2"]
    name, *cells = rows(table_with(notebook, "k = 100, d = 2"))[-1]
    assert (name, cells[::3]) == ("Slow AR-C", ["", "", ""])
    assert float(cells[2]) < 5 < 95 < float(cells[5])
    assert not is_cut_down(notebook, "ks=[50, 100]")
    assert is_cut_down(notebook, "study.mean_squared_errors")


def test_lab_3(site):
    notebook = run(as_set(site, 3)["cai_2026_temperatures"])
    assert "2001–2020" in table_with(notebook, "quantity", "exceedances", "1950–1969")
    assert rows(table_with(notebook, "threshold", "1930–1964"))[1][:2] == ["1930–1964", "theta"]
    assert not any(is_cut_down(notebook, code) for code in ("stored.analysis(", "study.analyse("))
    if any("has no effect" in text for text in texts(notebook)):
        pytest.skip("Clemson follows the change; the nine-city file is not here")
    thetas = rows(table_with(notebook, "with breaks", "Athens", "joined"))[1:]
    assert [row[1] for row in thetas] == ["1950–1969", "2006–2025"] * 9
    assert all(0.1 < float(row[-1]) < 0.9 for row in thetas)


def test_lab_4(site):
    notebook = run(as_set(site, 4)["bucher_jennessen_2020"])
    from_printed, from_derived = floats(printed_by(notebook, "def madogram"))
    assert from_printed < -10
    assert abs(from_derived) < 3
    assert floats(printed_by(notebook, "combined"))[-1] == pytest.approx(0.5, abs=0.02)
    assert CANNOT_DECIDE not in texts(notebook)


def test_lab_5(site):
    counts, pairs = map(run, as_set(site, 5).values())
    assert {"θ₁: 0.511", "π(1): 0.489", "π(2): 0.265"} <= set(texts(counts))
    header, *compared = rows(tables(pairs)[-1])
    assert [row[0] for row in compared] == ["counts"] * 5 + ["pairs"] * 5
    assert [float(row[header.index("low")]) > 0 for row in compared[::5]] == [True, True]


def test_the_quick_scale_keeps_the_verdicts_on_roberts_claims(site):
    full = download(site, "book/papers/robert_2009_replication")
    quick = run(download(site, "book/papers/robert_2009_replication"))
    assert table_with(quick, "Smoothing is") == table_with(full, "Smoothing is")


def test_lab_6(site, tmp_path):
    days = pd.date_range("1961", "2020-12-31", name="date")
    season = 20 + 6 * np.cos(2 * np.pi * (days.day_of_year - 15) / 365)
    heat = season + 1.5 * np.log(ARMAX(0.5).sample(days.size, rng=1))
    file = tmp_path / "my_station.csv"
    pd.Series(heat, days, name="tmax").round(1).to_csv(file)
    notebook = as_set(site, 6)["own_data"]
    notebook.cells.insert(0, nbformat.v4.new_code_cell(f"import os; os.chdir({str(tmp_path)!r})"))
    run(notebook)
    assert any(text.startswith(CHANGED_DESIGN) for text in texts(notebook))
    assert {row[0][5:7] for row in rows(table_with(notebook, "peak_time"))[1:]} <= {
        "12",
        "01",
        "02",
    }
    thetas = rows(table_with(notebook, "1961–1985", "1996–2020"))[1:3]
    assert [float(row[2]) for row in thetas] == pytest.approx([0.5, 0.5], abs=0.13)


def test_lab_7(site):
    levels, many = map(run, as_set(site, 7).values())
    low, high, normal_low, _ = floats(printed_by(levels, "cold = "))
    assert low < normal_low < high < 0
    marks = [int(row[1]) + int(row[2]) for row in rows(table_with(many, "false marks"))[1:]]
    assert 10 < marks[0] < 45
    assert max(marks[1:]) <= 1


def test_lab_8(site):
    notebook = run(as_set(site, 8)["events"])
    level, fitted, geometric = floats(printed_by(notebook, "cold = "))
    assert 4 < level < 9
    assert 0.3 < fitted / geometric < 3


def test_lab_9(site):
    simulated, solved = floats(printed_by(run(as_set(site, 9)["theory"]), "growth = "))
    assert simulated == pytest.approx(solved, abs=0.01)
