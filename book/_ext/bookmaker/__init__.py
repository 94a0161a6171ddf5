"""The book's Sphinx extension: it runs the pages, and writes the scorecard and the notebooks."""

import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

from .downloads import Bibliography, standalone
from .execution import Executor

_executors: dict[Sphinx, Executor] = {}


def _execute(app: Sphinx) -> None:
    executor = Executor(
        Path(app.srcdir), Path(app.outdir).parent, app.config.nb_execution_cache_path
    )
    executor.run(list(app.config.external_site_map))
    _executors[app] = executor


def _outdated(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> list[str]:
    """Sphinx must read a page again when its outputs are new, though its source is not."""
    before, now = getattr(env, "page_stamps", {}), _executors[app].stamps
    env.page_stamps = now  # type: ignore[attr-defined]
    return [name for name, stamp in now.items() if before.get(name) != stamp]


def _offer_notebook(app: Sphinx, name: str, _: str, context: dict[str, Any], __: Any) -> None:
    if name in _executors[app].notebooks and not name.startswith("book/reference/"):
        context["ipynb_source"] = f"{name}.ipynb"


def _drop_thebe(app: Sphinx, name: str, _: str, context: dict[str, Any], __: Any) -> None:
    """Jupyter Book loads this kernel launcher twice, which is a script error. We do not use it."""
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename} {s.attributes}".lower()]


@dataclass
class _RoundCitations(AuthorYearReferenceStyle):
    bracket_textual: BracketStyle = field(default_factory=lambda: BracketStyle("(", ")"))
    bracket_parenthetical: BracketStyle = field(default_factory=lambda: BracketStyle("(", ")"))


def _write_files(app: Sphinx, error: Exception | None) -> None:
    if error is not None or app.builder.format != "html":
        return
    executor, out = _executors[app], Path(app.outdir)
    shutil.copy(executor.scorecard, out / "replication.csv")
    bibliography = Bibliography(Path(app.srcdir) / app.config.bibtex_bibfiles[0])
    for name, notebook in executor.notebooks.items():
        if not name.startswith("book/reference/"):
            target = out / "_sources" / f"{name}.ipynb"
            target.parent.mkdir(parents=True, exist_ok=True)
            nbformat.write(standalone(notebook, bibliography), target)  # type: ignore[no-untyped-call]


def setup(app: Sphinx) -> dict[str, Any]:
    register_plugin("sphinxcontrib.bibtex.style.referencing", "round", _RoundCitations)
    app.connect("builder-inited", _execute, priority=900)
    app.connect("env-get-outdated", _outdated)
    app.connect("html-page-context", _offer_notebook, priority=400)
    app.connect("html-page-context", _drop_thebe)
    app.connect("build-finished", _write_files)
    return {"parallel_read_safe": True}
