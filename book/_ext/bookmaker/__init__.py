"""The book's Sphinx extension: it runs the pages, and writes the scorecard and the notebooks."""

import posixpath
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.util.docutils import SphinxDirective
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

from .bibliography import Bibliography
from .downloads import standalone
from .execution import Executor
from .hosting import Repository
from .tabs import tab_set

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


class _KeptFigures(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        notebook = _executors[self.env.app].notebooks[self.env.docname]
        return self.parse_text_to_nodes(tab_set(notebook))


def _chapters(app: Sphinx) -> dict[str, str]:
    """The pages that readers get as notebooks, each with its path among them."""
    names = (name for name in _executors[app].notebooks if not name.startswith("book/reference/"))
    return {name: name.removeprefix("book/") + ".ipynb" for name in names}


def _offer_notebook(app: Sphinx, name: str, _: str, context: dict[str, Any], __: Any) -> None:
    if name in _chapters(app):
        context["ipynb_source"] = f"{name}.ipynb"


def _note_repository(app: Sphinx, config: Config) -> None:
    """As a setting, it makes Sphinx write the pages again when it changes."""
    config.html_context["published_at"] = repr(Repository.from_environment())


def _add_buttons(app: Sphinx, name: str, _: str, context: dict[str, Any], __: Any) -> None:
    if repository := Repository.from_environment():
        context["header_buttons"][:0] = repository.buttons(_chapters(app).get(name))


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
    for table in (executor.scorecard, executor.claims):
        shutil.copy(table, out)
    bibliography = Bibliography(Path(app.srcdir) / app.config.bibtex_bibfiles[0])
    chapters, repository = _chapters(app), Repository.from_environment()
    together = out.parent / "notebooks"
    shutil.rmtree(together, ignore_errors=True)
    for name, path in chapters.items():
        # A single download has no neighbours to link to.
        neighbours = {posixpath.relpath(other, posixpath.dirname(name)) for other in chapters}
        targets = {out / "_sources" / f"{name}.ipynb": set(), together / path: neighbours}
        for target, linked in targets.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            notebook = standalone(executor.notebooks[name], bibliography, linked, repository)
            nbformat.write(notebook, target)  # type: ignore[no-untyped-call]
    if repository:  # Binder builds its environment from these.
        (together / "requirements.txt").write_text("\n".join(repository.requirements), "utf-8")
        (together / "runtime.txt").write_text("python-3.12", "utf-8")


def setup(app: Sphinx) -> dict[str, Any]:
    register_plugin("sphinxcontrib.bibtex.style.referencing", "round", _RoundCitations)
    app.add_directive("kept-figures", _KeptFigures)
    app.connect("config-inited", _note_repository)
    app.connect("builder-inited", _execute, priority=900)
    app.connect("env-get-outdated", _outdated)
    app.connect("html-page-context", _offer_notebook, priority=400)
    app.connect("html-page-context", _drop_thebe)
    app.connect("html-page-context", _add_buttons, priority=600)
    app.connect("build-finished", _write_files)
    return {"parallel_read_safe": True}
