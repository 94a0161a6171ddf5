import importlib
import sys
from pathlib import Path

import pytest

from extremal.data import DataUnavailableError
from extremal.r.installation import rscript

LIBRARY = {
    "series.py": "",
    "notebook.py": "from extremal.studies.runner import scale",
    "data/europe.csv": "",
    "__pycache__/series.pyc": "",
    "studies/__init__.py": "",
    "studies/runner.py": "",
    "studies/first.py": "from extremal.studies.helper import table",
    "studies/helper.py": "from extremal.studies import first",
    "studies/second.py": "",
    "studies/heat.py": "from extremal.data import nine_cities",
    "studies/peer.py": "from extremal.r.cases import agreement",
    "studies/published/first.csv": "",
}
PAGE = "from extremal.studies import first as study"


@pytest.fixture
def module(monkeypatch, tmp_path):
    pytest.importorskip("myst_nb", reason="the book's packages are not installed")
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "book" / "_ext")
    module = importlib.import_module("bookmaker.fingerprint")
    for name, text in LIBRARY.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(module, "LIBRARY", tmp_path)
    yield module
    module._has_cities.cache_clear()
    module._r_packages.cache_clear()


@pytest.mark.parametrize(
    ("name", "matters"),
    [
        ("series.py", True),
        ("new.py", True),
        ("data/europe.csv", True),
        ("studies/published/first.csv", True),
        ("studies/__init__.py", True),
        ("studies/first.py", True),
        ("studies/helper.py", True),
        ("studies/runner.py", True),
        ("studies/second.py", False),
        ("studies/new.py", False),
        ("__pycache__/series.pyc", False),
    ],
)
def test_an_edit_matters_if_the_page_can_reach_it(module, tmp_path, name, matters):
    before = module.fingerprint(PAGE)
    with (tmp_path / name).open("a") as file:
        file.write("\nA = 1")
    assert (module.fingerprint(PAGE) != before) == matters


@pytest.mark.parametrize(
    "code",
    [
        "import extremal.studies.second as study",
        "from extremal.studies.second import table",
        "from extremal.studies import runner, second",
        "from extremal.studies import (\n    runner,\n    second,\n)",
        "from extremal.studies import runner, \\\n    second",
        "ex.studies.second.table()",
    ],
)
def test_every_form_of_import_reaches_a_study(module, tmp_path, code):
    assert tmp_path / "studies" / "second.py" in module.studies_used(code, tmp_path)


def test_the_scale_the_inputs_and_the_packages_matter(module, monkeypatch):
    marks = {module.fingerprint(PAGE), module.fingerprint(PAGE, "a scorecard")}
    monkeypatch.setenv("EXTREMAL_SCALE", "quick")
    marks.add(module.fingerprint(PAGE))
    assert any(package.startswith("numpy ") for package in module._packages())
    monkeypatch.setattr(module, "_packages", lambda: ["numpy 99"])
    assert len(marks | {module.fingerprint(PAGE)}) == 4


@pytest.mark.parametrize(
    ("code", "matters"),
    [
        ("ex.data.nine_cities()", True),
        ("stored.cities_or_none(print)", True),
        ("from extremal.studies import heat", True),
        (PAGE, False),
    ],
)
def test_the_presence_of_the_data_matters_to_pages_that_use_it(module, monkeypatch, code, matters):
    def absent():
        raise DataUnavailableError

    marks = set()
    for locate in (absent, lambda: Path(__file__)):
        monkeypatch.setattr(module, "locate", locate)
        module._has_cities.cache_clear()
        marks.add(module.fingerprint(code))
    assert len(marks) == 1 + matters


@pytest.mark.skipif(sys.platform == "win32", reason="its stand-in for R is a shell script")
@pytest.mark.parametrize(
    ("code", "matters"),
    [
        ("ex.r.agreement()", True),
        ("from extremal.r import compare", True),
        ("from extremal import plots, r", True),
        ("from extremal.studies import peer", True),
        ("%%R\n1", True),
        ("import rpy2.robjects", True),
        ("subprocess.run(['Rscript'])", True),
        ("from extremal import runs\nr = ex.runs(x)", False),
    ],
)
def test_r_and_its_packages_matter_to_pages_that_use_them(
    module, monkeypatch, tmp_path_factory, code, matters
):
    home = tmp_path_factory.mktemp("r")
    monkeypatch.setenv("R_HOME", str(home))
    program = home / "bin" / "Rscript"
    program.parent.mkdir()
    marks = set()
    for versions in (None, "exdex 1.2.4", "exdex 1.2.5"):
        if versions:
            program.write_text(f"#!/bin/sh\necho {versions}\n")
            program.chmod(0o755)
        module._r_packages.cache_clear()
        marks.add(module.fingerprint(code))
    assert len(marks) == (3 if matters else 1)


def test_the_real_r_reports_its_versions(module):
    if not (versions := module._r_packages()) and not rscript():
        pytest.skip("R is not installed")
    assert versions.split()[0] == "base"
    assert versions.split()[1][0].isdigit()
    assert {"exdex", "extRemes", "evd", "reticulate"} < set(versions.split())
