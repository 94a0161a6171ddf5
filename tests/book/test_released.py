"""The chapters that readers downloaded keep running. `EXTREMAL_RELEASED` names their folder."""

import ast
import os
import pkgutil
import textwrap
from pathlib import Path
from types import ModuleType

import nbformat
import pytest
from IPython.core.inputtransformer2 import TransformerManager

from extremal.r.installation import reticulate_problem
from tests.book.notebooks import code_cells, run, texts

SPOILT = ("rounded = np.round(", "with the code", "holed =", "path[::41] = np.nan")
IGNORING = (
    "with __import__('warnings').catch_warnings(action='ignore', category=ex.ExtremalWarning):"
)
# The rainfall's wettest days do grow wetter. In a reader's Jupyter that is a warning, and no error.
OF_RAIN = "wet = ex.return_level(rain, per_year=365.25)"
EXPECTING_A_TREND = """\
with __import__('warnings').catch_warnings(record=True, action='always') as _seen:
    {}
assert [each.kind for each in _seen[0].message.concerns] == ['level under trend']"""
FOLDER = os.environ.get("EXTREMAL_RELEASED")
RELEASED = sorted(Path(FOLDER).rglob("*.ipynb")) if FOLDER else []
each_chapter = pytest.mark.parametrize(
    "path", RELEASED, ids=lambda path: path.relative_to(FOLDER).with_suffix("").as_posix()
)


def names_used(code):
    """The library's dotted names that the code imports, or reaches through an import."""
    nodes, imported = list(ast.walk(ast.parse(code))), {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {alias.asname or alias.name: prefix + alias.name for alias in node.names}
    names = set(imported.values())
    for node in nodes:
        if isinstance(node, ast.Attribute):
            first, _, rest = ast.unparse(node).partition(".")
            if first in imported and all(map(str.isidentifier, rest.split("."))):
                names.add(f"{imported[first]}.{rest}")
    return {name for name in names if name.split(".")[0] == "extremal"}


def is_missing(name):
    """Whether a module lacks the name. Attributes of other objects are left to the run."""
    try:
        pkgutil.resolve_name(name)
    except (AttributeError, ImportError):
        owner = name.rpartition(".")[0]
        return is_missing(owner) or isinstance(pkgutil.resolve_name(owner), ModuleType)
    return False


def test_a_name_that_is_gone_is_noticed():
    code = """import extremal as ex, numpy
from extremal.studies import robert_2009 as study, lost
from extremal.gone import thing
ex.runs(x).theta, ex.plots.no_plot, study.comparison, study.no_study, numpy.nothing"""
    assert sorted(filter(is_missing, names_used(code))) == [
        "extremal.gone.thing",
        "extremal.plots.no_plot",
        "extremal.studies.lost",
        "extremal.studies.robert_2009.no_study",
    ]


@each_chapter
def test_every_name_that_a_released_chapter_uses_is_still_there(path):
    cells = code_cells(nbformat.read(path, as_version=4))
    names = names_used("".join(TransformerManager().transform_cell(cell.source) for cell in cells))
    assert "extremal.notebook.Page" in names
    assert sorted(filter(is_missing, names)) == []


@pytest.mark.book
@pytest.mark.slow
@each_chapter
def test_a_released_chapter_runs_to_its_end(path):
    notebook = nbformat.read(path, as_version=4)
    if reticulate_problem():  # An old reticulate cannot start a new Python, with any library.
        notebook.cells = [cell for cell in notebook.cells if "reticulate::" not in cell.source]
    # The first release spoils some series on purpose, and the library now says so.
    for cell in notebook.cells if path.parent == Path(FOLDER) else ():
        if any(words in cell.source for words in SPOILT):
            cell.source = f"{IGNORING}\n{textwrap.indent(cell.source, '    ')}"
    for cell in notebook.cells:
        cell.source = cell.source.replace(OF_RAIN, EXPECTING_A_TREND.format(OF_RAIN))
    shown = texts(run(notebook, path.name))
    assert "run time" in shown[-1]
    assert not any("changed the design" in text for text in shown)
